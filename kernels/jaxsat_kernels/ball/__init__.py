"""Descents in the Poincaré ball, and its charts."""
