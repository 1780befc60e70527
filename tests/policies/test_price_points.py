import pytest

from policies.price_points import printable_prices


@pytest.mark.parametrize(
    ("low", "high", "endings", "prices"),
    [
        (0.39, 0.6, None, [0.39, 0.44, 0.49, 0.59]),
        (9.7, 11, None, [9.79, 9.89, 9.99, 10.49, 10.99]),
        (99, 120, None, [99.49, 99.99, 109, 119]),
        (1250, 1400, None, [1290, 1390]),
        (1.49, 2.95, (0.49, 0.95), [1.49, 1.95, 2.49, 2.95]),
        (3, 5, (0,), [3, 4, 5]),
        (2, 1, None, []),
    ],
)
def test_printable_prices(low, high, endings, prices):
    assert printable_prices(low, high, endings) == prices
