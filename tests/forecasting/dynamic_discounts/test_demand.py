import numpy as np
import pandas as pd
import pytest

from forecasting.dynamic_discounts import fit_stage_demand, trading_days


def test_recovers_classes_that_order_at_different_times():
    truth = np.array([[12.0, 1.0], [6.0, 3.0], [2.0, 7.0]])
    fit = fit_stage_demand(np.random.default_rng(0).poisson(truth, (200, 3, 2)))
    assert not fit.shared_profile
    assert (np.abs(fit.mean - truth) < 3.5 * fit.std_error).all()
    assert fit.std_error == pytest.approx(np.sqrt(truth / 200), rel=0.15)
    assert fit.dispersion == pytest.approx([1, 1])


def test_a_thin_class_borrows_the_shape_of_the_day():
    truth = np.outer([0.1, 0.2, 0.4, 0.2, 0.1, 0.0], [80, 1.5, 0])
    units = np.random.default_rng(1).poisson(truth, (20, 6, 3))
    fit = fit_stage_demand(units)
    assert fit.shared_profile
    assert fit.mean.sum(axis=0) == pytest.approx(units.sum(axis=1).mean(axis=0))
    assert fit.mean[:, 1] / fit.mean[:, 1].sum() == pytest.approx(truth[:, 1] / 1.5, abs=0.03)


def test_orders_for_several_units_show_as_dispersion():
    units = np.random.default_rng(2).poisson(4, (400, 2, 2)) * np.array([1, 3])
    assert fit_stage_demand(units).dispersion == pytest.approx([1, 3], rel=0.2)


def test_days_that_are_busy_for_everyone_keep_their_variance():
    rng = np.random.default_rng(3)
    units = rng.poisson(10 * rng.gamma(10, 0.1, (300, 1, 1)), (300, 2, 3))
    fit = fit_stage_demand(units)
    assert fit.dispersion @ fit.mean.sum(axis=0) == pytest.approx(units.sum(axis=(1, 2)).var(ddof=1))


def test_too_few_days_are_refused():
    with pytest.raises(ValueError, match="at least 5 days"):
        fit_stage_demand(np.ones((4, 2, 2)))


def test_a_day_without_lines_is_a_holiday_only_in_a_busy_log():
    weekdays = pd.bdate_range("2026-09-07", "2026-09-25")
    with_orders = weekdays.delete(7) + pd.Timedelta(hours=9)
    assert list(trading_days(pd.Series(with_orders.repeat(20)))) == list(weekdays.delete(7))
    assert list(trading_days(pd.Series(with_orders))) == list(weekdays)
