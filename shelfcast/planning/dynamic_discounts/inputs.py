"""One item's problem, put together from its terms and the logs, with the basis of every number."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from forecasting.dynamic_discounts import StageDemand, Willingness, fit_stage_demand, fit_willingness
from forecasting.dynamic_discounts.demand import LEAST_DAYS
from forecasting.estimate import Basis
from policies.dynamic_discounts import Problem, negative_binomial_demand
from shelfcast.catalogue.items import Item
from shelfcast.catalogue.layers import Layers
from shelfcast.errors import InputError, listing
from shelfcast.ingest.spec import ALL_STORES
from shelfcast.planning.core.advice import Parameter
from shelfcast.planning.core.context import Context
from shelfcast.planning.dynamic_discounts.day import Day, divide_day, own_stages
from shelfcast.planning.dynamic_discounts.logs import Logs, class_key
from shelfcast.planning.dynamic_discounts.tables import (
    CLASSES,
    OFFERS,
    ON_ARRIVAL,
    ORDERS,
    STAGES,
    TERMS,
    DynamicDiscountsSettings,
)
from shelfcast.planning.replenishment.terms import ReplenishmentSettings
from shelfcast.wording import count


@dataclass
class Evidence:
    """The numbers behind an item's plan, and what the buyer should know about them."""

    sku: str
    parameters: list[Parameter] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, name: str, value: float, basis: Basis, std_error: float | None = None) -> float:
        self.parameters.append(Parameter(ALL_STORES, self.sku, name, float(value), basis, std_error))
        return float(value)

    def warn(self, classes: list[str], message: str) -> None:
        if classes:
            self.warnings.append(f"{self.sku} ({listing(classes)}): {message}")


@dataclass(frozen=True)
class Inputs:
    item: Item
    names: list[str]
    """The classes, in the problem's order."""
    day: Day
    on_arrival: bool
    discount_step: float
    problem: Problem
    evidence: Evidence


def gather(context: Context, sku: str, classes: pd.DataFrame, layers: Layers, logs: Logs) -> Inputs:
    item, settings = context.items.get(sku), context.settings(DynamicDiscountsSettings)
    terms, stages = layers.values(sku, item.category), own_stages(context.tables[STAGES.name], sku, item.category)
    classes = classes.assign(key=class_key(classes["customer_class"])).sort_values("price", kind="stable")
    if (twice := classes["key"].duplicated(keep=False)).any():
        raise InputError(f"{listing(classes.index[twice])} name the same class: keep one row for each class")
    evidence, lines, on_arrival = Evidence(item.sku), logs.lines(item.sku), terms.get("answered") == ON_ARRIVAL
    costs = _costs(item, terms, context.settings(ReplenishmentSettings), evidence)
    day = divide_day(lines["hour"], stages, terms.get("stages"), on_arrival)
    for stage in np.flatnonzero(day.congestion_cost):
        evidence.note(f"capacity[stage {stage + 1}]", day.capacity[stage], "supplied")
        evidence.note(f"congestion_cost[stage {stage + 1}]", day.congestion_cost[stage], "supplied")
    for name, price in zip(classes["customer_class"], classes["price"], strict=True):
        evidence.note(f"price[{name}]", price, "supplied")

    floor = costs["unit_cost"] / (1 - item.stated.get("min_margin", settings.min_margin))
    waiting = _willingness(item.sku, classes, logs, max(floor, item.stated.get("min_price", 0.0)), evidence)
    step = settings.discount_step or max(10 ** math.floor(math.log10(classes["price"].min())) / 200, 0.01)
    problem = Problem(
        class_prices=classes["price"].to_numpy(),
        demand=_demand(classes, _fit_demand(sku, classes, lines, day, logs), day, evidence),
        wait_probability=waiting[0],
        wait_per_discount=waiting[1],
        max_discount=waiting[2],
        congestion_cost=day.congestion_cost,
        stage_capacity=day.capacity,
        **costs,
    )
    below_cost = classes.loc[classes["price"] < costs["unit_cost"], "customer_class"].tolist()
    evidence.warn(
        below_cost, "the price is below the unit cost, so the plan may refuse orders with stock on the shelf."
    )
    return Inputs(item, classes["customer_class"].tolist(), day, on_arrival, step, problem, evidence)


def _costs(item: Item, terms: dict[str, Any], shop: ReplenishmentSettings, evidence: Evidence) -> dict[str, float]:
    unit_cost = terms.get("unit_cost", item.unit_cost)
    if unit_cost is None:
        raise InputError(f"it has no cost: give unit_cost in {TERMS.name} or in the items table")
    rate = item.holding_rate or shop.holding_rate
    fallback = {"unit_cost": unit_cost, "holding_cost": unit_cost * rate / 7, "waiting_cost": 0, "lost_sale_cost": 0}
    stated = {*terms, "unit_cost"}
    if item.holding_rate or "holding_rate" in shop.model_fields_set:
        stated.add("holding_cost")
    if "holding_cost" not in stated:
        evidence.warnings.append(
            f"{item.sku}: a night's holding cost is assumed from {rate:.0%} of the unit cost a week, which calls for "
            f"a high base stock. Give holding_cost in {TERMS.name}."
        )
    return {
        name: evidence.note(name, terms.get(name, value), "supplied" if name in stated else "assumed")
        for name, value in fallback.items()
    }


