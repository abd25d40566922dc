"""The solvers `lp`, `rotation` and `mve`: linear programmes over the chopped cube."""
