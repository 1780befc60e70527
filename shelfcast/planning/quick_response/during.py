"""A season under way: the second order and the markdown."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from forecasting.interface import Floats
from policies.quick_response import Season
from policies.quick_response.in_season import (
    Outlook,
    best_markdown,
    best_reorder,
    markdown_units,
    profit_to_come,
    season_demand,
)
from shelfcast.ingest.spec import ALL_STORES
from shelfcast.planning.core.advice import Order, Price
from shelfcast.planning.core.charts import Mark, Trace
from shelfcast.planning.quick_response.beliefs import Scenario
from shelfcast.planning.quick_response.progress import Sold, outlook, share_between, sold_so_far, stock_left
from shelfcast.planning.quick_response.sheet import BEST_ESTIMATE, Sheet, describe, span, summarise
from shelfcast.planning.quick_response.terms import days
from shelfcast.planning.quick_response.weeks import Weeks
from shelfcast.planning.seasonal.chain import WEEK
from shelfcast.wording import day, money, units


@dataclass(frozen=True)
class _View:
    """The rest of the season under one scenario.

    A sale that has begun is valued from its first day, with the units it has sold put back, so that a rerun holds
    the price instead of chasing the shoppers who are left. It goes deeper only if too few of them have turned up.
    """

    sheet: Sheet
    season: Season
    outlook: Outlook
    sold: Sold

    @classmethod
    def of(cls, sheet: Sheet, scenario: Scenario, sold: Sold, stock: float) -> "_View":
        return cls(sheet, scenario.season, outlook(sheet, scenario, sold, stock + sold.markdown_units), sold)

    @cached_property
    def prices(self) -> list[float]:
        """A ticket that has been marked down does not go up again."""
        current = self.sold.markdown_price
        return (
            self.sheet.sale_prices
            if current is None
            else [*(p for p in self.sheet.sale_prices if p < current), current]
        )

    @property
    def to_come(self) -> float:
        return float(self.outlook.demand_to_come.mean())

    @property
    def demand(self) -> float:
        return float(season_demand(self.season, self.outlook.demand_so_far + self.to_come))

    def profit(self, reorder: float, prices: list[float] | None = None) -> float:
        """The whole season's expected profit, with the best of these sale prices."""
        market, sold = self.season.market, self.sold.full_price_units
        so_far = market.price * sold - market.unit_cost * (sold + self.outlook.stock)
        return so_far + profit_to_come(self.season, self.outlook, reorder, self.prices if prices is None else prices)

    @cached_property
    def reorder(self) -> float:
        """The best second order if it were placed now."""
        terms = self.sheet.terms
        if self.sheet.today + terms.reorder_lead >= terms.calendar.markdown:
            return 0.0
        return max((0.0, *terms.item.orderable(best_reorder(self.season, self.outlook, self.prices))), key=self.profit)

    def left(self, reorder: float) -> float:
        """Stock at the markdown if demand comes as expected."""
        lost = max(self.outlook.share_before_delivery * self.to_come - self.outlook.stock, 0.0)
        return max(self.outlook.stock + reorder - self.to_come + lost, 0.0)

    def markdown(self, reorder: float) -> float | None:
        left = self.left(reorder)
        return (
            best_markdown(self.season, left, self.demand, self.prices) if left - self.sold.markdown_units >= 1 else None
        )

    def sale_units(self, prices: list[float], reorder: float) -> Floats:
        return markdown_units(self.season, prices, self.left(reorder), self.demand)[:, 0]


def plan_in_season(sheet: Sheet, weeks: Weeks | None, horizon: int) -> None:
    sold = sold_so_far(sheet, weeks)
    stock = stock_left(sheet, sold)
    view = _View.of(sheet, sheet.beliefs.central, sold, stock)
    calendar = sheet.terms.calendar
    at_markdown = calendar.at_markdown(sheet.today)

    reorder, reorder_text = _advise_reorder(view, stock) if sheet.today < calendar.markdown else (0.0, "")
    price = view.markdown(view.reorder)
    markdown_text = _markdown_reason(view, price, at_markdown)
    # While a second order is being put off, the stock that will reach the sale is still open.
    if price is not None and reorder == view.reorder and calendar.markdown < sheet.today + horizon * WEEK:
        _advise_markdown(view, price, markdown_text, with_profits=not reorder)
    summarise(
        sheet.advice,
        sheet.terms.sku,
        "markdown" if at_markdown else "full price",
        markdown_text if at_markdown and not reorder else reorder_text,
        expected_reorder=view.reorder,
        expected_profit=view.profit(view.reorder),
        full_price_units=sold.full_price_units,
        stock=stock,
        full_price_units_to_come=view.to_come,
        reorder=reorder,
        markdown_price=price,
    )
    _report_range(view, stock, price, at_markdown)
    if at_markdown:
        _draw_markdown(view, price)
    elif sheet.beliefs.central.market.can_reorder:
        _draw_reorder(view)


def _advise_reorder(view: _View, stock: float) -> tuple[float, str]:
    """The quantity to order now, and why."""
    sheet, terms, market = view.sheet, view.sheet.terms, view.season.market
    state = (
        f"{units(view.sold.full_price_units)} have sold, which points to about {units(view.to_come)} more at full "
        f"price by {day(terms.calendar.markdown)}, against {units(stock)} in stock and on order."
    )
    delivery = sheet.today + terms.reorder_lead
    if not market.can_reorder:
        return 0.0, f"{state} There is no second order to be had below the full price."
    if delivery >= terms.calendar.markdown:
        return 0.0, f"{state} A second order would land on {day(delivery)}, too late for the full-price weeks."
    if not view.reorder:
        return 0.0, f"{state} A second order at {money(market.shortage_cost)} would not pay."
    if _can_wait(view):
        return (
            0.0,
            f"{state} Stock should last, so see more sales first; today's second order would be {units(view.reorder)}.",
        )
    profit, usual = view.profit(view.reorder), view.profit(0.0)
    reason = (
        f"{state} This second order should earn {money(profit - usual)} more than selling only what you have. "
        "Once placed, add it to units_bought or on_order, or it will be advised again."
    )
    sheet.advice.orders.append(
        Order(
            store=ALL_STORES,
            sku=terms.sku,
            order_date=sheet.today,
            delivery_date=delivery,
            quantity=view.reorder,
            reason=reason,
            unit_cost=market.shortage_cost,
            expected_profit=profit,
            usual_profit=usual,
        )
    )
    return view.reorder, reason


