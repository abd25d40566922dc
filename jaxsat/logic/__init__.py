"""Sentences over named atoms: their syntax, their CNF, and what follows from them."""
