"""An item's market and response: from its row where stated, else from past seasons."""

import math
from dataclasses import dataclass, replace

import numpy as np

from forecasting.advance_booking import CURVE_PARAMETERS, ResponseFit, fit_market, fit_response
from forecasting.advance_booking.market import USUAL_CORRELATION, USUAL_CV
from forecasting.estimate import Estimate
from policies.advance_booking import BookingProgram, Market, Response
from shelfcast.errors import InputError
from shelfcast.planning.advance_booking.history import Evidence
from shelfcast.planning.advance_booking.tables import HISTORY
from shelfcast.planning.seasonal.chain import Chain
from shelfcast.planning.seasonal.entries import Entry
from shelfcast.wording import count

_NOBODY = np.array([1.0, 0.0, 1.0, 0.0])
"""Curves by which nobody books."""


@dataclass(frozen=True)
class Beliefs:
    program: BookingProgram
    estimates: dict[str, Estimate]
    response: ResponseFit | None
    """None if nothing is known of how customers respond to a discount."""
    notes: list[str]


def believe(entry: Entry, evidence: Evidence, chain: Chain) -> Beliefs:
    estimates = entry.price_and_cost(chain.weeks(entry.sku) if entry.sku in chain else None)
    estimates["salvage_value"] = Estimate(entry.need("salvage_value")[0], "supplied")
    estimates["program_cost"] = entry.number("program_cost", Estimate(0.0, "assumed"))
    margin = estimates["price"].value - estimates["unit_cost"].value
    estimates["rival_margin"] = entry.number("rival_margin", _rival_margin(evidence, chain, margin))
    money = {name: known.value for name, known in estimates.items()}

    response = _response(entry, evidence)
    curves = _NOBODY if response is None else response.values
    fitted, market, seasons = _market(entry, evidence, curves)
    estimates |= fitted
    if response is not None:
        estimates |= {**response.curves, "take_up_sd": response.take_up_sd}
    if evidence.item != entry.sku:
        borrowed = (name for name, known in estimates.items() if known.basis == "estimated" and name not in money)
        estimates |= {name: replace(estimates[name], basis="pooled") for name in borrowed}
    program = BookingProgram(
        **money,
        market=market,
        own=Response(*curves[:2]),
        rival=Response(*curves[2:]),
        take_up_sd=0.0 if response is None else response.doubt,
        distribution="lognormal",
    )
    return Beliefs(program, estimates, response, _cautions(entry, estimates, seasons, response))


def first_campaign(program: BookingProgram, booked: float) -> BookingProgram:
    """With no response to go by, up to half of the bookings are taken to be the item's own customers."""
    own_mean, rival_mean = program.market.means
    own = min(booked * max(program.market.share, 0.5) / own_mean, 0.8)
    rival = min((booked - own * own_mean) / rival_mean, 1.0) if rival_mean else 0.0
    return replace(program, own=Response(1 - own, 0.0), rival=Response(1 - max(rival, 0.0), 0.0))


def _rival_margin(evidence: Evidence, chain: Chain, own_margin: float) -> Estimate:
    if not evidence.rivals:
        return Estimate(0.0, "assumed")
    margin = chain.margin(evidence.rivals)
    return Estimate(max(own_margin, 0.0), "assumed") if margin is None else Estimate(max(margin, 0.0), "estimated")


def _response(entry: Entry, evidence: Evidence) -> ResponseFit | None:
    supplied = {name: entry.stated[name] for name in CURVE_PARAMETERS if name in entry.stated}
    if evidence.campaigns["booked_units"].isna().all() and len(supplied) < len(CURVE_PARAMETERS):
        entry.need(*CURVE_PARAMETERS if supplied else ())
        return None
    return fit_response(
        evidence.campaigns, evidence.item, market_share=entry.stated.get("market_share"), supplied=supplied
    )


def _market(entry: Entry, evidence: Evidence, curves: np.ndarray) -> tuple[dict[str, Estimate], Market, int]:
    """The market's figures, the market to plan on, and the number of seasons behind them."""
    if (evidence.market["item"] == evidence.item).any():
        figures = vars(
            fit_market(evidence.market, evidence.item, curves, market_share=entry.stated.get("market_share"))
        ).copy()
        seasons = figures.pop("seasons")
    elif "market_mean" in entry.stated and "market_share" in entry.stated:
        usual = {
            "market_mean": 0.0,
            "market_share": 0.0,
            "demand_cv": USUAL_CV,
            "rival_cv": USUAL_CV,
            "correlation": USUAL_CORRELATION,
        }
        figures, seasons = {name: Estimate(value, "assumed") for name, value in usual.items()}, 0
    else:
        raise InputError(
            f"it has no past season in the sales or in {HISTORY.name}: add one, name a like_sku in the items table, "
            f"or fill in market_mean and market_share in {entry.table}"
        )
    if "market_mean" in entry.stated and figures["market_share"].basis == "assumed" and seasons:
        own = figures["market_mean"].value * figures["market_share"].value
        figures["market_share"] = Estimate(min(own / entry.stated["market_mean"], 1.0), "estimated")
    figures = {name: entry.number(name, known) for name, known in figures.items()}
    if "demand_cv" in entry.stated and figures["rival_cv"].basis == "assumed":
        figures["rival_cv"] = Estimate(figures["demand_cv"].value, "assumed")
    # The next season strays from an estimated mean by more than it does from the true one.
    widen = math.sqrt(1 + 1 / seasons) if seasons and not {"market_mean", "demand_cv"} & entry.stated.keys() else 1.0
    market = Market(
        mean=figures["market_mean"].value,
        share=figures["market_share"].value,
        demand_cv=widen * figures["demand_cv"].value,
        rival_cv=widen * figures["rival_cv"].value,
        correlation=figures["correlation"].value,
    )
    return figures, market, seasons


def _cautions(entry: Entry, estimates: dict[str, Estimate], seasons: int, response: ResponseFit | None) -> list[str]:
    notes = []
    if estimates["demand_cv"].basis == "assumed":
        notes.append(
            f"{count(seasons, 'past season')} cannot show how much demand varies, so "
            f"{estimates['demand_cv'].value:.0%} is assumed. To change that, fill in demand_cv in {entry.table}."
        )
    if response is not None and any(response.curves[name].basis == "assumed" for name in CURVE_PARAMETERS[1::2]):
        lacking = (
            "how many who book would have bought anyway"
            if response.several_depths
            else "the effect of another discount"
        )
        notes.append(f"past campaigns do not show {lacking}, so the campaign's profit rests partly on assumed values.")
    return notes
