"""Reading clean CSV, gzip and Parquet files and DataFrames."""

import hashlib
from collections.abc import Iterator, Sequence

import pandas as pd

from shelfcast.errors import InputError
from shelfcast.ingest.options import ReadOptions, SalesRules, Source
from shelfcast.ingest.records import InputRecord, Sales, Table
from shelfcast.ingest.sales_columns import MEANS, SALES, WEEKLY
from shelfcast.ingest.spec import ALL_STORES, TableSpec


def decode_text(data: bytes, name: str) -> str:
    return data.decode("utf-8-sig")


def zero_padding_warnings(sales: pd.DataFrame, table: pd.DataFrame, name: str) -> list[str]:
    return []


def _frames(source: Source | pd.DataFrame, name: str) -> Iterator[tuple[str, str, pd.DataFrame]]:
    if isinstance(source, pd.DataFrame):
        yield name, hashlib.sha256(pd.util.hash_pandas_object(source).to_numpy()).hexdigest(), source
        return
    if not source.files():
        raise InputError(f"{source.path}: no such file.")
    for path in source.files():
        parquet = path.suffix == ".parquet"
        frame = (
            pd.read_parquet(path) if parquet else pd.read_csv(path, dtype=str, keep_default_na=False, na_values=[""])
        )
        yield path.name, hashlib.sha256(path.read_bytes()).hexdigest(), frame


def _typed(frame: pd.DataFrame, spec: TableSpec) -> pd.DataFrame:
    typed = frame.reindex(columns=[column.name for column in spec.columns])
    for column in spec.columns:
        cells = typed[column.name]
        if column.kind == "text":
            typed[column.name] = cells.astype("str")
        elif column.kind in ("date", "time"):
            typed[column.name] = pd.to_datetime(cells).astype("datetime64[us]")
        else:
            typed[column.name] = cells.replace({"yes": "1", "no": "0"}).astype(float)
    return typed


def empty_table(spec: TableSpec) -> pd.DataFrame:
    return _typed(pd.DataFrame(index=pd.Index([], dtype="str")), spec)


def read_table(source: Source | pd.DataFrame, spec: TableSpec, options: ReadOptions = ReadOptions()) -> Table:  # noqa: B008
    frames, inputs = [], []
    for name, digest, frame in _frames(source, spec.name):
        missing = [column.name for column in spec.columns if column.required and column.name not in frame]
        if missing:
            raise InputError(f"{name} has no column {', '.join(missing)}.")
        frames.append(_typed(frame, spec).set_axis([f"{name} row {row + 2}" for row in range(len(frame))]))
        inputs.append(InputRecord(name, digest, len(frame), used=len(frame)))
    return Table(pd.concat(frames), tuple(inputs), [])


def read_sales(
    sources: Sequence[Source | pd.DataFrame],
    options: ReadOptions = ReadOptions(),
    rules: SalesRules = SalesRules(),  # noqa: B008
) -> Sales:
    tables = [read_table(source, SALES, options) for source in sources]
    rows = pd.concat([table.frame for table in tables], ignore_index=True)
    rows["store"], rows["date"] = rows["store"].fillna(ALL_STORES), rows["date"].dt.normalize()
    rows["price"] = rows["price"].fillna(rows["revenue"] / rows["units"])
    if rows["date"].dt.weekday.nunique() > 1:
        rows["date"] -= pd.to_timedelta(rows["date"].dt.weekday, unit="D")
    how = {"units": "sum", "on_hand": "last", "category": "last"} | dict.fromkeys(MEANS, "mean")
    weekly = rows.groupby(["sku", "store", "date"], as_index=False).agg(how)[list(WEEKLY)]
    return Sales(weekly, tuple(record for table in tables for record in table.inputs), [], pd.DataFrame())
