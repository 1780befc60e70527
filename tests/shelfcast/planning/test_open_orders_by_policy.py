"""No policy counts on a delivery that comes after the days it buys for."""

import tomllib

import pandas as pd

import shelfcast
from tests.shelfcast.planning.test_tax import DATA


def test_an_order_due_in_two_years_changes_no_quantity_and_one_due_now_does():
    config = tomllib.loads((DATA / "shelfcast.toml").read_text()) | {"supply": {"fee_ranges": False}}
    tables = {name: pd.read_csv(DATA / file) for name, file in config.pop("files").items()}
    sales = tables.pop("sales")
    config["promotion_pricing"] = {"max_promotions": 0}

    def ordered(**more):
        run = shelfcast.run(sales, config=config, tables=tables | more)
        return run.planning_date, run.orders[run.orders["policy"] != "replenishment"].groupby(["policy", "sku"])[
            "quantity"
        ].sum()

    today, usual = ordered()
    first = usual[usual > 0].groupby("policy").idxmax().str[1]
    assert len(first) == 6
    for days, changed in ((730, set()), (0, set(first.index))):
        coming = pd.DataFrame({"sku": first.to_numpy(), "quantity": 100, "due_date": today + pd.Timedelta(days=days)})
        found = ordered(open_orders=pd.concat([tables["open_orders"], coming.astype({"due_date": "str"})]))[1]
        assert {policy for policy, _ in usual.index[found.reindex(usual.index) != usual]} == changed
