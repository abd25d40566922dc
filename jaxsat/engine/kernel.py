"""What the engine needs to know of a kernel, and what it gives back."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from jaxsat.engine.buckets import Bucket
from jaxsat.kb.store import ClauseStore

# (a chunk's KBs, their rows in the batch, their bucket) → the chunk's inputs, as NumPy arrays
Prepare = Callable[[ClauseStore, np.ndarray, Bucket], Any]


@dataclass(frozen=True)
class NativeForm:
    """The engine passes the chunk's clauses. `prepare` gives the other inputs, by name."""

    name: str
    prepare: Prepare = lambda *_: {}
    settings: Mapping[str, Any] = field(default_factory=dict)
    # Those besides the bucket's on which the shapes of the results depend.
    sizes: Callable[[Bucket], Mapping[str, int]] = lambda _: {}


@dataclass(frozen=True)
class JaxForm:
    function: Callable[..., Any]  # (problem, settings, lanes, **constants) → arrays per KB
    prepare: Prepare  # gives the problem
    working_set: Callable[[Bucket], int]  # roughly how many numbers one KB keeps busy
    settings: Any = None  # traced, so a new value does not recompile
    constants: tuple[tuple[str, Hashable], ...] = ()
    # Its buckets then have a `width`, and `prepare` pads the literals to it.
    takes_literals: bool = False
    # For a kernel with both layouts and the constant `sparse`: literals beat a dense matrix with
    # this many atoms for each literal of a clause.
    atoms_a_literal: float | None = None
    gathers_on_a_gpu: bool = False  # there it then takes literals at any size, and otherwise never
    # A search of unknown length, whose problem holds its `state`. It runs in short calls.
    resumable: bool = False
    # Makes that state on the device, from the problem without it, and with the same arguments.
    begin: Callable[..., Any] | None = None
    kept: Callable[[Any], Any] = lambda output: output  # the part that goes to the host
    keeps_atoms: bool = False  # its buckets then pad no atom and few clauses
    is_told_atoms: bool = False  # those of the bucket, as its constant `n_atoms`


@dataclass(frozen=True)
class Kernel:
    """A kernel's two forms, which report the same fields. The JAX form is made on use, since that
    imports JAX."""

    native: NativeForm | None
    jax: Callable[[], JaxForm]
    timeout: float | None = None  # for each KB of a search
    is_timed: bool = False  # the native form then also reports each KB's `seconds`


class Chunk(NamedTuple):
    rows: np.ndarray
    bucket: Bucket  # the padded sizes of the output
    output: Any


def precisions(dtype: str) -> tuple[str, ...]:
    """The float types to try in turn, each on the KBs that the last one could not settle."""
    return ("float32", "float64") if dtype == "float32" else ("float64",)


def fit(values: np.ndarray, columns: int) -> np.ndarray:
    """[kb, atom] values, cut or padded with zeros to a bucket's or a batch's atoms."""
    if values.shape[1] >= columns:
        return values[:, :columns]
    padded = np.zeros((len(values), columns), values.dtype)
    padded[:, : values.shape[1]] = values
    return padded
