"""Assemble a long column from blocks, in little more memory than its numbers need."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from halfwidth.warehouse.readers.model import Floats
from halfwidth.warehouse.readers.tables.arrays import Ints
from halfwidth.warehouse.readers.tables.column import NO_ROWS, Column, Numbers, Text, parse_numbers
from halfwidth.warehouse.readers.tables.ramp import NumberStore

SPOILED_KEPT = 1000


class ColumnBuilder:
    """Keeps the text of labels, and only the numbers of anything else."""

    def __init__(self, name: str, first: Text, decimal: str, expected_rows: int, *, label: bool) -> None:
        self.name = name
        self.keeps_text = label or first.compact or not Column(name, first.rows, first, None, decimal).numeric
        self._decimal = decimal
        self._texts: list[Text] = []
        self._store = NumberStore(expected_rows)
        self._bad: list[Ints] = [NO_ROWS]
        self._unit: str | None = None
        self._spoiled: dict[int, str] = {}
        self.add(first)

    @property
    def arrow_type(self) -> pa.DataType:
        return pa.string() if self.keeps_text else pa.float64()

    def add(self, block: Text | Floats) -> None:
        if not isinstance(block, Text):
            self._store.add(block)
        elif self.keeps_text:
            self._texts.append(block)
        else:
            numbers = parse_numbers(block, self._decimal, self._unit)
            self._unit = numbers.unit
            self._bad.append(numbers.bad + np.int64(self._store.rows))
            first = numbers.bad[: SPOILED_KEPT - len(self._spoiled)]
            self._spoiled.update(
                zip((first + self._store.rows).tolist(), block.at(first).to_pylist(), strict=True)
            )
            self._store.add(numbers.values[:])

    def finish(self, read_text: Callable[[], Text]) -> Column:
        if self.keeps_text:
            text = Text.joined(self._texts)
            return Column(self.name, text.rows, text, None, self._decimal)
        numbers = Numbers(self._store.finish(), np.concatenate(self._bad), self._unit, spoiled=self._spoiled)
        return Column(self.name, self._store.rows, read_text, numbers, self._decimal)
