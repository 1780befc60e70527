"""Lead times and review periods, which are stated in weeks, on the calendar."""

import math

import pandas as pd

_SLACK_DAYS = 0.05
"""Three days are typed as 0.43 weeks, which is a hair more."""


def whole_days(weeks: float) -> pd.Timedelta:
    """Rounded up, since goods cannot be sold before they come."""
    return pd.Timedelta(days=math.ceil(7 * weeks - _SLACK_DAYS))


def whole_weeks(weeks: float) -> int:
    """For a policy that plans by the week: the first week that starts on or after that day."""
    return math.ceil(whole_days(weeks).days / 7)
