"""From the findings of all batches to the tables of one run."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from typing import Any, cast

import pandas as pd

from shelfcast.catalogue.items import Catalogue
from shelfcast.ingest.spec import ALL_STORES
from shelfcast.notices import notices_of
from shelfcast.pipeline.batch import Findings
from shelfcast.pipeline.caveats import assumptions, lasting_cuts
from shelfcast.pipeline.questions import as_warnings, questions
from shelfcast.planning.core.advice import Advice, Order, Parameter, Price, Skipped
from shelfcast.planning.purchasing.plan import purchase
from shelfcast.planning.registry import POLICIES
from shelfcast.planning.replenishment.tables import ReplenishmentSettings
from shelfcast.project import Inputs, Settings
from shelfcast.project.labels import Labels
from shelfcast.runs.result import COLUMNS, Background, Run, tidy
from shelfcast.wording import labelled

_BY_WEEK = ("forecast", "chain_forecast", "advised_plan", "promotions", "price_tests", "history")
_UNNAMED = ("parameters", "set_aside", "advised_plan", "price_tests", "new_contracts", "discount_table")
"""Tables that programs read."""
_MOST_FIRST = {"excess_stock": ["money_tied_up", "excess_units"], "running_out": ["sales_at_risk", "units_at_risk"]}
_BY_POLICY = Sequence[tuple[str, Advice]]


def gather(inputs: Inputs, findings: Sequence[Findings], settings: Settings) -> tuple[Run, Background]:
    advice = [pair for part in findings for pair in part.advice.items()]
    frames = _joined([pair for part in findings for pair in part.frames.items()])
    if not frames:
        raise RuntimeError(next(entry.cause for name, part in advice if name == "forecast" for entry in part.skipped))
    advice += _without_forecast(inputs, set(frames["series"]["sku"].unique()), advice)

    tables = _joined([pair for _, part in advice for pair in part.tables])
    # Only names and terms are looked up here, which need no more of the sales than each item's category.
    items = Catalogue(
        inputs.sales.read().drop_duplicates("sku", keep="last"), inputs.tables, settings.items, inputs.first_week
    )
    budget = cast(ReplenishmentSettings, settings.policy_sections()["replenishment"]).budget
    alternatives = tables.pop("alternatives", pd.DataFrame())
    orders, purchasing, purchasing_notices = purchase(
        _rows(advice, "orders", Order),
        tables.get("stock_plan", pd.DataFrame()),
        [curve for _, part in advice for curve in part.curves],
        items,
        budget,
        inputs.first_week,
    )
    tables |= purchasing
    for name, by in _MOST_FIRST.items():
        tables |= {name: tables[name].sort_values(by, ascending=False, kind="stable")} if name in tables else {}
    if "held_orders" in tables:
        tables["held_orders"] = _to_the_cent(tables["held_orders"])
    tables |= {"chain_forecast": frames["chain_forecast"], "set_aside": inputs.set_aside}
    overrides = inputs.tables["overrides"]
    silent = frames["series"].loc[frames["series"]["weeks_silent"] > 0, "sku"].unique()
    answered = [*overrides.loc[overrides["date"] >= inputs.first_week, "sku"]]
    answered += [sku for sku in silent if items.terms(sku).get("discontinued", 0) > 0.5]
    tables["questions"] = questions(frames["series"], answered, settings.forecast.options().dead_after_weeks)
    parameters = _rows(advice, "parameters", Parameter).rename(columns={"policy": "model"})
    skipped = _rows(advice, "skipped", Skipped).drop_duplicates()

    def label(sku: str) -> str:
        return labelled(sku, items.terms(sku).get("name"))

    run = Run(
        first_week=inputs.first_week,
        forecast=_in_order(_rounded_forecast(frames["forecast"]), "forecast"),
        orders=_in_order(_to_the_cent(orders), "orders"),
        prices=_in_order(_to_the_cent(_rows(advice, "prices", Price)), "prices"),
        parameters=_in_order(pd.concat([frames["parameters"], parameters]), "parameters"),
        skipped=_in_order(skipped, "skipped"),
        tables={name: tidy(table) for name, table in sorted(tables.items()) if len(table)},
    ).with_notices(
        [
            *inputs.notices,
            *purchasing_notices,
            *notices_of("question", as_warnings(tables["questions"], label)),
            *(notice for _, part in advice for notice in part.notices),
            *notices_of("assumption", lasting_cuts(inputs, frames["history"], frames["forecast"], frames["series"])),
            *assumptions(inputs, frames["series"], tables, len(frames["forecast"]), label),
        ]
    )
    documents: dict[str, dict[str, Any]] = defaultdict(dict)
    for name, sku, content in (document for _, part in advice for document in part.documents):
        documents[name][sku] = content
    charts = [(name, chart) for name, part in advice for chart in part.charts]
    stated = {
        name: inputs.labels.outward(inputs.tables[name], weekly=name != "suppliers")
        for name in ("plan", "overrides", "suppliers")
    }
    background = Background(
        frames["series"], frames["history"], frames["accuracy"], charts, dict(documents), alternatives, stated, budget
    )
    return _relabelled(_described(run, items), background, inputs.labels)


def _described(run: Run, items: Catalogue) -> Run:
    """With the item's name wherever a table has a sku, and its supplier on the orders, if any are known."""
    tables = run.all_tables()
    named = [name for name, table in tables.items() if "sku" in table and name not in _UNNAMED]
    names = {sku: items.terms(sku).get("name", "") for name in named for sku in tables[name]["sku"].unique()}
    if any(names.values()):
        tables |= {name: tables[name].assign(name=tables[name]["sku"].map(names).astype("str")) for name in named}
    orders = tables["orders"]
    suppliers = [items.terms(*key).get("supplier", "") for key in zip(orders["sku"], orders["store"], strict=True)]
    if any(suppliers):
        tables["orders"] = orders.assign(supplier=suppliers)
    fixed: dict[str, Any] = {name: tables.pop(name) for name in COLUMNS}
    notices = [replace(notice, name=names.get(notice.sku) or None) if notice.sku else notice for notice in run.notices]
    return replace(run, **fixed, tables=tables).with_notices(notices)


