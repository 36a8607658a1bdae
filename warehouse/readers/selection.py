"""Apply the user's options to a file that holds several tables, or series that its reader made itself."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from halfwidth.warehouse.errors import InputError, suggest
from halfwidth.warehouse.readers.model import RawSeries, Reading
from halfwidth.warehouse.readers.options import ReadOptions
from halfwidth.warehouse.readers.tables.reading import read_table
from halfwidth.warehouse.readers.tables.table import Table


def read_tables(name, tables, options, origin):
    readings = [read_table(name, table, options) for table in tables]
    return readings[0] if len(readings) == 1 else Reading(name, [s for r in readings for s in r.series])


def select_series(reading, options, origin):
    return reading
