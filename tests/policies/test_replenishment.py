import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from policies.demand import GammaDemand
from policies.replenishment import Economics, orderable, replenish, trailing_average_level


def test_normal_demand_gives_the_textbook_level():
    result = replenish(stats.norm(200, 30), 120, 0.95, pack_size=12)
    assert result.order_up_to == pytest.approx(200 + 1.644854 * 30)
    assert result.quantity == 132


@given(
    mean=st.floats(1, 300),
    position=st.integers(0, 300),
    pack=st.integers(1, 48),
    minimum=st.integers(0, 200),
    margin=st.floats(0.2, 5),
)
def test_the_rounded_order_earns_as_much_as_any_the_supplier_ships(mean, position, pack, minimum, margin):
    demand, economics = GammaDemand(mean, mean / 2), Economics(margin, 0.1)
    shipped = [0, *(quantity for quantity in range(pack, 1200, pack) if quantity >= minimum)]
    best = max(economics.profit(demand, position + quantity) for quantity in shipped)
    quantity = replenish(demand, position, economics, pack_size=pack, min_order=minimum).quantity
    assert quantity in shipped
    assert economics.profit(demand, position + quantity) == pytest.approx(best, abs=1e-9)


@given(level=st.floats(0.5, 0.999), position=st.floats(0, 100), pack=st.integers(1, 30))
def test_a_service_level_is_met_after_rounding(level, position, pack):
    assert replenish(GammaDemand(50, 20), position, level, pack_size=pack).stockout_risk <= 1 - level + 1e-8


def test_the_stated_profit_is_what_simulated_periods_earn():
    draws = np.random.default_rng(1).gamma(4, 25, 400_000)
    earned = 2 * np.minimum(draws, 150) - 0.3 * np.maximum(150 - draws, 0)
    assert Economics(2, 0.3).profit(GammaDemand(100, 50), 150) == pytest.approx(earned.mean(), rel=0.003)


def test_a_minimum_order_is_rounded_up_to_whole_packs():
    assert orderable(5, pack_size=6, min_order=20) == (0, 24)
    assert orderable(0.3, pack_size=0.1) == pytest.approx((0.3, 0.3))
    assert orderable(-4, pack_size=6, min_order=20) == (0, 0)


def test_the_spreadsheet_rule_passes_over_unknown_weeks():
    assert trailing_average_level([8, np.nan, 12], 4, 0.975) == pytest.approx(40 + 1.959964 * np.sqrt(8) * 2)
    assert trailing_average_level([np.nan], 4, 0.975) == 0
