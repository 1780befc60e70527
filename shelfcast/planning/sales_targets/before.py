"""A season that has not started: the buy, and the targets that go with it."""

from collections.abc import Sequence
from functools import cache, partial

import pandas as pd

from policies.sales_targets import SalesTarget, SeasonPlanner
from shelfcast.errors import InputError
from shelfcast.planning.core.advice import Advice
from shelfcast.planning.sales_targets.beliefs import Beliefs
from shelfcast.planning.sales_targets.report import show_targets, summarise, whole_target
from shelfcast.planning.sales_targets.terms import Calendar, Terms
from shelfcast.planning.seasonal.buying import Purchase
from shelfcast.wording import count, day, money, units


def selling_calendar(calendar: Calendar, purchase: Purchase, today: pd.Timestamp) -> Calendar:
    """For an item that has sold nothing: if its order is late and surely unplaced, the weeks left after delivery."""
    # Once the season has begun, an empty stock table may mean a sell-out whose sales are not on record.
    sure = purchase.surely_unplaced and (calendar.gone <= 0 or "units_bought" in purchase.entry.stated)
    if not (purchase.overdue and sure):
        return calendar
    if purchase.delivery_date > calendar.end:
        raise InputError(f"an order placed now arrives on {day(purchase.delivery_date)}, after its season has ended")
    return Calendar.of(purchase.delivery_date, calendar.end, today)


def plan_buy(terms: Terms, beliefs: Beliefs, purchase: Purchase, advice: Advice) -> None:
    season, sku = terms.season(beliefs.demand), terms.entry.sku
    planner = SeasonPlanner(season)
    profit, never_exit = cache(planner.profit), cache(partial(planner.profit, may_exit=False))
    best, benchmark = planner.best_order(), planner.best_order(may_exit=False)
    if purchase.overdue and not purchase.surely_unplaced:
        total = usual = purchase.bought or purchase.best_total(best, profit)
        targets, text = planner.targets(total), purchase.too_late(best)
        if not purchase.bought:
            text += f" Fill in units_bought in {terms.entry.table}: 0 lists a late order."
            advice.warnings.append(f"{sku}: {text}")
        orders = []
    else:
        total, usual = purchase.best_total(best, profit), purchase.best_total(benchmark, never_exit)
        targets = planner.targets(total)
        text = _reason(terms, beliefs, purchase, planner, total, targets)
        orders = purchase.order(total, text, season.unit_cost, (profit(total), never_exit(usual)))
        if not total:
            advice.warnings.append(f"{sku}: {text}")
    advice.orders += orders
    summarise(
        advice,
        sku,
        "not started",
        "buy" if orders else "none",
        text,
        stock=purchase.bought,
        best_buy=best,
        expected_profit=profit(total),
        never_exit_buy=benchmark,
        never_exit_profit=never_exit(usual),
    )
    if total:
        show_targets(advice, terms, season, targets, total, 0.0)


def _reason(
    terms: Terms,
    beliefs: Beliefs,
    purchase: Purchase,
    planner: SeasonPlanner,
    total: float,
    targets: Sequence[SalesTarget],
) -> str:
    calendar = terms.calendar
    outlook = f"{count(calendar.weeks, 'week')} from {day(calendar.start)}"
    if not total:
        return (
            f"Buy none: with demand of about {units(planner.expected_demand)} in the {outlook}, no quantity that the "
            "supplier ships is expected to make money."
        )
    late = " (the order is late, so make that its season_start)" if purchase.overdue else ""
    first = next((target for target in targets[1:] if target.target >= 0.05 * total), None)
    rule = f"Keep it on sale to the end, when what is left brings {money(terms.outlet_values[-1])} a unit."
    if first:
        date = day(calendar.dates[first.period - 1])
        rule = f"Move it to the outlet if fewer than {units(whole_target(first))} have sold by {date}."
    return (
        f"{purchase.instruction(total)} for the {outlook}{late}, against demand of about "
        f"{units(planner.expected_demand)}. {beliefs.trend}. {rule}"
    )
