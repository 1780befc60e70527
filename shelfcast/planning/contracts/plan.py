"""The policy's part of a run."""

import pandas as pd

from shelfcast.errors import listing
from shelfcast.planning.contracts.period import decide
from shelfcast.planning.contracts.rows import report
from shelfcast.planning.contracts.tables import PERIODS, ContractsSettings
from shelfcast.planning.core.advice import Advice
from shelfcast.planning.core.context import Context
from shelfcast.planning.supply.chain import Chain, shortage_warning
from shelfcast.planning.supply.dates import refuse_overlap, spans
from shelfcast.planning.supply.each import plan_each, unused_rows
from shelfcast.planning.supply.holdings import Signed, late_delivery_warning, opening_stock
from shelfcast.planning.supply.tables import SUPPLIER_TERMS
from shelfcast.planning.supply.terms import read_terms


def plan(context: Context) -> Advice:
    advice = plan_each(context, context.tables[PERIODS.name], _plan_item)
    # Hedging has run by now, so this is the place to speak for the tables that the two share.
    lost = {claim.sku for claim in advice.claims if any(map(claim.overlaps, context.claims))}
    kept = [claim for claim in advice.claims if claim.sku not in lost]
    advice.warnings += unused_rows(context, [*context.claims, *kept])
    return advice


def _plan_item(context: Context, advice: Advice, sku: str, rows: pd.DataFrame) -> None:
    listed = spans(context, rows, advice.warnings)
    refuse_overlap(listed)
    settings, chain = context.settings(ContractsSettings), Chain(context, sku, listed[-1].stop)
    # Weeks that no order can reach go back to replenishment, which must know that they will use up the stock.
    if over := [period.place for period in listed if period.stop <= chain.arrival]:
        advice.warnings.append(f"{listing(over, 3)}: not used, because the period ends before a new order can arrive.")
    if not (periods := [period for period in listed if period.stop > chain.arrival]):
        return
    offered = read_terms(context.tables[SUPPLIER_TERMS.name], chain.item)
    signed = Signed(context, chain.item, offered)
    advice.parameters += offered.parameters(sku)
    advice.warnings += offered.unused(sku, "contracts", "forward_saving")
    for period in periods:
        advice.claims.append(chain.claim(period.start, period.stop))
        stock = opening_stock(chain, signed, period.start, advice)
        first = max(period.start, 0)
        at_hand = stock + signed.arriving(first, chain.arrival)
        advice.warnings += shortage_warning(chain, chain.draws()[:, first : chain.arrival], at_hand)
        decision = decide(chain, offered, signed, period.start, period.stop, stock, settings.min_top_up_gain)
        weeks, supply = decision.weeks, stock + decision.plan.outcome.forwards
        advice.warnings += late_delivery_warning(chain, weeks.due, weeks.demand, supply, weeks.first_delivery)
        report(advice, chain, decision, fees=settings.fee_ranges)
