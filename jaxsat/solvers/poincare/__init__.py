"""The solver `poincare`: barrier descent in the Poincaré ball."""
