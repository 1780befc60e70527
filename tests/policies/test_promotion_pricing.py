import doctest
from itertools import product

import numpy as np
import pytest

import policies.price_points
import policies.promotion_pricing
from policies.promotion_pricing import Limits, cheapest_test, plan_promotions


def pantry_margin(weeks, depths, seed, cost=0.5):
    """Loyal buyers with a seasonal rate, and households that stock up to a level set by the discount."""
    rng = np.random.default_rng(seed)
    season, cover = rng.uniform(0.6, 1.6, weeks + 6), rng.uniform(8, 20)

    def value(calendars):
        cuts = np.pad(calendars, ((0, 0), (0, 6))) * 0.3 / depths
        stock, margin = np.zeros(len(cuts)), np.zeros(len(cuts))
        for week, cut in enumerate(cuts.T):
            bought = np.maximum(0.3 + cover * cut - stock, 0)
            stock = np.maximum(stock + bought - 1, 0)
            margin += season[week] * (1 + 2 * bought) * (1 - cut - cost)
        return margin

    return value


def brute_force(value, limits):
    calendars = np.array(list(product(range(limits.depths + 1), repeat=len(limits.open_weeks))))
    promoted = calendars > 0
    allowed = (promoted.sum(axis=1) <= limits.most_promotions) & ~(promoted & ~np.array(limits.open_weeks)).any(axis=1)
    for gap in range(1, limits.least_gap + 1):
        allowed &= ~(promoted[:, gap:] & promoted[:, :-gap]).any(axis=1)
    return calendars[allowed], value(calendars[allowed]) - limits.least_gain * promoted[allowed].sum(axis=1)


@pytest.mark.parametrize("seed", range(8))
def test_a_small_calendar_is_the_best_there_is(seed):
    value, limits = pantry_margin(7, 3, seed), Limits([False, *[True] * 6], 3, 2, 1 + seed % 3, 0.1 * seed)
    result = plan_promotions(value, limits)
    calendars, scores = brute_force(value, limits)
    assert result.exact
    assert result.depths == tuple(calendars[scores.argmax()])


@pytest.mark.parametrize("seed", range(6))
def test_the_search_for_large_calendars_gets_98_percent_of_the_best_gain(seed):
    value, limits = pantry_margin(9, 3, seed), Limits([True] * 4 + [False] + [True] * 4, 3, 4, seed % 2)
    result = plan_promotions(value, limits)
    calendars, scores = brute_force(value, limits)
    assert not result.exact
    assert (calendars == result.depths).all(axis=1).any()
    assert result.margin - result.margin_without >= 0.98 * (scores.max() - result.margin_without) > 0


def test_a_year_keeps_every_limit():
    result = plan_promotions(pantry_margin(52, 12, 0), Limits([week % 10 != 0 for week in range(52)], 12, 6, 4))
    weeks = np.flatnonzero(result.depths)
    assert len(weeks) == 6
    assert np.diff(weeks).min() > 4
    assert (weeks % 10 != 0).all()


@pytest.mark.parametrize("weeks", [4, 30])
def test_a_thin_margin_is_not_promoted(weeks):
    result = plan_promotions(pantry_margin(weeks, 3, 0, cost=0.92), Limits([True] * weeks, 3, 4))
    assert not any(result.depths)
    assert result.margin == result.margin_without


def test_a_price_test_tells_a_break_even_lift_from_none_four_times_in_five():
    stores, noise = np.full(200, 10.0), 0.1
    test = cheapest_test(stores, [1.6], 2.0, noise, least_share=0.1)
    lift = (2.0 / 1.6 - 1) * len(test.stores) / len(stores)
    seen = np.random.default_rng(0).normal(lift, noise, (20_000, test.weeks)).mean(axis=1)
    assert test.conclusive
    assert (seen > 1.645 * noise / test.weeks**0.5).mean() == pytest.approx(0.8, abs=0.015)


def test_a_price_test_that_cannot_be_conclusive_is_the_largest_and_says_so():
    test = cheapest_test([5, 5], [1.9, 1.5], 2.0, noise=1.0)
    assert (test.stores, test.rung, test.weeks, test.conclusive) == ((0, 1), 1, 4, False)


def test_the_examples_in_the_docstrings_hold():
    for module in (policies.promotion_pricing, policies.price_points):
        failed, tried = doctest.testmod(module)
        assert tried > failed == 0
