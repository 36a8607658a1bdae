"""Typed columns, as Parquet, DuckDB and DataFrames hold them."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pyarrow as pa

from halfwidth.warehouse.readers.tables import arrays
from halfwidth.warehouse.readers.tables.column import NO_ROWS, Column, Numbers, Text
from halfwidth.warehouse.readers.tables.dates import EPOCH
from halfwidth.warehouse.readers.tables.names import distinct_names, is_label
from halfwidth.warehouse.readers.tables.ramp import NumberStore
from halfwidth.warehouse.readers.tables.table import Table

BATCH_ROWS = 2**18
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def arrow_table(
    origin: str,
    schema: pa.Schema,
    batches: Iterable[pa.RecordBatch],
    expected_rows: int = 0,
    progress: Callable[[float], None] | None = None,
) -> Table:
    names = distinct_names([name.replace("__index_level_0__", "") for name in schema.names])
    builders = [_Builder(name, field.type, expected_rows) for name, field in zip(names, schema, strict=True)]
    rows = 0
    for batch in batches:
        for builder, array in zip(builders, batch.columns, strict=True):
            builder.add(array)
        rows += batch.num_rows
        if progress and expected_rows:
            progress(min(1.0, rows / expected_rows))
    columns = [builder.finish() for builder in builders if not builder.nested]
    nested = [builder.name for builder in builders if builder.nested]
    notes: Sequence[str] = [f"Left out as lists or records: {', '.join(nested)}."] if nested else []
    return Table(origin, columns, notes=notes)


class _Builder:
    def __init__(self, name: str, kind: pa.DataType, expected_rows: int) -> None:
        self.name = name
        self._kind = kind = kind.value_type if pa.types.is_dictionary(kind) else kind
        self.nested = pa.types.is_nested(kind) or isinstance(kind, pa.BaseExtensionType)
        # A seed can have more digits than a float keeps.
        whole = pa.types.is_integer(kind) and not is_label(name)
        self._numeric = whole or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
        self._timed = pa.types.is_timestamp(kind) or pa.types.is_duration(kind)
        self._store = NumberStore(expected_rows)
        self._texts: list[Text] = []

    def add(self, array: pa.Array) -> None:
        if self.nested:
            return
        if pa.types.is_dictionary(array.type):
            array = array.dictionary_decode()
        if self._timed:
            per_second = _PER_SECOND[self._kind.unit]
            whole, part = np.divmod(arrays.view(array, np.int64), per_second)
            origin = EPOCH.timestamp() if pa.types.is_timestamp(self._kind) else 0
            gaps = arrays.floats(array.cast(pa.int64()).cast(pa.float64(), safe=False)) * 0
            self._store.add(whole - origin + part / per_second + gaps)
        elif self._numeric:
            self._store.add(arrays.floats(array.cast(pa.float64(), safe=False)))
        elif pa.types.is_integer(self._kind) and not array.null_count:
            starts = arrays.run_starts(arrays.view(array, f"i{self._kind.byte_width}"))
            self._texts.append(Text(arrays.take(array, starts).cast(pa.large_string()), starts, len(array)))
        else:
            self._texts.append(Text.of(array.cast(pa.large_string())))

    def finish(self) -> Column:
        if not self._numeric and not self._timed:
            text = Text.joined(self._texts)
            return Column(self.name, text.rows, text)
        numbers = Numbers(self._store.finish(), NO_ROWS)
        if self._timed:
            numbers = Numbers(
                numbers.values, NO_ROWS, "s", "date" if pa.types.is_timestamp(self._kind) else "clock"
            )
        return Column(self.name, self._store.rows, None, numbers)
