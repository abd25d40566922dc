"""What all methods share: where they run, the seed, and the time and threads that they have."""

from typing import Any, Final, Literal, Self

import numpy as np

from jaxsat.core.checks import SEEDS
from jaxsat.core.options import Configurable, option
from jaxsat.core.randomness import Stream, derive, generators

AUTO: Final = "auto"
UNLIMITED = 2**31 - 1  # steps, since the kernels count in int32


def _type_name(_: str, dtype: Any) -> Any:
    return np.dtype(dtype).name if isinstance(dtype, type | np.dtype) else dtype


class Context(Configurable):
    """What a method is told besides its KBs. A call makes it from its keywords.

    Args:
        device, backend, dtype: where kernels run, in which form, and with which floats.
        seed: of every random choice.
        timeout: seconds for each KB, or None.
        threads: the most to keep busy, or None for the cores that the process is allowed.

    >>> import jaxsat
    >>> context, kbs = jaxsat.Context(seed=7), jaxsat.random_kbs(3, n_atoms=5)
    >>> context.rngs(kbs)[2].random() == context.rngs(kbs[2])[0].random()
    True
    """

    device: Literal["auto", "cpu", "gpu"] = option(
        "auto",
        "Where kernels run; auto takes a GPU where the work repays it. All of a kind are used.",
    )
    backend: Literal["auto", "native", "jax"] = option(
        "auto", "The kernels' form; auto is native on a CPU, and jax on a GPU."
    )
    dtype: Literal["float32", "float64"] = option(
        "float32", "With float32, the KBs that need it are redone in float64.", convert=_type_name
    )
    seed: int = option(0, "Seed of every random choice.", at_least=0, at_most=SEEDS.high)
    timeout: float | None = option(
        None, "Seconds for each KB, in the methods that search or count.", above=0, at_most=10**6
    )
    threads: int | None = option(
        None,
        "Threads to use: by default the cores, within any CPU quota and OMP_NUM_THREADS.",
        at_least=1,
        at_most=1024,
    )

    # For an estimator: the `Evidence` on its batch, if there is any, and its KBs and atoms.
    _evidence: Any = None
    _shape = (0, 0)
    _repays_a_card = False  # whether the device `auto` may leave the native kernels for one
    _is_timed = False  # whether a method is to report each KB's `seconds`, if it can

    def rngs(self, kbs: Any) -> list[np.random.Generator]:
        """A NumPy generator for each KB. It depends on the seed, the KB's number and its
        repeat alone."""
        return generators(derive(self.seed, Stream.USER_METHOD, kbs.run_ids)[: len(kbs)])

    @property
    def priors(self) -> np.ndarray:
        """[kb, atom]: each atom's prior, for an estimator that declares `takes_priors`."""
        if self._evidence is None:
            return np.full(self._shape, 0.5)
        return self._evidence.weights[..., 0] / self._evidence.weights.sum(axis=2)

    @property
    def given(self) -> np.ndarray:
        """[kb, atom]: 1 or −1 for an atom that is given as true or false, and otherwise 0."""
        return np.zeros(self._shape, np.int8) if self._evidence is None else self._evidence.assumed

    def for_share_of_time(self, share: float) -> Self:
        """A copy with that share of the timeout."""
        return self.with_options(timeout=self.timeout * share) if self.timeout else self

    def budget(self, given: Any, default: Any = UNLIMITED, unlimited: Any = UNLIMITED) -> Any:
        """A timeout replaces a default budget, but not one that was asked for."""
        if given is not None:
            return given
        return unlimited if self.timeout else default
