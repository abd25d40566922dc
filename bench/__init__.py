"""Benchmarks against peers, and the measured figures of docs/figures.md. Not installed."""
