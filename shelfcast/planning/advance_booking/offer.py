"""The booking price: the printable prices allowed, and the best of them."""

import numpy as np

from forecasting.advance_booking import CURVE_PARAMETERS
from policies.advance_booking import Offer
from policies.advance_booking.model import Ordering
from policies.price_points import printable_prices
from shelfcast.planning.advance_booking.beliefs import Beliefs
from shelfcast.planning.advance_booking.tables import AdvanceBookingSettings
from shelfcast.planning.seasonal.entries import Entry


def allowed_prices(entry: Entry, beliefs: Beliefs, settings: AdvanceBookingSettings) -> tuple[list[float], str]:
    """The booking prices that may be advised, rising, and what stops them going lower."""
    program, response, terms = beliefs.program, beliefs.response, entry.item.stated
    if response is None:
        return [], ""
    floors = {"the margin floor": program.unit_cost / (1 - terms.get("min_margin", settings.min_margin))}
    extrapolates = all(name in entry.stated for name in CURVE_PARAMETERS[1::2]) or not response.price_ratios
    if "max_discount" in entry.stated:
        floors["max_discount"] = program.price * (1 - entry.stated["max_discount"])
    elif "min_price" in terms:
        floors["min_price"] = terms["min_price"]
    elif not extrapolates:
        # The slack lets 20% off 24.99 be 19.99.
        floors["the deepest discount tried so far"] = program.price * (response.price_ratios[0] - 0.002)
    limit = max(floors, key=floors.__getitem__)
    prices = [*printable_prices(floors[limit], program.price - 0.005, settings.price_endings), program.price]
    if response.several_depths or extrapolates or len(floors.keys() & {"max_discount", "min_price"}):
        return prices, limit
    return prices[:1], "the only discount tried so far" if limit != "the margin floor" else limit


def best_offer(beliefs: Beliefs, prices: list[float], ordering: Ordering) -> Offer | None:
    if not prices:
        return None
    ratios = np.array(prices) / beliefs.program.price
    return beliefs.program.offer(float(ratios[beliefs.program.profit(ratios, ordering).argmax()]), ordering)
