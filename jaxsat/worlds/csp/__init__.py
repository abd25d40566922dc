"""Finite-domain constraint problems. `jaxsat.csp` is their public face."""
