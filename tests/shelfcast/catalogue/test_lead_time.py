import pytest

from shelfcast.catalogue.lead_time import whole_days, whole_weeks


@pytest.mark.parametrize(
    ("weeks", "days", "first_week"), [(0, 0, 0), (0.14, 1, 1), (0.3, 3, 1), (0.43, 3, 1), (1, 7, 1), (8 / 7, 8, 2)]
)
def test_lead_times_round_up_to_days_and_then_to_weeks(weeks, days, first_week):
    assert (whole_days(weeks).days, whole_weeks(weeks)) == (days, first_week)
