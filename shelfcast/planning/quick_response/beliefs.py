"""What is believed of one item: the model's inputs from what was stated and estimated, and what else they could be."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from forecasting.estimate import Basis, Estimate
from forecasting.quick_response import Pace, Shoppers, ShoppersFit, fit_pace, fit_season_demand, fit_shoppers
from forecasting.quick_response.demand import ASSUMED_VARIATION, SeasonDemand
from policies.demand import GammaDemand
from policies.quick_response import Market, Outcome, Season, equilibrium, evaluate
from policies.quick_response.game import outcome_in
from shelfcast.errors import InputError
from shelfcast.planning.quick_response.history import Evidence
from shelfcast.planning.quick_response.tables import HISTORY, SEASONS
from shelfcast.planning.quick_response.terms import Terms, days

VALUES = ("early_value", "late_value_low", "late_value_high")
_MOST_WAITING = 0.9
"""Full-price sales say next to nothing of demand if more than this share waits."""


@dataclass(frozen=True)
class Scenario:
    """A market, and the share of its shoppers who are in the habit of waiting."""

    market: Market
    habit: float
    shoppers_adapt: bool = True
    """Whether they wait as the first order makes it pay to, or keep their habit whatever is ordered."""

    @property
    def season(self) -> Season:
        """A season under way. Shoppers cannot see this year's order, so they do as they did before."""
        return Season(self.market, self.habit)

    @property
    def adapting(self) -> "Scenario":
        return self if self.shoppers_adapt else replace(self, shoppers_adapt=True)

    @cached_property
    def best(self) -> Outcome:
        return equilibrium(self.market) if self.shoppers_adapt else self.outcome(self.season.best_order())

    def outcome(self, order: float) -> Outcome:
        return evaluate(self.market, order) if self.shoppers_adapt else outcome_in(self.season, order)

    def changed(self, **changes: Any) -> "Scenario":
        return replace(self, market=replace(self.market, **changes))


@dataclass(frozen=True)
class Beliefs:
    central: Scenario
    others: dict[str, Scenario]
    """Alternatives that past seasons do not rule out."""
    motives: dict[str, Scenario]
    """Alternatives that matter only if shoppers adapt to the first order."""
    pace: Pace
    estimates: dict[str, Estimate]
    usual_markdown: float | None
    notes: list[str]

    @property
    def unidentified(self) -> list[str]:
        return [name for name in ("strategic_share", *VALUES) if self.estimates[name].basis == "assumed"]


def believe(
    terms: Terms, price: float, evidence: Evidence, learning_weeks: float, at_markdown: bool = False
) -> Beliefs:
    """Raises InputError if the stated values contradict each other, or nothing tells of the item's demand."""
    stated = terms.stated
    if not terms.bargain_value < terms.unit_cost < price:
        found = f"{terms.bargain_value:g}, {terms.unit_cost:g} and {price:g}"
        raise InputError(f"bargain_value, unit_cost and price must rise in that order, but they are {found}")
    supplied = {name: stated[name] / price for name in VALUES if name in stated}
    fit = fit_shoppers(
        evidence.markdowns, terms.bargain_value / price, strategic_share=stated.get("strategic_share"), **supplied
    )
    demand = _demand(terms, evidence)
    pace = fit_pace(evidence.comparable["course"].dropna().tolist())
    lands = terms.calendar.start + days(learning_weeks) + terms.reorder_lead
    before_reorder = pace.share_by(terms.calendar.time(lands))

    def scenario(shoppers: Shoppers, may_guess: bool = True) -> Scenario:
        by_habit = fit.markdowns > 0 or (may_guess and "early_value" not in stated)
        return _scenario(terms, price, shoppers, demand, before_reorder, by_habit)

    # With no past markdown, a guessed habit may set a sale price, which can be cut further, but must not buy stock.
    central = scenario(fit.best, may_guess=at_markdown)
    others = {name: scenario(shoppers) for name, shoppers in fit.plausible.items()}
    motives = {name: scenario(twin, may_guess=False).adapting for name, twin in fit.indistinguishable.items()}
    notes = []
    if demand and demand.always_sold_out and "demand_mean" not in stated:
        notes.append(
            "Every past season sold out, so demand may be well above the estimate; demand_mean would settle it."
        )
    estimates = _demand_estimates(terms, demand, central) | _shopper_estimates(terms, fit, evidence, central)
    usual = None if fit.usual_markdown is None else fit.usual_markdown * price
    return Beliefs(central, others, motives, pace, estimates, usual, notes)


