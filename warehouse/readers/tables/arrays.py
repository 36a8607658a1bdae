"""Between Arrow and NumPy through buffers, because pyarrow's own converters import pandas (0.6 s)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from halfwidth.warehouse.readers.model import Floats

Ints = NDArray[np.int64]


def view(array: pa.Array, dtype: Any) -> NDArray[Any]:
    """The values of a fixed-width array, whatever lies under its nulls."""
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * np.dtype(dtype).itemsize)


def floats(array: pa.Array) -> Floats:
    """A float64 array's values, with NaN for null."""
    values = view(array, np.float64)
    if array.null_count:
        valid = np.unpackbits(np.frombuffer(array.buffers()[0], np.uint8), bitorder="little")
        return np.where(valid[array.offset : array.offset + len(array)], values, np.nan)
    return values


def strings(cells: Sequence[str]) -> pa.Array:
    text = "".join(cells)
    if text.isascii():
        data, lengths = text.encode(), map(len, cells)
    else:
        encoded = [cell.encode(errors="replace") for cell in cells]
        data, lengths = b"".join(encoded), map(len, encoded)
    offsets = np.zeros(len(cells) + 1, np.int64)
    np.cumsum(np.fromiter(lengths, np.int64, len(cells)), out=offsets[1:])
    return pa.Array.from_buffers(pa.large_string(), len(cells), [None, *map(pa.py_buffer, (offsets, data))])


def take(array: pa.Array, positions: NDArray[Any]) -> pa.Array:
    buffer = pa.py_buffer(np.ascontiguousarray(positions, np.int64))
    return array.take(pa.Array.from_buffers(pa.int64(), len(positions), [None, buffer]))


def run_starts(values: NDArray[Any]) -> Ints:
    """Where each run of equal values starts."""
    return np.flatnonzero(np.concatenate([np.ones(min(len(values), 1), bool), values[1:] != values[:-1]]))
