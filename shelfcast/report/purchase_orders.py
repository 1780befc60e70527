"""purchase_orders.xlsx: a sheet to print or send for each supplier and delivery address, with none of our reasoning."""

import itertools
import re
from pathlib import Path
from typing import Any

import pandas as pd

from shelfcast.report.sheets import Book, Column, cells, new_book, text_writer
from shelfcast.runs.result import Run
from shelfcast.wording import day

MOST_LINES = 50_000
"""Past this, orders go to suppliers from purchase_orders.csv, not on paper."""

_COLUMNS = {
    "supplier_sku": Column("Your code", "id", 18),
    "sku": Column("Our code", "id", 24),
    "name": Column("Item", "prose", 40),
    "packs": Column("Packs", "exact", 10),
    "pack_size": Column("Pack size", "exact", 12),
    "quantity": Column("Units", "exact", 11),
    "unit_cost": Column("Unit cost", "price", 13),
    "cost": Column("Amount", "money", 15),
    "order_date": Column("Order date", "date", 15),
    "due_date": Column("Deliver by", "date", 15),
}
_NO_SUPPLIER = "No supplier"


def write_purchase_orders(path: Path, run: Run) -> None:
    if (lines := run.tables.get("purchase_orders")) is None or len(lines) > MOST_LINES:
        return
    terms = run.tables.get("supplier_orders")
    fees = {} if terms is None else terms.set_index(["supplier", "store"])["order_cost"].to_dict()
    orders, taken = lines.groupby(["supplier", "store"], sort=False), set[str]()
    with new_book(path, run.planning_date.to_pydatetime()) as book:
        for (supplier, store), rows in orders:
            address = "" if store == run.chain else store
            name = _sheet_name(supplier or _NO_SUPPLIER, address, taken)
            _write_order(book, book.add_sheet(name), supplier, address, rows, fees.get((supplier, store), 0.0))


def _sheet_name(supplier: str, address: str, taken: set[str]) -> str:
    """Excel allows 31 characters, not all of them, and no two names that differ only in case."""
    ending = f" - {address[:12]}" if address else ""
    name = stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", supplier[: 31 - len(ending)] + ending).strip() or "Order"
    for number in itertools.count(2):
        if name.casefold() not in {*taken, "history"}:
            break
        name = f"{stem[: 30 - len(str(number))]} {number}"
    taken.add(name.casefold())
    return name


def _write_order(book: Book, sheet: Any, supplier: str, address: str, rows: pd.DataFrame, fee: float) -> None:
    text, styles = text_writer(sheet), book.styles
    sheet.hide_gridlines(2)
    text(0, 0, "Purchase order", styles["title"])
    heads = {"Supplier": supplier, "Deliver to": address, "Order date": day(rows["order_date"].min())}
    for row, (label, value) in enumerate(heads.items(), 1):
        text(row, 0, label, styles["plain"])
        text(row, 1, value, styles["plain"])
    # The order date is in the heading, unless the lines differ in it.
    shown = [name for name in _COLUMNS if any(cells(rows[name])) and (name != "order_date" or rows[name].nunique() > 1)]
    first, total = 6, 6 + len(rows)
    for place, name in enumerate(shown):
        column, is_text = _COLUMNS[name], rows[name].dtype.kind == "O"
        sheet.set_column(place, place, column.width)
        text(first - 1, place, column.header, styles["header" if is_text else "header_right"])
        for row, value in enumerate(cells(rows[name]), first):
            if value is not None:
                (text if is_text else sheet.write_number)(row, place, value, styles[column.style])
    if "cost" in shown:
        place, label = shown.index("cost"), "Total" if rows["cost"].notna().all() else "Priced lines"
        if fee:
            text(total, place - 1, "Delivery", styles["exact"])
            sheet.write_number(total, place, fee, styles["money"])
            total += 1
        text(total, place - 1, label, styles["total"])
        sheet.write_number(total, place, round(rows["cost"].sum() + fee, 2), styles["total"])
    sheet.repeat_rows(first - 1)
    sheet.ignore_errors({"number_stored_as_text": "A1:Z1048576"})
