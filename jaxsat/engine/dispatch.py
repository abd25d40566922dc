"""Runs a kernel over a batch, on the back end and the devices that the options choose."""

from collections.abc import Iterator

import numpy as np

from jaxsat.core.context import Context
from jaxsat.core.limits import MOST_PADDING, PADDED_LITERALS, Limit
from jaxsat.engine import usage
from jaxsat.engine.backends import JAX, NATIVE, runs_natively
from jaxsat.engine.devices import find_devices
from jaxsat.engine.kernel import Chunk, Kernel
from jaxsat.engine.native_runner import run_natively
from jaxsat.kb.store import ClauseStore


def fits_kernel(limit: Limit, store: ClauseStore, context: Context) -> np.ndarray:
    """Per KB. JAX pads every clause to the widest, so there one wide clause can fill the memory."""
    fits = limit.admits(store.n_atoms, store.n_clauses)
    if store.max_atoms * store.n_clauses.max(initial=0) <= PADDED_LITERALS or runs_natively(
        context
    ):
        return fits
    most = np.maximum(PADDED_LITERALS, MOST_PADDING * store.n_literals)
    return fits & (store.max_widths() * store.n_clauses <= most)


def run_kernel(
    kernel: Kernel, store: ClauseStore, rows: np.ndarray, context: Context, dtype: str
) -> Iterator[Chunk]:
    """Run the KBs at `rows`, with floats of the given type whatever JAX's x64 setting is."""
    if not len(rows):
        return iter(())
    if kernel.native and runs_natively(context):
        usage.note_backend(NATIVE)
        return run_natively(kernel.native, store, rows, dtype, kernel.timeout, kernel.is_timed)

    from jaxsat.engine.jax_runner import run_in_jax

    usage.note_backend(JAX, find_devices(context.device)[0].platform)
    return run_in_jax(kernel.jax(), store, rows, context.device, dtype, kernel.timeout)
