"""Names and options as types, for editors. `make generated` writes this file from the classes."""

from typing import Any, Literal, TypedDict

# fmt: off
SolverName = Literal[
    "auto", "poincare", "reweighted", "lp", "mve", "rotation", "unbounded", "exact", "dpll",
    "lookahead", "walksat", "survey", "memcomputing", "ctds", "cdcl", "command",
]
EstimatorName = Literal[
    "auto", "exact", "count", "corners", "population", "analytic", "mve", "p-center", "chop-mean",
    "sample", "bp", "calibrated",
]
FamilyName = Literal[
    "random", "barthel", "q-hidden", "xorsat", "nae", "2+p", "scale-free", "community", "sr",
    "colouring", "map", "queens", "sudoku", "minesweeper", "australia", "zebra",
]
# fmt: on


class ContextOptions(TypedDict, total=False):
    device: Literal["auto", "cpu", "gpu"] | str
    backend: Literal["auto", "native", "jax"] | str
    dtype: Literal["float32", "float64"] | str
    seed: int
    timeout: float | None
    threads: int | None


class CountOptions(ContextOptions, total=False):
    max_work: int | None
    samples: int


class SolverOptions(ContextOptions, total=False):
    propagate: bool
    proof: bool
    xi: float
    exact_atoms: int | None
    walls: Literal["spheres", "planes", "mixed"] | str
    placement: Literal["neighbour", "push", "plain"] | str
    delta: float
    directions: Literal["rotated", "thesis", "axes", "random"] | str
    max_directions: int | None
    stepper: Literal["gauss-newton", "force-field"] | str
    optimiser: Any
    learning_rate: float
    t: float
    mu: float
    epsilon: float
    outward: float
    stage_steps: int | None
    max_steps: int | None
    converge: bool
    nearest: bool
    path: bool
    focus: bool | None
    pull: float | None
    face_weight: float | None
    barrier_per_weight: float | None
    weight_rise: float | None
    weight_growth: float | None
    max_weight: float | None
    weight_decay: float | None
    boldness: float | None
    momentum: float | None
    wall_fraction: float | None
    first_run: int
    base_force: float
    force_per_weight: float
    forcing: float
    forcing_fade: float
    barrier: float
    decay_ratio: float
    boldness_ratio: float
    sharp_pull: float | None
    memory_rise: float | None
    memory_decay: float | None
    rest: float | None
    patience: float | None
    face_margin: float
    rotations: int
    max_decisions: int | None
    branching: Literal["first", "shortest"] | str
    rule: Literal["lecture", "probsat", "skc", "fms"] | str
    noise: float | None
    max_flips: int | None
    fraction: float | None
    tolerance: float
    damping: float
    max_sweeps: int
    time_step: float
    long_rate: float
    short_rate: float
    short_level: float
    long_level: float
    short_floor: float
    zeta: float | None
    step_error: float
    growth_power: int
    command: Any


class EstimatorOptions(ContextOptions, total=False):
    propagate: bool
    max_work: int | None
    exact_atoms: int | None
    samples: int
    xi: float
    fallback: Literal["best", "bp", "none"] | str
    face_margin: float
    axes: bool


class RunOptions(EstimatorOptions, total=False):
    walls: Literal["spheres", "planes", "mixed"] | str
    placement: Literal["neighbour", "push", "plain"] | str
    delta: float
    directions: Literal["rotated", "thesis", "axes", "random"] | str
    max_directions: int | None
    stepper: Literal["gauss-newton", "force-field"] | str
    optimiser: Any
    learning_rate: float
    t: float
    mu: float
    epsilon: float
    outward: float
    stage_steps: int | None
    max_steps: int | None
    converge: bool
    nearest: bool
    path: bool
