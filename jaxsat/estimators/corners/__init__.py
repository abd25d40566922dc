"""The estimator `corners`: the mean of the models that `reweighted` and wandering reach."""
