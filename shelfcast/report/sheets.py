"""Tables as Excel sheets: real dates and numbers, text that stays text, a frozen header and filters."""

import errno
import io
import math
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

EXCEL_ROWS = 1_048_575
"""The rows that a sheet has room for under its header."""

_EXCEL_EPOCH = pd.Timestamp("1899-12-30")
_ROWS_AT_ONCE = 20_000
_WIDEST_ID = 60
_TALLEST_ROW = 409
_HEADER = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#17324D", "text_wrap": True, "valign": "vcenter"}
_LEFT = {"align": "left", "indent": 1}
_RIGHT = {"align": "right", "indent": 2}
"""Clear of the filter's button."""
_TEXTS = ("id", "prose")
_STYLES: dict[str, dict[str, Any]] = {
    "id": {"num_format": "@"} | _LEFT,
    "prose": {"text_wrap": True} | _LEFT,
    "date": {"num_format": "d mmm yyyy"} | _RIGHT,
    "count": {"num_format": "#,##0"} | _RIGHT,
    "exact": _RIGHT,
    "units": {"num_format": "#,##0.0"} | _RIGHT,
    "money": {"num_format": "#,##0.00"} | _RIGHT,
    "price": {"num_format": "#,##0.00##"} | _RIGHT,
    "total": {"num_format": "#,##0.00", "bold": True, "top": 1} | _RIGHT,
    "gain": {"num_format": "+#,##0;-#,##0;0"} | _RIGHT,
    "share": {"num_format": "0%"} | _RIGHT,
    "plain": {},
    "paragraph": {"text_wrap": True},
    "title": {"bold": True, "font_size": 16, "font_color": "#17324D"},
    "heading": {"bold": True, "font_color": "#17324D", "bottom": 1},
    "heading_right": {"bold": True, "font_color": "#17324D", "bottom": 1} | _RIGHT,
    "header": _HEADER | _LEFT,
    "header_right": _HEADER | _RIGHT,
}


@dataclass(frozen=True)
class Column:
    header: str
    style: str
    width: float = 0
    """In characters. By default, what the content needs."""


class Book:
    def __init__(self, workbook: Any) -> None:
        self.workbook = workbook
        self.styles = {name: workbook.add_format({"valign": "top"} | style) for name, style in _STYLES.items()}

    def add_sheet(self, name: str) -> Any:
        sheet = self.workbook.add_worksheet(name)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&A&RPage &P of &N")
        return sheet

    def add_table(self, name: str, table: pd.DataFrame, columns: Mapping[str, Column]) -> None:
        """A table too long for one sheet goes on in `name 2`, and so on. Columns that it lacks are left out."""
        columns = {name: column for name, column in columns.items() if name in table}
        for part, start in enumerate(range(0, max(len(table), 1), EXCEL_ROWS), 1):
            sheet = self.add_sheet(name if part == 1 else f"{name} {part}")
            self._fill(sheet, table.iloc[start : start + EXCEL_ROWS], columns)

    def _fill(self, sheet: Any, table: pd.DataFrame, columns: Mapping[str, Column]) -> None:
        sheet.set_row(0, 32)
        writers = []
        for place, (name, column) in enumerate(columns.items()):
            # Four decimals would be noise on a count, and none would misstate 2.5 kg.
            style = "exact" if column.style == "count" and (table[name] % 1 > 0).any() else column.style
            sheet.set_column(place, place, column.width or _width(table[name], column), self.styles[style])
            sheet.write_string(0, place, column.header, self.styles["header" if style in _TEXTS else "header_right"])
            writers.append(text_writer(sheet) if style in _TEXTS else sheet.write_number)
        prose = {place: column.width for place, column in enumerate(columns.values()) if column.style == "prose"}
        for start in range(0, len(table), _ROWS_AT_ONCE):
            part = [cells(table[name].iloc[start : start + _ROWS_AT_ONCE]) for name in columns]
            for row, values in enumerate(zip(*part, strict=True), start + 1):
                if prose:
                    sheet.set_row(row, max(wrapped_height(values[place] or "", prose[place]) for place in prose))
                for place, value in enumerate(values):
                    if value is not None:
                        writers[place](row, place, value)
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.autofilter(0, 0, len(table), len(columns) - 1)
        sheet.ignore_errors({"number_stored_as_text": "A1:Z1048576"})


def text_writer(sheet: Any) -> Callable[..., None]:
    """Writes a cell that holds exactly the text, whatever it looks like."""

    def write(row: int, column: int, text: str, *style: Any) -> None:
        # XlsxWriter takes text of this shape for markup of its own, and would copy it into the file unescaped.
        if text.startswith("<r>") and text.endswith("</r>"):
            sheet.write_rich_string(row, column, text[0], text[1], text[2:], *style)
        else:
            sheet.write_string(row, column, text, *style)

    return write


def wrapped_height(text: str, width: float) -> float:
    """In points. Not every spreadsheet fits a row to its text on opening, and none does for merged cells."""
    return min(15 * max(math.ceil(len(text) / width), 1) + 3, _TALLEST_ROW)


def cells(column: pd.Series) -> list[Any]:
    if column.dtype.kind == "M":
        column = (column - _EXCEL_EPOCH) / pd.Timedelta(days=1)
    if column.dtype.kind == "O":
        return [text or None for text in column.fillna("").tolist()]
    return [number if math.isfinite(number) else None for number in column.astype(float).tolist()]


def _width(values: pd.Series, column: Column) -> float:
    if column.style == "date" or not values.count():
        content = 11
    elif column.style == "id":
        content = min(values.str.len().max(), _WIDEST_ID)
    else:
        content = len(f"{-values.abs().max():,.2f}")
    # The header may wrap between words.
    return max(content, *map(len, column.header.split())) + 5


@contextmanager
def new_book(path: Path, created: datetime, streaming: bool = True) -> Iterator[Book]:
    """If `streaming`, rows go in order to a scratch file for each sheet, beside `path`. None outlives this."""
    packed = io.BytesIO()
    with TemporaryDirectory(dir=path.parent, prefix=".unfinished-") as scratch:
        workbook = xlsxwriter.Workbook(
            packed, {"constant_memory" if streaming else "in_memory": True, "tmpdir": scratch}
        )
        workbook.set_properties({"author": "Shelfcast", "created": created})
        try:
            yield Book(workbook)
            workbook.close()
        except FileCreateError as error:
            cause = error.args[0]
            # The half-written archive must close now: left to the collector, it would complain on stderr.
            traceback.clear_frames(cause.__traceback__)
            raise OSError(cause.errno or errno.EIO, cause.strerror, str(path)) from error
        finally:
            for sheet in workbook.worksheets() if streaming else ():
                with suppress(OSError):
                    sheet.row_data_fh.close()
    path.write_bytes(packed.getbuffer())
