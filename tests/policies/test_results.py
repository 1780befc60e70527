"""Each policy's result as an analyst meets it."""

import sys
from functools import cache

import numpy as np
import pytest
from pytest import approx

from benchmarks.advance_booking import paper_program
from benchmarks.sales_targets import paper_season
from policies import advance_booking, contracts, dynamic_discounts, quick_response, sales_targets
from policies.demand import GammaDemand
from tests.policies.dynamic_discounts.cases import SMALL
from tests.policies.test_hedging import PORTFOLIO, chapter_6
from tests.policies.test_quick_response import FIGURE_9

TERMS = contracts.Terms(price=20, salvage_value=8, forward_price=14, reservation_fee=3, execution_fee=12)
SOLVERS = {
    "booking": lambda: advance_booking.plan_booking(paper_program(f=1)),
    "offer": lambda: solved("booking").with_update,
    "contracts": lambda: contracts.Problem(GammaDemand(10, 50**0.5), TERMS).solve(),
    "hedging": lambda: chapter_6(**PORTFOLIO).solve(),
    "quick_response": lambda: quick_response.solve(FIGURE_9),
    "equilibrium": lambda: solved("quick_response").chosen,
    "targets": lambda: sales_targets.plan_season(paper_season(rho=10)),
    "desk": lambda: dynamic_discounts.desk_policy(dynamic_discounts.Problem(**SMALL)),
    "day": lambda: solved("desk").optimum,
}
solved = cache(lambda name: SOLVERS[name]())


# Recomputed values, as in each policy's own tests.
@pytest.mark.parametrize(
    ("name", "row", "column", "value"),
    [
        ("booking", "expected_profit", "without_update", 2355.14),
        ("booking", "season_order", "no_program", 56.461),
        ("offer", "price_ratio", "value", 0.952),
        ("contracts", "forwards", "value", 4.806),
        ("hedging", "retailer_profit", "whole plan", 468_294),
        ("hedging", "demand_least", "stage 2", 27_100),
        ("quick_response", "order", "without_reorder", 135.231),
        ("equilibrium", "order", "value", 94.246),
        ("targets", "target_3", "with_targets", 0.2947),
        ("targets", "order", "never_exit", 23.587),
        ("desk", "expected_profit", "optimum", 9.7965),
        ("day", "stock", "value", 4),
    ],
)
def test_a_summary_holds_each_figure_under_its_name(name, row, column, value):
    assert solved(name).summary().loc[row, column] == approx(value, rel=1e-3)


def test_reprs_are_short_however_large_the_problem():
    problem = chapter_6(promotions=6, **PORTFOLIO)
    plan = problem.solve()
    shown = [*map(solved, SOLVERS), plan, plan.stages[-1], plan.purchases[-1], problem.scenarios, solved("desk").rules]
    assert max(len(repr(result)) for result in shown) < 500
    assert "retailer_profit=468294" in repr(solved("hedging"))


@pytest.fixture
def axes():
    return pytest.importorskip("matplotlib.figure").Figure().subplots()


@pytest.mark.parametrize("name", SOLVERS)
def test_every_result_draws_on_the_axes_given(name, axes):
    assert solved(name).plot(ax=axes) is axes.figure
    assert axes.has_data() and (axes.get_xlabel() or axes.get_ylabel())


def test_the_hedging_chart_stacks_supply_up_to_demand(axes):
    solved("hedging").plot(ax=axes)
    forwards, _, supply, demand = (patch.get_data().values for patch in axes.patches[-4:])
    assert demand == approx([27_100, 31_600, 41_400, 45_900])
    assert forwards == approx(np.tile([27_100, 31_600], 2))
    assert supply == approx(demand)


def test_without_matplotlib_a_plot_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="`plot` extra"):
        solved("contracts").plot()
