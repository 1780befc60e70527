from itertools import product

import numpy as np
import pytest

from policies.promotion_pricing import Limits, plan_promotions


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
