"""Exact counts, lists and samples of models."""
