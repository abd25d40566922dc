"""Points of the chopped cube: its interior, centres and extremes."""
