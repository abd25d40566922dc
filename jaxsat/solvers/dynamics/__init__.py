"""Solvers that are a rule for one KB, written in JAX."""
