import numpy as np
import pytest
from scipy.optimize import nnls

from forecasting.household import (
    HouseholdModel,
    extreme_promotions,
    fit_household,
    fit_linear_price,
    fit_no_carry_over,
)

# Printed in section 4.4.2.1.
DIAPERS = HouseholdModel(loyal_rate=4773, consumption_rate=13_784, holding_cost=2.06, reservation_price=38.90)
FITS = [fit_household, fit_no_carry_over, fit_linear_price]


def simulate(seed=0, noise=0.1, model=DIAPERS, deals=(34.18, 32.04), gaps=(1, 2, 3, 3, 4, 5), weeks=121):
    random = np.random.default_rng(seed)
    prices = np.full(weeks, 41.08)
    starts = np.cumsum(random.choice(gaps, weeks))
    starts = starts[starts < weeks]
    prices[starts] = random.choice(deals, starts.size)
    return model.demand(prices) * (1 + noise * random.standard_normal(weeks)), prices


def values(fit):
    return {name: estimate.value for name, estimate in fit.parameters.items()}


@pytest.mark.parametrize("model", [DIAPERS, HouseholdModel(30, 12, 0.9, 40.0), HouseholdModel(0, 500, 1.5, 37.0)])
@pytest.mark.parametrize("deals", [(34.18, 32.04), (39.5, 36.0, 34.9, 33.0, 31.5)])
def test_exact_sales_give_back_their_parameters(model, deals):
    units, prices = simulate(noise=0, model=model, deals=deals)
    fit = fit_household(units, prices)
    assert values(fit) == pytest.approx(vars(model), rel=0.005, abs=0.5 * (model.loyal_rate == 0))
    assert fit.holding_cost_identified and not fit.note
    assert fit.household_stock == pytest.approx(model.stock(prices)[:-1], abs=0.02)


def test_standard_errors_describe_the_scatter_of_the_estimates():
    fits = [fit_household(*simulate(seed)) for seed in range(100)]
    assert all(fit.holding_cost_identified for fit in fits)
    for name in ("consumption_rate", "holding_cost", "reservation_price"):
        misses = np.array([fit.parameters[name].value - getattr(DIAPERS, name) for fit in fits])
        errors = np.array([fit.parameters[name].std_error for fit in fits])
        assert np.mean(np.abs(misses) < 1.96 * errors) >= 0.9
        assert np.median(errors) == pytest.approx(misses.std(), rel=0.3)


@pytest.mark.parametrize("seed", range(4))
def test_no_point_of_a_plain_grid_fits_better(seed):
    units, prices = simulate(seed, noise=0.4, deals=(38, 36, 34, 32), weeks=60)
    least = min(
        nnls(np.column_stack([np.ones(60), HouseholdModel(0, 1, holding, reservation).demand(prices)]), units)[1]
        for reservation in np.linspace(33, 41.08, 35)
        for holding in np.geomspace(0.4, 10, 35)
    )
    assert np.linalg.norm(units - fit_household(units, prices).fitted) <= least * (1 + 1e-4)


def test_chance_seldom_passes_for_carry_over():
    fits = [fit_household(*simulate(seed, gaps=(5, 6, 7))) for seed in range(60)]
    assert np.mean([fit.holding_cost_identified for fit in fits]) <= 0.1


@pytest.mark.parametrize(
    ("history", "cause"),
    [
        ({"gaps": (5, 6, 7)}, "no clear difference"),
        ({"model": HouseholdModel(4773, 60_000, 9.0, 38.9)}, "no clear difference"),
        ({"deals": (33.0,)}, "vary too little"),
    ],
    ids=["households always run out", "no deal buys a week's supply", "one promotion price"],
)
def test_an_unidentified_holding_cost_is_labelled_and_the_fit_still_holds(history, cause):
    units, prices = simulate(noise=0, **history)
    fit = fit_household(units, prices)
    assert not fit.holding_cost_identified and cause in fit.note
    assert np.isnan(fit.parameters["consumption_rate"].std_error)
    assert fit.parameters["loyal_rate"].identified
    assert fit.fitted == pytest.approx(units, rel=0.005)


@pytest.mark.parametrize("fit_series", FITS)
def test_a_price_that_never_varied_has_no_effect(fit_series):
    fit = fit_series(np.arange(11.0), np.full(11, 0.3) + np.arange(11) % 2 * 1e-16)
    assert fit.predict([0.1, 9.0]) == pytest.approx([5, 5])
    assert "never varied" in fit.note
    assert [estimate.identified for estimate in fit.parameters.values()].count(True) == 1


