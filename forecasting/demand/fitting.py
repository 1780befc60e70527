"""From weekly sales to a fitted forecast: learn on the earlier weeks, judge on the latest, then learn on all."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from forecasting.demand.boosted import Trees, blend_weight
from forecasting.demand.calibration import calibrate
from forecasting.demand.design import Design
from forecasting.demand.fitted import Fitted
from forecasting.demand.learning import Learner
from forecasting.demand.model import Model
from forecasting.demand.panel import build_panel
from forecasting.demand.printed import FITTERS, Printed
from forecasting.demand.replay import Replay, first_held_out
from forecasting.demand.seasons import Events
from forecasting.demand.stated import Overrides
from forecasting.demand.status import Status
from forecasting.demand.structural import Structural
from forecasting.options import ForecastOptions

MOST_WEEKS = 261
"""Five years. Older weeks would add time and memory, and say little about today's shoppers."""


def fit_demand(
    sales: pd.DataFrame,
    options: ForecastOptions,
    first_week: pd.Timestamp | None,
    events: pd.DataFrame | None,
    overrides: pd.DataFrame | None,
    like: Mapping[str, str],
) -> Fitted:
    """See `forecasting.fit`."""
    whole = build_panel(sales, options, first_week, like)
    skipped = max(whole.weeks - MOST_WEEKS, 0)
    panel, status = whole.since(skipped), Status.of(whole, options.dead_after_weeks)
    status = replace(status, known=status.known[:, skipped:])
    design = Design.of(panel, status.known, Events.read(panel, events), options.seasonality)
    model, replay = _fit(design, status, Overrides.read(panel, overrides), options.model)
    return Fitted(whole, model, replay, options.model)


def _fit(design: Design, status: Status, overrides: Overrides, asked: str) -> tuple[Model, Replay]:
    panel, learner = design.panel, Learner(design)
    early_weeks = first_held_out(panel.weeks)
    early = learner.learn(early_weeks, rounds=3)
    final = learner.learn(panel.weeks, rounds=3)
    replay = Replay.of(design, early, early_weeks)

    boosted = ~(status.dead | status.new | status.counts) & (asked == "auto")
    trees, weight = Trees.fit(design, early, boosted, early_weeks), 0.0
    if trees is not None:
        correction = trees.replayed(early, replay, boosted)
        weight = blend_weight(replay, correction, panel.item)
        replay = replace(replay, centre=replay.centre * np.exp(weight * correction))
        trees = Trees.fit(design, final, boosted, panel.weeks)

    tilt = replay.tilt(~status.counts, panel.item)
    printed = Printed({}, {})
    if asked in FITTERS:
        printed = Printed.fit(asked, panel, status.known, ~status.dead, panel.weeks)
        replay = Printed.fit(asked, panel, status.known, ~status.dead, early_weeks).replayed(panel, replay)

    structural = Structural(design, final, status)
    calibration = calibrate(panel, status.counts, final.noise, structural.regular_level, replay)
    return Model(structural, status, calibration, overrides, printed, trees, weight, boosted, tilt), replay
