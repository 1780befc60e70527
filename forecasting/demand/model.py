"""The mean demand of a fitted batch under any plan: the structural model, the trees' correction and the skew."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from forecasting.demand.arrays import Bools, Ints
from forecasting.demand.boosted import Trees
from forecasting.demand.calibration import Calibration, Spread
from forecasting.demand.panel import price_cut
from forecasting.demand.printed import Printed
from forecasting.demand.replay import steepness
from forecasting.demand.stated import Overrides
from forecasting.demand.status import Status
from forecasting.demand.structural import Outlook, Structural
from forecasting.interface import Floats, Plan

_LIFTS = np.array([-0.5, -0.15, 0.0, 0.15, 0.35, 0.6, 1.0, 1.5, 2.0, 2.6, 3.3, 4.2, 5.5])
_LEAST_SLOPE = 0.25
"""However the trees see it, mean demand follows at least this share of the structural lift."""


@dataclass(frozen=True)
class Model:
    structural: Structural
    status: Status
    calibration: Calibration
    overrides: Overrides
    printed: Printed
    trees: Trees | None
    tree_weight: float
    boosted: Bools
    """The series that the trees have a say in."""
    tilt: float
    """See `Replay.tilt`."""
    _latest_curves: dict[bytes, Floats] = field(default_factory=dict, repr=False)

    def view(self, plan: Plan, rows: Ints) -> "View":
        series = len(self.boosted)
        if plan.price.ndim != 2 or len(plan.price) != series:
            raise ValueError(f"the plan must have one row for each of the {series} series; start from plan()")
        outlook = self.structural.outlook(plan, rows)
        horizon = np.arange(1, plan.price.shape[1] + 1)[:, None]
        cells = rows[:, None, None]
        spread = self.calibration.spread(
            cells, horizon, _LIFTS, outlook.drift_variance[..., None], self.structural.record
        )
        uplift = self.calibration.log_uplift(cells, spread)
        curves = np.zeros(uplift.shape) + self.tilt * steepness(_LIFTS)
        if self.trees is not None and self.boosted[rows].any():
            correction = self._tree_curves(self.trees, self.trees.inputs.ahead(outlook, plan)).reshape(curves.shape)
            curves += self.tree_weight * self.boosted[cells] * correction
        # The uplift levels off past the record by design. Mending that too would drag down the lifts below the record.
        curves = np.maximum.accumulate(_rising(curves) + uplift + _LIFTS, axis=-1) - _LIFTS
        return View(self, outlook, curves, uplift[..., np.searchsorted(_LIFTS, 0.0)])

    def _tree_curves(self, trees: Trees, table: NDArray) -> Floats:
        """A search over one item's prices asks about the same surroundings again and again."""
        table = table.round(6) + 0.0
        key = table.tobytes()
        curves = self._latest_curves.get(key)
        if curves is None:
            curves = trees.curves(table, _LIFTS)
            self._latest_curves.clear()
            self._latest_curves[key] = curves
        return curves


def _rising(curves: Floats) -> Floats:
    """The curves, mended so that lift + curve rises: halfway between mending upwards and downwards."""
    allowance = (1 - _LEAST_SLOPE) * _LIFTS
    total = curves + allowance
    lowered = np.minimum.accumulate(total[..., ::-1], axis=-1)[..., ::-1]
    return (np.maximum.accumulate(total, axis=-1) + lowered) / 2 - allowance


@dataclass(frozen=True)
class View:
    """Some rows under a plan, with their prices left open."""

    model: Model
    outlook: Outlook
    curves: Floats
    """Rows x weeks x `_LIFTS`: log mean demand less the structural model's log typical demand."""
    ordinary_uplift: Floats

    def mean(self, prices: Floats) -> Floats:
        """Mean demand at `prices`, ... x rows x weeks."""
        model, rows = self.model, self.outlook.rows
        mean = self._at(model.structural.lift(self.outlook, prices))
        model.printed.overwrite(mean, rows, prices)
        return model.overrides.apply(mean, rows)

    def spread(self) -> Spread:
        outlook = self.outlook
        lift = self.model.structural.lift(outlook, outlook.plan.price)
        horizon = np.arange(1, lift.shape[1] + 1)
        return self.model.calibration.spread(
            outlook.rows[:, None], horizon, lift, outlook.drift_variance, self.model.structural.record
        )

    def parts(self) -> tuple[Floats, Floats, Floats]:
        """Baseline, promotion lift and post-promotion dip at the plan's prices, in units."""
        outlook, structural, plan = self.outlook, self.model.structural, self.outlook.plan
        baseline = self._units(outlook.baseline + self.ordinary_uplift)
        unstocked = self._at(structural.lift(outlook, plan.price, stockpiling=False))
        promoted = (price_cut(plan.price, plan.regular_price) > 0) | (plan.feature > 0) | (plan.display > 0)
        lift = np.where(promoted, np.maximum(unstocked - baseline * np.exp(outlook.surroundings), 0.0), 0.0)
        dip = np.minimum(self._at(structural.lift(outlook, plan.price)) - unstocked, 0.0)
        for place, fit in self.model.printed.among(outlook.rows):
            parts = fit.explain(plan.price[place])
            baseline[place], lift[place], dip[place] = parts.baseline, parts.promotion_lift, parts.post_promotion_dip
        return baseline, lift, dip

    def _at(self, lift: Floats) -> Floats:
        place = np.interp(lift, _LIFTS, np.arange(len(_LIFTS)))
        below = np.minimum(place.astype(np.intp), len(_LIFTS) - 2)
        first = np.arange(0, self.curves.size, len(_LIFTS)).reshape(self.curves.shape[:2])
        low, high = self.curves.ravel()[first + below], self.curves.ravel()[first + below + 1]
        return self._units(
            self.outlook.baseline + self.outlook.surroundings + lift + low + (place - below) * (high - low)
        )

    def _units(self, logs: Floats) -> Floats:
        return np.where(self.model.status.dead[self.outlook.rows, None] | (logs < -25), 0.0, np.exp(logs))
