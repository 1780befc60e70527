"""The work on one batch of items: fit, forecast and advise. It needs no files, so it can run on any worker."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from time import perf_counter

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import forecasting
from shelfcast.catalogue.items import Catalogue
from shelfcast.ingest.spec import ALL_STORES
from shelfcast.pipeline.batching import split_items
from shelfcast.planning.core.advice import Advice, Skipped
from shelfcast.planning.core.context import Context
from shelfcast.planning.core.run_policies import Owned, advise
from shelfcast.planning.registry import POLICIES
from shelfcast.project import Inputs, Settings

HISTORY_WEEKS = 104
"""How much of the past a batch hands back, for the report and the scorecard."""


@dataclass(frozen=True)
class Batch:
    skus: list[str]
    sales: pd.DataFrame
    tables: Mapping[str, pd.DataFrame]
    like: Mapping[str, str]
    first_week: pd.Timestamp
    settings: Settings
    owned: Owned = ()

    def only(self, skus: list[str]) -> "Batch":
        like = {sku: self.like[sku] for sku in skus if sku in self.like}
        return replace(self, skus=skus, sales=self.sales[self.sales["sku"].isin(skus)], like=like)

    def fit(self) -> forecasting.FittedDemand:
        sold = set(self.sales["sku"].unique())
        return forecasting.fit(
            self.sales,
            self.settings.forecast.options(),
            first_week=self.first_week,
            events=self.tables["events"],
            overrides=self.tables["overrides"],
            like={sku: like for sku, like in self.like.items() if like in sold},
        )

    def context(self, fitted: forecasting.FittedDemand | None = None) -> Context:
        items = Catalogue(self.sales, self.tables, self.settings.items, self.first_week)
        sections = self.settings.policy_sections()
        return Context(self.first_week, self.settings.horizon, self.sales, self.tables, items, sections, fitted)


@dataclass(frozen=True)
class Findings:
    """What some items came to. `frames` are the forecast's tables by name, and `advice` is by policy."""

    frames: dict[str, pd.DataFrame] = field(default_factory=dict)
    advice: dict[str, Advice] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)


def whole(inputs: Inputs, settings: Settings) -> Batch:
    """All the items as one batch."""
    skus = sorted({*inputs.sales.items.index, *inputs.like})
    return Batch(skus, inputs.sales.read(), inputs.tables, inputs.like, inputs.first_week, settings)


def plan_whole(batch: Batch) -> tuple[Findings, Owned]:
    """The policies that work from their own tables rather than from the weekly forecast."""
    policies = [policy for policy in POLICIES.values() if not policy.uses_forecast]
    if all(batch.tables[spec.name].empty for policy in policies for spec in policy.tables):
        return Findings(), ()
    advice, owned = advise(policies, batch.context())
    return Findings(advice=advice), owned


def split(batch: Batch) -> list[Batch]:
    """Batches that can be fitted apart, without the tables that only `plan_whole` reads."""
    unneeded = {spec.name for policy in POLICIES.values() if not policy.uses_forecast for spec in policy.tables}
    tables = {name: table.iloc[:0] if name in unneeded else table for name, table in batch.tables.items()}
    rows = batch.sales.groupby("sku").indices
    return [
        replace(
            batch,
            skus=skus,
            sales=batch.sales.take(np.sort(np.concatenate([rows[sku] for sku in skus if sku in rows]))),
            like={sku: batch.like[sku] for sku in skus if sku in batch.like},
            tables=tables,
        )
        for skus in split_items(batch.sales, batch.like, batch.settings.compute.batch_series)
    ]


def plan_batch(batch: Batch) -> list[Findings]:
    """Fit, forecast and advise. If that fails, narrow down to the item at fault and carry on without it."""
    # One thread keeps results the same on every machine, and workers out of each other's way.
    with threadpool_limits(limits=1):
        return list(_isolating_faults(batch))


def _isolating_faults(batch: Batch) -> Iterator[Findings]:
    try:
        yield _plan(batch)
    except (MemoryError, OSError):
        raise
    except Exception as error:
        if len(batch.skus) == 1:
            cause = f"no forecast could be made ({type(error).__name__}: {error})"
            yield Findings(advice={"forecast": Advice(skipped=[Skipped(ALL_STORES, batch.skus[0], cause)])})
            return
        half = len(batch.skus) // 2
        for skus in (batch.skus[:half], batch.skus[half:]):
            yield from _isolating_faults(batch.only(skus))


def _plan(batch: Batch) -> Findings:
    started = perf_counter()
    fitted = batch.fit()
    context = batch.context(fitted)
    plan = context.plan(context.horizon)
    forecast = fitted.forecast(plan)
    if not np.isfinite(forecast.mean).all():
        raise ArithmeticError("its forecast is not a finite number")
    history = fitted.history()
    # An item that a policy with tables of its own has taken gets its cost from there.
    taken = {claim.sku for _, claim in batch.owned}
    has_cost = [item.unit_cost is not None or item.sku in taken for item in context.series_items]
    series = fitted.series.assign(planned_weeks=plan.stated.sum(axis=1), has_cost=has_cost)
    frames = {
        "forecast": forecast.table(),
        "chain_forecast": forecast.chain_table(),
        "parameters": fitted.parameters(),
        "accuracy": fitted.accuracy(),
        "series": series,
        "history": history[history["date"] >= batch.first_week - pd.Timedelta(weeks=HISTORY_WEEKS)],
    }
    forecast_done = perf_counter()
    advice, _ = advise([policy for policy in POLICIES.values() if policy.uses_forecast], context, batch.owned)
    return Findings(
        frames, advice, {"fit and forecast": forecast_done - started, "advise": perf_counter() - forecast_done}
    )
