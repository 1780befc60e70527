import numpy as np
import pytest
from scipy import stats

from policies.demand import GammaDemand, SampleDemand, as_demand


@pytest.mark.parametrize("stock", [0, 0.3, 7.5, 40, np.inf])
def test_the_gamma_closed_form_agrees_with_integrating_scipys_law(stock):
    assert GammaDemand(10, 5).expected_sales(stock) == pytest.approx(
        as_demand(stats.gamma(4, scale=2.5)).expected_sales(stock), abs=1e-7
    )


@pytest.mark.parametrize("stock", [0, 2.5, 9, np.inf])
def test_a_discrete_law_is_summed(stock):
    counts = np.arange(200)
    expected = np.minimum(counts, stock) @ stats.poisson(6).pmf(counts)
    assert as_demand(stats.poisson(6)).expected_sales(stock) == pytest.approx(expected)


def test_mass_below_zero_is_no_demand():
    demand = as_demand(stats.norm(0, 1))
    assert demand.quantile(0.1) == 0
    assert demand.expected_sales(np.inf) == pytest.approx(1 / np.sqrt(2 * np.pi))


def test_draws_are_their_own_distribution():
    demand = SampleDemand(range(10, 0, -1))
    assert (demand.quantile(0.7), demand.cdf(7), demand.cdf(6.9)) == (7, 0.7, 0.6)
    assert demand.expected_sales(2.5) == pytest.approx((1 + 2 + 8 * 2.5) / 10)
    assert demand.expected_sales(np.inf) == 5.5


def test_what_is_no_distribution_is_refused():
    with pytest.raises(TypeError, match="cdf, quantile and expected_sales"):
        as_demand([1, 2])
    with pytest.raises(ValueError, match="finite"):
        SampleDemand([1, np.nan])


@pytest.mark.parametrize("shape", [(4, 50, 3), (1, 50, 3), (4, 50, 1)])
def test_paths_that_were_not_summed_are_refused(shape):
    with pytest.raises(ValueError, match=r"one total for each draw.*forecast\.total"):
        SampleDemand(np.ones(shape))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [(), (6,), (6, 1), (1, 6), (1, 6, 1)])
def test_one_run_of_draws_is_taken_in_any_shape(shape):
    assert SampleDemand(np.full(shape, 7)).quantile(0.5) == 7


def test_a_table_of_draws_is_pooled_with_a_warning():
    with pytest.warns(UserWarning, match="2 x 3.*Sum over weeks and stores"):
        assert SampleDemand([[1, 2, 3], [4, 5, 6]]).quantile(0.5) == 3
