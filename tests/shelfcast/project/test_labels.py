import numpy as np
import pandas as pd

import shelfcast
from tests.shops import FRESH, week, weekly_sales

SIX_DAYS = pd.Timedelta(days=6)


def test_week_ending_labels_change_the_weekly_tables_and_not_the_days_to_act_on(tmp_path):
    sales, plan = weekly_sales(), pd.DataFrame({"date": [week(1)], "sku": "tea", "price": 2.29})
    ending = sales.assign(date=sales["date"] + SIX_DAYS).rename(columns={"date": "Week ending"})
    starts = shelfcast.run(sales, plan=plan, config=FRESH)
    shelfcast.run(ending, plan=plan.assign(date=plan["date"] + SIX_DAYS), config=FRESH, out=tmp_path)
    ends = shelfcast.load_run(tmp_path)
    assert (ends.first_week, ends.planning_date) == (week(0) + SIX_DAYS, week(0))
    assert ends.orders["order_date"].tolist() == [week(0)]
    for name in ("orders", "prices"):
        pd.testing.assert_frame_equal(getattr(ends, name), getattr(starts, name))
    for name in ("forecast", "advised_plan"):
        table = ends.all_tables()[name]
        pd.testing.assert_frame_equal(table.assign(date=table["date"] - SIX_DAYS), starts.all_tables()[name])


def test_a_store_may_be_named_all():
    def run(name):
        stock = pd.DataFrame({"sku": "tea", "store": [name, "north"], "on_hand": [30, 5000]})
        overrides = pd.DataFrame({"date": [week(1)], "store": name, "sku": "tea", "factor": 2})
        sales = weekly_sales(stores=[name, "north"])
        return shelfcast.run(sales, config=FRESH, tables={"stock": stock, "overrides": overrides})

    named, other = run("all"), run("alm")
    assert named.orders["store"].tolist() == ["all", "north"]
    np.testing.assert_allclose(named.orders["quantity"], other.orders["quantity"], rtol=0.03)
    np.testing.assert_allclose(named.forecast["mean"], other.forecast["mean"])
    assert (set(named.prices["store"]), set(other.prices["store"])) == ({"all stores"}, {"all"})
