"""Every method option with its default, range and help, in one table for the API and the CLI."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from jaxsat.core.checks import SEEDS, Range, check_value
from jaxsat.core.errors import unknown_name
from jaxsat.core.limits import TABLE_ATOMS
from jaxsat.engine.backends import BACKENDS, DEVICES, require_available


@dataclass(frozen=True)
class Spec:
    """`kind` is None for an option that its method checks."""

    group: str
    kind: type | None
    help: str
    allowed: Range | tuple[str, ...] | None = None


def _option(default: Any, *spec: Any) -> Any:
    return field(default=default, metadata={"spec": Spec(*spec)})


GENERAL, CHOPS, DESCENT, ESTIMATION = "General", "Chops", "Descent", "Estimators"
BUDGETS, PROBES, SEARCH, FACES = "Budgets", "Probes", "Searches", "Faces"
COUNTING = "Counting"
_SHARE = Range(0, 1, open_below=True)
_STEPS = Range(1, 1_000_000)
_COUNTS = Range(0, 10**9)  # the kernels count in int32


# fmt: off
@dataclass(frozen=True)
class Options:
    device: str = _option(
        "auto", GENERAL, str, "Where kernels run; auto is JAX's choice. All of a kind are used.",
        DEVICES)
    backend: str = _option(
        "auto", GENERAL, str, "The kernels' form; auto is native on a CPU, and jax on a GPU.",
        BACKENDS)
    dtype: str = _option(
        "float32", GENERAL, str, "With float32, the KBs that need it are redone in float64.",
        ("float32", "float64"))
    propagate: bool = _option(
        True, GENERAL, bool, "Run unit propagation first. Without it: the papers' polytope.")
    seed: int = _option(
        0, GENERAL, int, "Seed of every random choice.", SEEDS)

    xi: float = _option(
        0.9, CHOPS, float, "Depth ξ of the hyperplane chops.", _SHARE)
    face_margin: float = _option(
        0.0, FACES, float, "Move the cube's faces outward by this much.", Range(0, 100))

    walls: str = _option(
        "spheres", DESCENT, str, "mixed has planes for clauses and spheres for faces.",
        ("spheres", "planes", "mixed"))
    placement: str = _option(
        "neighbour", DESCENT, str, "Where a clause's sphere cuts.",
        ("neighbour", "push", "plain"))
    delta: float = _option(
        0.9, DESCENT, float, "Depth Δ of the neighbour and push placements.", Range(0, 1))
    directions: str = _option(
        "rotated", DESCENT, str, "The 2n forcing directions.",
        ("rotated", "thesis", "axes", "random"))
    stepper: str = _option(
        "gauss-newton", DESCENT, str, "How moves are chosen. An optimiser implies force-field.",
        ("gauss-newton", "force-field"))
    optimiser: Any = _option(
        "adam", DESCENT, None, "The force field's optax optimiser.")
    learning_rate: float = _option(
        0.01, DESCENT, float, "For an optimiser given by name.", Range(0, 1000, open_below=True))
    t: float = _option(
        60.0, DESCENT, float, "First strength of the forcing direction.",
        Range(0, 10**9, open_below=True))
    mu: float = _option(
        1.5, DESCENT, float, "Factor μ by which each stage raises t.",
        Range(1, 1000, open_below=True))
    epsilon: float = _option(
        1e-8, DESCENT, float, "A direction ends when μ/t < ε.", _SHARE)
    outward: float = _option(
        0.0, DESCENT, float, "The force away from the origin, as a multiple of t.", Range(0, 1000))
    stage_steps: int | None = _option(
        None, DESCENT, int, "Most steps in a stage: by default 4, or 20 for force-field.", _STEPS)
    max_steps: int | None = _option(
        None, DESCENT, int, "Most steps along one direction: by default 1,000, or for reweighted "
        "200n up to 500 atoms, or none with a timeout.", Range(1, 10**9))
    converge: bool = _option(
        False, DESCENT, bool, "Run to convergence, not just to the first model.")
    nearest: bool = _option(
        False, DESCENT, bool, "Find the nearest model's corner by truth table where needed.")
    path: bool = _option(
        False, DESCENT, bool, "Report every point of every direction.")

    timeout: float | None = _option(
        None, BUDGETS, float, "Seconds for each KB, in the methods that search or count.",
        Range(0, 10**6, open_below=True))
    max_flips: int | None = _option(
        None, BUDGETS, int, "Of walksat: by default 10n² up to 1,000 atoms, or none with a "
        "timeout.", _COUNTS)
    max_decisions: int | None = _option(
        None, BUDGETS, int, "Of dpll and lookahead: by default none.", _COUNTS)

    proof: bool = _option(
        False, SEARCH, bool, "Report a DRAT proof for each KB without a model.")

    rotations: int = _option(
        8, PROBES, int, "Most rotations of the axes in the method rotation.", Range(1, 10_000))
    branching: str = _option(
        "first", SEARCH, str, "dpll splits on the first atom, or by the shortest clauses.",
        ("first", "shortest"))
    rule: str = _option(
        "lecture", SEARCH, str, "How walksat chooses the atom to flip.", ("lecture", "probsat"))
    noise: float = _option(
        0.5, SEARCH, float, "The chance of a random flip under the lecture's rule.", Range(0, 1))

    axes: bool = _option(
        False, ESTIMATION, bool, "Report the MVE's axes.")
    samples: int = _option(
        1024, ESTIMATION, int, "The effort of sample, corners and population on each KB.",
        Range(32, 10**9))
    max_work: int | None = _option(
        None, COUNTING, int, "Work on counting one KB, in units of a nanosecond or two: by default "
        "10¹⁰, or from 10⁹ for auto and run, or none with a timeout.",
        Range(0, 10**18))
    exact_atoms: int | None = _option(
        None, ESTIMATION, int, "auto and run count no KB of more atoms than this.",
        Range(0, TABLE_ATOMS))

    @property
    def table_atoms(self) -> int:
        """The most for which a truth table is made unasked."""
        return 26 if self.exact_atoms is None else self.exact_atoms

    def for_share_of_time(self, share: float) -> "Options":
        return replace(self, timeout=self.timeout * share) if self.timeout else self

    def work_budget(self, default: Any) -> Any:
        """A timeout replaces the default, but not a budget that was asked for."""
        if self.max_work is not None:
            return self.max_work
        return np.inf if self.timeout else default
# fmt: on


SPECS: dict[str, Spec] = {entry.name: entry.metadata["spec"] for entry in fields(Options)}


def parse_options(given: dict[str, Any]) -> Options:
    """Check every option. A method ignores those it does not have, so one set serves all."""
    given = with_implied(given)
    options = Options(**{name: check_option(name, value) for name, value in given.items()})
    require_available(options)
    return options


def with_implied(given: dict[str, Any]) -> dict[str, Any]:
    return {"stepper": "force-field"} | given if "optimiser" in given else given


def range_of(name: str) -> Range:
    allowed = SPECS[name].allowed
    assert isinstance(allowed, Range)
    return allowed


def check_option(name: str, value: Any) -> Any:
    if name not in SPECS:
        raise unknown_name("option", name, SPECS)
    spec = SPECS[name]
    if spec.kind is None or (value is None and getattr(Options, name) is None):
        return value
    if name == "dtype" and isinstance(value, type | np.dtype):
        value = np.dtype(value).name
    return check_value(name, value, spec.kind, spec.allowed)
