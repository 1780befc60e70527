"""Two things about an .xlsx file that the workbook library does not tell: its extent, and its zero-padded cells."""

import posixpath
import re
from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"([^>/]*)>')


def sheet_parts(book: ZipFile) -> dict[str, str]:
    """The archive member that holds each sheet; none for a workbook of another kind."""
    members = set(book.namelist())
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= members:
        return {}
    links = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")).lstrip("/") for link in links}
    return {
        sheet.get("name", ""): targets[value]
        for sheet in ElementTree.fromstring(book.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id") and targets.get(value) in members
    }


def extent(book: ZipFile, part: str) -> tuple[int, int]:
    """The last row and column that hold a value. The library allocates that whole rectangle."""
    rows = columns = 0
    for cells in _filled_cells(book, part):
        rows = max(rows, int(cells[-1][1]))
        columns = max(columns, *map(_column_number, {cell[0] for cell in cells}))
    return rows, columns


def padded_cells(book: ZipFile, part: str) -> Iterator[tuple[int, int, int]]:
    """Row, column (from 0) and width of each cell with a format like `0000`, which shows 17 as 0017."""
    if "xl/styles.xml" not in book.namelist():
        return
    styles = ElementTree.fromstring(book.read("xl/styles.xml"))
    formats = {entry.get("numFmtId"): entry.get("formatCode", "") for entry in styles.iterfind(".//{*}numFmt")}
    codes = [formats.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/{*}xf")]
    widths = {str(at).encode(): len(code) for at, code in enumerate(codes) if re.fullmatch("00+", code)}
    for cells in _filled_cells(book, part) if widths else ():
        for letters, row, attributes in cells:
            style = re.search(rb' s="(\d+)"', attributes)
            if style and style[1] in widths:
                yield int(row) - 1, _column_number(letters) - 1, widths[style[1]]


def _filled_cells(book: ZipFile, part: str) -> Iterator[list[tuple[bytes, bytes, bytes]]]:
    with book.open(part) as stream:
        rest = b""
        while block := stream.read(2**22):
            whole, _, rest = (rest + block).rpartition(b">")
            if cells := _FILLED_CELL.findall(whole + b">"):
                yield cells


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))
