"""The calendar's part in demand: the yearly wave, holidays, the planner's events, and peaks that recur each year."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting.demand.arrays import Bools, Ints, group_sum, labels, ratio, require, week_numbers
from forecasting.demand.panel import Panel
from forecasting.demand.terms import Term
from forecasting.interface import Floats

YEAR_DAYS = 365.25
WAVE_WEEKS = 60
"""With less history than this, a yearly wave cannot be told from a drifting level."""
MOST_EVENTS = 30
_STANDS_OUT = 3.0
"""Standard deviations."""

WAVE_TERMS = tuple(Term(f"wave_{number}", 0.0, 0.1, 0.05, signed=True) for number in range(6))
_HOLIDAYS = ("before_christmas", "christmas", "new_year", "before_thanksgiving", "thanksgiving", "easter")
HOLIDAY_TERMS = tuple(Term(name, 0.0, 0.15, 0.05, signed=True) for name in _HOLIDAYS)
CALENDAR_TERMS = (*WAVE_TERMS, *HOLIDAY_TERMS, Term("start_of_month", 0.0, 0.03, 0.01, signed=True))


def _labels(first: pd.Timestamp, weeks: int) -> np.ndarray:
    return np.datetime64(first.date()) + 7 * np.arange(weeks)


def calendar_terms(first: pd.Timestamp, weeks: int) -> Floats:
    """The values of `CALENDAR_TERMS`, weeks x terms. A holiday that a country does not keep is estimated at nothing."""
    days = _labels(first, weeks)
    angle = 2 * np.pi * days.astype(float) / YEAR_DAYS
    waves = [wave(harmonic * angle) for harmonic in (1, 2, 3) for wave in (np.sin, np.cos)]
    years = range(first.year - 1, first.year + weeks // 52 + 2)
    christmas = np.array([f"{year}-12-25" for year in years], dtype="datetime64[D]")
    thanksgiving = np.busday_offset([f"{year}-11-01" for year in years], 3, roll="forward", weekmask="Thu")
    easter = np.array([(pd.Timestamp(year, 1, 1) + pd.offsets.Easter()).date() for year in years], "datetime64[D]")
    # Each is a week that starts on the given day; a sales week takes the share that it overlaps.
    starts = [christmas - 7, christmas, christmas + 7, thanksgiving - 7, thanksgiving, easter - 6]
    holidays = [np.maximum(1 - np.abs((days[:, None] - start).astype(float)) / 7, 0).sum(axis=1) for start in starts]
    day_of_month = (days - days.astype("datetime64[M]")).astype(float)
    return np.column_stack([*waves, *holidays, np.cos(2 * np.pi * (day_of_month - 1) / 30.4)])


@dataclass(frozen=True)
class Events:
    """The planner's events, as the weeks and series that each one touches."""

    start: pd.Timestamp
    occurrences: dict[str, list[tuple[Bools, Ints]]]
    """For each event, pairs of series and weeks counted from `start`."""
    learned: tuple[str, ...]
    """The events whose effect is estimated: those that touch the most recorded sales."""

    @classmethod
    def read(cls, panel: Panel, table: pd.DataFrame | None) -> "Events":
        if table is None or table.empty:
            return cls(panel.start, {}, ())
        require(table, "events", ["date", "event"])
        scopes = ["store", "sku", "category"]
        named = pd.DataFrame({name: labels(table, name).array for name in ["event", *scopes]})
        named["week"] = week_numbers(table["date"], panel.start)
        for scope in scopes:
            named = named[(named[scope] == "") | named[scope].isin(panel.keys[scope])]
        occurrences: dict[str, list[tuple[Bools, Ints]]] = {}
        for (event, *values), weeks in named.groupby(["event", *scopes])["week"]:
            series = np.ones(len(panel.keys), dtype=bool)
            for scope, value in zip(scopes, values, strict=True):
                if value:
                    series &= (panel.keys[scope] == value).to_numpy()
            occurrences.setdefault(event, []).append((series, weeks.to_numpy()))
        events = cls(panel.start, occurrences, ())
        seen = {name: (events.marks(name, panel.start, panel.weeks) & (panel.units >= 0)).sum() for name in occurrences}
        commonest = sorted((name for name in seen if seen[name]), key=lambda name: -seen[name])[:MOST_EVENTS]
        return cls(panel.start, occurrences, tuple(sorted(commonest)))

    @property
    def terms(self) -> tuple[Term, ...]:
        return tuple(Term(f"event:{name}", 0.0, 0.5, 0.25, signed=True) for name in self.learned)

    def marks(self, name: str, first: pd.Timestamp, weeks: int) -> Bools:
        """Where the event falls, series x weeks from `first`."""
        span = (first - self.start).days // 7 + np.arange(weeks)
        marks = np.zeros((len(self.occurrences[name][0][0]), weeks), dtype=bool)
        for series, when in self.occurrences[name]:
            marks[series] |= np.isin(span, when)
        return marks


@dataclass(frozen=True)
class Peaks:
    """Weeks that stood out in the same direction in every year, at least two: a local feast, the first week of term."""

    first: pd.Timestamp
    excess: Floats
    """Items x past weeks: log units above the model's in such weeks, and 0 in all others."""
    known: Bools

    @classmethod
    def find(cls, first: pd.Timestamp, errors: Floats, variance: Floats, category: Ints) -> "Peaks":
        """From each item's errors and their variances (infinite when unknown): first for categories, then items.

        A single item's troughs are passed over: they are mostly empty shelves.
        """
        weight = group_sum(1 / variance, category)
        shared = ratio(group_sum(errors / variance, category), weight)
        shared = _recurring(shared, weight > 0, ratio(1, weight, np.inf))[category]
        known = np.isfinite(variance)
        return cls(first, (shared + np.maximum(_recurring(errors - shared, known, variance), 0)) * known, known)

    def effect(self, first: pd.Timestamp, weeks: int, items: Ints) -> Floats:
        """The effect on log units of `items` in the weeks from `first`."""
        past = _labels(self.first, self.excess.shape[1])
        apart = (_labels(first, weeks) - past[:, None]).astype(float)
        same_week = np.abs((apart + YEAR_DAYS / 2) % YEAR_DAYS - YEAR_DAYS / 2) <= 3.5
        return ratio(self.excess[items] @ same_week, self.known[items] @ same_week.astype(float))


def _recurring(errors: Floats, known: Bools, variance: Floats) -> Floats:
    """The errors of the weeks that are well beyond chance both in themselves and in each other year on record."""
    weeks = errors.shape[1]
    score = errors / np.sqrt(variance)
    typical = 1.25 * ratio(np.minimum(np.abs(score), 4).sum(axis=1), known.sum(axis=1), 1.0)
    score /= np.maximum(typical, 1.0)[:, None]
    years, agreeing = np.zeros((2, *errors.shape))
    for shift in (round(year * YEAR_DAYS / 7) for year in range(1, weeks // 52 + 1)):
        for here, there in ((np.s_[:, shift:], np.s_[:, :-shift]), (np.s_[:, :-shift], np.s_[:, shift:])):
            years[here] += known[there]
            agreeing[here] += score[there] * np.sign(score[here]) > _STANDS_OUT
    return np.where(
        (np.abs(score) > _STANDS_OUT) & (agreeing >= np.maximum(0.6 * years, 1)), errors * (1 - 2 / (2 + score**2)), 0
    )
