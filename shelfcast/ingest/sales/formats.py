"""The exports of well-known systems: how each is recognised, which of its columns are ours, and its traps."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from shelfcast.errors import counted
from shelfcast.ingest.parsing.headers import key
from shelfcast.ingest.parsing.rows import Rows
from shelfcast.ingest.sources.cells import Cells
from shelfcast.ingest.spec import Column

Figures = dict[str, np.ndarray]
"""The numeric columns of every row, by our names."""

NOT_GOODS = "not goods (postage, fee, tip or discount)"


@dataclass(frozen=True)
class Format:
    title: str
    signatures: tuple[str, ...] = ()
    """Sets of headers, each separated by commas. A file that has all of any one set is of this format."""
    headers: Mapping[str, str] = field(default_factory=dict)
    """For our columns, the format's headers, best first. Columns not named here go by their usual synonyms."""
    screen: Callable[[Rows], None] = lambda rows: None
    """Completes cells and sets rows aside, before anything is parsed."""
    settle: Callable[[Rows, Figures], None] = lambda rows, figures: None
    """Turns the format's own figures into ours."""
    grain: str | None = None
    period_one: date | None = None

    def fits(self, headers: Sequence[str]) -> bool:
        present = set(map(key, headers))
        return any({key(name) for name in signature.split(",")} <= present for signature in self.signatures)

    def mapping(self, headers: Sequence[str]) -> dict[str, str]:
        present = {key(header): header for header in headers if key(header)}
        return {
            ours: next((present[key(name)] for name in theirs.split(",") if key(name) in present), "")
            for ours, theirs in self.headers.items()
        }

    def extra_columns(self) -> list[Column]:
        return [column for column in _EXTRAS if column.name in self.headers]


_EXTRAS = (
    *(Column(name, "text", "") for name in ("order", "variant", "cancelled", "line_kind", "sound")),
    *(
        Column(name, "number", "")
        for name in ("order_discount", "order_subtotal", "shipping", "gross", "tax", "coupon", "bundle", "margin")
    ),
)


def _spread_over_order(rows: Rows, names: Sequence[str]) -> None:
    """Give every line of an order the cells that only one of its lines has."""
    if "order" not in rows:
        return
    orders = rows.cells["order"].categorical().codes.astype(int)
    for name in (name for name in names if name in rows):
        cells = rows.cells[name]
        blank, holder = cells.blank(), np.full(orders.max(initial=0) + 2, -1)
        filled = np.flatnonzero(~blank & (orders >= 0))[::-1]
        holder[orders[filled]] = filled
        rows.cells[name] = cells.take(np.where(blank & (holder[orders] >= 0), holder[orders], np.arange(len(rows))))


def _order_sums(rows: Rows, amounts: np.ndarray) -> np.ndarray:
    """For each row, the sum over its order."""
    orders = rows.cells["order"].categorical().codes.astype(int) + 1
    return np.where(orders > 0, np.bincount(orders, np.nan_to_num(amounts))[orders], 0)


def _less_share(rows: Rows, revenue: np.ndarray, order_discount: np.ndarray) -> np.ndarray:
    """Each line's revenue after its share, by value, of a discount on the whole order."""
    positive = np.where(rows.kept & (revenue > 0), revenue, 0)
    whole = _order_sums(rows, positive)
    return revenue - positive * np.clip(
        np.divide(order_discount, whole, out=np.zeros(len(rows)), where=whole > 0), 0, 1
    )


def _name_for_missing_sku(rows: Rows, not_goods: str) -> None:
    if "name" not in rows:
        return
    names = rows.cells["name"]
    if "sku" not in rows:
        rows.cells["sku"], rows.headers["sku"] = Cells.repeated("", len(rows)), rows.headers["name"]
    missing = rows.kept & rows.cells["sku"].blank() & ~names.blank()
    rows.set_aside(missing & names.matching(not_goods), NOT_GOODS)
    if "variant" in rows:
        rows.cells["name"] = names = names.joined(
            rows.cells["variant"], lambda item, kind: item if kind in ("", "Regular") else f"{item} - {kind}"
        )
    rows.cells["sku"] = rows.cells["sku"].patched(missing, names)
    if (missing & rows.kept).any():
        rows.warn(f"no SKU on {rows.where(missing & rows.kept)}, so the item's name stands for it.")


