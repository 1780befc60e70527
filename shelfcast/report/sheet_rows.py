"""The rows of a long sheet, as SpreadsheetML made a column at a time.

XlsxWriter makes the workbook, its styles and each sheet's header. It would take ten times as long over the rows.
"""

import re
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter.utility import xl_col_to_name

from shelfcast.exports.columns import as_bytes, joined, texts

_EXCEL_EPOCH = pd.Timestamp("1899-12-30")
_ROWS_AT_ONCE = 20_000
_LONGEST_TEXT = 32_767
_UNWRITABLE = "[\x00-\x08\x0b-\x1f\ufffe\uffff]|_x[0-9a-fA-F]{4}_"
"""What XML cannot hold, and text that looks like Excel's way of writing that."""


@dataclass(frozen=True)
class Rows:
    table: pd.DataFrame
    heights: pd.Series | None = None


def as_numbers(column: pd.Series) -> pd.Series:
    """Dates as Excel counts them. What is not finite is missing."""
    numbers = (column - _EXCEL_EPOCH) / pd.Timedelta(days=1) if column.dtype.kind == "M" else column.astype(float)
    return numbers.where(np.isfinite(numbers))


def copy_with_rows(workbook: IO[bytes], target: IO[bytes], rows: Mapping[int, Rows]) -> None:
    """`rows` go under the header of the sheets with those numbers, counted from 1, each in its column's style."""
    parts = {f"xl/worksheets/sheet{number}.xml": given for number, given in rows.items()}
    with (
        zipfile.ZipFile(workbook) as source,
        zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=5) as copy,
    ):
        for name in source.namelist():
            with copy.open(name, "w") as part:
                content = source.read(name)
                part.writelines(_sheet(content.decode(), parts[name]) if name in parts else [content])


def _sheet(empty: str, rows: Rows) -> Iterator[bytes | pa.Buffer]:
    styles = {
        place: style
        for first, last, style in re.findall(r'<col min="(\d+)" max="(\d+)"[^>]* style="(\d+)"', empty)
        for place in range(int(first) - 1, int(last))
    }
    extent = f'<dimension ref="A1:{xl_col_to_name(rows.table.shape[1] - 1)}{len(rows.table) + 1}"/>'
    head, end, tail = re.sub("<dimension [^>]*>", extent, empty).partition("</sheetData>")
    yield head.encode()
    for start in range(0, len(rows.table), _ROWS_AT_ONCE):
        part = rows.table.iloc[start : start + _ROWS_AT_ONCE]
        numbers = texts(pd.Series(np.arange(len(part)) + start + 2))
        cells = (
            joined(f'<c r="{xl_col_to_name(place)}', numbers, f'" s="{styles[place]}"', _values(column)).fill_null("")
            for place, (_, column) in enumerate(part.items())
        )
        height = ""
        if rows.heights is not None:
            height = joined(' ht="', texts(rows.heights.iloc[start : start + _ROWS_AT_ONCE]), '" customHeight="1"')
        yield as_bytes(joined('<row r="', numbers, '"', height, ">", *cells, "</row>"))
    yield (end + tail).encode()


def _values(column: pd.Series) -> pa.Array:
    """The rest of each cell's element; null for an empty cell."""
    if column.dtype.kind != "O":
        return joined("><v>", texts(as_numbers(column)), "</v></c>")
    codes = texts(column.mask(column == "")).dictionary_encode()
    text = pc.utf8_slice_codeunits(codes.dictionary, 0, _LONGEST_TEXT)
    for sign, entity in (("&", "&amp;"), ("<", "&lt;"), (">", "&gt;")):
        text = pc.replace_substring(text, sign, entity)
    if pc.any(pc.match_substring_regex(text, _UNWRITABLE)).as_py():
        text = pa.array([re.sub(_UNWRITABLE, _escaped, one) for one in text.to_pylist()], text.type)
    return joined(' t="inlineStr"><is><t xml:space="preserve">', text, "</t></is></c>").take(codes.indices)


def _escaped(found: re.Match[str]) -> str:
    return f"_x{ord(found[0][0]):04X}_{found[0][1:]}"
