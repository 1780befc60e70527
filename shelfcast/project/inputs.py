"""Reading all of a project's tables."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from shelfcast.catalogue.items import categories
from shelfcast.catalogue.tables import ITEMS, STOCK
from shelfcast.errors import InputError, listing
from shelfcast.ingest import InputRecord, Sales, empty_table, read_table, zero_padding_warnings
from shelfcast.ingest.spec import ALL_STORES
from shelfcast.notices import Notice, notices_of
from shelfcast.project.checks import cross_check
from shelfcast.project.delivery import Delivery
from shelfcast.project.request import Request
from shelfcast.project.tables import EVENTS, OVERRIDES, PLAN, TABLES
from shelfcast.wording import count, day


@dataclass(frozen=True)
class Inputs:
    """The weekly sales and every declared table, checked against each other."""

    sales: pd.DataFrame
    tables: Mapping[str, pd.DataFrame]
    records: list[tuple[str, InputRecord]]
    """How each file was read, with the name of its table."""
    set_aside: pd.DataFrame
    notices: list[Notice]

    @cached_property
    def first_week(self) -> pd.Timestamp:
        return self.sales["date"].max() + pd.Timedelta(weeks=1)

    @cached_property
    def like(self) -> dict[str, str]:
        """For each new item, the item that it is expected to sell like."""
        stated = self.tables["items"].dropna(subset=["sku", "like_sku"])
        return dict(zip(stated["sku"], stated["like_sku"], strict=True))


def read_inputs(request: Request, delivery: Delivery | None = None) -> Inputs:
    """Read all that the request names. Nothing is written, not even to the history."""
    settings = request.settings
    sales = (delivery or Delivery.of(request)).sales()
    if not sales.weekly["units"].notna().any():
        raise InputError("The sales hold no whole week to learn from. `shelfcast check` shows what was set aside.")
    records = [("sales", record) for record in sales.inputs]
    warnings = list(sales.warnings)
    tables = {name: empty_table(spec) for name, spec in TABLES.items()}
    for name, source in request.tables.items():
        table = read_table(source, TABLES[name], settings.reading)
        tables[name] = table.frame
        records += [(name, record) for record in table.inputs]
        warnings += table.warnings + zero_padding_warnings(sales.weekly, table.frame, name)
    warnings += _align(tables, sales)

    category = sales.weekly["sku"].map(categories(sales.weekly, tables["items"])).astype("str")
    inputs = Inputs(sales.weekly.assign(category=category), tables, records, sales.set_aside, [])
    if sales.label_day:
        warnings.append(_late_labels(inputs.first_week, sales.label_day))
    return replace(
        inputs, notices=notices_of("reading", warnings) + cross_check(inputs.sales, tables, inputs.first_week)
    )


def _align(tables: dict[str, pd.DataFrame], sales: Sales) -> list[str]:
    """Put the tables in the terms that the forecast and the policies use. Returns warnings."""
    for spec in (PLAN, EVENTS, OVERRIDES):
        stores = tables[spec.name]["store"]
        tables[spec.name] = tables[spec.name].assign(store=stores.mask(stores == ALL_STORES))
    events, stock, items = tables[EVENTS.name], tables[STOCK.name], tables[ITEMS.name]
    # The forecast takes a label for the first day of its week.
    tables[EVENTS.name] = events.assign(date=events["date"] + pd.Timedelta(days=sales.label_day))
    # A single shop's count is its own, not a depot's on top of `on_hand` in the sales.
    if stock["store"].isna().all() and len(shops := sales.weekly["store"].unique()) == 1:
        tables[STOCK.name] = stock.fillna({"store": shops[0]})
    free = items["unit_cost"] == 0
    tables[ITEMS.name] = items.assign(unit_cost=items["unit_cost"].mask(free))
    if not free.any():
        return []
    return [f"{listing(items.index[free], 3)}: a unit_cost of zero is taken as blank, not as free goods."]


def _late_labels(first_week: pd.Timestamp, days: int) -> str:
    return (
        f"The results date weeks as your sales do, so {day(first_week)} stands for the week that starts on "
        f"{day(first_week - pd.Timedelta(days=days))}. Place weekly orders, and start and end promotions, "
        f"{count(days, 'day')} before the dates shown."
    )
