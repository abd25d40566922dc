"""The 2n linear programmes along the axes, from HiGHS."""

import highspy
import numpy as np


def axis_ranges(matrix: np.ndarray, limits: np.ndarray, strategy: int = 4) -> np.ndarray:
    """[2, atom] least and greatest values. Each programme starts from the last one's basis.

    The last 2n rows are the faces, which become bounds. `strategy` is HiGHS's simplex: 4 for
    primal, which suits a change of objective, or 1 for dual.
    """
    n_atoms = matrix.shape[1]
    n_clauses = len(matrix) - 2 * n_atoms
    rows, columns = np.nonzero(matrix[:n_clauses])
    solver = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "simplex_strategy": strategy}.items():
        solver.setOptionValue(name, value)
    solver.setOptionValue("presolve", "off")
    solver.addVars(n_atoms, -limits[n_clauses:-n_atoms], limits[-n_atoms:])
    starts = np.searchsorted(rows, np.arange(n_clauses))
    unbounded = np.full(n_clauses, -highspy.kHighsInf)
    entries = matrix[rows, columns]
    solver.addRows(n_clauses, unbounded, limits[:n_clauses], len(rows), starts, columns, entries)

    ranges = np.zeros((2, n_atoms))
    for side, sign in enumerate((1, -1)):
        for atom in range(n_atoms):
            solver.changeColCost(atom, sign)
            solver.run()
            ranges[side, atom] = sign * solver.getObjectiveValue()
            solver.changeColCost(atom, 0)
    return ranges
