"""The forecast's tuned numbers, each with how it was chosen. Code elsewhere holds only mathematics and guards.

- **Tuned**: compared with other values on the tuning sets of `benchmarks/ablation.py`, which also shows what is lost
  without it. The error surface is flat, so the values are round ones near the best.
- **Simulated**: set so that simulated shops with a known truth are read rightly, in `tests/forecasting/demand`.
- **Measured**: read off the public data sets.
- **Judged**: a convention or a weak prior. No data chose it.
"""

from typing import NamedTuple


class Prior(NamedTuple):
    """Of a coefficient: a category's lies around the mean, and an item's around its category's."""

    mean: float
    category_sd: float
    item_sd: float
    signed: bool = False
    """Whether it may be negative."""


class MemberWeights(NamedTuple):
    two_segment: float
    count_regression: float
    recent_level: float
    long_run_level: float
    damped_trend: float
    last_year: float


# Reading the history ------------------------------------------------------------------------------------------------

MOST_WEEKS = 261
"""Judged: five years. Older weeks add time and memory, and say little about today's shoppers."""
MOST_EVENTS = 30
"""Judged: each is a column of the regression."""
NEW_WEEKS = 13
"""Judged: a series with fewer weeks on sale is new, and borrows from others."""
SLOW_PURCHASES = 3.0
"""Judged: below this many purchases a week, one week in twenty is empty."""
INTERMITTENT_SHARE = 0.05
"""Judged: the share of empty weeks that goes with `SLOW_PURCHASES`."""
PRIOR_PURCHASES = 8.0
"""Judged: what a series' peers, or its own average, count for against its recent purchases."""
IMPLAUSIBLE_MULTIPLE = 1000
"""Judged: of a usual week. Far above any season."""
PROMOTION_CUT = 0.05
"""Judged: a price this far below the regular one, in logs, is a promotion."""
SAME_PRICE = 0.02
"""Judged: what rounding and averaging do to one shelf price."""
REGULAR_WEEKS, SETTLED_WEEKS, PRICE_SPIKE = 13, 8, 1.15
"""Judged: the regular price is the highest of a quarter, but for a lone spike and a cut that has lasted."""

# Weeks without a sale -----------------------------------------------------------------------------------------------

OUTAGE_RATE, LAUNCH_SHARE = 0.02, 0.3
"""Judged: outages per selling week, and series that start late. Only priors; each batch learns its own."""
OUTAGE_DURATION = (1.0, 3.0)
"""Measured: Lomax shape and scale in weeks. m5-stores and vn2 give a shape of 1.0 to 1.6 at a scale of 4."""
PRIOR_OUTAGES, OUTAGE_EVIDENCE = 3.0, 0.3
"""Judged: what those priors count for, and what one outage does, since an item's stores run out together."""
RUN_DISCOUNT, RUN_PRIOR_SALES = 0.9, 2.0
"""Tuned: the weight of a selling week against the next nearer one, and of the prior odds of an empty week."""
BAND_PRIOR_SALES = 20
"""Judged: the sales of one size that a batch needs before it outweighs the negative binomial."""
IN_A_ROW_SHARE, IMPLIED_ODDS_POWER = 0.7, 1 / 3
"""Simulated: tells a steady seller's stray zeros from the gaps between like-sized bulk orders."""
DEAD_CERTAINTY = 0.9
"""Judged: the chance of an outage from which a long silence stops the orders."""
OUT_OF_STOCK_WEEKS = 26
"""Judged: a shelf that has been empty for longer was left so on purpose."""
SEASON_AGREEMENT, OFF_SEASON_WEEKS = (0.3, 0.75), (8, 20)
"""Simulated: from no season to a sure one, by kappa and by off weeks. Less lets stock-outs pass for seasons."""

# Price evidence -----------------------------------------------------------------------------------------------------

