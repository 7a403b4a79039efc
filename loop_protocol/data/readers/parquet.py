"""Parquet files."""

from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from loop_protocol.data.readers.cells import Cells, Sheet
from loop_protocol.data.readers.header import Request


def read_parquet(content: bytes, request: Request) -> Sheet:
    file = parquet.ParquetFile(pa.BufferReader(content))
    header, rows = file.schema_arrow.names, file.metadata.num_rows
    request.check_rows(rows)
    names = {column: header[at] for column, at in request.locate(header).items()}
    table = file.read(list(names.values()), use_threads=False)
    columns = {column: _cells(table[name]) for column, name in names.items()}
    # pandas stores its row labels as a column.
    stored = (name for name in header if not name.startswith("__index_level_"))
    every = (_cells(column).filled for name in stored for column in file.read([name]).columns)
    sheet = Sheet(columns, header, np.arange(1, rows + 1), ["Parquet file"])
    return sheet.without_empty_rows(every)


def _cells(column: Any) -> Cells:
    if pa.types.is_floating(column.type):
        numbers = column.cast(pa.float64()).to_numpy()
        return Cells.of_numbers(numbers, single=pa.types.is_float32(column.type))
    return Cells.of_values(column.to_pylist())
