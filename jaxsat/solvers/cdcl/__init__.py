"""The solver `cdcl`: clause learning, through PySAT."""
