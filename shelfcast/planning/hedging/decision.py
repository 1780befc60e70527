"""From one item's tree, terms and signed contracts to the plan to follow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from policies.contracts.terms import require_below
from policies.hedging import Offer, Plan, Problem, Scenarios, StageTerms, SupplierCosts, Terms
from policies.hedging.stages import Stage, signed_at
from policies.hedging.terms import undominated
from shelfcast.planning.hedging.branches import Branch
from shelfcast.planning.supply.chain import Chain
from shelfcast.planning.supply.holdings import Held
from shelfcast.planning.supply.tables import FORWARD, OPTION
from shelfcast.planning.supply.terms import SupplierTerms


@dataclass(frozen=True)
class Setting:
    """Everything known about one item. The sequences have an entry for each stage."""

    chain: Chain
    offered: SupplierTerms
    stages: Sequence[Stage]
    branches: Sequence[Sequence[Branch]]
    held: Sequence[Held]
    scenarios: Scenarios
    stock: float
    holding_cost: float
    """Per unit and week."""

    @property
    def ordinary_price(self) -> float:
        return self.offered.ordinary_price(self.chain.item)

    @property
    def sunk_cost(self) -> float:
        """Of the opening stock and the signed contracts. The model takes them as given; profits are shown net of it."""
        return self.stock * (self.chain.item.unit_cost or self.ordinary_price) + sum(held.paid for held in self.held)

    def delivery(self, stage: int) -> int:
        """The week in which contracts for a stage arrive. Stages count from 1."""
        span = self.stages[stage - 1]
        return span.promotion.start if span.promotion else max(span.start, self.chain.arrival)

    def offers(self, stage: int, column: str) -> list[Offer]:
        """What one column of the terms offers for a stage, at each notice that can still be given."""
        found = []
        # Without a stated notice, a first run may still sign when the price is set, but a plan under way may not.
        closed = self.stages[stage - 1].start == 0 and self.held[stage - 1].contracts and column != "production_cost"
        for tier in (tier for tier in self.offered.tiers if not (closed and tier.notice_weeks is None)):
            price, placed = getattr(tier, column), signed_at(self.stages, stage, tier.notice_weeks, self.chain.arrival)
            if price is not None and placed is not None:
                found.append(Offer(placed, price, tier.execution_fee if column == "reservation_fee" else None))
        return found

    def contracts(self, stage: int) -> tuple[Offer, ...]:
        return undominated(self.offers(stage, "forward_price") + self.offers(stage, "reservation_fee"))

    def notice(self, offer: Offer) -> int | None:
        """The shortest notice at which a contract has these prices."""
        return next(
            tier.notice_weeks
            for tier in self.offered.tiers
            if (offer.price, offer.execution_fee)
            in ((tier.forward_price, None), (tier.reservation_fee, tier.execution_fee))
        )


@dataclass(frozen=True)
class Decision:
    on_offer: Problem
    problem: Problem
    """The same, less any top-up of signed contracts that is not worth making."""
    plan: Plan
    usual: Plan


def decide(setting: Setting, min_top_up_gain: float) -> Decision:
    offered, item = setting.offered, setting.chain.item
    stages = tuple(_stage_terms(setting, stage) for stage in range(1, len(setting.stages) + 1))
    for stage in stages:
        spot = [] if stage.spot_price is None else [("spot_price", stage.spot_price)]
        for purchase in (*spot, *(offer.full_price for offer in stage.offers)):
            require_below(("salvage_value", offered.salvage_value), purchase, "buying only to salvage would pay")
    terms = Terms(
        stages=stages,
        goodwill_cost=offered.goodwill_cost or 0.0,
        salvage_value=offered.salvage_value,
        stock=setting.stock,
        pack_size=item.pack_size,
        min_order=item.min_order,
    )
    problem = on_offer = Problem(setting.scenarios, terms, _supplier(setting))
    plan = best_plan(setting, problem)

    settled = tuple(_without_top_ups(setting, stage, on_sale) for stage, on_sale in enumerate(stages, 1))
    if settled != stages:
        as_signed = replace(problem, terms=replace(terms, stages=settled))
        unchanged, promotions = (
            best_plan(setting, as_signed),
            sum(stage.promotion is not None for stage in setting.stages),
        )
        per_promotion = abs(plan.retailer_profit - setting.sunk_cost) / promotions
        if plan.retailer_profit - unchanged.retailer_profit <= min_top_up_gain * per_promotion:
            problem, plan = as_signed, unchanged
    ordinary = replace(problem, terms=terms.instant_only(setting.ordinary_price))
    usual = best_plan(setting, ordinary)
    # Rounding to packs can cost the contracts more than they gain.
    if offered.spot_price is not None and usual.retailer_profit > plan.retailer_profit:
        problem, plan = ordinary, usual
    return Decision(on_offer, problem, plan, usual)


def best_plan(setting: Setting, problem: Problem) -> Plan:
    """The best plan, with today's call-off rounded up where the nearest number of packs would lose sales."""
    plan = problem.solve()
    if setting.stages[0].start > 0:
        return plan
    today, outcome, item = plan.purchases[0], plan.stages[0], setting.chain.item
    held = setting.stock + setting.held[0].firm + outcome.forwards[0]
    choices = [plan]
    for level, before in (("option_level", held), ("spot_level", held + outcome.executed[0])):
        wanted = float(getattr(today, level)[0] - before)
        if (more := max(item.orderable(wanted))) > problem.terms.shipped(np.array(wanted)):
            raised: dict[str, Any] = {level: np.array([before + more])}
            purchases = (replace(today, **raised), *plan.purchases[1:])
            choices.append(problem.value(replace(plan, purchases=purchases, production=None)))
    return max(choices, key=lambda choice: choice.retailer_profit)


