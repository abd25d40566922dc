"""Knowledge bases: the batch, DIMACS files, random families and simplification."""