def _demand(terms: Terms, evidence: Evidence) -> SeasonDemand | None:
    seasons = evidence.comparable
    if seasons["full_price_units"].sum() > 0:
        borrowed = terms.like if evidence.own.empty else None
        demand = fit_season_demand(seasons, borrowed or terms.sku)
        if borrowed and demand.mean.basis == "estimated":
            return replace(demand, mean=replace(demand.mean, basis="pooled"))
        return demand
    if "demand_mean" in terms.stated:
        return None
    raise InputError(
        f"neither it nor its category has a past season: give demand_mean in {SEASONS.name}, like_sku in items, "
        f"or past seasons in {HISTORY.name}"
    )


def _scenario(
    terms: Terms, price: float, shoppers: Shoppers, demand: SeasonDemand | None, before_reorder: float, by_habit: bool
) -> Scenario:
    stated = terms.stated

    def market_when(waiting_share: float) -> Market:
        if "demand_mean" in stated or demand is None:
            mean, variation = stated["demand_mean"], demand.variation.value if demand else ASSUMED_VARIATION
        else:  # past full-price sales leave out those who waited
            mean, variation = demand.mean.value / (1 - min(waiting_share, _MOST_WAITING)), demand.sd / demand.mean.value
        return Market(
            demand=GammaDemand(mean, stated.get("demand_sd", mean * variation)),
            price=price,
            unit_cost=terms.unit_cost,
            reorder_cost=stated.get("reorder_cost"),
            bargain_value=terms.bargain_value,
            strategic_share=shoppers.strategic_share,
            fill_rate=stated.get("fill_rate", 1.0),
            share_before_reorder=before_reorder,
            **{name: stated.get(name, getattr(shoppers, name) * price) for name in VALUES},
        )

    market = market_when(0.0)
    if by_habit:
        habit = min(shoppers.waiting_share, market.strategic_share * market.share_valuing_above(market.bargain_value))
    else:
        habit = equilibrium(market).waiting_share
    # How shoppers would adapt turns on the early value, so a guess at it must not outrank the waiting that was seen.
    # Nor must the model's rule that nobody waits unless there are bargain hunters.
    adapt = not by_habit or ("early_value" in stated and terms.bargain_value > 0)
    return Scenario(market_when(habit), habit, shoppers_adapt=adapt)


def _demand_estimates(terms: Terms, demand: SeasonDemand | None, central: Scenario) -> dict[str, Estimate]:
    law = central.market.demand
    assert isinstance(law, GammaDemand)
    mean, sd = (
        Estimate(law.mean, "supplied"),
        Estimate(law.sd, "supplied" if "demand_sd" in terms.stated else "assumed"),
    )
    if demand is None:
        return {"demand_mean": mean, "demand_sd": sd}
    if "demand_mean" not in terms.stated:
        mean = _scaled(demand.mean, law.mean)
    if "demand_sd" not in terms.stated:
        sd = _scaled(demand.variation, law.sd)
    return {"demand_mean": mean, "demand_sd": sd, "past_seasons": Estimate(demand.seasons, demand.mean.basis)}


def _shopper_estimates(terms: Terms, fit: ShoppersFit, evidence: Evidence, central: Scenario) -> dict[str, Estimate]:
    source: Basis = "estimated" if len(evidence.own) == len(evidence.markdowns) else "pooled"
    estimates = {"past_markdowns": Estimate(fit.markdowns, source)}
    for name, estimate in fit.estimates.items():
        found = _scaled(estimate, central.habit if name == "waiting_share" else getattr(central.market, name))
        estimates[name] = replace(found, basis="pooled") if (found.basis, source) == ("estimated", "pooled") else found
    fill_rate = Estimate(central.market.fill_rate, "supplied" if "fill_rate" in terms.stated else "assumed")
    return estimates | {"fill_rate": fill_rate}


def _scaled(estimate: Estimate, value: float) -> Estimate:
    """The same estimate in other units."""
    known = estimate.std_error is not None and estimate.value > 0
    return Estimate(value, estimate.basis, (estimate.std_error or 0.0) * value / estimate.value if known else None)
