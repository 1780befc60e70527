"""What a planner should know about a series' forecast, in plain words."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.demand.arrays import Bools, ever, group_max, group_sum
from forecasting.demand.model import Model
from forecasting.demand.panel import price_cut
from forecasting.demand.terms import DISPLAY, FEATURE
from forecasting.interface import Plan

_RECENT_WEEKS = 8


def price_basis(model: Model) -> NDArray:
    structural = model.structural
    design = structural.design
    own = design.price_varied(design.panel.weeks) & ~model.status.new
    responds = ever(structural.coefficients[:, :FEATURE]) & ~np.isnan(design.panel.past.price[:, -1])
    basis = np.select([~responds, own], ["none", "estimated"], "pooled").astype(object)
    for row, fit in model.printed.fits.items():
        usual = design.seen.usual[row, 0]
        cheap, dear = fit.predict(np.array([[np.min(design.panel.past.price[row])], [2 * usual]]))[:, 0]
        basis[row] = "estimated" if cheap > dear else "none"
    return basis


def describe(model: Model, asked: str) -> pd.DataFrame:
    """The table of `FittedDemand.series`."""
    structural, status = model.structural, model.status
    panel = structural.panel
    weeks = status.known.sum(axis=1)
    follows = structural.lender != np.arange(len(weeks))
    names = np.select(
        [status.dead, follows & (weeks == 0), weeks == 0, model.boosted & (model.trees is not None)],
        ["zero", "like_item", "category_average", "ensemble"],
        "structural",
    ).astype(object)
    notes = _level_notes(model, weeks, follows)
    basis = price_basis(model)
    priced = panel.past.stated.any(axis=1) & ~status.dead & ~status.new
    priced[list(model.printed.fits)] = False
    _add(notes, priced & (basis == "pooled"), "Its price never varied here, so the price effect is borrowed.")
    _add(notes, priced & (basis == "none"), "The history shows no effect of price, so none is assumed.")
    sold_out = panel.sold_out[:, -_RECENT_WEEKS:].sum(axis=1) * ~status.dead
    for row in np.flatnonzero(sold_out).tolist():
        _add(notes, row, f"Sold out in {sold_out[row]} of the last {_RECENT_WEEKS} weeks; demand may exceed sales.")
    for row, fit in model.printed.fits.items():
        names[row], notes[row] = fit.model, fit.note
    for row, cause in model.printed.failures.items():
        _add(notes, row, f"The {asked} model could not be fitted: {cause}.")
    return panel.keys.assign(
        model=names,
        note=notes,
        regular_price=panel.past.regular_price[:, -1],
        last_price=panel.past.price[:, -1],
        price_basis=basis,
        status=status.labels,
    )


def _level_notes(model: Model, weeks: NDArray, follows: Bools) -> NDArray:
    status, panel = model.status, model.structural.panel
    notes, skus = np.full(len(weeks), "", dtype=object), panel.keys["sku"].to_numpy()
    for row in np.flatnonzero(status.dead):
        notes[row] = f"No sales for {status.weeks_dead[row]} weeks, so none are forecast; override it if it comes back."
    recorded = weeks > 0
    in_item, in_category = (group_sum(recorded, groups)[groups] > recorded for groups in (panel.item, panel.category))
    for row in np.flatnonzero(status.new):
        lenders = [(skus[panel.like[row]], follows), ("its other stores", in_item), ("its category", in_category)]
        lender = next((name for name, applies in lenders if applies[row]), None)
        history = f"Only {weeks[row]} week{'s' * int(weeks[row] > 1)} of history" if weeks[row] else "No history"
        notes[row] = f"{history}, so it borrows from {lender}." if lender else f"{history}."
    silent = np.argmax(status.known[:, ::-1], axis=1) * ~status.dead
    for row in np.flatnonzero(silent >= 3):
        _add(notes, row, f"Nothing is known of the last {silent[row]} weeks.")
    return notes


def week_notes(model: Model, series_notes: pd.Series, plan: Plan) -> NDArray:
    """Series x weeks: each series' note, and what is particular to the week under this plan."""
    structural, weeks = model.structural, plan.price.shape[1]
    notes = np.repeat(series_notes.to_numpy(dtype=object)[:, None], weeks, axis=1)
    live = ~model.status.dead[:, None]
    cut = price_cut(plan.price, plan.regular_price)
    past = structural.panel.past
    deepest = group_max(price_cut(past.price, past.regular_price).max(axis=1), structural.panel.item)
    unseen = (cut > deepest[:, None] + 0.05) & ever(structural.coefficients[:, :FEATURE])[:, None]
    _add(notes, live & unseen, "The cut is deeper than any on record for this item, so its effect is less certain.")
    usable = structural.estimates.posterior.usable[structural.panel.item[structural.lender]]
    for name, flags, term in (("feature", plan.feature, FEATURE), ("display", plan.display, DISPLAY)):
        _add(notes, live & (flags > 0) & ~usable[:, [term]], f"No past {name} shows its effect, so none is assumed.")
    events = structural.design.events
    for name in events.occurrences:
        if name not in events.learned:
            marks = events.marks(name, structural.panel.first_week, weeks)
            _add(notes, live & marks, f"Too few past sales show the effect of {name}, so none is assumed.")
    overrides = model.overrides
    for row, week, note in zip(overrides.row, overrides.week, overrides.note, strict=True):
        if week < weeks:
            _add(notes, (row, week), note)
    return notes


def _add(notes: NDArray, where: Any, sentence: str) -> None:
    before = notes[where]
    notes[where] = np.where(before == "", sentence, before + " " + sentence)[()]
