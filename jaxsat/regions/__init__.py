"""The chopped cubes of a batch: their interior points, centres and extremes."""
