"""NumPy's .npy: one run, a matrix, or records with named fields. Pickled objects are never loaded."""

import math
import tokenize
import warnings
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from halfwidth.warehouse.readers.containers.header import MAX_COLUMNS, column_names
from halfwidth.warehouse.readers.options import ReadOptions
from halfwidth.warehouse.readers.source import Source, expansion_limit
from halfwidth.warehouse.readers.tables.column import Column
from halfwidth.warehouse.readers.tables.table import Table

# A matrix with more columns than rows, and more than this, has a row for each replication.
_NARROW = 12


def read_npy(source: Source, options: ReadOptions) -> Table:
    array = _load(source)
    if array.dtype.names and array.ndim == 1:
        fields = array.dtype.names
        names = column_names(fields, len(fields))
        return Table(source.name, [_column(source, n, array[f]) for n, f in zip(names, fields, strict=True)])
    array = np.atleast_1d(array.squeeze())
    if array.ndim > 2:
        raise source.error(
            f"has shape {array.shape}. Save one run, or a matrix with a row for each replication."
        )
    matrix = array.reshape(len(array), -1)
    rows, width = matrix.shape
    by_row = width > max(rows, _NARROW) and options.columns is None and options.lookup is None
    if by_row or options.columns == "observations":
        replications = Column.of_numbers("replication", np.repeat(np.arange(1.0, rows + 1), width))
        table = Table(source.name, [replications, _column(source, "value", matrix.ravel())])
        table = table.hinted(scenario=(), replication="replication", time=False, values=("value",))
        return table.noted("Each row was taken as a replication. To overrule, set columns to scenarios.")
    if width > MAX_COLUMNS:
        raise source.error(f"has more columns than the limit of {MAX_COLUMNS:,}.")
    columns = [
        _column(source, name, matrix[:, index]) for index, name in enumerate(column_names(None, width))
    ]
    return Table(source.name, columns, named=False)


def _load(source: Source) -> NDArray[Any]:
    with source.open() as stream:
        try:
            with warnings.catch_warnings(action="ignore"):
                old = npy.read_magic(stream) == (1, 0)
                shape, fortran, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
                    stream
                )
        except (ValueError, TypeError, SyntaxError, tokenize.TokenError) as error:
            raise source.error(f"is not a NumPy array that can be read: {str(error)[:200]}") from None
        if dtype.hasobject:
            raise source.error("holds Python objects, which could run code. Save an array of numbers.")
        size = math.prod(shape) * dtype.itemsize
        if size <= 0 or min(shape, default=1) < 0 or dtype.shape:
            raise source.error("holds no data.")
        possible = size <= (expansion_limit(source.size) if source.gzipped else source.size)
        data = stream.read(size) if possible else b""
    if len(data) < size:
        raise source.error("is shorter than its header says; it may be damaged or still being written.")
    return np.frombuffer(data, dtype).reshape(shape, order="F" if fortran else "C")


def _column(source: Source, name: str, values: NDArray[Any]) -> Column:
    kind = values.dtype.kind if values.ndim == 1 else "V"
    if kind in "biuf":
        return Column.of_numbers(name, np.ascontiguousarray(values))
    try:
        if kind in "SUM":
            cells = np.char.decode(values, errors="replace") if kind == "S" else values.astype(str)
            return Column.of_text(name, cells.tolist())
    except (ValueError, SystemError):
        pass
    raise source.error(f'"{name}" holds values of type {values.dtype}. Save real numbers or text.')
