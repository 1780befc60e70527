"""Parquet that any reader opens: plain columns, with nothing of pandas in it."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from shelfcast.exports.columns import texts

_GROUP_ROWS = 65_536


def as_arrow(table: pd.DataFrame) -> pa.Table:
    return pa.table({str(name): _column(column) for name, column in table.items()})


def _column(column: pd.Series) -> pa.Array:
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowInvalid, pa.ArrowTypeError):
        return texts(column)  # Numbers among words.


def write_parquet(table: pd.DataFrame, path: Path) -> None:
    pq.write_table(as_arrow(table), path, row_group_size=_GROUP_ROWS)


def join_parquet(parts: Sequence[Path], schema: pa.Schema, path: Path) -> None:
    """One file from several, a few rows at a time."""
    with pq.ParquetWriter(path, schema) as writer:
        for part in parts:
            with pq.ParquetFile(part) as file:
                for rows in file.iter_batches(_GROUP_ROWS, use_threads=False):
                    writer.write_batch(rows.cast(schema))
