"""Parquet, streamed a batch at a time."""

import pyarrow as pa

from halfwidth.warehouse.readers.containers.arrow import BATCH_ROWS, arrow_table
from halfwidth.warehouse.readers.options import ReadOptions
from halfwidth.warehouse.readers.source import MAX_EXPANSION, Source, expansion_limit
from halfwidth.warehouse.readers.tables.table import Table


def read_parquet(source: Source, options: ReadOptions) -> Table:
    from pyarrow.parquet import ParquetFile

    try:
        with ParquetFile(source.seekable(), pre_buffer=False, buffer_size=2**20) as file:
            metadata = file.metadata
            size = sum(metadata.row_group(index).total_byte_size for index in range(metadata.num_row_groups))
            if max(size, metadata.num_rows) > expansion_limit(source.size):
                raise source.error(
                    f"unpacks to over {MAX_EXPANSION} times its size. If it is sound, save it as CSV."
                )
            batches = file.iter_batches(BATCH_ROWS)
            return arrow_table(
                source.name, file.schema_arrow, batches, max(0, metadata.num_rows), source.progress
            )
    except (pa.ArrowException, OSError, ValueError):
        raise source.error("is not a whole Parquet file; it may be damaged or still being written.") from None
