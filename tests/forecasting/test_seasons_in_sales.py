import numpy as np
import pytest

from forecasting.seasons.item_weeks import ItemWeeks


def weeks(units, price=np.nan, out_of_stock=None):
    units = np.array(units, dtype=float)
    prices = np.where(units > 0, price, np.nan)
    return ItemWeeks(units, units < 0, prices, None if out_of_stock is None else np.array(out_of_stock, dtype=bool))


def test_a_cut_is_five_percent_or_more_and_lasts_through_weeks_without_a_sale():
    assert weeks([5, 5, 5, 0, 5], [20, 19.2, 19, 0, 20]).cut(20).tolist() == [False, False, True, True, False]


@pytest.mark.parametrize(
    ("units", "counted", "stock_outs"),
    [
        pytest.param([9, 8, 2, 0, 0], None, [2, 3, 4], id="brisk sales stop dead"),
        pytest.param([9, 8, 9, 7, 0], None, [], id="one empty week"),
        pytest.param([1, 2, 1, 0, 0], None, [], id="a slow seller"),
        pytest.param([9, 8, 9, 0, 0], [0, 0, 0, 0, 0], [], id="a count outranks the sales"),
        pytest.param([0, 8, 9, 0, 4], [1, 0, 1, 1, 0], [2, 3], id="not yet delivered is not sold out"),
    ],
)
def test_sell_outs(units, counted, stock_outs):
    assert np.flatnonzero(weeks(units, out_of_stock=counted).stock_outs).tolist() == stock_outs
