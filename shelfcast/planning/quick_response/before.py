"""A season that has not started: the first order, and the alternatives to it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from policies.demand import GammaDemand
from policies.price_points import printable_prices
from policies.quick_response import Outcome, Season, best_full_price, myopic, never_mark_down
from policies.quick_response.in_season import best_markdown, markdown_units
from shelfcast.errors import InputError
from shelfcast.ingest.spec import ALL_STORES
from shelfcast.planning.core.advice import Price
from shelfcast.planning.core.charts import Mark, Trace
from shelfcast.planning.quick_response.beliefs import Scenario
from shelfcast.planning.quick_response.sheet import BEST_ESTIMATE, Sheet, describe, span, summarise
from shelfcast.planning.quick_response.tables import MARKDOWNS, SEASONS
from shelfcast.planning.seasonal.buying import Purchase
from shelfcast.wording import day, money, units


def plan_first_order(sheet: Sheet) -> None:
    terms = sheet.terms
    purchase = Purchase.of(terms, terms.calendar.start, sheet.today)
    reach = _reach(sheet, purchase)
    stated = _as_bought(sheet.beliefs.central, reach)
    prices = _full_prices(sheet, stated)
    central = stated.changed(price=_advise_full_price(sheet, stated, prices))

    def best_near(scenario: Scenario, target: float) -> Outcome:
        closed = purchase.overdue and purchase.bought
        total = purchase.best_total(target, lambda order: _profit(scenario.outcome(order)))
        return scenario.outcome(purchase.bought if closed else total)

    usual = best_near(stated, myopic(stated.market).order)
    chosen = max(best_near(central, central.best.order), central.outcome(usual.order), key=_profit)
    reason = _reason(sheet, central, chosen, usual, purchase)
    sheet.advice.orders += purchase.order(chosen.order, reason, terms.unit_cost, (_profit(chosen), _profit(usual)))
    if not chosen.order:
        sheet.warn(reason)
    _summarise(sheet, central, chosen, reason, purchase.bought, prices)
    _tabulate_markdowns(sheet, central, chosen)
    _report_range(sheet, central, reach, chosen)
    _draw(sheet, central, chosen, usual)


def _profit(outcome: Outcome) -> float:
    return outcome.expected_profit


def _reach(sheet: Sheet, purchase: Purchase) -> float:
    """The share of the season's demand that finds stock: all of it, unless the first order is late."""
    if purchase.bought or not purchase.overdue:
        return 1.0
    if not purchase.surely_unplaced:
        raise InputError(
            f"the first order was due on {day(purchase.due)} and nothing says whether it was placed: enter "
            f"units_bought in {SEASONS.name} (0 if none), or give the item a row in the stock table"
        )
    calendar, delivery = sheet.terms.calendar, purchase.delivery_date
    if delivery >= calendar.markdown:
        raise InputError(f"an order placed now lands on {day(delivery)}, after the markdown: check the lead time")
    return 1 - sheet.beliefs.pace.share_by(calendar.time(delivery))


def _as_bought(scenario: Scenario, reach: float) -> Scenario:
    """The market for an order that reaches this share of the season's demand."""
    market = scenario.market
    if market.share_before_reorder >= 1:
        scenario = scenario.changed(reorder_cost=None)
    if reach < 1 and isinstance(market.demand, GammaDemand):
        scenario = scenario.changed(demand=GammaDemand(reach * market.demand.mean, reach * market.demand.sd))
    return scenario


def _full_prices(sheet: Sheet, central: Scenario) -> dict[float, float]:
    """The profit of the printable prices either side of the best. A guessed early value is no ground for them."""
    market = central.market
    if "early_value" not in sheet.terms.stated or not central.shoppers_adapt:
        return {}
    margin = sheet.terms.item.stated.get("min_margin", 0.0)
    floor = max(market.unit_cost / (1 - margin) + 0.01, sheet.terms.item.stated.get("min_price", 0.0))
    ladder = printable_prices(floor, market.early_value, sheet.settings.price_endings)
    place = int(np.searchsorted(ladder, best_full_price(market).price))
    near = [market.price, *ladder[max(place - 1, 0) : place + 1]]
    return {price: central.changed(price=price).best.expected_profit for price in near}


def _advise_full_price(sheet: Sheet, central: Scenario, profits: dict[float, float]) -> float:
    """The full price to plan on: the stated one, unless the user has asked for the best."""
    current, calendar = central.market.price, sheet.terms.calendar
    if not sheet.settings.choose_full_price:
        return current
    if not profits:
        sheet.warn("the full price is left as it is: choosing it takes an early_value and a bargain_value above 0.")
    best = max(profits, key=profits.__getitem__, default=current)
    if best != current:
        reason = (
            f"A full price of {money(best)} should earn {money(profits[best] - profits[current])} more than "
            f"{money(current)}, if every shopper would pay up to {money(central.market.early_value)}. "
            f"The first order assumes it, so enter it as price in {SEASONS.name}."
        )
        sheet.advice.prices.append(
            Price(
                store=ALL_STORES,
                sku=sheet.terms.sku,
                start_date=calendar.start,
                end_date=calendar.markdown - pd.Timedelta(days=1),
                current_price=current,
                price=best,
                reason=reason,
            )
        )
    return best


