"""DIMACS, Parquet and archives, and the one way to write a file."""
