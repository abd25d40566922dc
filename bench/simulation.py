"""Gives simulated CPU devices a GPU's budget, and records what they are sent."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from unittest.mock import patch

from jaxsat.engine import devices


class Sent(NamedTuple):
    device: int
    n_kbs: int
    tile: int
    lanes: int


def pretend_to_have_gpus(count: int) -> None:
    """Before JAX starts. It changes sizes and loops; it says nothing about a GPU's speed."""
    os.environ["JAX_NUM_CPU_DEVICES"] = str(count)
    devices.is_accelerator = lambda device: True


@contextmanager
def recorded_chunks() -> Iterator[list[Sent]]:
    from jaxsat.engine import dealing, jax_runner

    def deal(*arguments: Any) -> list[dealing.Share]:
        shares = dealing.deal(*arguments)
        sent.extend(Sent(x.device.id, len(x.rows), x.tile, x.lanes) for x in shares)
        return shares

    sent: list[Sent] = []
    with patch.object(jax_runner, "deal", deal):
        yield sent


def shares_by_device(sent: list[Sent]) -> list[float]:
    """As multiples of an equal share."""
    totals = [
        sum(x.n_kbs for x in sent if x.device == device) for device in {x.device for x in sent}
    ]
    return [total * len(totals) / sum(totals) for total in totals]


def tile_fill(sent: list[Sent]) -> float:
    """The share of the lanes that hold a KB, in the tiles that are stepped."""
    return sum(x.n_kbs for x in sent) / sum(-(-x.n_kbs // x.tile) * x.tile for x in sent)
