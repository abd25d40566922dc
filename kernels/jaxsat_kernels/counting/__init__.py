"""Counts of models, and the probabilities that follow from the clauses alone."""
