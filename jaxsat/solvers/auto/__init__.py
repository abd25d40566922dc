"""The solver `auto`."""
