"""Structured problems: the Wumpus World, and constraint problems."""
