"""What a method, an option, a status, a result and an error are."""
