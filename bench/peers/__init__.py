"""Independent implementations to compare with. They share no code with jaxsat."""