UNSEEN_PRICE_SHARE = 0.1
"""Simulated: the share of weeks without a price that biases an elasticity noticeably."""
CORROBORATION = 0.4
"""Measured: a correlation. From week to week, grocery prices show 0.3 to 0.5 and wholesale averages about 0."""
MOVING_PRICE_SHARE, UNIQUE_PRICE_SHARE, LUMPY_SCATTER = 0.6, 0.15, 0.3
"""Measured: between the groceries' median item (moves in 45% of weeks, scatter 0.2) and online-retail's (86%, 0.57)."""
IMPLAUSIBLE_ELASTICITY, TIER_PURITY, JUDGED_PRICE_MOVES = -4.5, 0.9, 4
"""Simulated: on wholesalers with quantity discounts and one to ten orders a week."""

# The two-segment model ----------------------------------------------------------------------------------------------

COVERS = {"short": 2.5, "medium": 5.0}
"""Tuned: the weeks of supply that each kind of household buys at the reference cut. A third kind adds nothing."""
PRICE_PRIORS = {
    "price": Prior(1.3, 1.0, 0.4),
    "cut": Prior(0.1, 0.8, 0.3),
    "shallow_cut": Prior(0.0, 1.0, 0.3),
    "deep_cut": Prior(0.0, 0.5, 0.15),
    "displayed_cut": Prior(0.1, 0.5, 0.25),
    "fresh_cut": Prior(0.3, 1.0, 0.25),
    **{f"{kind}_purchase": Prior(0.0, 0.4, 0.08) for kind in COVERS},
    **{f"{kind}_basket": Prior(0.0, 0.2, 0.03) for kind in COVERS},
}
ADVERT_PRIORS = {
    "feature": Prior(0.3, 0.4, 0.12),
    "display": Prior(0.15, 0.3, 0.08),
    "feature_and_display": Prior(0.0, 0.2, 0.08, signed=True),
}
RIVAL_PRIORS = {
    "rival_cut": Prior(0.0, 0.4, 0.25, signed=True),
    "rival_pull": Prior(0.0, 0.25, 0.08, signed=True),
    "shared_feature": Prior(0.0, 0.5, 0.15, signed=True),
}
"""The regressors are tuned. Their priors are judged, and weak: halving the spreads changes the error by under 1%."""
EVENT_PRIOR = Prior(0.0, 0.5, 0.25, signed=True)
HOLIDAY_PRIOR = Prior(0.0, 0.15, 0.05, signed=True)
START_OF_MONTH_PRIOR = Prior(0.0, 0.03, 0.01, signed=True)
"""Judged: a planner names an event because it matters, while most holidays leave most items alone."""
PRIOR_ITEMS = 2.0
"""Tuned: the stated spread between items counts as much as this many well-measured items."""
LEAST_INFORMATION, HOLIDAY_WEEKS = 0.7, 26
"""Judged: with less (1 / standard error squared, weeks), an effect would be its prior and little else."""
SHALLOW_CUT = 0.15
"""Simulated: any new cut brings out the households that wait for one. Without it small cuts are forecast 11% low."""
DEEP_CUT, UNSEEN_CUT_ROOM = 0.3, 0.35
"""Tuned, in logs: where a cut starts to work harder, and how far it still works beyond the deepest seen."""
CUT_RANGE, REGULAR_PRICE_RANGE = (0.25, 1.2), (-1.0, 0.5)
"""Judged, in logs: any item may be tried at 22% off, and beyond 70% is a clearance or a mistake."""
PROMOTION_ELASTICITY, RIVAL_FEATURE_LIFT = 2.5, 0.6
"""Measured: about a grocery promotion's response, used where an item's own must not be."""
FULL_PROMOTION, MOST_DEPTH = 0.6, 1.5
"""Tuned, in logs: the lift from which a week is wholly a promotion, and how far beyond it depth still matters."""
USUAL_NOISE, LEAST_NOISE, NOISE_PRIOR_WEEKS = 0.25, 0.025, 8
"""Measured: the weekly scatter of log demand in the median grocery series. Its floor and its weight are judged."""
DRIFT, TRANSIENT_DECAY = (0.01, 0.06), 0.9
"""Tuned: the variances of the level's step and shock as shares of the noise, and what a week leaves of a shock."""
HUBER = 1.0
"""Tuned: errors beyond this many standard deviations count as if they were only that large."""
LEVEL_SHIFT_RUNS = {4: 2.7, 6: 1.6}
"""Simulated: so many weeks in a row, off by so many times that limit, are a new level."""
VOLUME_WEIGHT, STORE_WEIGHT = 0.45, 0.3
"""Tuned: a week counts by this power of its lift, and the stores' own errors by this share, as they hang together."""
STORE_RESPONSE_SD = (0.08, 0.055, 0.055)
"""Tuned: how much stores differ in their response as a whole (a share), and in feature and display."""
ROUNDS = (2, 3)
"""Tuned: of reweighting, before the season is known and for each fit after."""
LOG_SHIFT, EXPECTATION_DISCOUNT = 5.0, 0.9
"""Simulated: the purchases at which errors turn from differences to ratios, and the memory of their expectation."""
SKEW = 1.3
"""Tuned: the variance that parts mean from median, over the weekly noise."""

