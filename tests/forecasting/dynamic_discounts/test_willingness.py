import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forecasting.dynamic_discounts import Offers, fit_willingness


def offers(count, base, slope, levels=(0, 1, 2, 3), seed=0):
    rng = np.random.default_rng(seed)
    discount = rng.choice(levels, count)
    return Offers(discount, rng.random(count) < base + slope * discount)


def test_recovers_the_line_with_honest_standard_errors():
    fits = [fit_willingness(offers(400, 0.2, 0.15, seed=seed)) for seed in range(150)]
    lines = np.array([(fit.wait_probability, fit.wait_per_discount) for fit in fits])
    assert lines.mean(axis=0) == pytest.approx([0.2, 0.15], abs=0.01)
    assert np.mean([fit.std_errors for fit in fits], axis=0) == pytest.approx(lines.std(axis=0), rel=0.15)
    assert (fits[0].basis, fits[0].largest_discount) == (("estimated", "estimated"), 3)


def test_a_falling_line_is_flattened_to_the_share_who_accepted():
    log = offers(500, 0.8, -0.2)
    fit = fit_willingness(log)
    assert (fit.wait_probability, fit.wait_per_discount) == pytest.approx((log.accepted.mean(), 0))


logs = st.lists(st.tuples(st.sampled_from([0, 0.5, 2, 9]), st.booleans(), st.integers(1, 40)), max_size=4).map(
    lambda runs: Offers(*(np.repeat([run[part] for run in runs], [run[2] for run in runs] or 0) for part in (0, 1)))
)


@given(logs, logs)
def test_the_chance_stays_between_zero_and_one(own, pool):
    fit = fit_willingness(own, [pool])
    assert min(fit.wait_probability, fit.wait_per_discount) >= 0
    assert fit.wait_probability + fit.wait_per_discount * fit.largest_discount <= 1 + 1e-9


def test_a_thin_class_leans_on_the_nearest_pool_that_is_large_enough():
    own = Offers([1, 2, 3], [1, 1, 1])
    fit = fit_willingness(own, [offers(5, 0.9, 0), offers(3000, 0.1, 0.1)])
    assert fit.basis == ("pooled", "pooled")
    assert 0.3 < fit.wait_probability + 2 * fit.wait_per_discount < 0.42


def test_one_discount_level_is_labelled_and_never_exceeded():
    log = offers(200, 0.3, 0.1, levels=[2])
    fit = fit_willingness(log)
    assert (fit.one_level, fit.basis, fit.largest_discount) == (True, ("assumed", "assumed"), 2)
    assert fit.wait_probability + 2 * fit.wait_per_discount == pytest.approx(log.accepted.mean())


def test_one_level_takes_its_slope_from_a_pool_that_has_several():
    log = offers(200, 0.3, 0.1, levels=[2])
    fit = fit_willingness(log, [offers(3000, 0.1, 0.1)])
    assert (fit.one_level, fit.basis) == (True, ("pooled", "pooled"))
    assert fit.wait_per_discount == pytest.approx(0.1, abs=0.02)
    assert fit.wait_probability + 2 * fit.wait_per_discount == pytest.approx(log.accepted.mean())


def test_a_pool_of_classes_with_one_level_each_gives_no_slope():
    pool = offers(400, 0.1, 0.2, levels=[1, 3])
    fit = fit_willingness(
        offers(200, 0.3, 0.1, levels=[2]), [Offers(pool.discount, pool.accepted, source=pool.discount)]
    )
    assert fit.basis[1] == "assumed"


def test_asking_without_a_discount_gives_only_the_chance_of_waiting():
    fit = fit_willingness(offers(300, 0.4, 0, levels=[0]))
    assert fit.basis == ("estimated", "assumed")
    assert (fit.wait_probability, fit.largest_discount) == (pytest.approx(0.4, abs=0.07), 0)


def test_without_offers_nobody_is_taken_to_wait():
    fit = fit_willingness(Offers([], []))
    assert (fit.wait_probability, fit.wait_per_discount, fit.basis) == (0, 0, ("assumed", "assumed"))
