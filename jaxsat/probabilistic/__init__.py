"""PSAT: clauses that each hold with a stated probability."""
