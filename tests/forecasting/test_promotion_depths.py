import itertools

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from forecasting.promotion_depths import estimate_depths


def history(discounts, stores=("a",)):
    cuts = np.asarray(discounts, dtype=float)
    weeks = pd.DataFrame(
        {
            "date": pd.date_range("2024-01-01", periods=len(cuts), freq="7D"),
            "price": 10 * (1 - cuts),
            "regular_price": 10.0,
            "promotion": cuts > 0,
            "feature": (cuts > 0.3).astype(float),
            "display": np.nan,
        }
    )
    return pd.concat([weeks.assign(store=store) for store in stores], ignore_index=True)


def spaced(discounts):
    return np.column_stack([discounts, np.zeros(len(discounts))]).ravel()


def test_known_depths_and_frequencies_are_recovered():
    rng = np.random.default_rng(0)
    cuts = rng.permutation([0.4] * 15 + [0.25] * 30 + [0.1] * 30) + rng.normal(0, 0.01, 75)
    depths = estimate_depths(history(spaced(cuts), stores="abc"), 3)
    assert [depth.discount for depth in depths] == approx([0.4, 0.25, 0.1], abs=0.006)
    assert [depth.chance for depth in depths] == approx([0.2, 0.4, 0.4])
    assert [(depth.feature, depth.display) for depth in depths] == [(1, 0), (0, 0), (0, 0)]
    assert depths[0].chance_std_error == approx((0.2 * 0.8 / 75) ** 0.5)


def test_a_long_promotion_counts_once_and_a_change_of_depth_starts_another():
    depths = estimate_depths(history([0.3, 0.3, 0.3, 0.3, 0.1, 0, 0.3, 0, 0.1, 0.1, 0, 0.1]), 2)
    assert [depth.chance for depth in depths] == approx([0.4, 0.6])


@pytest.mark.parametrize("cuts", [[0.2, 0.21, 0.22, 0.2, 0.22], [0.2, 0.2, 0.2, 0.5]])
def test_depths_that_the_history_cannot_tell_apart_are_one(cuts):
    (depth,) = estimate_depths(history(spaced(cuts)), 3)
    assert (depth.discount, depth.chance) == approx((np.mean(cuts), 1))


def test_too_few_promotions_give_no_depths():
    assert estimate_depths(history(spaced([0.2, 0.3, 0.02, 0.03]), stores="abc"), 2) == []


@pytest.mark.parametrize("seed", range(5))
def test_no_other_grouping_fits_better(seed):
    cuts = np.sort(np.random.default_rng(seed).integers(6, 60, 30)) / 100
    centres = np.array([depth.discount for depth in estimate_depths(history(spaced(cuts)), 3)])
    groupings = (np.split(cuts, at) for at in itertools.combinations(range(1, 30), 2))
    best = min(sum(((group - group.mean()) ** 2).sum() for group in groups) for groups in groupings)
    assert ((cuts[:, None] - centres) ** 2).min(axis=1).sum() == approx(best)