# The household model ------------------------------------------------------------------------------------------------
# Here "simulated" is on the worlds of `benchmarks/promotions`, with other seeds than those it reports.

PROMOTION_WEEKS, DEEPEST_CUT, CLEARED_WEEKS = 156, 0.7, 4
"""Judged: three years; beyond it a price is a mistake; and the weeks off sale that make the cut before a clearance."""
PANTRY_COVERS, FIXED_COVERS, DEAL_ONLY_COVERS = (0.7, 1.5, 2.5, 4, 6, 9, 14), (1.5, 4, 9), (1.5, 2.5, 4)
"""Judged: weeks of supply at 20% off, close enough together for a mix of them to pass for any cover between."""
TERM_SCALES = {"moved": 0.7, "deal_only": 0.35, "loyal": 1.3, "any_cut": 0.8, "same_weeks": 0.8, "rivals": 0.8}
TERM_CENTRE = -1.2
"""Simulated: the spread of each kind of coefficient, and its centre in spreads, which leaves nine in ten at zero."""
DIVERSION_PRIORS = ((0.25, 0.4), (-0.1, 0.25))
"""Judged: centre and spread of the share that other items lose, in the same week and later."""
CONTROL_PRIORS = {
    "feature": (0.3, 0.4),
    "display": (0.15, 0.3),
    "regular_price": (1.3, 1.0),
    "holidays_and_events": (1.0, 0.5),
    "peak_weeks": (0.7, 0.5),
    "opening_stock": (0.0, 0.8),
}
"""Judged: mean and standard deviation. Holidays and peaks multiply the forecast's own effects."""
OPENING_ERROR = 1.0
"""Simulated: the error of a week that depends on the first week's stock, as a share of what that stock changes."""
DRIFT_SD, DRIFT_WEEKS, WAVE_SD = 0.015, 10, 0.15
"""Simulated: the level's weekly step, the shortest rise or fall that it follows, and the yearly wave, to start with."""
POOLED_ITEMS, POOLED_PROMOTIONS, PERSISTENCE_PRIOR_WEEKS = (1.5, 6.0), 12, 20
"""Simulated: what the stated prior counts for in a batch and the batch's in a category; and two weights of noise."""
LEAST_WEEKLY_NOISE, UNEVENNESS, FREAK_SCORE = 0.07, 0.1, 2.5
"""Judged: the scatter of a large seller, what promotions add to it, and the error from which a week counts for less."""
PROMOTION_ROUNDS, POOLING_SWEEPS = 4, 3
"""Simulated, against time: 5 and 4 earn one point more of the best gain."""
QUIET_PROMOTIONS = 0.25
"""Judged: advice seeks weeks with few rivals' deals, so it is valued at this quantile of what past promotions met."""
REMNANT = {"weeks": 26, "share": 1 / 3, "score": 3.0}
"""Judged: cuts are a clearance if they sell under this share of these weeks' regular pace, and not by chance."""
RIVAL_MEMORY = 0.85
"""Simulated: the share of a switcher's stock that is left after a week."""
MOST_PEAKS, MOST_PEAK_WEEKS, RECURRENCE_CHANCE = 9, 18, (0.1, 0.02)
"""Judged: of a year; and how unlikely a match with other years' cuts must be, to the week and within one."""
MOST_DIVERSION = ((1, 3, 6), (1, 3, 1))
"""Judged: how much dearer the other items are, and the most spending that they then lose for each unit of it gained."""
UNRECORDED_SUPPORT = (0.1, 0.8)
"""Simulated: the unevenness of promotions that needs no cause, and the share of the rest that is taken off."""
UNSEEN_STOCKING, ALLOWANCE_ERROR = 0.25, 0.5
"""Simulated: units bought for beyond the next promotion, per unit seen to be moved; and both allowances' error."""
MODEL_ERROR, STOCKING_ERROR, LEVEL_ERROR = 0.06, 0.2, 0.1
"""Simulated: of the model's form, as shares of the lift and of what a usual deal moves; and of the coming level."""
SEGMENT_ERROR = 0.15
"""Simulated: what the model's form adds to the relative error of the deal-prone segment's size and cover."""
CLEAR_STOCKING = {"score": (3.0, 5.0), "share": (0.2, 0.4)}
"""Tuned: from no say in the forecast to all of it, by the moved units' standard errors and share of the lift."""
LEAST_DIP = (0.005, 0.015)
"""Judged: the shares of a week's sales between which an effect starts to show in the forecast."""
RECENT_WEEKS, LEVEL_CORRECTION = 6, (0.7, 1.7)
"""Judged: the weeks that give today's level, and how far that may lie from the ensemble's."""

