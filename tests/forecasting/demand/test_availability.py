"""Why a series did not sell, and what it is forecast at afterwards."""

import numpy as np
import pandas as pd
import pytest

from forecasting import ForecastOptions
from tests.forecasting.demand.shops import fit, series_of, shop, table, week

AUTO = ForecastOptions()


def silenced(sales, weeks, where=series_of):
    return sales.assign(units=sales["units"].mask(where(sales) & sales["date"].isin(map(week, weeks)), 0))


@pytest.mark.parametrize(("level", "gap", "back"), [(20, 6, 1), (50, 4, 2), (900, 12, 3)])
def test_an_item_back_from_an_unrecorded_stock_out_sells_as_before(level, gap, back):
    sales = silenced(shop(70, 1, 4, level=level, deal_chance=0), range(70 - gap - back, 70 - back))
    assert table(fit(sales, AUTO)).loc[series_of, "mean"].mean() == pytest.approx(level, rel=0.2)


def test_past_gaps_raise_neither_the_mean_nor_the_spread():
    sales = shop(150, 1, 4, level=145, deal_chance=0)
    gaps = [*range(20, 31), *range(60, 66), *range(100, 115), *range(130, 134)]
    whole, gappy = (table(fit(one, AUTO)).loc[series_of] for one in (sales, silenced(sales, gaps)))
    np.testing.assert_allclose(gappy[["mean", "q10", "q90"]], whole[["mean", "q10", "q90"]], rtol=0.08)


@pytest.mark.parametrize("items", [2, 12])
def test_a_closed_store_is_told_from_stopped_items_and_reopens_at_its_level(items):
    def in_store(sales):
        return sales["store"] == "s1"

    sales = shop(70, 2, items, deal_chance=0)
    closed = fit(silenced(sales, range(64, 70), in_store), AUTO).series
    assert set(closed.loc[in_store, "availability"]) == {"store_closed"}
    reopened = table(fit(silenced(sales, range(60, 68), in_store), AUTO))
    assert reopened.loc[in_store, "mean"].mean() == pytest.approx(100, rel=0.15)


@pytest.mark.parametrize(("every", "units"), [(4, 20), (8, 40), (11, 300)])
def test_the_wait_between_bulk_orders_is_no_outage(every, units):
    bulk = pd.DataFrame({"date": map(week, range(0, 100, every)), "store": "s0", "sku": "bulk", "units": units})
    fitted = fit(pd.concat([shop(100, 1, 2), bulk.assign(price=3.0)]), AUTO)
    assert fitted.series["availability"][0] == "on_sale"
    assert table(fitted).query("sku == 'bulk'")["mean"].mean() == pytest.approx(units / every, rel=0.3)


def test_the_chance_of_return_is_learned_from_the_batch():
    def forecast(others_return):
        sales = silenced(shop(120, 1, 30, deal_chance=0), range(114, 120))
        for item in range(1, 25):
            gap = range(40 + 2 * item, 48 + 2 * item if others_return else 120)
            sales = silenced(sales, gap, lambda sales, item=item: series_of(sales, sku=f"item{item}"))
        return table(fit(sales, AUTO), 8).loc[series_of, "mean"].iloc[-1]

    assert 0 < forecast(others_return=False) < 25 < forecast(others_return=True) < 100


@pytest.mark.parametrize(("first", "last"), [(2, 12), (-8, 3)])
def test_an_item_of_one_season_starts_and_ends_when_it_did_in_earlier_years(first, last):
    def in_season(number):
        return (number - first) % 52 < last - first

    sales = pd.concat(
        [shop(156, 1, 1, deal_chance=0, shape=in_season), shop(156, 1, 3, seed=1).query("sku != 'item0'")]
    )
    means = table(fit(sales, AUTO), 16).loc[series_of, "mean"].to_numpy()
    np.testing.assert_allclose(means, 100 * in_season(np.arange(16)), rtol=0.2, atol=5)
