"""A first, plain demand model behind the whole interface."""

import zlib
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri

from forecasting.demand import shelves
from forecasting.demand.arrays import group_sum, ratio
from forecasting.demand.panel import build_panel, price_cut, promoted
from forecasting.demand.stated import Overrides, build_plan


def _drivers(price, regular, feature, display, stock):
    cut = price_cut(price, regular)
    held = np.empty_like(cut)
    for week in range(cut.shape[-1]):
        held[..., week] = stock
        stock = 0.4 * stock + cut[..., week]
    rise = np.fmax(np.log(price / regular), 0)
    return np.stack(np.broadcast_arrays(np.minimum(cut, 0.9) - rise, feature, display, -held), axis=-1), stock


class Fitted:
    def __init__(self, panel, options, overrides):
        self.panel, self.overrides, self.first_week = panel, overrides, panel.first_week
        past, item = panel.past, panel.item
        x, self.stock = _drivers(past.price, past.regular_price, past.feature, past.display, 0.0)
        known = ~np.isnan(panel.demand)
        y = np.log1p(np.nan_to_num(panel.demand))
        count = known.sum(1)
        xc = (x - ratio((x * known[..., None]).sum(1), count[:, None])[:, None]) * known[..., None]
        gram = group_sum(np.einsum("stk,stl->skl", xc, xc), item) + 0.05 * np.eye(4)
        moment = group_sum(np.einsum("stk,st->sk", xc, y), item) + 0.05 * np.array([2, 0.2, 0.2, 0.1])
        self.b = np.maximum(np.linalg.solve(gram, moment[..., None])[..., 0], 0)[item]
        varied = gram[item, 0, 0] > 0.051
        self.b[~varied, 0] = 0
        lift = np.exp(np.einsum("stk,sk->st", x, self.b))
        weight = known * 0.93 ** np.arange(panel.weeks)[::-1]
        level = ratio((weight * np.nan_to_num(panel.demand)).sum(1), (weight * lift).sum(1))
        level = np.where((count == 0) & (panel.like >= 0), level[panel.like], level)
        dead = shelves.weeks_dead(panel.units, panel.excused, options.dead_after_weeks) > 0
        self.level, self.fitted, self.held = level * ~dead, level[:, None] * lift, -x[..., 3]
        self.sigma = np.sqrt(((weight * (y - np.log1p(self.fitted)) ** 2).sum(1) + 0.1) / (weight.sum(1) + 1))
        self.series = panel.keys.assign(
            model="structural",
            note="",
            regular_price=past.regular_price[:, -1],
            last_price=past.price[:, -1],
            price_basis=np.where(varied, "estimated", "none"),
            status=np.select([dead, count < 8, level < 2], ["dead", "new", "slow"], "active"),
        )

    def plan(self, weeks, stated=None):
        return build_plan(self.panel, weeks, stated)

    def forecast(self, plan):
        return Distribution(self, plan)

    def expected_units(self, plan, rows, prices):
        rows = np.asarray(rows, dtype=np.intp)
        x, _ = _drivers(prices, plan.regular_price[rows], plan.feature[rows], plan.display[rows], self.stock[rows])
        return self.overrides.apply(self.level[rows, None] * np.exp((x * self.b[rows, None]).sum(-1)), rows)

    def parameters(self):
        table = self.series[["store", "sku", "model"]]
        return table.assign(parameter="loyal_rate", value=self.level, std_error=np.nan, basis="estimated")

    def history(self):
        panel = self.panel
        return _long(
            panel.keys,
            pd.date_range(panel.start, periods=panel.weeks, freq="7D"),
            units=panel.units,
            price=panel.past.price,
            regular_price=panel.past.regular_price,
            promotion=promoted(panel.past),
            sold_out=panel.sold_out,
            fitted=self.fitted,
            household_stock=self.held,
        )

    def accuracy(self):
        columns = ["store", "sku", "weeks", "units", "abs_error", "error", "naive_abs_error", "covered"]
        return pd.DataFrame(columns=columns)


def _long(keys, dates, **columns):
    table = keys[["store", "sku"]].loc[keys.index.repeat(len(dates))].reset_index(drop=True)
    table.insert(0, "date", np.tile(dates, len(keys)))
    return table.assign(**{name: values.ravel() for name, values in columns.items()})


class Distribution:
    def __init__(self, fitted, plan):
        self.fitted, self.plan = fitted, plan
        self.dates = pd.date_range(fitted.first_week, periods=plan.price.shape[1], freq="7D")

    @cached_property
    def mean(self):
        return self.fitted.expected_units(self.plan, np.arange(len(self.plan.price)), self.plan.price)

    def quantiles(self, levels):
        sigma = self.fitted.sigma[:, None]
        return self.mean * np.exp(sigma * ndtri(np.atleast_1d(levels))[:, None, None] - sigma**2 / 2)

    def paths(self, rows, draws=1000, seed=0):
        rows = np.asarray(rows, dtype=np.intp)
        mean = self.fitted.expected_units(self.plan, rows, self.plan.price[rows])

        def noise(name):
            z = np.random.default_rng([seed, zlib.crc32(name.encode())]).standard_normal((len(self.dates) + 1, draws))
            return (0.5 * z[0] + 0.75**0.5 * z[1:]).T

        keys = self.fitted.series.iloc[rows]
        z = np.array([0.6 * noise(k) + 0.8 * noise(f"{k}|{s}") for s, k in zip(keys.store, keys.sku, strict=True)])
        sigma = self.fitted.sigma[rows, None, None]
        return mean[:, None] * np.exp(sigma * z - sigma**2 / 2)

    def table(self):
        q10, q50, q90 = self.quantiles([0.1, 0.5, 0.9])
        baseline = self.fitted.level[:, None] + 0 * self.mean
        change = self.mean - baseline
        table = _long(self.fitted.series, self.dates, price=self.plan.price, mean=self.mean, q10=q10, q50=q50, q90=q90)
        return table.assign(
            model="structural",
            note="",
            baseline=baseline.ravel(),
            promotion_lift=np.maximum(change, 0).ravel(),
            post_promotion_dip=np.minimum(change, 0).ravel(),
            other=0.0,
        )

    def chain_table(self):
        return self.table().groupby(["sku", "date"], as_index=False)[["mean", "q10", "q50", "q90"]].sum()


def fit_demand(sales, options, first_week, events, overrides, like: Mapping[str, str]):
    panel = build_panel(sales, options, first_week, like)
    return Fitted(panel, options, Overrides.read(panel, overrides))
