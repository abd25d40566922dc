"""Benchmarks against peers, which give docs/explanation/figures.md. Not installed."""
