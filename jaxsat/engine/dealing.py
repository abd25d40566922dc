"""Cuts a bucket's KBs into chunks of a few shapes, and deals those to the devices."""

import threading
from collections import Counter
from collections.abc import Hashable
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from jaxsat.engine.devices import Budget

# Each size of an accelerator's chunks is compiled apart. Spare lanes cost little in the small ones,
# so those are few. Past the last, the sizes double.
_SMALL_CHUNKS = (16, 64, 256)
# Fewer KBs than this take no longer on one device than on two.
_LEAST_SHARE = 128

_dealt: Counter[Hashable] = Counter()  # KBs by kernel and device, over all calls
_lock = threading.Lock()


class Share(NamedTuple):
    rows: np.ndarray
    tile: int
    lanes: int
    device: Any


def deal(
    rows: np.ndarray, kernel: Hashable, lane_bytes: int, budget: Budget, devices: list[Any]
) -> list[Share]:
    """The devices that have had the fewest of this kernel's KBs come first. Small differences do
    not count, so that a few small calls do not compile for every device."""
    tile, lanes = _largest_shape(lane_bytes, budget)
    least = min(tile, _LEAST_SHARE)
    if budget.is_accelerator:
        parts = np.array_split(rows, _chunk_count(len(rows), least, lanes, len(devices)))
        tile, lanes = _fitted_shape(len(parts[0]), tile, lanes)
    else:
        # One shape serves any count, as unused lanes cost a CPU almost nothing. Tiles stay whole.
        chunks = budget.threads * -(-len(rows) // (lanes * budget.threads))
        size = tile * -(-len(rows) // (chunks * tile))
        parts = np.split(rows, range(size, len(rows), size))
    with _lock:
        turns = cycle(sorted(devices, key=lambda device: _dealt[kernel, device] // least))
        shares = [Share(part, tile, lanes, next(turns)) for part in parts]
        for share in shares:
            _dealt[kernel, share.device] += len(share.rows)
    return shares


def _largest_shape(lane_bytes: int, budget: Budget) -> tuple[int, int]:
    """The lanes in a tile and in a chunk, both powers of two."""

    def lanes_within(size: int, most: int) -> int:
        return 1 << min(max(size // lane_bytes, 1), most).bit_length() - 1

    tile = lanes_within(budget.tile, budget.most_lanes)
    return tile, lanes_within(budget.chunk, tile * (budget.chunk // budget.tile))


def _chunk_count(count: int, least: int, most: int, n_devices: int) -> int:
    if count < least * n_devices:
        return max(count // least, 1)
    return n_devices * -(-count // (most * n_devices))


def _fitted_shape(count: int, tile: int, most: int) -> tuple[int, int]:
    """One tile where one fits, since each takes launches of its own."""
    lanes = min((x for x in _SMALL_CHUNKS if x >= count), default=1 << (count - 1).bit_length())
    return min(tile, lanes), min(lanes, most)