@pytest.mark.parametrize("fit_series", FITS[:2])
@pytest.mark.parametrize("slope", [0, 10])
def test_the_two_segment_models_never_sell_more_when_dearer(fit_series, slope):
    prices = simulate()[1]
    fit = fit_series(slope * prices, prices)
    assert fit.predict([[30.0], [45.0]]) == pytest.approx(slope * prices.mean())
    assert "did not sell more" in fit.note


def test_a_two_for_one_gets_zero_weight_but_still_fills_the_cupboards():
    _, prices = simulate()
    prices[50] = 18.0
    units = DIAPERS.demand(prices)
    units[50] *= 3
    fit = fit_household(units, prices)
    assert np.flatnonzero(fit.excluded).tolist() == [50]
    assert values(fit) == pytest.approx(vars(DIAPERS), rel=0.005)
    assert fit.household_stock[51] == pytest.approx((38.9 - 18) / 2.06 - 1, rel=0.01)
    assert values(fit_household(units, prices, exclude=False)) != pytest.approx(vars(DIAPERS), rel=0.1)


def test_deep_promotions_that_recur_are_not_extreme():
    assert not extreme_promotions(simulate(deals=(35, 35, 35, 20))[1]).any()
    assert not extreme_promotions([5.0] * 20).any()


def test_unknown_weeks_are_skipped_and_an_unknown_price_repeats_the_last():
    units, prices = simulate(noise=0)
    units[::7] = np.nan
    gapped = np.where(np.diff(prices, prepend=0) == 0, np.nan, prices)
    assert values(fit_household(units, gapped)) == pytest.approx(vars(DIAPERS), rel=0.005)


def test_predictions_continue_from_the_stock_left_by_history():
    _, history = simulate()
    history[-1] = 32.04
    fit = fit_household(DIAPERS.demand(history), history)
    futures = np.random.default_rng(1).choice([41.08, 34.18, 32.04], (4, 3, 6))
    whole = np.concatenate([np.broadcast_to(history, (4, 3, history.size)), futures], axis=-1)
    assert fit.closing_stock > 2
    assert fit.predict(futures) == pytest.approx(DIAPERS.demand(whole)[..., -6:], abs=30)


def test_the_benchmarks_recover_their_own_parameters():
    prices = simulate(deals=(37, 35, 33))[1]
    plain = fit_no_carry_over(100 + 40 * np.maximum(38 - prices, 0), prices)
    assert values(plain) == pytest.approx({"loyal_rate": 100, "deal_response": 40, "reservation_price": 38}, rel=1e-3)
    line = fit_linear_price(178_796 - 4233 * prices, prices)
    assert values(line) == pytest.approx({"intercept": 178_796, "price_slope": -4233})
    assert line.predict([50.0]) == [0]


def test_the_models_rank_as_in_the_source_when_households_stockpile():
    with_stock, without, line = (fit(*simulate(deals=(37, 34.18, 32.04))).r_squared for fit in FITS)
    assert with_stock > 0.95 > without > line


@pytest.mark.parametrize("fit_series", FITS)
def test_the_currency_and_the_unit_do_not_matter(fit_series):
    units, prices = simulate()
    assert fit_series(units / 1000, prices * 150).fitted * 1000 == pytest.approx(fit_series(units, prices).fitted)


@pytest.mark.parametrize("fit_series", FITS)
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1.0] * 7, [2.0] * 7), "needs 8 weeks"),
        (([1.0] * 9, [np.nan] * 9), "no week has one"),
        (([1.0] * 9, [2.0] * 8), "one entry a week"),
        (([1.0] * 9, [-2.0] * 9), "not negative"),
        (([np.inf] * 9, [2.0] * 9), "must be finite"),
        (([1.0] * 9, [2.0] * 9, [3, 4]), "exclude must be"),
    ],
)
def test_bad_input_is_refused(fit_series, arguments, message):
    with pytest.raises(ValueError, match=message):
        fit_series(*arguments)


def test_a_future_week_without_a_price_is_refused():
    with pytest.raises(ValueError, match="needs a price"):
        fit_household(*simulate()).predict([40.0, np.nan])


def test_a_reservation_price_above_every_price_seen_is_not_passed_off_as_estimated():
    fit = fit_household(*simulate(model=HouseholdModel(4773, 13_784, 2.06, reservation_price=42.5), noise=0.02))
    assert not fit.parameters["reservation_price"].identified
    assert "may be higher" in fit.note
