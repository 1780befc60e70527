"""Gradient-boosted trees, one model for all series, as a second opinion on the two-segment model.

The trees see the price only through the structural lift. So a week's whole price response is one curve, which can be
tabulated once, kept rising, and read off for any number of price paths.
"""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from forecasting.demand.arrays import Bools, Ints, group_mean, row_mean
from forecasting.demand.design import Design
from forecasting.demand.learning import Estimates
from forecasting.demand.replay import HORIZON, Replay
from forecasting.demand.response import beyond
from forecasting.demand.structural import Outlook
from forecasting.interface import Floats, Plan

_LEAST_ROWS, _MOST_ROWS = 200, 12_000
_RELEARNED = 0.3
"""The share of the lift that the trees must find again for themselves, so that they do not just echo the model."""
_LARGEST_ERROR = 0.6
_USUAL_WEIGHT, _USUAL_WEIGHT_ITEM_WEEKS = 0.45, 200
_WEIGHTS = np.linspace(0, 0.8, 9)


_thread_pools = cache(ThreadpoolController)


def _one_thread() -> AbstractContextManager[Any]:
    """On tables this small threads gain nothing, and on a busy machine their waiting costs tens of times the work.

    Call it only after scikit-learn is imported: the controller sees the libraries that are loaded when it is made.
    """
    return _thread_pools().limit(limits=1, user_api="openmp")


class Inputs:
    """What the trees are told about a series and week, the lift apart."""

    def __init__(self, design: Design, estimates: Estimates) -> None:
        self.design = design
        panel = design.panel
        known = np.where(design.known, 1.0, np.nan)
        self.usual_level = row_mean(estimates.levels.lasting * known)[:, None]
        swing = np.sqrt(row_mean(estimates.lift**2 * known))
        self.traits = [panel.item, swing, swing - group_mean(swing, panel.item), estimates.noise]

    def adverts(self, plan: Plan, ahead: bool) -> list[Floats]:
        """Feature and display: in the store, over the chain, and a week earlier."""
        panel, columns = self.design.panel, []
        for now, past in ((plan.feature, panel.past.feature), (plan.display, panel.past.display)):
            earlier = np.column_stack([past[:, -1] * ahead, now[:, :-1]])
            columns += [now, group_mean(now, panel.item), earlier]
        return columns

    def stack(self, rows: Ints, week: Ints, level: Floats, effects: Floats, others: list[Floats]) -> NDArray:
        """Cells x inputs, with a first column left for the lift. `rows` and `week` broadcast to the cells."""
        traits = [trait[rows] for trait in self.traits]
        columns: list[Any] = [
            0.0,
            level,
            level - self.usual_level[rows, 0],
            effects,
            week,
            week % (365.25 / 7),
            *traits,
            *others,
        ]
        return np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(-1, len(columns))

    def past(self, estimates: Estimates, rows: Ints, week: Ints, level: Floats) -> NDArray:
        past = self.design.panel.past
        others = [*self.design.past_surroundings[:3], *self.adverts(past, ahead=False)]
        lift = estimates.lift[rows, week]
        inputs = self.stack(
            rows, week, level, estimates.effects[rows, week] - lift, [term[rows, week] for term in others]
        )
        inputs[:, 0] = lift.ravel()
        return inputs

    def ahead(self, outlook: Outlook, plan: Plan) -> NDArray:
        rows, week = outlook.rows, self.design.panel.weeks + np.arange(plan.price.shape[1])
        others = [*outlook.rivals, *(term[rows] for term in self.adverts(plan, ahead=True))]
        effects = outlook.baseline - outlook.level + outlook.surroundings
        return self.stack(rows[:, None], week, outlook.level, effects, others)


