"""Seasonal items that customers can book ahead at a discount, so that the one order is better informed."""

from shelfcast.planning.advance_booking.case import AdvanceBookingCase
from shelfcast.planning.advance_booking.example import example
from shelfcast.planning.advance_booking.tables import HISTORY, OUTPUTS, PROGRAMS, AdvanceBookingSettings
from shelfcast.planning.advice import Advice
from shelfcast.planning.context import Context
from shelfcast.planning.policy import Policy

__all__ = ["POLICY"]


def _advise(context: Context) -> Advice:
    from shelfcast.planning.advance_booking.plan import plan  # statsmodels is slow to import.

    return plan(context)


POLICY = Policy(
    "advance_booking",
    _advise,
    (PROGRAMS, HISTORY),
    AdvanceBookingSettings,
    outputs=OUTPUTS,
    case=AdvanceBookingCase,
    example=example,
)
