import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forecasting.household import HouseholdModel

REGULAR, SHALLOW, DEEP = 41.08, 34.18, 32.04


def week_by_week(model, prices, stock):
    """Eq. 4.6, 4.9 and 4.16 in units, one week at a time."""
    sold, held = [], [stock * model.consumption_rate]
    for price in prices:
        level = max(model.reservation_price - price, 0) * model.consumption_rate / model.holding_cost
        sold.append(model.loyal_rate + max(level - held[-1], 0))
        held.append(max(max(level, held[-1]) - model.consumption_rate, 0))
    return sold, np.array(held) / model.consumption_rate


@pytest.mark.parametrize(
    ("first", "second", "units"),
    [(SHALLOW, DEEP, 45_955.3), (DEEP, DEEP, 41_400), (SHALLOW, SHALLOW, 31_619.4), (DEEP, SHALLOW, 27_064.1)],
)
def test_demand_of_table_6_1(first, second, units):
    # Recomputed from eq. 4.6; the source prints them rounded, as 45,900, 41,400, 31,600 and 27,100.
    model = HouseholdModel(loyal_rate=0, consumption_rate=13_800, holding_cost=2.06, reservation_price=38.90)
    assert model.demand([first, REGULAR, REGULAR, second])[-1] == pytest.approx(units, abs=0.1)


def test_a_shallow_promotion_straight_after_a_deep_one_sells_only_to_the_loyal():
    assert HouseholdModel(4773, 13_784, 2.06, 38.90).demand([DEEP, SHALLOW])[1] == pytest.approx(4773)


@given(st.lists(st.floats(0, 12), min_size=1, max_size=30), st.floats(0.05, 5), st.floats(0, 9))
def test_the_closed_form_is_the_weekly_recursion(prices, holding_cost, stock):
    model = HouseholdModel(20, 50, holding_cost, 9.0)
    sold, held = week_by_week(model, prices, stock)
    assert model.demand(prices, stock) == pytest.approx(sold, abs=1e-6)
    assert model.stock(prices, stock) == pytest.approx(held, abs=1e-6)
    parts = model.explain(prices, stock)
    assert (parts.post_promotion_dip <= 0).all()
    assert (parts.promotion_lift + parts.post_promotion_dip >= 0).all()


@pytest.mark.parametrize("values", [(-1, 1, 1, 1), (1, np.nan, 1, 1), (1, 1, 0, 1), (1, 1, 1, np.inf)])
def test_impossible_parameters_are_refused(values):
    with pytest.raises(ValueError, match="must be"):
        HouseholdModel(*values)
