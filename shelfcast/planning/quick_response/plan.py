"""Every item of the seasons table, sent to the advice that its stage calls for."""

from forecasting.estimate import Basis, Estimate
from shelfcast.errors import InputError, listing
from shelfcast.ingest.spec import ALL_STORES
from shelfcast.planning.core.advice import Advice, Claim
from shelfcast.planning.core.context import Context
from shelfcast.planning.quick_response.before import plan_first_order
from shelfcast.planning.quick_response.beliefs import believe
from shelfcast.planning.quick_response.during import plan_in_season
from shelfcast.planning.quick_response.history import History
from shelfcast.planning.quick_response.sheet import Sheet, summarise
from shelfcast.planning.quick_response.tables import SEASONS, QuickResponseSettings
from shelfcast.planning.quick_response.terms import Terms
from shelfcast.planning.quick_response.weeks import season_weeks
from shelfcast.planning.seasonal.entries import add_parameters, read_entries, warn_unused
from shelfcast.wording import day, units


def plan(context: Context) -> Advice:
    advice = Advice()
    planned = _read_seasons(context, advice)
    history = History(context, planned)
    advice.warnings += history.warnings
    for terms in planned:
        with advice.item(ALL_STORES, terms.sku):
            if terms.calendar.end < context.first_week:
                _close(terms, advice)
            else:
                _plan_item(context, terms, history, advice)
    warn_unused(advice, history.unused_rows())
    return advice


def _read_seasons(context: Context, advice: Advice) -> list[Terms]:
    entries = read_entries(context, SEASONS.name, advice)
    starts = {entry.sku: entry.stated.get("season_start") for entry in entries}
    # A claim stays open after the season, or replenishment would restock on the strength of the sale.
    advice.claims += [Claim(sku, starts.get(sku)) for sku in context.tables[SEASONS.name]["sku"].dropna().unique()]
    planned = []
    for entry in entries:
        with advice.item(ALL_STORES, entry.sku):
            planned.append(Terms.of(entry))
    return planned


def _close(terms: Terms, advice: Advice) -> None:
    stock = terms.item.on_hand
    left = f", with {units(stock)} left" if stock else ""
    text = (
        f"The season ended on {day(terms.calendar.end)}{left}. Nothing is bought for the item while its row stays in "
        f"{SEASONS.name}: enter the next season's dates, or remove the row."
    )
    summarise(advice, terms.sku, "over", text, stock=stock)
    advice.warnings.append(f"{terms.sku}: {text}")


def _plan_item(context: Context, terms: Terms, history: History, advice: Advice) -> None:
    settings = context.settings(QuickResponseSettings)
    price = terms.stated.get("price") or history.latest_price(terms)
    if price is None:
        raise InputError(f"fill in price in {SEASONS.name}")
    evidence = history.evidence(terms, terms.bargain_value / price)
    beliefs = believe(terms, price, evidence, settings.learning_weeks, terms.calendar.at_markdown(context.first_week))
    sheet = Sheet(terms, beliefs, settings, context.first_week, advice)
    for note in beliefs.notes:
        sheet.warn(note)

    if context.first_week <= terms.calendar.start:
        if terms.stated.get("full_price_units") or terms.stated.get("markdown_units"):
            raise InputError(
                f"its season has not started, yet {SEASONS.name} has units sold: clear last season's figures, "
                "units_bought among them"
            )
        plan_first_order(sheet)
    else:
        uncounted = context.items.uncounted_stores(terms.sku)
        if uncounted and terms.item.on_hand is not None and not context.items.held_centrally(terms.sku):
            sheet.warn(f"no stock is counted in {listing(uncounted)}, so none is taken to be there.")
        plan_in_season(sheet, season_weeks(history.chain, terms.sku, terms.calendar), context.horizon)

    market = beliefs.central.market
    given = {"price": Estimate(price, "supplied" if "price" in terms.stated else "estimated")}
    given |= {name: Estimate(getattr(terms, name), "supplied") for name in ("unit_cost", "bargain_value")}
    if market.reorder_cost is not None:
        given["reorder_cost"] = Estimate(market.reorder_cost, "supplied")
        paced: Basis = "pooled" if beliefs.pace.seasons else "assumed"
        given["share_before_reorder"] = Estimate(market.share_before_reorder, paced)
    add_parameters(advice, terms.sku, given | beliefs.estimates)