def _relabelled(run: Run, background: Background, labels: Labels) -> tuple[Run, Background]:
    """Tables by week keep the sales' labels. Orders and prices are dated by the day on which to act."""

    def outward(name: str, table: pd.DataFrame) -> pd.DataFrame:
        return table if name == "set_aside" else labels.outward(table, weekly=name in _BY_WEEK)

    tables = {name: outward(name, table) for name, table in run.all_tables().items()}
    fixed: dict[str, Any] = {name: tables.pop(name) for name in COLUMNS}
    week = {"first_week": run.first_week + labels.week_shift, "label_day": labels.week_shift.days}
    frames: dict[str, Any] = {
        name: outward(name, getattr(background, name)) for name in ("series", "history", "accuracy", "alternatives")
    }
    charts = [(name, replace(chart, store=labels.store(chart.store))) for name, chart in background.charts]
    return replace(run, **fixed, **week, tables=tables, chain=labels.chain), replace(
        background, **frames, charts=charts
    )


def _joined(pieces: Sequence[tuple[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    named = defaultdict(list)
    for name, piece in pieces:
        named[name].append(piece)
    return {
        name: pd.concat([p for p in parts if len(p)] or parts[:1], ignore_index=True) for name, parts in named.items()
    }


def _rows(advice: _BY_POLICY, part: str, kind: type) -> pd.DataFrame:
    rows = [{"policy": name, **vars(row)} for name, given in advice for row in getattr(given, part)]
    table = pd.DataFrame(rows, columns=["policy", *(column.name for column in fields(kind))])
    numbers = [column.name for column in fields(kind) if column.type in (float, float | None)]
    dates = [column.name for column in fields(kind) if column.type is pd.Timestamp]
    return table.astype(dict.fromkeys(numbers, float) | dict.fromkeys(dates, "datetime64[us]"))


def _in_order(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """The fixed columns first, and an item's rows together."""
    columns = [*COLUMNS[name], *(column for column in table if column not in COLUMNS[name])]
    return tidy(table[columns].sort_values(["sku", "store"], kind="stable"))


def _to_the_cent(table: pd.DataFrame) -> pd.DataFrame:
    return table.round({"expected_profit": 2, "usual_profit": 2, "unit_cost": 4})


def _rounded_forecast(forecast: pd.DataFrame) -> pd.DataFrame:
    """`other` takes up the rounding, so that the parts still add up to the mean as printed."""
    rounded = forecast.round(dict.fromkeys(forecast.select_dtypes("float").columns, 4))
    explained = rounded["baseline"] + rounded["promotion_lift"] + rounded["post_promotion_dip"]
    return rounded.assign(other=(rounded["mean"] - explained).round(4))


def _without_forecast(inputs: Inputs, forecast: set[str], advice: _BY_POLICY) -> Iterator[tuple[str, Advice]]:
    """Items named to a policy that needs a forecast, and that no batch has seen."""
    listed = {entry.sku for _, part in advice for entry in part.skipped}
    cause = "it has no sales to forecast from: check the sku, or set like_sku in the items table"
    readers = [
        (spec.name, policy.name) for policy in POLICIES.values() if policy.uses_forecast for spec in policy.tables
    ]
    shared = Counter(table for table, _ in readers)
    # A table that policies share does not say which of them the item is meant for, so it is looked at last.
    for table, policy in sorted(readers, key=lambda reader: shared[reader[0]]):
        skus = inputs.tables[table].get("sku", pd.Series()).dropna().drop_duplicates()
        unseen = skus[~skus.isin(forecast | listed)]
        listed |= set(unseen)
        yield policy, Advice(skipped=[Skipped(ALL_STORES, sku, f"{place}: {cause}") for place, sku in unseen.items()])
