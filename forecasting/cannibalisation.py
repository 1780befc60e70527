"""What an item's promotion costs the rest of its category."""

from dataclasses import replace

import numpy as np

from forecasting.interface import FittedDemand, Floats

_SAMPLE = 64


class Cannibalisation:
    """Measured in one week at regular prices, on a sample of the other series, so that it stays cheap."""

    def __init__(self, demand: FittedDemand, costs: Floats) -> None:
        self._demand, self._plan = demand, demand.plan(1)
        series = demand.series
        self._category, self._sku, self._store = (
            series[name].factorize(use_na_sentinel=False)[0] for name in ("category", "sku", "store")
        )
        self._units = demand.forecast(self._plan).mean[:, 0]
        self._margin = np.fmax(self._units * (self._plan.price[:, 0] - costs), 0.0)

    def by_rung(self, rows: np.ndarray, ladder: list[float]) -> Floats:
        """Margin lost in a week without promotion (none), and at each price: found at the lowest, scaled by the cut."""
        related = (self._category == self._category[rows[0]]) & (self._sku != self._sku[rows[0]])
        others = np.flatnonzero(related & np.isin(self._store, self._store[rows]) & (self._margin > 0))
        regular = self._plan.regular_price[rows]
        cuts = np.fmax(np.log(regular / np.array(ladder)), 0).mean(axis=0)
        if not len(others) or not cuts[-1]:
            return np.zeros(len(ladder) + 1)
        # Drawn in proportion to margin, so the plain mean of the shares lost is the share of margin lost.
        reach = np.cumsum(self._margin[others])
        sample, draws = np.unique(
            others[np.searchsorted(reach, (np.arange(_SAMPLE) + 0.5) / _SAMPLE * reach[-1])], return_counts=True
        )
        prices = self._plan.price.copy()
        prices[rows] = np.fmin(prices[rows], ladder[-1])
        both = np.concatenate([sample, rows])
        units = self._demand.expected_units(replace(self._plan, price=prices), both, prices[None, both])[0, :, 0]
        after, promoted = np.split(units, [len(sample)])
        share = np.average(1 - after / self._units[sample], weights=draws)
        # Shoppers move no more spending than the item gains. Past that, it is noise in the forecast of big sellers.
        most = (promoted - self._units[rows]) @ regular[:, 0] / (self._units[others] @ self._plan.price[others, 0])
        return np.append(0.0, reach[-1] * max(min(share, most), 0.0) * cuts / cuts[-1])
