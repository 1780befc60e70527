"""Expected values are recomputed from Breiter (2010), chapter 3, not those printed in its tables."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from policies.contracts import (
    Position,
    Problem,
    SupplierCosts,
    Terms,
    break_even,
    coordinating_fees,
    fee_range,
    one_firm,
)
from policies.demand import GammaDemand, SampleDemand

FITS_TABLES = GammaDemand(10 * 0.5**0.5, 10 * 0.5**0.25)
STATED = GammaDemand(10, 50**0.5)
TERMS = Terms(
    price=20,
    salvage_value=8,
    forward_price=14,
    spot_price=19,
    reservation_fee=3,
    execution_fee=12,
    required_service=0.75,
)
COSTS = SupplierCosts(production_cost=12, rush_production_cost=24)
NO_RUSH = SupplierCosts(production_cost=12)
NO_OPTIONS = {"reservation_fee": None, "execution_fee": None}


def problem(demand=STATED, supplier=COSTS, **changes):
    return Problem(demand, replace(TERMS, **changes), supplier)


def chain_profit(outcome):
    return outcome.retailer_profit + outcome.manufacturer_profit


@pytest.mark.parametrize(
    ("changes", "fits_tables", "stated"),
    [
        ({"required_service": 0.95, "spot_price": 20}, (0.340, 11.989), (10.554, 31.352)),
        ({"required_service": 0.95}, (-2.646, 14.974), (8.180, 33.725)),
        ({"required_service": 0.95, "spot_price": 17}, (-10.212, 22.540), (1.811, 40.094)),
        ({"required_service": 0.85, "spot_price": 20}, (3.917, 11.989), (13.066, 31.352)),
        ({"required_service": 0.85, "spot_price": 18}, (-0.746, 16.652), (9.103, 35.314)),
        ({"spot_price": 20}, (7.356, 11.989), (15.734, 31.352)),
        ({}, (6.124, 13.220), (14.655, 32.430)),
        ({"spot_price": 18}, (4.412, 14.933), (13.105, 33.980)),
        ({"spot_price": 17}, (2.066, 17.278), (10.876, 36.209)),
        ({"spot_price": 16}, (-1.133, 20.477), (7.574, 39.511)),
        ({"reservation_fee": 2.2}, (1.455, 17.889), (8.812, 38.273)),
        ({"reservation_fee": 2.6}, (4.158, 15.186), (12.256, 34.829)),
        ({"reservation_fee": 3.4}, (7.346, 11.998), (16.100, 30.985)),
        ({"reservation_fee": 3.8}, (7.792, 11.553), (16.613, 30.473)),
        ({"forward_price": 15}, (6.660, 12.684), (17.588, 29.497)),
        ({"forward_price": 14.5}, (6.562, 12.782), (16.626, 30.459)),
        ({"forward_price": 13.5}, (5.176, 14.168), (11.825, 35.260)),
        ({"forward_price": 13}, (3.530, 15.814), (8.105, 38.980)),
    ],
)
def test_tables_3_5_and_3_6(changes, fits_tables, stated):
    for demand, expected in ((FITS_TABLES, fits_tables), (STATED, stated)):
        best = problem(demand, **changes).solve()
        assert (best.manufacturer_profit, best.retailer_profit) == approx(expected, abs=0.002)


@pytest.mark.parametrize("demand", [STATED, stats.gamma(2, scale=5)])
def test_base_case_quantities_and_one_firm(demand):
    best, firm = problem(demand).solve(), one_firm(problem(demand))
    assert (best.forwards, best.options, best.production) == approx((4.806, 4.785, 13.463), abs=0.002)
    assert (firm.production, firm.profit) == approx((11.446, 48.134), abs=0.002)
    assert chain_profit(best) / firm.profit == approx(0.978, abs=0.001)


def test_the_better_of_two_local_optima_is_found():
    two_peaks = problem(supplier=NO_RUSH, required_service=None, spot_price=17, reservation_fee=2.6)
    best = two_peaks.solve()
    assert (best.forwards + best.options, best.retailer_profit) == approx((11.628, 34.144), abs=0.002)
    assert two_peaks.value(best.forwards, 8.077 - best.forwards).retailer_profit == approx(33.320, abs=0.002)


def random_problem(seed):
    """Any mix of contracts, rush production, capacity, service and buy-back, on 40 lumpy draws of demand."""
    rng = np.random.default_rng(seed)

    def maybe(low, high, chance=0.7):
        return rng.uniform(low, high) if rng.random() < chance else None

    forward, execution, rush = maybe(11, 18), maybe(10.5, 17), maybe(12, 24)
    terms = Terms(
        price=20,
        salvage_value=rng.uniform(-1, 9),
        forward_price=forward,
        spot_price=maybe(12, 20),
        execution_fee=execution,
        reservation_fee=execution and rng.uniform(0.2, 4),
        required_service=maybe(0.2, 0.95, 0.5),
        buyback_price=forward and maybe(5, 10.5, 0.3),
        return_cost=0.5,
        goodwill_cost=maybe(0, 5, 0.3) or 0,
    )
    capacity = (rush and maybe(0, 8, 0.6)) or math.inf
    costs = SupplierCosts(production_cost=rng.uniform(10, 12), rush_production_cost=rush, rush_capacity=capacity)
    return Problem(SampleDemand(rng.gamma(2, 5, 40)), terms, costs)


def play_out(case, forwards, options, production):
    """Both mean profits, draw by draw, with no formula of the model."""
    terms, costs, demand = case.terms, case.supplier, case.demand.draws
    executed = np.clip(demand - forwards, 0, options)
    capacity = costs.rush_capacity if costs.rush_production_cost else 0
    duty, limit = forwards + options, forwards + options
    if terms.spot_price is not None:
        if terms.required_service:
            duty = max(duty, case.demand.quantile(terms.required_service))
        willing = capacity if (costs.rush_production_cost or math.inf) <= terms.spot_price else 0
        limit = max(duty, production + willing)
    if production + capacity < duty - 1e-9 or production < forwards:
        return math.nan, -math.inf
    instant = np.clip(np.minimum(demand, limit) - forwards - options, 0, None)
    shipped = forwards + executed + instant
    sold = np.minimum(demand, shipped)
    paid = forwards * (terms.forward_price or 0) + options * (terms.reservation_fee or 0)
    paid = paid + executed * (terms.execution_fee or 0) + instant * (terms.spot_price or 0)
    refund, salvage, left = terms.buyback_price or 0, terms.salvage_value, shipped - sold
    returned = left * (terms.buyback_price is not None and refund - terms.return_cost > salvage)
    retailer = 20 * sold - terms.goodwill_cost * (demand - sold) - paid
    retailer += salvage * (left - returned) + (refund - terms.return_cost) * returned
    manufacturer = paid - costs.production_cost * production + (salvage - refund) * returned
    manufacturer += salvage * np.maximum(production - shipped, 0)
    manufacturer -= (costs.rush_production_cost or 0) * np.maximum(shipped - production, 0)
    return retailer.mean(), manufacturer.mean()


def grid(case, step):
    quantities = np.arange(0, 36, step)
    return itertools.product(
        quantities if case.terms.forward_price else [0], quantities if case.terms.execution_fee else [0]
    )


@pytest.mark.parametrize("seed", range(80))
def test_any_terms_against_brute_force(seed):
    case = random_problem(seed)
    best = case.solve()
    earned = play_out(case, best.forwards, best.options, best.production)
    assert earned == approx((best.retailer_profit, best.manufacturer_profit))
    assert max(play_out(case, best.forwards, best.options, q)[1] for q in np.arange(0, 40, 1.0)) <= earned[1] + 1e-9
    assert max(case.value(*order).retailer_profit for order in grid(case, 1.0)) <= best.retailer_profit + 1e-9
    assert chain_profit(best) <= one_firm(case).profit + 1e-9


def test_forwards_that_raise_what_a_limited_rush_can_reach():
    costs = SupplierCosts(production_cost=12, rush_production_cost=12.5, rush_capacity=3)
    case = problem(supplier=costs, required_service=None, spot_price=13, forward_price=12.8, **NO_OPTIONS)
    best = case.solve()
    assert best.deliverable == approx(best.forwards + 3)
    assert best.retailer_profit == approx(max(case.value(z).retailer_profit for z in np.arange(0, 20, 0.01)), abs=1e-4)


@pytest.mark.parametrize("seed", range(40))
def test_whole_packs_with_stock_and_signed_contracts_against_brute_force(seed):
    held = Position(stock=seed % 4, forwards=seed % 3, options=((seed % 5, 11 + seed % 6),))
    case, min_order = replace(random_problem(seed), position=held), 6 * (seed % 2)
    allowed = [order for order in grid(case, 2.0) if all(units == 0 or units >= min_order for units in order)]
    best = case.solve(pack_size=2, min_order=min_order)
    assert (best.forwards, best.options) in allowed
    assert best.retailer_profit == approx(max(case.value(*order).retailer_profit for order in allowed))


def test_signing_the_best_portfolio_leaves_nothing_to_buy():
    best = problem().solve()
    held = Position(forwards=best.forwards, options=((best.options, 12),), paid=14 * best.forwards + 3 * best.options)
    again = replace(problem(), position=held).solve()
    assert (again.forwards, again.options) == approx((0, 0), abs=1e-4)
    assert (again.retailer_profit, again.manufacturer_profit) == approx((32.430, 14.655), abs=0.002)


def test_stock_replaces_forwards_unit_for_unit():
    best, stocked = problem().solve(), replace(problem(), position=Position(stock=3)).solve()
    assert (stocked.forwards, stocked.options) == approx((best.forwards - 3, best.options))
    assert stocked.retailer_profit == approx(best.retailer_profit + 3 * 14)


def test_the_retailer_needs_no_supplier_costs():
    best = problem(supplier=None).solve()
    assert best.retailer_profit == approx(32.430, abs=0.002)
    assert best.manufacturer_profit is None
    assert problem(supplier=None, required_service=None).solve().stockout_risk == 0


@pytest.mark.parametrize(
    "costs", [NO_RUSH, SupplierCosts(production_cost=12, rush_production_cost=15, rush_capacity=4)]
)
def test_each_coordinating_fee_earns_the_one_firm_profit(costs):
    case = problem(supplier=costs, required_service=None)
    fees, target = coordinating_fees(case), one_firm(case).profit

    def solved(**changes):
        return replace(case, terms=replace(case.terms, **changes)).solve()

    low, high = fees.forward_prices
    with_options = solved(spot_price=None, reservation_fee=fees.reservation_fee, forward_price=high - 0.1)
    assert chain_profit(with_options) == approx(target)
    assert with_options.forwards > 0
    assert solved(spot_price=None, reservation_fee=fees.reservation_fee, forward_price=low - 0.01).options == 0
    assert solved(spot_price=None, reservation_fee=fees.reservation_fee, forward_price=low + 0.01).options > 0
    assert chain_profit(
        solved(spot_price=fees.spot_price, reservation_fee=sum(fees.reservation_fees_with_spot) / 2, forward_price=None)
    ) == approx(target)
    if costs is NO_RUSH:
        assert fees.reservation_fee == approx(8 * 4 / 12)
        assert chain_profit(solved(spot_price=None, buyback_price=fees.buyback_price, **NO_OPTIONS)) == approx(target)


def test_break_even_limits():
    limits = break_even(problem(required_service=0.85))
    assert (limits.spot_price_at_fixed_orders, limits.spot_price) == approx((13.211, 15.550), abs=0.002)
    assert limits.required_service == 1
    service = break_even(problem(FITS_TABLES)).required_service
    assert 0.85 < service < 0.95
    assert problem(FITS_TABLES, required_service=service).solve().manufacturer_profit == approx(0, abs=1e-4)


def test_both_gain_inside_the_fee_range_and_not_outside():
    changes = {"forward_price": None, "required_service": None, "supplier": NO_RUSH, "spot_price": 15}
    usual, fees = problem(**changes, **NO_OPTIONS).solve(), fee_range(problem(**changes), "reservation_fee")

    def gains(fee):
        best = problem(**changes, reservation_fee=fee).solve()
        return best.retailer_profit - usual.retailer_profit, best.manufacturer_profit - usual.manufacturer_profit

    assert min(min(gains(fee)) for fee in np.linspace(fees.low, fees.high, 20)) >= -1e-6
    assert gains(fees.low - 0.01)[1] < 0
    assert min(gains(fees.high + 0.01)) <= 1e-9
    assert fees.low <= fees.even_split <= fees.high
    assert gains(fees.walk_away + 0.01)[0] == approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"salvage_value": 15}, r"salvage_value \(15\) is not below forward_price \(14\)"),
        ({"spot_price": 7}, r"salvage_value \(8\) is above spot_price \(7\)"),
        ({"execution_fee": 5}, r"salvage_value \(8\) is above execution_fee \(5\)"),
        ({"forward_price": 21}, r"forward_price \(21\) is above price \(20\)"),
        ({"buyback_price": 14.5}, r"buyback_price \(14.5\) is not below forward_price \(14\)"),
        ({"execution_fee": None}, "both a reservation_fee and an execution_fee"),
        ({"reservation_fee": 0}, "reservation_fee is 0"),
        ({"reservation_fee": math.nan}, "reservation_fee must be zero or more"),
        ({"supplier": SupplierCosts(production_cost=7)}, r"salvage_value \(8\) is not below production_cost \(7\)"),
        ({"supplier": NO_RUSH, "required_service": 1}, "unlimited production"),
    ],
)
def test_senseless_terms_are_refused_by_name(changes, message):
    with pytest.raises(ValueError, match=message):
        problem(**changes).solve()
