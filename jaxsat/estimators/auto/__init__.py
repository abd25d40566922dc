"""The estimator `auto`: exact where that is affordable, and otherwise the best estimate."""