# The season ---------------------------------------------------------------------------------------------------------

BROAD_WEEKS, BROAD_OVERLAP = 25, 39
"""Tuned: the running median that parts the two bands, and the overlap of years that makes the broad one credible."""
BROAD_EVIDENCE, SHARP_EVIDENCE = 0.2, 0.5
"""Tuned: what one week is worth in each band."""
SEASON_SCORE, LEVEL_WANDER, PROMOTION_ERROR = 3.0, 0.05, 1.0
"""Tuned: the standard errors at which half of a value stands out, and the noise added to a level and a promotion."""
PEER_SLOPE_PRIOR = (0.3, 0.85)
"""Judged: the share of a broad and of a sharp pattern that returns, if peers showed it and no second year has."""
SLOPE_SD, SLOPE_PRIOR_ROWS, LOADING_SD, MOST_LOADING = 0.35, 2, 0.5, 1.5
"""Tuned, but for the last, which is judged."""
YEAR_DISCOUNT, LAUNCH_WEEKS = 0.7, 6
"""Tuned: the weight of a year against the next, and the first weeks of an item that are passed over."""
SEASON_ERROR = 0.3
"""Simulated: the error of a seasonal effect, as a share of it. Less leaves January too high after a Christmas peak."""

# The other members --------------------------------------------------------------------------------------------------

UNMOVED_LOG_ODDS, UNMOVED_WARM_UP_WEEKS = -1.0, 4
"""Judged: the prior odds that a series' level never moves, and the first weeks, which are not scored."""
SMOOTHING = {"last": 0.7, "short": 0.4, "medium": 0.12, "long": 0.03, "life": 0.01}
"""`short` and `long` are members, and tuned. The others fill the range, as lags for the count regression."""
OFF_SALE_PACE, HALF_PACE_PURCHASES = 0.1, 0.5
"""Simulated: how fast time runs off sale, and the purchases a week at which it runs at half speed."""
LEVEL_FLOOR = 0.2
"""Judged: purchases a week, added so that the logs and ratios of tiny levels stay tame."""
LONE_PEAK, PROMOTION_NOISE = 2.5, 6.0
"""Tuned: the multiple at which a lone week is clipped, and the further noise of a promoted week."""
DAMPING, TREND_SMOOTHING, MOST_GROWTH, TREND_PRIOR_SPREAD = 0.97, 0.07, 0.08, 50
"""Simulated: follows 4% a week, and takes no trend from a handful of weeks."""
TREND_SCORE, STEADY_TREND_SCORE = 4.0, 11.0
"""Tuned: the t-statistics at which half a slope is believed, and half a series counts as trending."""
TRAINED_HORIZON, MOST_CASES, CASES_PER_WEEK, LEAST_CASES = 13, 20_000, 2, 100
"""Judged, against time: twice the cases gain 0.1%."""
COEFFICIENT_SD, MOST_SURPRISE, VOLUME_POWER = 0.06, 4.0, 0.5
"""Tuned: the ridge, the multiple at which a case is clipped, and the power of volume by which a series counts."""
CASE_NOISE, CASE_DISCOUNT = 0.4, 0.985
"""Judged: the scatter of a forecast some weeks ahead. Tuned: the weight of a week against the next."""
LENDER_SD = {"category": 1.0, "stores": 0.5, "like": 0.25}
"""Judged: how far a new series' log level may lie from its lender's."""

