"""The fuzzer's checks, on seeded damage to its first inputs."""

import numpy as np
import pytest

from tests.fuzz.readers import CHECKS, SEEDS, WORDS


@pytest.mark.parametrize("reader", CHECKS)
def test_damaged_files_are_read_alike_in_any_pieces_or_refused(reader):
    rng, seeds, read = np.random.default_rng(0), SEEDS[reader], 0
    assert all(map(CHECKS[reader], seeds))
    words = [word.encode() for word in WORDS[reader].split("|")] + [b"", b" ", b"0", b"2", b"\xff"]
    for _ in range(800):
        data = bytearray(seeds[rng.integers(len(seeds))])
        for place in rng.integers(len(data), size=rng.integers(1, 3)):
            data[place : place + rng.integers(3)] = words[rng.integers(len(words))]
        read += CHECKS[reader](bytes(data))
    assert 50 < read < 750
