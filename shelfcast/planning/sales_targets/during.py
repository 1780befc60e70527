"""A season under way: keep selling for another week, or move the stock to the outlet now."""

import numpy as np

from policies.sales_targets import SalesTarget, SeasonPlanner
from shelfcast.errors import InputError
from shelfcast.ingest.spec import ALL_STORES
from shelfcast.planning.core.advice import Advice, Price
from shelfcast.planning.sales_targets.beliefs import Beliefs
from shelfcast.planning.sales_targets.report import show_targets, summarise, whole_target
from shelfcast.planning.sales_targets.terms import Terms
from shelfcast.planning.seasonal.chain import DAY, WEEK, ItemWeeks
from shelfcast.wording import count, money, units


def review(terms: Terms, beliefs: Beliefs, weeks: ItemWeeks | None, all_counted: bool, advice: Advice) -> None:
    """`weeks` is the season in the sales, and `all_counted` whether every store's stock is known."""
    entry, calendar, sold = terms.entry, terms.calendar, beliefs.sold
    stock, outlet_value = _stock(terms, sold, all_counted), terms.outlet_values[calendar.gone]
    outlet_price = round(entry.stated.get("outlet_price", outlet_value), 2)
    charged = np.array([]) if weeks is None else weeks.price[weeks.price > 0]
    if not stock or (charged.size and charged[-1] <= 1.02 * outlet_price):
        text = "It already sells at the outlet price." if stock else "No stock is left, so there is nothing to decide."
        summarise(advice, entry.sku, "under way", "none", text, stock=stock, sold=sold)
        return

    season = terms.season(beliefs.demand)
    planner, state = SeasonPlanner(season), (sold + stock, calendar.gone + 1, sold)
    staying = planner.advantage(*state)
    keep = staying > -1e-7 * season.price * stock
    targets = _opening_targets(terms, beliefs, stock, keep) or planner.targets(*state)
    demand_left = season.demand.outlook(season.demand.base_demand, sold, len(targets))[0][-1] - sold
    leaving = (outlet_value - season.unit_cost) * stock - season.lost_sale_penalty * float(demand_left)
    profit, usual = leaving + max(staying, 0.0), leaving + planner.advantage(*state, may_exit=False)
    text = _reason(terms, beliefs, targets[0], stock, staying, keep)
    today = calendar.dates[calendar.gone]
    if keep or outlet_price:
        advice.prices.append(
            Price(
                store=ALL_STORES,
                sku=entry.sku,
                start_date=today,
                end_date=min(today + WEEK - DAY, calendar.end) if keep else calendar.end,
                current_price=season.price,
                price=season.price if keep else outlet_price,
                reason=text,
                expected_profit=profit,
                usual_profit=usual,
            )
        )
    else:
        advice.warnings.append(f"{entry.sku}: {text}")
    summarise(
        advice,
        entry.sku,
        "under way",
        "keep selling" if keep else "move to outlet",
        text,
        stock=stock,
        sold=sold,
        target=whole_target(targets[0]),
        money_at_stake=abs(staying),
        expected_profit=profit,
        never_exit_profit=usual,
    )
    show_targets(advice, terms, season, targets, sold + stock, sold)


def _opening_targets(terms: Terms, beliefs: Beliefs, stock: float, keep: bool) -> tuple[SalesTarget, ...]:
    """The targets that this buy had before the season, if this week's agrees with the decision.

    They hold still from run to run, and allow for what other sales would have said about the item's pace. The decision
    reads each week's sales rather than their total, so near a target the two can differ.
    """
    targets = SeasonPlanner(terms.season(beliefs.opening)).targets(beliefs.sold + stock)[terms.calendar.gone :]
    return targets if (targets[0].target <= beliefs.sold <= targets[0].ceiling) == keep else ()


def _stock(terms: Terms, sold: float, all_counted: bool) -> float:
    entry = terms.entry
    if entry.item.on_hand is not None and all_counted:
        return entry.item.on_hand + entry.item.on_order
    if "units_bought" not in entry.stated:
        raise InputError(f"its stock is unknown: give it for every store, or fill in units_bought in {entry.table}")
    bought = entry.stated["units_bought"]
    if sold > 1.02 * bought + 1:
        raise InputError(
            f"it has sold {units(sold)}, more than the {units(bought)} under units_bought in {entry.table}"
        )
    return max(bought - sold, 0.0)


def _reason(terms: Terms, beliefs: Beliefs, target: SalesTarget, stock: float, staying: float, keep: bool) -> str:
    calendar, sold = terms.calendar, beliefs.sold
    progress = f"{units(sold)} sold in {count(calendar.gone, 'week')}"
    if sold > target.ceiling or target.target >= sold + stock:
        progress += ", and too few buyers are left for the rest"
    else:
        progress += f", against a target of {units(whole_target(target))}"
    outlet = f"the outlet at {money(terms.outlet_values[calendar.gone])} a unit"
    if keep:
        return (
            f"Keep selling: {progress}. Keeping the {units(stock)} left on sale should earn "
            f"{money(max(staying, 0.0))} more than {outlet}. {beliefs.trend}."
        )
    return (
        f"Move the {units(stock)} left to {outlet}: {progress}. Waiting even a week would cost about "
        f"{money(-staying)}. {beliefs.trend}."
    )
