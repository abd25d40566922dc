"""The solver `command`: any program that speaks the SAT competition's protocol."""
