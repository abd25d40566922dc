"""The two kernels whose corners wander, as the engine takes them."""

from typing import Any, NamedTuple

import numpy as np

from jaxsat.core.randomness import derive
from jaxsat.engine.buckets import Bucket
from jaxsat.engine.kernel import JaxForm, Kernel, NativeForm, fit
from jaxsat.estimators.reduction import whole_chances
from jaxsat.kb.store import ClauseStore

BLOCK = 1024  # corners; a group has a whole number of blocks
LOOKS = 8  # at a group, once it has met all clauses
_WORDS = BLOCK // 32


class Groups(NamedTuple):
    number: int
    blocks: int  # in each


class Seeds(NamedTuple):
    values: np.ndarray  # [kb, seed, atom]
    found: np.ndarray


def population_kernel(
    keys: np.ndarray,
    log_odds: np.ndarray,
    n_early: np.ndarray,
    groups: Groups,
    timeout: float | None,
) -> Kernel:
    """The clauses after the first `n_early` are met last."""

    def inputs(_: ClauseStore, rows: np.ndarray, bucket: Bucket) -> dict[str, Any]:
        priors = whole_chances(fit(log_odds[rows], bucket.atoms))
        group_keys = derive(keys[rows, None], np.arange(groups.number)).astype(np.uint32)
        return {"keys": group_keys, "priors": priors, "n_early": n_early[rows]}

    def in_jax() -> JaxForm:
        from jaxsat_kernels.counting.population import Problem, State, chop_population

        def prepare(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> Problem:
            arguments, size = inputs(chunk, rows, bucket), (len(rows), groups.number)
            values = np.zeros(
                (len(rows), bucket.atoms, groups.number, groups.blocks * _WORDS), "u4"
            )
            zero, sums = np.zeros(size, np.int32), np.zeros((*size, bucket.atoms), np.int32)
            unset = np.zeros(len(rows), bool)
            state = (_living(values, arguments["keys"]), zero, 0.0 * zero, zero, zero, sums, unset)
            literals = chunk.padded(bucket.clauses, bucket.width)
            sizes = (chunk.n_atoms, chunk.n_clauses, arguments["n_early"])
            return Problem._make((literals, *sizes, arguments["priors"], State._make(state)))

        def working_set(bucket: Bucket) -> int:
            return groups.number * _working_set(bucket, groups.blocks)

        return JaxForm(
            chop_population, prepare, working_set, LOOKS, takes_literals=True, resumable=True
        )

    settings = {"blocks": groups.blocks, "looks": LOOKS}
    native = NativeForm("chop_population", inputs, settings, lambda _: {"groups": groups.number})
    return Kernel(native, in_jax, timeout)


def corners_kernel(
    keys: np.ndarray,
    log_odds: np.ndarray,
    seeds: Seeds,
    settings: dict[str, int],
    timeout: float | None,
) -> Kernel:
    """The `settings` are the most `looks`, and the `patience` for a new model."""

    def inputs(_: ClauseStore, rows: np.ndarray, bucket: Bucket) -> dict[str, Any]:
        padded_odds, values = fit(log_odds[rows], bucket.atoms), seeds.values[rows]
        padded = fit(values.reshape(-1, values.shape[2]), bucket.atoms)
        return {
            "key": keys[rows].astype(np.uint32),
            "priors": whole_chances(padded_odds),
            "log_odds": padded_odds,
            "seeds": padded.reshape(len(rows), -1, bucket.atoms),
            "n_seeds": seeds.found[rows],
        }

    def n_slots(bucket: Bucket) -> int:
        return min(2 * BLOCK * settings["looks"], 4 << bucket.atoms)

    def in_jax() -> JaxForm:
        from jaxsat_kernels.counting.corners import Problem, Settings, State, average_corners

        def prepare(chunk: ClauseStore, rows: np.ndarray, bucket: Bucket) -> Problem:
            arguments, count = inputs(chunk, rows, bucket), len(rows)
            chosen = np.arange(BLOCK) % arguments["n_seeds"][:, None]
            bits = arguments["seeds"][np.arange(count)[:, None], chosen].swapaxes(1, 2)
            values = np.packbits(bits.copy(), axis=2, bitorder="little").view("<u4")[:, :, None]
            zero, real, unset = np.zeros(count, np.int32), np.zeros(count), np.zeros(count, bool)
            by_atom, slots = (
                np.zeros((count, bucket.atoms)),
                np.zeros((count, n_slots(bucket)), "u4"),
            )
            sums = (real - np.inf, real, by_atom, real, by_atom, by_atom)
            state = (
                _living(values, arguments["key"][:, None]),
                slots,
                zero,
                zero,
                *sums,
                unset,
                unset,
            )
            literals = chunk.padded(bucket.clauses, bucket.width)
            weights = (arguments["priors"], arguments["log_odds"])
            return Problem._make((literals, chunk.n_atoms, *weights, State._make(state)))

        def working_set(bucket: Bucket) -> int:
            return _working_set(bucket, 1) + BLOCK * bucket.atoms + n_slots(bucket)

        traced = Settings(**settings)  # type: ignore[arg-type]
        return JaxForm(
            average_corners, prepare, working_set, traced, takes_literals=True, resumable=True
        )

    shared = settings | {"most_seeds": seeds.values.shape[1]}
    return Kernel(NativeForm("average_corners", inputs, shared), in_jax, timeout)


def _living(values: np.ndarray, keys: np.ndarray) -> Any:
    from jaxsat_kernels.counting.wanderers import Wanderers

    none, keys = np.zeros_like(values[:, 0]), keys[..., None]
    return Wanderers._make((values, ~none, none, 0 * keys, keys, 0 * keys[:, 0, 0]))


def _working_set(bucket: Bucket, blocks: int) -> int:
    """The numbers that the kernel holds for one group."""
    return blocks * _WORDS * (2 * bucket.atoms + 8 * bucket.width) + bucket.width * bucket.clauses
