"""The estimator `population`: corners that the clauses chop in turn."""
