"""How the depth of the chops changes the centres' error. Only the first depth compiles."""

import numpy as np

import jaxsat

kbs = jaxsat.random_kbs(1000, n_atoms=5, n_clauses=(1, 10), width=(1, 3), satisfiable=True)
exact = jaxsat.marginals(kbs, "exact").probabilities

print("xi     analytic   mve")
for xi in (0.5, 0.7, 0.9, 0.99):
    estimates = (jaxsat.marginals(kbs, name, xi=xi).probabilities for name in ("analytic", "mve"))
    analytic, mve = (np.linalg.norm(estimate - exact, axis=1).mean() for estimate in estimates)
    print(f"{xi:<6} {analytic:<10.3f} {mve:.3f}")