def _shopify_screen(rows: Rows) -> None:
    _spread_over_order(rows, ("date", "status", "cancelled", "store", "currency"))
    _name_for_missing_sku(rows, "tip|gift card.*")
    if "store" in rows and not rows.cells["store"].blank().all():
        rows.cells["store"] = rows.cells["store"].patched(
            rows.cells["store"].blank(), Cells.repeated("online", len(rows))
        )
    if "cancelled" in rows:
        status = rows.cells.get("status", Cells.repeated("", len(rows)))
        rows.cells["status"] = status.patched(~rows.cells["cancelled"].blank(), Cells.repeated("cancelled", len(rows)))
    partly = rows.kept & ("status" in rows and rows.cells["status"].matching("partially.refunded"))
    if partly.any():
        rows.warn(
            f"partly refunded orders ({counted(partly.sum(), 'line')}) count as sold in full, "
            "because Shopify's export does not say which units came back."
        )


def _shopify_settle(rows: Rows, figures: Figures) -> None:
    if "price" not in figures:
        return
    listed = figures.pop("price")
    gross, off_lines = listed * figures["units"], np.abs(np.nan_to_num(figures.pop("discount", np.zeros(len(rows)))))
    figures["regular_price"] = np.fmax(listed, figures.get("regular_price", listed))
    figures["revenue"] = gross - off_lines
    if "order" not in rows or "order_discount" not in figures:
        return
    # The order's discount includes those of its lines, and free shipping, which takes nothing off the goods.
    off_order = _order_sums(rows, np.abs(figures["order_discount"]))
    if "shipping" in figures and "order_subtotal" in figures:
        undiscounted = np.isclose(_order_sums(rows, figures["order_subtotal"]), _order_sums(rows, gross))
        off_order[undiscounted & np.isclose(off_order, _order_sums(rows, figures["shipping"]))] = 0
    figures["revenue"] = _less_share(rows, figures["revenue"], off_order - _order_sums(rows, off_lines))


def _square_screen(rows: Rows) -> None:
    _name_for_missing_sku(rows, "custom amount|e?gift card.*")
    if "category" in rows:
        category = rows.cells["category"]
        rows.cells["category"] = category.patched(category.matching("none"), Cells.repeated("", len(rows)))


def _square_settle(rows: Rows, figures: Figures) -> None:
    discount = figures.pop("discount", None)
    if "gross" in figures:
        figures["regular_price"] = per_unit(figures["gross"], figures["units"])
        off = 0 if discount is None else np.abs(np.nan_to_num(discount))
        figures.setdefault("revenue", figures["gross"] - np.sign(figures["gross"]) * off)


def _lightspeed_screen(rows: Rows) -> None:
    _spread_over_order(rows, ("date", "status", "store"))
    if "line_kind" in rows:
        rows.set_aside(~rows.cells["line_kind"].matching("sale.?line"), "receipt total or payment, not an item")
    _name_for_missing_sku(rows, "discount|gift card.*")


def _lightspeed_settle(rows: Rows, figures: Figures) -> None:
    if "gross" in figures and "tax" in figures:
        net = figures["gross"] - np.nan_to_num(figures["tax"])
        figures["revenue"] = np.where(np.isnan(net), figures.get("revenue", net), net)
    discounts = rows.kept & rows.cells["sku"].matching("vend-discount")
    rows.set_aside(discounts | rows.cells["sku"].matching("vend-internal-gift-card"), NOT_GOODS)
    if "revenue" in figures and "order" in rows:
        off = _order_sums(rows, np.where(discounts, -figures["revenue"], 0))
        figures["revenue"] = _less_share(rows, figures["revenue"], off)


def _uci_screen(rows: Rows) -> None:
    fees = r"POST|DOT|D|M|C2|BANK CHARGES|AMAZONFEE|CRUK|B|S|ADJUST\d*|TEST\d+|gift_.*"
    rows.set_aside(rows.cells["sku"].matching(fees), NOT_GOODS)


def _uci_settle(rows: Rows, figures: Figures) -> None:
    if "order" in rows:
        cancellation, units = rows.cells["order"].matching("C.*"), figures["units"]
        unpriced = figures.get("price", np.ones(len(rows))) == 0
        rows.set_aside((units < 0) & unpriced & ~cancellation, "stock adjustment, not a sale or return")
        figures["units"] = np.where(cancellation, -np.abs(units), units)


def _journey_settle(rows: Rows, figures: Figures) -> None:
    if "revenue" in figures:
        # The source writes discounts as negative numbers; the completejourney packages make them positive.
        off = sum(np.abs(np.nan_to_num(figures.pop(name))) for name in ("discount", "coupon") if name in figures)
        figures["regular_price"] = per_unit(figures["revenue"] + off, figures["units"])
    rows.warn("the Complete Journey follows a panel of households, so these are not the stores' whole sales.")


