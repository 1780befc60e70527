"""Seasonal items that customers can book ahead at a discount, so that the one order is better informed."""

from shelfcast.planning.advance_booking.tables import HISTORY, OUTPUTS, PROGRAMS, AdvanceBookingSettings
from shelfcast.planning.core.policy import Policy, deferred

POLICY = Policy(
    "advance_booking",
    deferred(f"{__name__}.plan"),
    (PROGRAMS, HISTORY),
    AdvanceBookingSettings,
    outputs=OUTPUTS,
)
