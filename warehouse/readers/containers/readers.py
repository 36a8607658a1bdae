"""The readers of plain tables, in the order in which they are tried."""

from halfwidth.warehouse.readers.containers.delimited import read_delimited
from halfwidth.warehouse.readers.containers.parquet import read_parquet
from halfwidth.warehouse.readers.reader import Reader

CONTAINERS = (
    Reader("parquet", lambda source: source.head.startswith(b"PAR1"), read_parquet),
    Reader("csv", lambda source: True, read_delimited),
)
