"""A promotion calendar as rows, reasons and charts."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from shelfcast.planning.core.advice import Price
from shelfcast.planning.core.charts import Chart, Mark, Trace
from shelfcast.planning.promotion_pricing.limits import is_promotion, middle_price
from shelfcast.planning.promotion_pricing.margin import Effect, Margin, Trial
from shelfcast.wording import money, units

_WEEK = pd.Timedelta(weeks=1)
_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class Subject:
    """What the advice is about: an item in one store or all, over the horizon."""

    store: str
    sku: str
    dates: pd.DatetimeIndex
    regular_price: float
    planned: bool
    """Whether the user's plan already promotes it in the horizon."""

    def no_promotion(self, why: str, margin: float | None = None) -> Price:
        reason = f"Do not promote{' beyond your plan' if self.planned else ''}: {why}."
        return self._row(0, len(self.dates) - 1, self.regular_price, reason, margin, margin)

    def promotions(self, margin: Margin, calendar: np.ndarray, floor: str, caveat: str) -> list[Price]:
        """A row per promotion. The first carries the margins of the whole calendar."""
        profits = margin(np.stack([calendar, np.zeros_like(calendar)])).tolist()
        rows: list[Price] = []
        for week in np.flatnonzero(calendar).tolist():
            without = np.where(np.arange(len(calendar)) == week, 0, calendar)
            price = margin.ladder[calendar[week] - 1]
            # The plan may change the regular price within the horizon.
            then = replace(self, regular_price=middle_price(margin.plan.regular_price[margin.rows, week]))
            reason = then._reason(price, margin.effect(calendar, week), profits[0] - margin(without[None])[0])
            if price == margin.ladder[-1]:
                reason += f" Going lower is stopped by {floor}."
            if (margin.plan.price[margin.rows, week] < price).any():
                reason += " Stores already cheaper keep their price."
            dearest = margin.plan.regular_price[margin.rows, week].max()
            if is_promotion(margin.plan.regular_price[margin.rows, week], dearest).any():
                reason += (
                    f" Regular prices differ by store: in the dearest this is {1 - price / dearest:.0%} off. "
                    'Set price_for = "store" to price each apart.'
                )
            rows.append(then._row(week, week, price, reason + caveat, *((None, None) if rows else profits)))
        return rows

    def _reason(self, price: float, effect: Effect, gain: float) -> str:
        costs = [f"{money(effect.discount_given)} of discount to people who would have bought anyway"]
        if effect.dip_units >= 2:
            costs.append(f"a dip of {units(effect.dip_units)} units afterwards")
        if effect.lost_on_others >= 0.5:
            costs.append(f"{money(effect.lost_on_others)} lost on the rest of the category")
        listed = ", ".join(costs[:-1]) + " and " + costs[-1] if len(costs) > 1 else costs[0]
        return (
            f"{1 - price / self.regular_price:.0%} off should sell {units(effect.units)} instead of "
            f"{units(effect.usual_units)} and add {money(gain)} of margin, after {listed}. "
            "Orders cover it only once it is in your plan."
        )

    def _row(
        self, first: int, last: int, price: float, reason: str, profit: float | None, usual: float | None
    ) -> Price:
        return Price(
            store=self.store,
            sku=self.sku,
            start_date=self.dates[first],
            end_date=self.dates[last] + _WEEK - _DAY,
            current_price=self.regular_price,
            price=price,
            reason=reason,
            expected_profit=profit,
            usual_profit=usual,
        )

    def not_worth_it(self, ladder: list[float], trial: Trial, hurdle: float, usual: float) -> Price:
        """Say by how much it falls short, and what a supplier would have to pay to change that."""
        best = int(trial.gains.argmax())
        gain = trial.gains[best]
        outcome = f"add only {money(gain)}" if gain > 0 else f"lose {money(-gain)}"
        why = f"the best price allowed, {money(ladder[best])}, would {outcome} of margin in a promotion"
        if trial.lost_on_others[best] >= 0.5:
            why += f", counting {money(trial.lost_on_others[best])} lost on the rest of the category"
        funding = (hurdle - trial.gains) / np.maximum(trial.promoted_units, 1e-9)
        cheapest = int(funding.argmin())
        if 0 < funding[cheapest] < self.regular_price - ladder[-1]:
            needed = money(math.ceil(funding[cheapest] * 100) / 100)
            why += f". At {money(ladder[cheapest])} it would pay with {needed} more a unit from the supplier"
        return self.no_promotion(why, usual)

    def gain_chart(self, ladder: list[float], trial: Trial, depth: int) -> Chart:
        curve = Trace("Margin gained", [*ladder[::-1], self.regular_price], [*trial.gains[::-1].tolist(), 0.0])
        marks = [Mark("Advised", ladder[depth - 1])] if depth else []
        title = "What one promotion week adds, dip included"
        return Chart(self.store, self.sku, title, "Promotion price", "Margin gained", [curve], marks)

    def calendar_chart(self, margin: Margin, calendar: np.ndarray) -> Chart:
        prices = margin.prices(np.stack([calendar, np.zeros_like(calendar)]))
        advised, planned = margin.units(prices).sum(axis=1)
        weeks = pd.date_range(self.dates[0], periods=len(calendar) + 3, freq="7D").strftime("%Y-%m-%d").tolist()
        traces = [
            Trace("With the advice", weeks, advised[: len(weeks)].tolist(), "bars"),
            Trace("Without", weeks, planned[: len(weeks)].tolist(), "dashed"),
        ]
        marks = [Mark(money(margin.ladder[calendar[week] - 1]), weeks[week]) for week in np.flatnonzero(calendar)]
        return Chart(self.store, self.sku, "Promotion calendar", "Week", "Units", traces, marks)

    def plan_rows(self, margin: Margin, calendar: np.ndarray) -> pd.DataFrame:
        """The advice in the form of a plan file, store by store."""
        prices = margin.prices(calendar[None])[0]
        places, weeks = np.nonzero(prices < margin.plan.price[margin.rows])
        rows = margin.rows[places]
        return pd.DataFrame(
            {
                "date": self.dates[weeks],
                "store": margin.demand.series["store"].to_numpy()[rows],
                "sku": self.sku,
                "price": prices[places, weeks],
                "regular_price": margin.plan.regular_price[rows, weeks],
                "feature": margin.plan.feature[rows, weeks],
                "display": margin.plan.display[rows, weeks],
            }
        )