# Combining them -----------------------------------------------------------------------------------------------------

HORIZON, HELD_OUT_WEEKS, REPLAYED_WEEKS, EARLIER_WEIGHT = 8, 24, 104, 0.6
"""Judged: the default horizon, three windows of it, and two years before those at a discount."""
MEMBER_PRIORS = {
    "young": MemberWeights(0.3, 0.35, 0.15, 0.15, 0.05, 0.01),
    "intermittent": MemberWeights(0.2, 0.35, 0.1, 0.3, 0.04, 0.01),
    "trending": MemberWeights(0.08, 0.05, 0.05, 0.01, 0.8, 0.01),
    "promoted": MemberWeights(0.8, 0.08, 0.015, 0.07, 0.01, 0.015),
    "regular": MemberWeights(0.3, 0.3, 0.1, 0.17, 0.08, 0.1),
}
"""Tuned, coarsely: tripling any one member's changes the error by under 1%."""
PROMOTED_SWING = 0.25
"""Judged: the root mean square lift from which a series is wholly of the promoted kind."""
PURCHASES_FOR_A_SAY = ((1.0, 4.0), (0.15, 0.5))
"""Simulated: from no say to a full one, for the two-segment model and for the count regression."""
STACKING_RIDGE, STACKING_PRIOR_WEEKS, RECORD_HUBER, RECORD_DISCOUNT = 0.02, 300, 2.0, 0.98
SERIES_EXPONENT, LOSS_FLOOR = (4.0, 20), 0.02
"""Tuned. The exponent comes with the weeks at which it is half as large."""
RECENT_ERROR, RECENT_PRIOR_WEEKS = 0.5, 15
"""Tuned: where a held-out promotion's log error is clipped, and the weight of no change."""
MOST_DISAGREEMENT = 2.0
"""Tuned: the multiple of the median member."""
LEAST_MULTIPLE, PEER_QUANTILE, BOUND_ROOM = 3.0, 0.95, 0.5
"""Judged: any series may triple, or do what nearly the best of its peers did, and pass that by 0.5 in logs."""

# The distribution ---------------------------------------------------------------------------------------------------

DEVIATION_PRIORS = {
    "level": (-1.5, 0.6),
    "promotion": (0.25, 0.3),
    "deep_promotion": (0.0, 0.2),
    "horizon": (0.08, 0.05),
    "youth": (0.8, 0.3),
    "fewness": (0.3, 0.4),
    "clumping": (0.3, 0.3),
    "earlier": (-0.1, 0.07),
}
"""Judged: mean and standard deviation of each driver of the log spread. A batch of any size outweighs them."""
SPREAD_SD = {"item": 0.3, "promotion": 0.2, "series": 0.12, "clump": 0.3}
ERROR_DISCOUNT, MOST_SQUARED_ERROR, MOST_DEVIATION = 0.995, 7.0, 1.3
"""Judged, and checked by the coverage of large and small sellers."""
COUNTED_UNITS = 10
"""Judged: below this, whole numbers matter."""
LARGEST_ERROR, SHAPE_PRIOR_ERRORS = 1.5, 10
"""Tuned: the log error beyond which demand levels off, and the errors in a tail that outweigh the usual shape."""
USUAL_SHARED, USUAL_LASTING, PERSISTENCE = (0.3, 0.5), 0.3, 0.85
SHARED_PRIOR_WEEKS, LASTING_PRIOR_PAIRS = 40, 200
"""Judged: the correlation between stores (ordinary, promoted) and between weeks, its decay, and their weights."""