def _reason(sheet: Sheet, central: Scenario, chosen: Outcome, usual: Outcome, purchase: Purchase) -> str:
    market, start, bought = central.market, sheet.terms.calendar.start, purchase.bought
    expected = f"about {units(market.moments.mean)} shoppers are expected"
    if bought and purchase.overdue:
        return purchase.too_late(central.best.order)
    if chosen.order <= bought:
        if bought:
            return f"The {units(bought)} already bought are enough to open the season from {day(start)}: {expected}."
        return f"Buy nothing before the season: {expected}, and no first order that the supplier ships would pay."
    late = f", late for its start on {day(start)}" if purchase.overdue else f" from {day(start)}"
    held = f", on top of the {units(bought)} already bought" if bought else ""
    second = "there is no second order"
    if market.can_reorder:
        second = f"a second order at {money(market.shortage_cost)} should add about {units(chosen.expected_reorder)}"
    sentences = [f"First order for the season{late}{held}: {expected}, and {second}."]
    if usual.order > chosen.order and not sheet.settings.choose_full_price:
        sentences.append(
            f"Buying {units(usual.order - chosen.order)} more, as if nobody waited for the sale, would earn "
            f"{money(_profit(chosen) - _profit(usual))} less."
        )
    return " ".join([*sentences, "Once placed, enter it as units_bought or on_order, or it will be advised again."])


def _summarise(
    sheet: Sheet, central: Scenario, chosen: Outcome, reason: str, bought: float, prices: dict[float, float]
) -> None:
    market, best, alone = central.market, central.best, central.changed(reorder_cost=None).best
    if "reorder_cost" in sheet.terms.stated and not market.can_reorder:
        sheet.warn("no second order is counted on: it would cost the full price or more, or land after the markdown.")
    ignoring = central.outcome(myopic(market).order)
    best_price = max(prices, key=prices.__getitem__, default=None)
    summarise(
        sheet.advice,
        sheet.terms.sku,
        "not started",
        reason,
        first_order=chosen.order,
        expected_reorder=chosen.expected_reorder,
        expected_profit=chosen.expected_profit,
        order_without_reorder=alone.order,
        profit_without_reorder=alone.expected_profit,
        value_of_quick_response=best.expected_profit - alone.expected_profit,
        order_ignoring_waiting=ignoring.order,
        cost_of_ignoring_waiting=best.expected_profit - ignoring.expected_profit,
        profit_if_shoppers_adapt=central.adapting.best.expected_profit,
        profit_never_marking_down=never_mark_down(market).expected_profit,
        best_full_price=best_price,
        profit_at_best_full_price=None if best_price is None else prices[best_price],
        stock=bought,
    )


def _tabulate_markdowns(sheet: Sheet, central: Scenario, chosen: Outcome) -> None:
    """The plan for each level of demand, with shoppers waiting as the first order makes it pay to."""
    season, rows = Season(central.market, chosen.waiting_share), []
    for chance in (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95):
        demand = central.market.demand.quantile(chance)
        response = season.respond(chosen.order, demand)
        reorder = min(sheet.terms.item.orderable(response.reorder), key=lambda size: abs(size - response.reorder))
        left = max(chosen.order + reorder - response.full_price_units, 0.0)
        price = best_markdown(season, left, demand, sheet.sale_prices) if left >= 1 else None
        rows.append(
            {
                "sku": sheet.terms.sku,
                "chance_of_less": chance,
                "full_price_demand": round((1 - chosen.waiting_share) * demand),
                "reorder": reorder,
                "stock_at_markdown": round(left),
                "markdown_price": price or np.nan,
                "markdown_units": round(markdown_units(season, price, left, demand).item()) if price else 0,
            }
        )
    sheet.advice.tables.append((MARKDOWNS, pd.DataFrame(rows)))


def _report_range(sheet: Sheet, central: Scenario, reach: float, chosen: Outcome) -> None:
    beliefs, lead = sheet.beliefs, "" if central.shoppers_adapt else "shoppers adapt, with "
    others = beliefs.others | {f"{lead}{name}": other for name, other in beliefs.motives.items()}
    opposite = "shoppers keep their habit" if central.shoppers_adapt else "shoppers adapt to the order"
    scenarios = {BEST_ESTIMATE: central}
    if beliefs.estimates["past_markdowns"].value:
        scenarios[opposite] = replace(central, shoppers_adapt=not central.shoppers_adapt)
    scenarios |= {name: _as_bought(other, reach).changed(price=central.market.price) for name, other in others.items()}
    rows = []
    for name, scenario in scenarios.items():
        # Shoppers are held to the scenario's own waiting, so no order can beat its best.
        best = scenario.best
        advised = Season(scenario.market, best.waiting_share).expected_profit(chosen.order)
        figures = {"first_order": round(best.order), "best_profit": best.expected_profit, "profit_of_advice": advised}
        rows.append(describe(name, scenario) | {"waiting_share": best.waiting_share} | figures)
    orders = [row["first_order"] for row in rows]
    sheet.report_range(rows, f"the first order {span(units(min(orders)), units(max(orders)))}")


def _draw(sheet: Sheet, central: Scenario, chosen: Outcome, usual: Outcome) -> None:
    scenarios = {"One order only": central.changed(reorder_cost=None)}
    if central.market.can_reorder:
        scenarios = {"With a second order": central} | scenarios
    orders = np.linspace(0, 1.3 * max(usual.order, central.market.demand.quantile(0.8)), 27).tolist()
    traces = [
        Trace(label, orders, [_profit(scenario.outcome(order)) for order in orders], "dashed" if place else "line")
        for place, (label, scenario) in enumerate(scenarios.items())
    ]
    marks = [
        Mark("Advised", chosen.order),
        *([Mark("As if nobody waited", usual.order)] * (usual.order > chosen.order)),
    ]
    sheet.chart("Season profit by size of the first order", "First order, units", "Expected profit", traces, marks)
