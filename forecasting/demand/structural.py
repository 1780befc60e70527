"""The extended two-segment model, fitted and ready to look ahead.

    log demand = level + yearly wave + regular price effect + surroundings + lift

The lift comes from the series' own price and advertising and the households' stock (see `terms`). The surroundings are
rival items, holidays and events. Only the lift depends on the price path, which is what makes other paths cheap.
"""

from dataclasses import dataclass

import numpy as np

from forecasting.demand.arrays import Ints, soft_cap
from forecasting.demand.borrowing import borrow_levels, like_rows
from forecasting.demand.design import Design
from forecasting.demand.kalman import FADE
from forecasting.demand.learning import Estimates
from forecasting.demand.panel import part_of
from forecasting.demand.seasons import CALENDAR_TERMS, WAVE_TERMS, calendar_terms
from forecasting.demand.status import Status
from forecasting.demand.terms import COVERS, OWN, Households, PriceRange, own_terms, stock_path
from forecasting.interface import Floats, Plan


@dataclass(frozen=True)
class Outlook:
    """All that a forecast of some rows needs but their prices. Arrays are rows x weeks, effects are on log units."""

    rows: Ints
    plan: Plan
    """For these rows."""
    level: Floats
    baseline: Floats
    """Level, yearly wave and regular price."""
    surroundings: Floats
    rivals: list[Floats]
    """The values of the first three rival terms."""
    drift_variance: Floats


class Structural:
    def __init__(self, design: Design, estimates: Estimates, status: Status) -> None:
        panel, levels = design.panel, estimates.levels
        self.design, self.estimates, self.panel = design, estimates, panel
        self.lender = like_rows(panel, status)
        self.coefficients = estimates.coefficients[self.lender]
        self.seen = PriceRange(design.seen.usual, design.seen.deepest_cut[self.lender])
        self.record, self.counts = estimates.record[self.lender], status.counts

        past = panel.past
        cut = np.maximum(self.seen.saving(past.price, past.regular_price), 0.0)
        self.stock = stock_path(cut, np.zeros((len(COVERS), len(cut))))
        self.households = Households(past.price[:, -1], self.stock[..., -1])

        # Levels are compared, and borrowed, at today's regular prices.
        today = self.coefficients[:, 0] * self.seen.cheapness(past.regular_price[:, -1:])[:, 0]
        level, lender_variance = borrow_levels(panel, status, levels.lasting[:, -1] + today, estimates.evidence)
        unseen = estimates.evidence == 0
        self.lasting = level - today
        self.passing = np.where(unseen, levels.passing[self.lender, -1], levels.passing[:, -1])
        self.doubt = np.where(
            unseen, lender_variance, np.minimum(levels.doubt[:, -1], np.maximum(lender_variance, 0.1))
        )
        self.regular_level = level + self.passing

    def outlook(self, plan: Plan, rows: Ints) -> Outlook:
        weeks, first = plan.price.shape[1], self.panel.first_week
        horizon, coefficients = np.arange(1, weeks + 1), self.coefficients[rows]
        level = self.lasting[rows, None] + self.passing[rows, None] * FADE**horizon
        regular = coefficients[:, :1] * self.seen.of(rows).cheapness(plan.regular_price[rows])
        calendar, in_calendar = calendar_terms(first, weeks).T, coefficients[:, -len(CALENDAR_TERMS) :]
        waves = len(WAVE_TERMS)
        terms = [term[rows] for term in self.design.surroundings(plan, first)]
        surroundings = (
            sum(coefficients[:, OWN + place, None] * term for place, term in enumerate(terms))
            + in_calendar[:, waves:] @ calendar[waves:]
            + self.estimates.peaks.effect(first, weeks, self.panel.item[self.lender[rows]])
        )
        return Outlook(
            rows=rows,
            plan=part_of(plan, rows),
            level=level,
            baseline=level + regular + in_calendar[:, :waves] @ calendar[:waves],
            surroundings=np.clip(surroundings, -4, 4),
            rivals=terms[:3],
            drift_variance=self.estimates.drift_variance(rows[:, None], self.doubt[rows, None], horizon),
        )

    def lift(self, outlook: Outlook, prices: Floats, stockpiling: bool = True) -> Floats:
        """The lift at `prices` (... x rows x weeks). It levels off beyond the series' record."""
        rows, seen = outlook.rows, self.seen.of(outlook.rows)
        terms = own_terms(outlook.plan, prices, seen, self.households.of(rows) if stockpiling else None)
        coefficients = self.coefficients[rows, :OWN].T[..., None]
        lift = np.zeros(prices.shape) - coefficients[0] * seen.cheapness(outlook.plan.regular_price)
        for coefficient, term in zip(coefficients, terms, strict=True):
            if coefficient.any():
                lift += coefficient * term
        # The error shape of a faster seller levels off at the record by itself; counts have only this.
        slack = np.where(self.counts[rows, None], 0.0, 0.5)
        return soft_cap(lift, self.record[rows, None] + slack, 0.5 + slack)

    def fitted(self) -> Floats:
        """Each past week's typical demand, given the level as it was known the week before."""
        levels = self.estimates.levels
        level = np.column_stack([levels.lasting[:, 0], (levels.lasting + FADE * levels.passing)[:, :-1]])
        return np.exp(np.minimum(level + self.estimates.effects, 60))