@dataclass(frozen=True)
class Trees:
    model: Any
    inputs: Inputs
    lifts: tuple[float, float]
    """The range learned from. Beyond it the correction stays as it is at the edge."""

    @classmethod
    def fit(cls, design: Design, estimates: Estimates, series: Bools, weeks: int) -> "Trees | None":
        """Learn the errors of forecasts 1 to 8 weeks ahead in the first `weeks` weeks; None if they are too few."""
        panel = design.panel
        usable = design.known & series[:, None] & (design.known.cumsum(axis=1) > 2 * HORIZON)
        rows, week = np.nonzero(usable[:, :weeks])
        if len(rows) < _LEAST_ROWS:
            return None
        from sklearn.ensemble import HistGradientBoostingRegressor  # Takes a second, and only this model needs it.

        if len(rows) > _MOST_ROWS:
            # An even sample, denser in recent weeks and where the units are.
            size = 0.3 * estimates.levels.lasting[rows, week] + 0.6 * estimates.effects[rows, week] + 0.007 * week
            reach = np.cumsum(np.exp(size - size.max()))
            chosen = np.searchsorted(reach, (np.arange(_MOST_ROWS) + 0.5) * reach[-1] / _MOST_ROWS)
            rows, week = rows[chosen], week[chosen]
        horizon = np.random.default_rng(0).integers(1, HORIZON + 1, len(rows))
        level = estimates.levels.ahead(rows, week + 1 - horizon, horizon)
        error = np.log(panel.units[rows, week] + 0.5 * panel.grain[rows]) - level - estimates.effects[rows, week]
        short = panel.sold_out[rows, week]
        error[short] = beyond(error[short], np.sqrt(1.3 * estimates.noise[rows[short]]))
        inputs = Inputs(design, estimates)
        table = inputs.past(estimates, rows, week, level)
        model = HistGradientBoostingRegressor(
            max_iter=50,
            learning_rate=0.14,
            max_leaf_nodes=12,
            min_samples_leaf=15,
            max_features=0.35,
            max_bins=63,
            early_stopping=False,
            random_state=0,
        )
        lift = table[:, 0]
        with _one_thread():
            model.fit(table, np.clip(error, -_LARGEST_ERROR, _LARGEST_ERROR) + _RELEARNED * lift)
        low, high = np.quantile(lift, [0.005, 0.995])
        return cls(model, inputs, (low, high))

    def correction(self, table: NDArray) -> Floats:
        """What the trees would add to the structural model's log units."""
        with _one_thread():
            return self.model.predict(table) - _RELEARNED * np.clip(table[:, 0], *self.lifts)

    def curves(self, table: NDArray, lifts: Floats) -> Floats:
        """Cells x lifts: the correction if each cell had each of these lifts."""
        distinct, place = np.unique(np.clip(lifts, *self.lifts), return_inverse=True)
        repeated = np.repeat(table, len(distinct), axis=0)
        repeated[:, 0] = np.tile(distinct, len(table))
        return self.correction(repeated).reshape(len(table), -1)[:, place]

    def replayed(self, estimates: Estimates, replay: Replay, series: Bools) -> Floats:
        """The correction to each forecast of a replay: 0 but for `series` from the held-out origins."""
        rows, held = np.flatnonzero(series), np.flatnonzero(replay.held_out)
        table = self.inputs.past(estimates, rows[:, None, None], replay.week[held], replay.level[np.ix_(rows, held)])
        correction = np.zeros(replay.centre.shape)
        correction[np.ix_(rows, held)] = self.correction(table).reshape(len(rows), len(held), -1)
        return correction


def blend_weight(replay: Replay, correction: Floats, item: Ints) -> float:
    """The trees' weight with the least absolute error on the held-out weeks, shrunk towards the usual one."""
    cells = ~np.isnan(replay.units) & (correction != 0)
    units, centre, change = replay.units[cells], replay.centre[cells], correction[cells]
    best = _WEIGHTS[np.argmin([np.abs(centre * np.exp(weight * change) - units).sum() for weight in _WEIGHTS])]
    rows, origin, horizon = np.nonzero(cells)
    item_weeks = len(np.unique(item[rows] * (replay.week.max() + 1) + replay.week[origin, horizon]))
    return float(np.average([best, _USUAL_WEIGHT], weights=[item_weeks, _USUAL_WEIGHT_ITEM_WEEKS]))
