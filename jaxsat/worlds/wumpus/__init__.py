"""The Wumpus World. `jaxsat.wumpus` is its public face."""
