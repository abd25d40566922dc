"""What `jaxsat doctor` finds out: the machine, and whether every kernel is right on it."""
