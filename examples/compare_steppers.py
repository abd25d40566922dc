"""Gauss-Newton beside the thesis's force field under an optax optimiser of your own."""

import optax

import jaxsat

kbs = jaxsat.random_kbs(100, n_atoms=10, n_clauses=43, satisfiable=True)
steppers = {
    "gauss-newton": {},
    "clipped adam": {"optimiser": optax.chain(optax.clip_by_global_norm(1.0), optax.adam(0.01))},
}

for name, options in steppers.items():
    result = jaxsat.solve(kbs, "poincare", converge=True, **options)
    norm, steps = result.diagnostics["norm"].mean(), result.diagnostics["steps"].mean()
    found = (result.status == "sat").sum()
    print(f"{name}: {found} models, mean norm {norm:.3f} in {steps:.0f} steps")
