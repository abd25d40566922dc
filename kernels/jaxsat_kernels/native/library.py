"""Finds the built libraries, and calls their kernels on NumPy arrays."""

import ctypes
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import jaxsat_kernels.native
from jaxsat_kernels.native import cores

INSTRUCTION_SETS = ("baseline", "avx2", "avx512")
# An editable install keeps the libraries apart from this file.
FOLDERS = list(jaxsat_kernels.native.__path__)

# In the orders of Type and Outcome in kernels/native/runtime/call.h.
TYPES = ("bool", "int8", "uint8", "int32", "uint32", "int64", "float32", "float64")
ERRORS = (None, ValueError, MemoryError, InterruptedError, RuntimeError)
_TYPE_NUMBERS = {np.dtype(name): number for number, name in enumerate(TYPES)}
_Message = ctypes.c_char * 256

Stop = ctypes.c_int  # another thread interrupts a call by setting its value to 1


class Builds(NamedTuple):
    usable: tuple[str, ...]  # the best last
    faults: dict[str, str]  # for each library that is there but does not load, the loader's words


@cache
def load(instruction_set: str) -> ctypes.CDLL:
    """Raises `OSError` if it does not load. Only a set in `available` is safe to load."""
    for folder in FOLDERS:
        if (path := Path(folder, f"libjaxsat_{instruction_set}.so")).exists():
            return ctypes.CDLL(str(path))
    raise FileNotFoundError(instruction_set)


@cache
def builds() -> Builds:
    """Tries each library that this processor runs. The baseline's says which those are."""
    usable, faults, runnable = [], {}, 1
    for rank, name in enumerate(INSTRUCTION_SETS):
        try:
            if rank < runnable:
                runnable = load(name).jaxsat_instruction_sets()
                usable.append(name)
        except FileNotFoundError:
            pass
        except (OSError, AttributeError) as error:
            faults[name] = str(error)
    return Builds(tuple(usable), faults)


def available() -> tuple[str, ...]:
    return builds().usable


def call(
    instruction_set: str,
    kernel: str,
    inputs: Mapping[str, Any],
    outputs: Mapping[str, np.ndarray],
    threads: int = 0,
    stop: Stop | None = None,
) -> None:
    """Fills the `outputs`, which start as zeros. It releases the GIL, and by default uses the
    allowed cores. The library checks every array, and a bad one raises `ValueError`."""
    arrays = [_readable(value) for value in inputs.values()]
    for name, array in outputs.items():
        if not array.flags.carray:
            raise ValueError(f"{name} must be a contiguous array that can be written")
        arrays.append(array)
    fields = [
        field
        for array in arrays
        for field in (array.ctypes.data, array.size, _TYPE_NUMBERS.get(array.dtype, len(TYPES)))
    ]
    message = _Message()
    outcome = load(instruction_set).jaxsat_run(
        kernel.encode(),
        " ".join([*inputs, *outputs]).encode(),
        (ctypes.c_int64 * len(fields))(*fields),
        len(inputs),
        threads or cores.allowed(),
        ctypes.byref(Stop() if stop is None else stop),
        message,
    )
    if error := ERRORS[outcome]:
        raise error(message.value.decode())


def _readable(value: Any) -> np.ndarray:
    array = np.asarray(value, order="C")
    return array if array.flags.aligned else array.copy()
