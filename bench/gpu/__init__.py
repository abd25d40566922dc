"""What can be said of a GPU without one: what its compiler makes of the kernels, and their deal."""
