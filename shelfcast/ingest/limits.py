"""The sizes past which an input is refused, so that a wrong file costs a message and not the machine's memory."""

from shelfcast.errors import InputError

MAX_ROWS = 30_000_000
"""Rows in one file, query or DataFrame; with weeks as columns, cells."""
MAX_COLUMNS = 5_000
MAX_ROW_LENGTH = 1_000_000
"""Characters in one row of a text file."""
MAX_TEXT_BYTES = 16 * 2**30
"""Text in one file, unpacked."""
MAX_PACKED_BYTES = 2**30
"""A workbook unpacked, or a workbook or Parquet file inside an archive."""
MAX_SHEET_CELLS = 25_000_000
"""The rectangle from A1 to a sheet's last filled cell."""
MAX_SPAN_YEARS = 30
MAX_SERIES_WEEKS = 400_000_000
"""Store-item series times weeks from the first to the last."""
MAX_STORE_DAYS = 150_000_000
"""Stores times days from the first to the last."""
FIRST_YEAR, LAST_YEAR = 1950, 2100


def check_rows(name: str, rows: float) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"{name} has more than {MAX_ROWS:,} rows, the limit for one file. "
            "Split it by date or store and give the folder, or export daily or weekly totals."
        )


def check_columns(name: str, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"{name} has {columns:,} columns; the limit is {MAX_COLUMNS:,}. Export only those needed.")


def check_bytes(name: str, size: int, most: int) -> None:
    if size > most:
        raise InputError(f"{name} unpacks to more than {most / 2**30:g} GB, the limit. Split it into several files.")
