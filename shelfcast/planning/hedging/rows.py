"""An item's plan as orders and a chart."""

from collections.abc import Iterator

import numpy as np

from policies.contracts.call_offs import draw_down
from shelfcast.ingest.spec import ALL_STORES
from shelfcast.planning.core.advice import Advice, Parameter
from shelfcast.planning.core.charts import Chart, Trace
from shelfcast.planning.hedging import sheets
from shelfcast.planning.hedging.decision import Decision, Setting
from shelfcast.planning.supply.rows import Purchase, add_table, deadline_note, per_unit, place
from shelfcast.planning.supply.tables import CALL_OFF, FORWARD, INSTANT, OPTION
from shelfcast.wording import day, units


def report(advice: Advice, setting: Setting, decision: Decision, *, fees: bool) -> None:
    chain, sku = setting.chain, setting.chain.item.sku
    profit, usual = (plan.retailer_profit - setting.sunk_cost for plan in (decision.plan, decision.usual))
    purchases = [*_contracts(setting, decision), *_call_offs_now(setting, decision)]
    place(advice, chain, purchases, profit, usual, setting.ordinary_price)
    add_table(advice, "hedging_outlook", sku, list(sheets.outlook(setting, decision)))
    add_table(advice, "hedging_call_offs", sku, list(sheets.call_offs(setting, decision)))
    add_table(advice, "hedging_later_contracts", sku, list(sheets.later_contracts(setting, decision)))
    add_table(advice, "hedging_production", sku, list(sheets.production(setting, decision)))
    if fees:
        add_table(advice, "hedging_fees", sku, list(sheets.fees(setting, decision)))
    advice.charts.append(_chart(setting, decision))
    for stage in sheets.promotions(setting):
        demand, chance = setting.scenarios.demands[stage - 1], setting.scenarios.tree.probability[stage]
        since = f"_from_{chain.date(setting.delivery(stage)):%Y-%m-%d}"
        advice.parameters += [
            Parameter(ALL_STORES, sku, "demand_mean" + since, float(chance @ demand.mean(axis=1)), "estimated"),
            Parameter(ALL_STORES, sku, "forecast_error_sd" + since, float(chance @ demand.std(axis=1)), "estimated"),
        ]


def _contracts(setting: Setting, decision: Decision) -> Iterator[Purchase]:
    for stage in sheets.promotions(setting):
        offers, week = decision.problem.terms.stages[stage - 1].offers, setting.delivery(stage)
        signing = [
            (offer, float(signed[0]))
            for offer, signed in zip(offers, decision.plan.purchases[stage - 1].contracts, strict=True)
            if offer.placed == 0 and signed[0]
        ]
        held = setting.held[stage - 1]
        outlook, signed_for = _demand_in_words(setting, stage) + " ", held.firm + sum(n for n, _ in held.options)
        outlook += f"These come on top of the {units(signed_for)} already signed for. " if signed_for else ""
        for offer, quantity in sorted(signing, key=lambda pair: pair[0].is_option):
            note = deadline_note(setting.chain, week, setting.notice(offer))
            if offer.execution_fee is None:
                reason = f"{outlook}Buy these firm at {per_unit(offer.price)}{note}."
            else:
                reason = (
                    f"{outlook}Reserve these at {per_unit(offer.price)} each{note}, in case of a deep promotion or low "
                    f"stock. On {day(setting.chain.date(week - setting.chain.arrival))}, with the price set, call off "
                    f"what you need at {per_unit(offer.execution_fee)}."
                )
            yield Purchase(
                OPTION if offer.is_option else FORWARD, week, quantity, offer.price, reason, offer.execution_fee
            )
            outlook = ""


def _demand_in_words(setting: Setting, stage: int) -> str:
    chain, span, branches = setting.chain, setting.stages[stage - 1], setting.branches[stage - 1]
    scenarios = setting.scenarios
    chance = scenarios.tree.probability[stage].reshape(-1, len(branches))
    means = (chance * scenarios.demands[stage - 1].mean(axis=1).reshape(chance.shape)).sum(axis=0) / chance.sum(axis=0)
    cases = " or ".join(
        f"{units(mean)}" + (f" ({branch.label}, {branch.chance:.0%} likely)" if len(branches) > 1 else "")
        for mean, branch in zip(means, branches, strict=True)
    )
    return (
        f"Demand from {day(chain.date(span.start))} to {day(chain.claim(0, span.stop).end)} should be about {cases}, "
        f"and 9 times in 10 stays under {units(scenarios.quantile(stage, 0.9))}."
    )


def _call_offs_now(setting: Setting, decision: Decision) -> Iterator[Purchase]:
    if setting.stages[0].start > 0:
        return
    offered, first, week = decision.problem.terms.stages[0], decision.plan.stages[0], setting.chain.arrival
    new = zip(offered.offers, decision.plan.purchases[0].contracts, strict=True)
    options = [(float(signed[0]), offer.execution_fee) for offer, signed in new if offer.execution_fee is not None]
    had = setting.stock + offered.signed_units + first.forwards[0]
    outlook = f"{_demand_in_words(setting, 1)} You have {units(had)} in stock or on the way."
    for quantity, fee in draw_down([*offered.signed_options, *options], round(first.executed[0], 6)):
        reason = f"{outlook} Call off these options at {per_unit(fee)}."
        yield Purchase(CALL_OFF, setting.delivery(1), quantity, fee, reason)
    if offered.spot_price is not None:
        reason = (
            f"{outlook} Ordering these at {per_unit(offered.spot_price)} brings the chance of running out to "
            f"{first.stockout_risk[0]:.0%}."
        )
        yield Purchase(INSTANT, week, round(float(first.instant[0]), 6), offered.spot_price, reason)


def _chart(setting: Setting, decision: Decision) -> Chart:
    scenarios, stages = setting.scenarios, range(1, len(setting.stages) + 1)
    dates = [f"{setting.chain.date(span.start):%Y-%m-%d}" for span in setting.stages]
    firm, options = np.array(
        [[scenarios.tree.probability[stage] @ due for due in sheets.cover(decision, stage)] for stage in stages]
    ).T.round()
    return Chart(
        ALL_STORES,
        setting.chain.item.sku,
        "Contracts against the demand that each delivery covers",
        "first week covered",
        "units",
        [
            Trace("forwards", dates, firm.tolist(), "bars"),
            Trace("forwards and options", dates, (firm + options).tolist(), "points"),
            *(
                Trace(label, dates, [round(scenarios.quantile(stage, level)) for stage in stages], "step")
                for label, level in (("low demand (1 in 10)", 0.1), ("high demand (1 in 10)", 0.9))
            ),
        ],
    )
