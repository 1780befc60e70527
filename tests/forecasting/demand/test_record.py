import numpy as np
import pytest

import forecasting
from tests.shops import weekly_sales


@pytest.mark.parametrize("model", ["auto", "structural"])
def test_levelling_off_past_the_record_spares_the_deepest_price_seen(model):
    fitted = forecasting.fit(weekly_sales(stores=["north", "south"], weeks=120), forecasting.ForecastOptions(model))
    deepest_seen, absurd = fitted.expected_units(fitted.plan(1), [0], np.array([[[1.99]], [[0.2]]])).ravel()
    assert deepest_seen == pytest.approx(100 * (2.99 / 1.99) ** 4, rel=0.08)
    assert deepest_seen < absurd < 2 * deepest_seen