def _fit_demand(sku: str, classes: pd.DataFrame, lines: pd.DataFrame, day: Day, logs: Logs) -> StageDemand | None:
    """None if the lines are too few and the user has stated every class's demand."""
    days = logs.days(sku) if len(lines) else pd.DatetimeIndex([])
    if len(days) < LEAST_DAYS:
        if classes["daily_demand"].notna().all():
            return None
        raise InputError(
            f"its recent lines in {ORDERS.name} cover {count(len(days), 'trading day')} and {LEAST_DAYS} are needed: "
            f"add more, or give each class its daily_demand in {CLASSES.name}"
        )
    units = np.zeros((len(days), day.starts.size, len(classes)))
    of_class = pd.Index(classes["key"]).get_indexer(lines["key"])
    np.add.at(units, (days.get_indexer(lines["day"]), day.stage_of(lines["hour"]), of_class), lines["units"].to_numpy())
    return fit_stage_demand(units)


def _demand(classes: pd.DataFrame, fit: StageDemand | None, day: Day, evidence: Evidence) -> list[list[np.ndarray]]:
    """By stage and class. A stated daily demand sets the level, and the order lines still say when it comes."""
    by_class = []
    for k, (name, stated) in enumerate(zip(classes["customer_class"], classes["daily_demand"], strict=True)):
        seen = fit if fit and fit.mean[:, k].any() else None
        shares = seen.mean[:, k] / seen.mean[:, k].sum() if seen else day.shares
        errors = [None] * shares.size
        if pd.notna(stated):
            daily = evidence.note(f"daily_demand[{name}]", stated, "supplied")
        elif seen:
            daily = evidence.note(f"daily_demand[{name}]", seen.mean[:, k].sum(), "estimated", seen.daily_std_error[k])
            errors = seen.std_error[:, k].tolist()
        else:
            daily = evidence.note(f"daily_demand[{name}]", 0.0, "assumed")
            evidence.warn([name], f"no recent line in {ORDERS.name}, so no demand is planned for.")
        ratio = float(seen.dispersion[k]) if seen else 1.0
        evidence.note(f"variance_to_mean[{name}]", ratio, "estimated" if seen else "assumed")
        basis: Basis = "assumed" if not seen else "pooled" if seen.shared_profile else "estimated"
        for stage, (mean, error) in enumerate(zip(daily * shares, errors, strict=True), 1):
            evidence.note(f"demand[{name}, stage {stage}]", mean, basis, error)
        by_class.append([negative_binomial_demand(mean, mean * ratio) for mean in daily * shares])
    return [list(stage) for stage in zip(*by_class, strict=True)]


def _willingness(sku: str, classes: pd.DataFrame, logs: Logs, lowest_price: float, evidence: Evidence) -> np.ndarray:
    """Rows of alpha, beta and the largest discount allowed, by class."""
    columns, one_level, unknown = [], [], []
    for row in classes.to_dict("records"):
        name, fit = row["customer_class"], fit_willingness(*logs.offers(sku, row["key"]))
        line = [
            evidence.note(f"{term}[{name}]", getattr(fit, term), basis, error)
            if pd.isna(row[term])
            else evidence.note(f"{term}[{name}]", row[term], "supplied")
            for term, basis, error in zip(
                ("wait_probability", "wait_per_discount"), fit.basis, fit.std_errors, strict=True
            )
        ]
        largest, source = _largest_discount(row, fit)
        allowed = min(largest, max(row["price"] - lowest_price, 0.0))
        columns.append(
            [*line, evidence.note(f"max_discount[{name}]", allowed, source if allowed == largest else "assumed")]
        )
        if pd.isna(row["wait_per_discount"]) and fit.one_level:
            one_level.append(name)
        elif pd.isna(row["wait_per_discount"]) and fit.basis[1] == "assumed":
            unknown.append(name)
    evidence.warn(
        one_level,
        "the offers have only one discount level, which cannot show what a larger or smaller one would do, so "
        "parameters.csv gives that as pooled or assumed. Try a second level.",
    )
    evidence.warn(
        unknown,
        f"there are too few offers to tell what a discount does, so none is advised. Log offers in {OFFERS.name}, "
        f"or give wait_probability and wait_per_discount in {CLASSES.name}.",
    )
    return np.array(columns).T


def _largest_discount(row: dict[Any, Any], fit: Willingness) -> tuple[float, Basis]:
    """The user's limit; else the range of the offers; else, for a response that the user states, no limit."""
    if pd.notna(row["max_discount"]):
        return row["max_discount"], "supplied"
    if pd.notna(row["wait_per_discount"]):
        return math.inf, "assumed"
    return fit.largest_discount, fit.basis[1]
