"""One world's advice against what it earns there, and against the best that the same limits allow."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

import shelfcast
from benchmarks.promotions.shoppers import REGULAR, START, WARM_UP, Category, World
from forecasting.interface import Floats

HORIZON, GAP, LEAD_WEEKS = 8, 3, 1
_RIVALS = {"brands": 3, "categories": 4}
WORLDS = (
    World("buy 1 week ahead", stockpile=0.6, cover=1),
    World("buy 4 weeks ahead", stockpile=0.6, cover=4, cost=1.4),
    World("buy 12 weeks ahead", stockpile=0.5, cover=12, weeks=156),
    World("buy ahead; one store, one year", stockpile=0.6, cover=6, stores=1, weeks=52),
    World("buy far ahead, a few visit", stockpile=0.5, cover=9, visitors=0.08),
    World("buy ahead, with a season", stockpile=0.4, cover=5, season=0.35),
    World("switch within the category", switch=0.6, **_RIVALS),
    World("switch and buy ahead", switch=0.5, stockpile=0.5, **_RIVALS),
    World("switch and buy ahead, high margin", switch=0.5, stockpile=0.5, cost=1.0, **_RIVALS),
    World("ignore price"),
    World("ignore price, cuts in peak weeks", cuts_in_peaks=True),
    World("the same, one year", cuts_in_peaks=True, weeks=52),
    World("barely respond, hidden adverts", use_more=0.1, hidden_adverts=0.5),
    World("use more", use_more=0.6),
    World("use more; one store, one year", use_more=0.6, stores=1, weeks=52),
    World("use more, hidden adverts", use_more=0.5, hidden_adverts=0.4),
    World("visit for deals", visitors=0.45),
    World("visit for deals; 20 stores, noisy", visitors=0.4, stores=20, households=25, noise=0.15),
    World("use more and buy 2 weeks ahead", use_more=0.6, stockpile=0.4, cover=2, cost=1.5),
    World("visit and buy 6 weeks ahead", visitors=0.5, stockpile=0.5, cover=6, cost=1.4),
    World("every motive, season, 3 years", 0.3, 3, 0.3, 0.5, 0.3, season=0.25, weeks=156, cost=1.5, **_RIVALS),
)


@dataclass(frozen=True)
class Result:
    """Gains are shares of the horizon's margin without promotions."""

    promised: float
    earned: float
    best: float
    in_range: list[bool]
    """For each item advised on, whether its range held what its calendar earns."""


def try_advice(world: World, seed: int, with_best: bool = True) -> Result:
    categories = {
        f"c{number}": Category(world, [seed, *world.name.encode(), number]) for number in range(world.categories)
    }
    run = shelfcast.run(pd.concat([c.sales(name) for name, c in categories.items()]), config={}, horizon=HORIZON)
    advised, regular = run.prices.query("price < current_price"), np.full((1, HORIZON, world.brands), REGULAR)
    usual, earned, best, in_range = 0.0, 0.0, 0.0, []
    for name, category in categories.items():
        together, without = regular.copy(), category.margin(regular)[0]
        for brand in range(world.brands):
            rows, alone = advised[advised["sku"] == f"{name}-{brand}"], regular.copy()
            weeks = (rows["start_date"] - START).dt.days // 7 - world.weeks
            together[0, weeks, brand] = alone[0, weeks, brand] = rows["price"]
            if len(rows) and "gain_low" in rows:
                in_range.append(
                    rows["gain_low"].max() <= category.margin(alone)[0] - without <= rows["gain_high"].max()
                )
        usual += category.margin(regular, HORIZON)[0]
        earned += category.margin(together)[0] - without
        best += _best(category, regular[0]) - without if with_best else np.nan
    promised = (advised["expected_profit"] - advised["usual_profit"]).sum()
    return Result(promised / usual, earned / usual, best / usual, in_range)


def _best(category: Category, prices: Floats) -> float:
    """Brand by brand, every pair of weeks at every price, and then each week's price by itself."""
    margin = category.margin(prices[None])[0]
    for brand in range(prices.shape[1]):
        past = category.prices[WARM_UP : category.now, brand]
        first = max(LEAD_WEEKS, GAP + 1 - (len(past) - np.flatnonzero(past < REGULAR)[-1]))
        weeks = [week for week in range(first, HORIZON) if (prices[week] == REGULAR).all()]
        ladder = np.arange(past.min(), 0.95 * REGULAR, 0.1)
        pairs = [[early, late] for early, late in product(weeks, weeks) if late - early > GAP or late == early]
        trials = list(product(pairs, ladder[::2]))
        for _ in range(2):
            paths = np.repeat(prices[None], len(trials) + 1, axis=0)
            for path, (chosen, price) in zip(paths, trials, strict=False):
                path[chosen, brand] = price
            margins = category.margin(paths)
            if margins.max() > margin + 1e-6:
                prices, margin = paths[margins.argmax()], margins.max()
            trials = [([week], price) for week in np.flatnonzero(prices[:, brand] < REGULAR) for price in ladder]
    return margin
