"""Families of random KBs."""
