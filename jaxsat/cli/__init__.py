"""The `jaxsat` command."""
