import datetime as dt
import json
from itertools import product

import numpy as np
import pandas as pd
import pytest

from shelfcast import InputError, OrderDesk
from shelfcast.planning.dynamic_discounts import lookup
from tests.shelfcast.planning.dynamic_discounts.counter import own, run, stated_classes, terms

PRICES, WAITING = {"trade": 12, "express": 20}, {"trade": (0.3, 0.3), "express": (0.1, 0.05)}
DEMAND = {"fish": {"trade": 6, "express": 3}, "crab": {"trade": 3, "express": 1.5}}
CAPACITY, CONGESTION = 2, (2.5, 0.5)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    stages = {"sku": "crab", "start_hour": [8, 13], "capacity": CAPACITY, "congestion_cost": CONGESTION}
    return run(
        tmp_path_factory.mktemp("out"),
        discount_classes=pd.concat(stated_classes(sku, list(means.values())) for sku, means in DEMAND.items()),
        discount_terms=pd.concat([terms(sku="fish", answered="on_arrival", stages=5), terms(sku="crab")]),
        discount_stages=pd.DataFrame(stages),
    )


@pytest.fixture(scope="module")
def desk(stored):
    return OrderDesk.load(stored.folder)


def play_day(desk, sku, stock, stages, rng, filled):
    """One day's cash, with the night's delivery restoring the stock. Fish is answered on arrival."""
    opening, waiting, cash = stock, 0, 0.0
    for stage in range(1, stages + 1):
        orders = [name for name in ("express", "trade") for _ in range(rng.poisson(DEMAND[sku][name] / stages))]
        if sku == "fish":
            rng.shuffle(orders)
        shipped = 0
        for name in orders:
            answer = desk.answer(sku, name, stage=stage, stock=stock - shipped, waiting=waiting, shipped=shipped)
            waits = answer.offer and rng.random() < WAITING[name][0] + WAITING[name][1] * answer.discount
            cash += PRICES[name] if answer.serve else answer.price if waits else -0.5
            shipped, waiting = shipped + answer.serve, waiting + waits
            filled[name] += [1, answer.serve, answer.serve + waits]
        released = desk.waiting_to_serve(sku, stage=stage, stock=stock - shipped, waiting=waiting, shipped=shipped)
        stock, waiting = stock - shipped - released, waiting - released
        cash -= CONGESTION[stage - 1] * max(shipped + released - CAPACITY, 0) if sku == "crab" else 0
    return cash - 10 * (opening - stock + waiting) - 3 * stock - 0.4 * waiting


@pytest.mark.parametrize(("sku", "stages"), [("fish", 5), ("crab", 2)])
def test_days_played_at_the_desk_confirm_the_stated_profit_and_fill_rates(stored, desk, sku, stages):
    rng, filled = np.random.default_rng(1), {name: np.zeros(3) for name in PRICES}
    order = own(stored.orders).set_index("sku").loc[sku]
    days = [play_day(desk, sku, int(order["quantity"]), stages, rng, filled) for _ in range(8_000)]
    assert np.mean(days) == pytest.approx(order["expected_profit"], abs=3.5 * np.std(days) / len(days) ** 0.5)
    stated = stored.tables["discount_comparison"].set_index(["sku", "approach", "customer_class"])
    for name, (asked, *served) in filled.items():
        rates = stated.loc[(sku, "as_ordered", name), ["immediate_fill_rate", "total_fill_rate"]]
        assert np.array(served) / asked == pytest.approx(rates.tolist(), abs=0.012)


def test_every_state_matches_one_row_of_the_table_and_the_desk_agrees(stored, desk):
    table = stored.tables["discount_table"]
    for (sku, stage, name), rows in table[table["action"].ne("keep_waiting")].groupby(
        ["sku", "stage", "customer_class"]
    ):
        if name == "(waiting)":
            continue
        rows = rows.to_dict("records")
        for state in product([*range(12), 400], [0, 1, 2, 5, 300], [0, 1, 2, 9]):
            state = dict(zip(("stock", "waiting", "shipped"), state, strict=True))
            (row,) = (r for r in rows if all(r[f"{key}_from"] <= n <= r[f"{key}_to"] for key, n in state.items()))
            answer = desk.answer(sku, name, stage=stage, **state)
            assert (answer.serve, answer.price) == (row["action"] == "serve", row["price"])


def test_a_coarse_table_gives_the_desk_the_answers_that_were_valued():
    offers = np.array([[1.0, 1.0], [2.0, 0.5], [np.nan, 0.5], [np.nan, np.nan]])
    assert lookup._bands(offers, grid=10) == [(0, [0, 1, 11], [1.0, 2.0, None]), (1, [0, 1, 21], [1.0, 0.5, None])]


def test_a_large_order_is_served_down_to_the_reserve(desk):
    answer = desk.answer("fish", " Trade", time="8:30", stock=9, units=20)
    assert 0 < answer.serve < 9
    assert answer.serve + answer.offer == 20
    assert desk.answer("fish", "trade", stage=1, stock=9 - answer.serve).serve == 0
    assert desk.answer("fish", "express", stage=1, stock=9, units=20).serve == 9


@pytest.mark.parametrize(
    ("time", "stage"),
    [("03:00", 1), ("9:59:59", 1), (dt.time(10), 2), (dt.datetime(2026, 10, 6, 14, 30), 4), ("2026-10-06 23:00", 5)],
)
def test_the_time_of_day_picks_the_stage(desk, time, stage):
    def answers(**when):
        return [desk.answer("fish", "trade", stock=stock, **when) for stock in range(9)]

    assert answers(time=time) == answers(stage=stage)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sku": "cod"}, "It has: crab, fish"),
        ({"customer_class": "Okonkwo Catering"}, r"^fish has no such class\. Choose from: trade, express\.$"),
        ({"stage": 0}, "stages 1 to 5"),
        ({"stage": None}, "either the time of day"),
        ({"stage": None, "time": "2:30 pm"}, "time of day such as"),
        ({"stage": None, "time": "2026-10-06"}, "time of day such as"),
        ({"stock": -1}, "stock must be a whole number"),
        ({"waiting": float("nan")}, "waiting must be a whole number"),
        ({"sku": "crab"}, "has a capacity"),
    ],
)
def test_a_bad_question_says_what_to_change(desk, change, message):
    with pytest.raises(InputError, match=message):
        desk.answer(**{"sku": "fish", "customer_class": "trade", "stage": 1, "stock": 3} | change)


def test_loading_checks_the_file(stored, tmp_path):
    assert OrderDesk.load(stored.folder.parents[1]).skus == ["crab", "fish"]
    with pytest.raises(InputError, match="does not exist"):
        OrderDesk.load(tmp_path)
    for text, message in (("{", "cannot be read"), (json.dumps({"format_version": 2}), "Upgrade")):
        (tmp_path / "order_desk.json").write_text(text)
        with pytest.raises(InputError, match=message):
            OrderDesk.load(tmp_path)
