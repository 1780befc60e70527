"""From one period's forecast and terms to the portfolio to sign."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from policies.contracts import Outcome, Position, Problem, SupplierCosts, Terms
from policies.contracts.call_offs import CallOffSchedule
from policies.demand import SampleDemand
from shelfcast.planning.supply.chain import Chain, average_price
from shelfcast.planning.supply.holdings import Signed
from shelfcast.planning.supply.rows import per_unit
from shelfcast.planning.supply.terms import SupplierTerms, Tier


@dataclass(frozen=True)
class Choice:
    problem: Problem
    outcome: Outcome


@dataclass(frozen=True)
class Decision:
    """One period's plan, beside today's way of buying."""

    start: int
    stop: int
    weeks: CallOffSchedule
    plan: Choice
    usual: Choice
    usual_way: str
    usual_price: float
    forward_tier: Tier
    option_tier: Tier
    stock_cost: float
    """What the opening stock cost. The model takes it as given; the profits shown are net of it."""
    due_later: float
    """Signed units that arrive too late to be counted in this run's call-off."""


def decide(
    chain: Chain, offered: SupplierTerms, signed: Signed, start: int, stop: int, stock: float, min_top_up_gain: float
) -> Decision:
    item, held, delivery = chain.item, signed.held(start, stop), max(start, chain.arrival)
    weeks = _weeks(chain, start, stop, stock, signed)
    in_time = [tier for tier in offered.tiers if (tier.notice_weeks or 0) <= delivery]
    forward = min(in_time, key=lambda tier: tier.forward_price or math.inf, default=Tier(None))
    terms = Terms(
        price=_price(chain, start, stop),
        salvage_value=offered.salvage_value,
        forward_price=forward.forward_price,
        spot_price=offered.spot_price,
        required_service=offered.required_service,
        buyback_price=None if forward.forward_price is None else offered.buyback_price,
        return_cost=offered.return_cost or 0.0,
        goodwill_cost=offered.goodwill_cost or 0.0,
    )
    position = Position(stock=stock, forwards=held.firm, options=held.options, paid=held.paid)
    base = Problem(SampleDemand(weeks.demand.sum(axis=1)), terms, _supplier(offered, in_time), position)

    def best(**changes: Any) -> Choice:
        problem = replace(base, terms=replace(terms, **changes))
        return Choice(problem, problem.solve(pack_size=item.pack_size, min_order=item.min_order))

    option_tiers = [tier for tier in in_time if tier.execution_fee is not None] or [Tier(None)]
    plan, option = max(
        ((best(reservation_fee=tier.reservation_fee, execution_fee=tier.execution_fee), tier) for tier in option_tiers),
        key=lambda pair: pair[0].outcome.retailer_profit,
    )
    price = offered.ordinary_price(item)
    if offered.spot_price is not None:
        usual, usual_way = best(forward_price=None, buyback_price=None), "instant orders only"
    else:
        usual, usual_way = best(forward_price=price, buyback_price=None), f"one firm order at {per_unit(price)}"
        if forward.forward_price is None and option.execution_fee is None:
            plan, forward = usual, Tier(None, price)  # Too late for any contract, and the weeks still need stock.

    stock_cost = stock * (item.unit_cost or price)
    as_signed = plan.problem.value()
    gain = plan.outcome.retailer_profit - as_signed.retailer_profit
    if held.contracts and gain <= min_top_up_gain * abs(plan.outcome.retailer_profit - stock_cost):
        plan = Choice(plan.problem, as_signed)
    due_later = signed.arriving(chain.next_arrival, stop)
    return Decision(start, stop, weeks, plan, usual, usual_way, price, forward, option, stock_cost, due_later)


def _weeks(chain: Chain, start: int, stop: int, stock: float, signed: Signed) -> CallOffSchedule:
    """The period's demand, without what must go unmet before a new order can arrive."""
    demand, delivery = chain.draws()[:, :stop].copy(), max(start, chain.arrival)
    due = signed.by_week(stop)
    demand[:, : max(start, 0)] = due[: max(start, 0)] = 0
    at_hand = stock + due[:delivery].sum()
    demand[:, :delivery] = np.diff(np.minimum(demand[:, :delivery].cumsum(axis=1), at_hand), prepend=0)
    return CallOffSchedule(demand, delivery, chain.arrival, chain.next_arrival - chain.arrival, due)


def _price(chain: Chain, start: int, stop: int) -> float:
    """The planned prices, weighted by the demand expected at each."""
    prices, span = chain.plan.price[chain.rows], slice(max(start, 0), stop)
    units, revenue = chain.expected(chain.plan, prices[None])
    return average_price(units[0, span], revenue[0, span], prices[:, span])


def _supplier(offered: SupplierTerms, in_time: list[Tier]) -> SupplierCosts | None:
    costs = [tier.production_cost for tier in in_time if tier.production_cost is not None]
    # Once it is too late to start a run, he is taken to have started one at the last moment.
    if not (costs := costs or offered.stated("production_cost")[:1]):
        return None
    return SupplierCosts(
        production_cost=min(costs),
        rush_production_cost=offered.rush_production_cost,
        rush_capacity=math.inf if offered.rush_capacity is None else offered.rush_capacity,
        salvage_value=offered.supplier_salvage or 0.0,
    )
