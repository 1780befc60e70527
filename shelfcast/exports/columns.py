"""Whole columns as text. Formatting cell by cell in Python would take longer than the forecast."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

TEXT = pa.large_string()


def texts(column: pd.Series) -> pa.Array:
    """Null where a value is missing. Numbers have up to 12 digits, and dates are ISO."""
    if column.dtype.kind == "f":
        return _numbers(column.to_numpy(float, na_value=np.nan))
    if column.dtype.kind in "iu":
        return pa.array(column).cast(TEXT)
    if column.dtype.kind == "O":
        whole = pa.array(column.astype("str"), TEXT, from_pandas=True)
        return whole.combine_chunks() if isinstance(whole, pa.ChunkedArray) else whole
    codes, distinct = pd.factorize(column)
    return pa.array(list(distinct.astype("str")), TEXT).take(pa.array(codes, mask=codes < 0))


def _numbers(values: np.ndarray) -> pa.Array:
    # Arrow writes the shortest form. With four decimals at most, that is also the one with 12 digits.
    with np.errstate(over="ignore", invalid="ignore"):
        other = ~((np.abs(values) < 1e8) & (values.round(4) == values)) & ~np.isnan(values)
    written = pa.array(values, from_pandas=True).cast(TEXT)
    return pc.replace_with_mask(written, other, pa.array([f"{value:.12g}" for value in values[other].tolist()], TEXT))


def joined(*parts: str | pa.Array, between: str = "") -> pa.Array:
    """Row by row; null where a part is."""
    pieces = (pa.scalar(part, TEXT) if isinstance(part, str) else part for part in (*parts, between))
    return pc.binary_join_element_wise(*pieces)


def as_bytes(rows: pa.Array) -> pa.Buffer:
    """All of them, end to end."""
    return pc.binary_join(pa.LargeListArray.from_arrays([0, len(rows)], rows), pa.scalar("", TEXT))[0].as_buffer()
