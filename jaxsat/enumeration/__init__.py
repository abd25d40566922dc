"""Counts, lists and samples of models, which need both the counters and the solvers."""
