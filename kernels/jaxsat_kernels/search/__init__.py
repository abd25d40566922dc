"""Searches over assignments."""