def _dominicks_settle(rows: Rows, figures: Figures) -> None:
    if "price" in figures and "bundle" in figures:
        figures["price"] = np.round(figures["price"] / np.where(figures["bundle"] > 0, figures["bundle"], 1), 10)
    if "price" in figures and "margin" in figures:
        cost = np.round(figures["price"] * (1 - figures["margin"] / 100), 10)
        figures["unit_cost"] = np.where(figures["price"] > 0, cost, np.nan)
    if "sound" in rows:
        suspect = rows.kept & rows.cells["sound"].matching("0")
        figures.update({name: np.where(suspect, np.nan, figure) for name, figure in figures.items()})
        if suspect.any():
            rows.warn(f"OK is 0 on {rows.where(suspect)}, which marks suspect data: those weeks count as unknown.")


def per_unit(amount: np.ndarray, units: np.ndarray) -> np.ndarray:
    """An amount over its units; NaN without units. A return gives a positive price whichever of the two is negative."""
    ratio = np.round(np.divide(amount, units, out=np.full(len(units), np.nan), where=units != 0), 10)
    return np.where(units < 0, np.abs(ratio), ratio)


PLAIN = Format("")

FORMATS = {
    "shopify": Format(
        "Shopify orders",
        ("Lineitem quantity, Created at",),
        {
            "date": "Created at",
            "sku": "Lineitem sku",
            "name": "Lineitem name",
            "units": "Lineitem quantity",
            "price": "Lineitem price",
            "regular_price": "Lineitem compare at price",
            "discount": "Lineitem discount",
            "revenue": "",
            "store": "Location",
            "order": "Name, Id",
            "order_discount": "Discount Amount",
            "order_subtotal": "Subtotal",
            "shipping": "Shipping",
            "status": "Financial Status",
            "cancelled": "Cancelled at",
        },
        _shopify_screen,
        _shopify_settle,
        "lines",
    ),
    "square": Format(
        "Square item details",
        ("Qty, Price Point Name", "Qty, Item, Event Type, Transaction ID"),
        {
            "sku": "SKU",
            "name": "Item",
            "variant": "Price Point Name",
            "units": "Qty",
            "revenue": "Net Sales",
            "gross": "Gross Sales, Product Sales",
            "discount": "Discounts",
            "status": "Event Type",
        },
        _square_screen,
        _square_settle,
        "lines",
    ),
    "lightspeed": Format(
        "Lightspeed sales",
        ("Receipt Number, Line Type, Quantity, Sku, Subtotal", "Receipt Number, Line Type, Quantity, Details"),
        {
            "sku": "Sku",
            "name": "Details",
            "revenue": "Subtotal",
            "gross": "Total",
            "tax": "Sales Tax",
            "order": "Receipt Number",
            "line_kind": "Line Type",
            "status": "Status",
        },
        _lightspeed_screen,
        _lightspeed_settle,
        "lines",
    ),
    "uci": Format(
        "UCI Online Retail",
        ("InvoiceNo, StockCode, Quantity, InvoiceDate", "Invoice, StockCode, Quantity, InvoiceDate"),
        {"order": "InvoiceNo, Invoice", "name": "Description"},
        _uci_screen,
        _uci_settle,
        "lines",
    ),
    "dunnhumby": Format(
        "dunnhumby Complete Journey",
        ("PRODUCT_ID, QUANTITY, SALES_VALUE, RETAIL_DISC",),
        {"discount": "RETAIL_DISC", "coupon": "COUPON_MATCH_DISC", "clock": ""},
        settle=_journey_settle,
        grain="lines",
    ),
    "frat": Format("dunnhumby Breakfast at the Frat", ("WEEK_END_DATE, STORE_NUM, UPC, UNITS, TPR_ONLY",)),
    "dominicks": Format(
        "Dominick's movement",
        ("UPC, WEEK, MOVE, QTY",),
        {"units": "MOVE", "bundle": "QTY", "margin": "PROFIT", "sound": "OK"},
        settle=_dominicks_settle,
        period_one=date(1989, 9, 14),
    ),
    "nixtla": Format("Nixtla long format", ("unique_id, ds, y",), {"sku": "unique_id", "date": "ds", "units": "y"}),
}


def recognise(headers: Sequence[str], stated: str) -> Format:
    """The format that the settings state, or else the one whose signature the headers have."""
    if stated not in ("auto", "dunnhumby"):
        return FORMATS.get(stated, PLAIN)
    return next((known for known in FORMATS.values() if known.fits(headers)), FORMATS.get(stated, PLAIN))
