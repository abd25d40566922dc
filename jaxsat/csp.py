"""Finite-domain constraint problems."""

from jaxsat.families.puzzles import random_problem
from jaxsat.worlds.csp.api import Solutions, ac3, solve
from jaxsat.worlds.csp.problem import Problem
from jaxsat.worlds.csp.puzzles import australia, colouring, minesweeper, queens, sudoku, zebra

__all__ = [
    "Problem",
    "Solutions",
    "ac3",
    "australia",
    "colouring",
    "minesweeper",
    "queens",
    "random_problem",
    "solve",
    "sudoku",
    "zebra",
]
