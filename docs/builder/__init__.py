"""Makes the reference from the docstrings and the methods' classes. Not installed."""