def _without_top_ups(setting: Setting, stage: int, terms: StageTerms) -> StageTerms:
    """The stage without anything to sign now on top of what is signed for it."""
    signed, first = setting.held[stage - 1].contracts, setting.stages[0]
    # When a promotion's price has just been set, the plan goes on to add the other kind of contract for later ones.
    news = stage > 1 and first.promotion is not None and first.start == 0
    barred = signed if news or not signed else {FORWARD, OPTION}
    offers = (offer for offer in terms.offers if offer.placed or (OPTION if offer.is_option else FORWARD) not in barred)
    return replace(terms, offers=tuple(offers))


def _stage_terms(setting: Setting, stage: int) -> StageTerms:
    offered, span, held = setting.offered, setting.stages[stage - 1], setting.held[stage - 1]
    demand = setting.scenarios.demands[stage - 1]
    given = StageTerms(
        holding_cost=setting.holding_cost * (span.stop - span.start),
        signed_units=held.firm,
        signed_options=held.options,
    )
    if span.promotion is None:
        # Regular demand is always filled, but ordinary orders are no way round the limit on a promotion.
        return replace(
            given, spot_price=setting.ordinary_price, required_quantity=float(demand.max()) + _a_pack(setting)
        )
    offers = setting.contracts(stage)
    required = math.inf
    if offered.required_service is not None and offered.spot_price is not None:
        required = setting.scenarios.quantile(stage, offered.required_service)
    # A promotion that no contract can reach any more still needs stock.
    spot = offered.spot_price if offers or held.contracts else setting.ordinary_price
    return replace(given, offers=offers, spot_price=spot, required_quantity=required)


def _a_pack(setting: Setting) -> float:
    return max(setting.chain.item.orderable(1e-3 * setting.chain.item.pack_size))


def _supplier(setting: Setting) -> SupplierCosts | None:
    offered = setting.offered
    if offered.rush_production_cost is None or not (costs := offered.stated("production_cost")):
        return None
    salvage, cheapest = offered.supplier_salvage or 0.0, ("production_cost", min(costs))
    require_below(("supplier_salvage", salvage), cheapest, "producing only to salvage would pay")
    require_below(cheapest, ("rush_production_cost", offered.rush_production_cost), "are the two exchanged?")
    runs = tuple(undominated(setting.offers(stage, "production_cost")) for stage in range(1, len(setting.stages) + 1))
    return SupplierCosts(
        rush_cost=offered.rush_production_cost,
        runs=runs,
        salvage_value=salvage,
        forward_saving=offered.forward_saving or 0.0,
    )
