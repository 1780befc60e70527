"""The policy's part of a run."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

import numpy as np
import pandas as pd

from forecasting.interface import Plan
from policies.hedging.stages import Span, Stage, lay_out
from policies.hedging.tree import node_counts
from shelfcast.errors import listing
from shelfcast.ingest.spec import ALL_STORES
from shelfcast.planning.core.advice import Advice, Parameter
from shelfcast.planning.core.context import Context
from shelfcast.planning.hedging.branches import (
    AS_PLANNED,
    Branch,
    forecast_tree,
    promoted,
    usual_branches,
    with_skip_chance,
)
from shelfcast.planning.hedging.decision import Setting, decide
from shelfcast.planning.hedging.rows import report
from shelfcast.planning.hedging.tables import PROMOTIONS, HedgingSettings
from shelfcast.planning.replenishment.terms import ReplenishmentSettings
from shelfcast.planning.supply.chain import Chain, shortage_warning
from shelfcast.planning.supply.dates import refuse_overlap, spans
from shelfcast.planning.supply.each import plan_each
from shelfcast.planning.supply.holdings import Signed, late_delivery_warning, opening_stock
from shelfcast.planning.supply.rows import per_unit
from shelfcast.planning.supply.tables import SUPPLIER_TERMS
from shelfcast.planning.supply.terms import SupplierTerms, read_terms
from shelfcast.wording import count, day


def plan(context: Context) -> Advice:
    return plan_each(context, context.tables[PROMOTIONS.name], partial(_plan_item, cache(context.demand.history)))


def _plan_item(
    history: Callable[[], pd.DataFrame], context: Context, advice: Advice, sku: str, rows: pd.DataFrame
) -> None:
    settings, listed = context.settings(HedgingSettings), spans(context, rows, advice.warnings)
    refuse_overlap(listed)
    chain = Chain(context, sku, listed[-1].stop + settings.weeks_after)
    stages = lay_out(listed, chain.arrival, chain.next_arrival, settings.weeks_before, settings.weeks_after)
    if over := [span.place for span in listed if not stages or span.stop + settings.weeks_after <= 0]:
        advice.warnings.append(f"{listing(over, 3)}: not used, because the promotion is over.")
    if not stages:
        return
    advice.claims.append(chain.claim(stages[0].start, stages[-1].stop))
    offered = read_terms(context.tables[SUPPLIER_TERMS.name], chain.item)
    signed = Signed(context, chain.item, offered)
    advice.parameters += offered.parameters(sku)

    depths = cache(lambda: usual_branches(chain, history(), settings, advice))
    prices, undecided = _prices(chain, listed, rows["skip_chance"], depths, advice)
    branches = [undecided.get(stage.promotion, [AS_PLANNED]) for stage in stages]
    kept = _fit(chain, stages, branches, settings.max_nodes, advice)
    stages, branches = stages[:kept], branches[:kept]

    stock = opening_stock(chain, signed, stages[0].start, advice)
    at_hand = stock + signed.arriving(0, chain.arrival)
    if stages[0].start == 0:
        advice.warnings += shortage_warning(chain, chain.draws(prices)[:, : chain.arrival], at_hand)
    scenarios = forecast_tree(chain, prices, stages, branches, at_hand)
    held = [signed.held(stage.start, stage.stop) for stage in stages]
    setting = Setting(chain, offered, stages, branches, held, scenarios, stock, _holding_cost(chain, offered, advice))
    advice.warnings += [*_caveats(setting), *_late_deliveries(setting, signed, prices)]
    report(advice, setting, decide(setting, settings.min_top_up_gain), fees=settings.fee_ranges)


def _prices(
    chain: Chain, listed: Sequence[Span], skip_chances: pd.Series, depths: Callable[[], list[Branch]], advice: Advice
) -> tuple[Plan, dict[Span | None, list[Branch]]]:
    """The prices that are settled, and the branches of each promotion whose price is still open."""
    prices, sku = chain.plan, chain.item.sku
    undecided: dict[Span | None, list[Branch]] = {}
    for span in (span for span in listed if span.stop > 0):
        cells, when = (chain.rows, slice(max(span.start, 0), span.stop)), day(chain.date(span.start))
        if prices.stated[cells].any():
            if not (prices.price[cells] < prices.regular_price[cells] - 1e-9).any():
                advice.warnings.append(
                    f"{sku}: the plan gives the regular price for the promotion of {when}, so that is what is bought "
                    "for. If its depth is still open, take those weeks out of the plan."
                )
            continue
        skip = skip_chances[span.place]
        branches = depths() if pd.isna(skip) else with_skip_chance(depths(), skip)
        if span.start >= chain.next_arrival:
            undecided[span] = branches
            continue
        likeliest = max(branches, key=lambda branch: branch.chance)
        prices = promoted(chain, prices, [(span, likeliest)])
        advice.warnings.append(
            f"{sku}: stock for the promotion of {when} must be ordered by now, and the plan has no price for it. "
            f"The likeliest case ({likeliest.label}) is assumed; put the price in the plan and run again."
        )
    return prices, undecided


def _fit(chain: Chain, stages: Sequence[Stage], branches: Sequence[Sequence[Branch]], most: int, advice: Advice) -> int:
    """How many stages make a tree of the allowed size. The rest come into view in later runs."""
    sizes = np.cumsum(node_counts([len(stage) for stage in branches]))
    ends = [at + 1 for at, stage in enumerate(stages) if stage.promotion]
    if sizes[-1] <= most or len(ends) < 2:
        return len(stages)
    kept = max([ends[0], *(end for end in ends if sizes[end - 1] <= most)])
    advice.warnings.append(
        f"{chain.item.sku}: all its promotions would make a tree of {sizes[-1]:,} cases, above max_nodes ({most}). The "
        f"plan and its profit cover {count(ends.index(kept) + 1, 'promotion')}, up to "
        f"{day(chain.date(stages[kept].start))}; later runs take in the rest."
    )
    return kept


def _holding_cost(chain: Chain, offered: SupplierTerms, advice: Advice) -> float:
    item, defaults = chain.item, chain.context.settings(ReplenishmentSettings)
    supplied = item.holding_rate or "holding_rate" in defaults.model_fields_set
    rate = item.holding_rate or defaults.holding_rate
    advice.parameters.append(
        Parameter(ALL_STORES, item.sku, "holding_rate", rate, "supplied" if supplied else "assumed")
    )
    return rate * (item.unit_cost or offered.ordinary_price(item))


def _late_deliveries(setting: Setting, signed: Signed, prices: Plan) -> Iterator[str]:
    chain = setting.chain
    for number, stage in enumerate(setting.stages, 1):
        delivery, stock = setting.delivery(number), setting.stock if number == 1 else 0.0
        if signed.arriving(delivery + 1, stage.stop):
            due, weekly = signed.by_week(stage.stop), chain.draws(prices)[:, : stage.stop]
            due[: stage.start] = weekly[:, : stage.start] = 0
            yield from late_delivery_warning(chain, due, weekly, stock, delivery)


def _caveats(setting: Setting) -> list[str]:
    chain, offered, sku = setting.chain, setting.offered, setting.chain.item.sku
    caveats = offered.unused(sku, "hedging", "buyback_price", "return_cost", "rush_capacity")
    if bool(offered.stated("production_cost")) == (offered.rush_production_cost is None):
        caveats.append(f"{sku}: the supplier's side needs both a production_cost and a rush_production_cost.")
    if (chain.context.demand.series["price_basis"].iloc[chain.rows] == "none").all():
        caveats.append(f"{sku}: its sales show no effect of price, so its promotions are bought for as regular weeks.")
    on_offer = offered.stated("forward_price") or offered.stated("execution_fee")
    for number, (stage, held) in enumerate(zip(setting.stages, setting.held, strict=True), 1):
        if on_offer and stage.promotion and not (held.contracts or setting.contracts(number)):
            caveats.append(
                f"{sku}: it is too late to sign for the promotion of {day(chain.date(stage.promotion.start))}, so it "
                f"is bought with instant orders at {per_unit(setting.ordinary_price)}."
            )
    lowest = min(float(price.min()) for price in (setting.scenarios.early or setting.scenarios).prices)
    if lowest < (cheapest := min(offered.full_prices())):
        caveats.append(
            f"{sku}: a promotion may sell at {per_unit(lowest)}, below its lowest cost of {per_unit(cheapest)}, so the "
            "plan has little reason to keep it in stock. Check its stock-out risk, and raise goodwill_cost to lower it."
        )
    return caveats