def _can_wait(view: _View) -> bool:
    """Whether an order placed at the next review would still land in time, and with stock on the shelf."""
    sheet, calendar, pace = view.sheet, view.sheet.terms.calendar, view.sheet.beliefs.pace
    lands = sheet.today + days(sheet.terms.item.review_weeks) + sheet.terms.reorder_lead
    if lands >= calendar.markdown:
        return False
    share = share_between(pace, calendar, sheet.today, lands) / share_between(
        pace, calendar, sheet.today, calendar.markdown
    )
    risk = np.mean(share * view.outlook.demand_to_come > view.outlook.stock)
    learning = sheet.today < calendar.start + days(sheet.settings.learning_weeks)
    return bool(risk < (0.5 if learning else sheet.settings.reorder_risk))


def _markdown_reason(view: _View, price: float | None, at_markdown: bool) -> str:
    left, market = view.left(view.reorder), view.season.market
    if price is None:
        if left - view.sold.markdown_units < 1:
            return "No stock is left for a sale."
        return f"No price that is allowed would sell any of the {units(left)} left: check bargain_value and min_price."
    sells = float(view.sale_units([price], view.reorder)[0])
    if view.sold.markdown_price is not None:
        stock = f"the {units(left)} that went into the sale"
        lead = f"Keep {money(price)}:" if price == view.sold.markdown_price else f"Go down to {money(price)}:"
    else:
        stock = f"the {units(left)} left" if at_markdown else f"the {units(left)} likely to be left"
        lead = f"Take {1 - price / market.price:.0%} off:"
    if price <= market.bargain_value:
        text = f"{lead} this clears {stock} for {money(price * left)}. Too few have waited for a smaller cut to pay."
    else:
        text = f"{lead} shoppers who waited should buy about {units(sells)} of {stock}, for {money(price * sells)}."
        if view.prices[0] <= market.bargain_value:
            text += f" Clearing them all at {money(view.prices[0])} would bring {money(view.prices[0] * left)}."
    return text if at_markdown else f"{text} This is provisional until the week of the markdown."


def _advise_markdown(view: _View, price: float, reason: str, with_profits: bool) -> None:
    sheet, current = view.sheet, view.sold.markdown_price
    # The usual thing is the ticket as it stands, else the usual cut, else the deepest.
    usual = current or sheet.beliefs.usual_markdown or view.prices[0]
    usual = min(view.prices, key=lambda allowed: abs(allowed - usual))
    expected = replace(view, outlook=replace(view.outlook, demand_to_come=np.array([view.to_come])))
    sheet.advice.prices.append(
        Price(
            store=ALL_STORES,
            sku=sheet.terms.sku,
            start_date=max(sheet.terms.calendar.markdown, sheet.today),
            end_date=sheet.terms.calendar.end,
            current_price=current or view.season.market.price,
            price=price,
            reason=reason,
            expected_profit=expected.profit(0.0, [price]) if with_profits else None,
            usual_profit=expected.profit(0.0, [usual]) if with_profits else None,
        )
    )


def _report_range(central: _View, stock: float, price: float | None, at_markdown: bool) -> None:
    sheet = central.sheet
    rows: list[dict[str, Any]] = []
    advised_prices = ([] if price is None else [price]) if at_markdown else None
    for name, scenario in ({BEST_ESTIMATE: sheet.beliefs.central} | sheet.beliefs.others).items():
        view = central if name == BEST_ESTIMATE else _View.of(sheet, scenario, central.sold, stock)
        figures = {
            "waiting_share": scenario.habit,
            "reorder": view.reorder,
            "markdown_price": view.markdown(view.reorder),
            "best_profit": view.profit(view.reorder),
            "profit_of_advice": view.profit(central.reorder, advised_prices),
        }
        rows.append(describe(name, scenario) | figures)
    reorders, prices = (
        [row["reorder"] for row in rows],
        [row["markdown_price"] for row in rows if row["markdown_price"]],
    )
    moves = [] if at_markdown else [f"the second order {span(units(min(reorders)), units(max(reorders)))}"]
    moves += [f"the markdown {span(money(min(prices)), money(max(prices)))}"] if prices else []
    if moves:
        sheet.report_range(rows, " and ".join(moves))


def _draw_reorder(view: _View) -> None:
    sizes = np.linspace(0, max(2 * view.reorder, view.to_come, 1.0), 41).tolist()
    trace = Trace("Expected profit", sizes, [view.profit(size) for size in sizes])
    title = "Season profit by size of a second order placed now"
    view.sheet.chart(title, "Second order, units", "Expected profit", [trace], [Mark("Best", view.reorder)])


def _draw_markdown(view: _View, price: float | None) -> None:
    if price is not None:
        prices = sorted({*view.prices[:: len(view.prices) // 60 + 1], *view.prices[:2], price})
        trace = Trace("Takings", prices, (prices * view.sale_units(prices, view.reorder)).tolist())
        view.sheet.chart(
            "What the sale takes at each price", "Sale price", "Takings", [trace], [Mark("Advised", price)]
        )
