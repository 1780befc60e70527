"""Every item of the seasons table, sent to the advice that its stage calls for."""

import pandas as pd

from forecasting.quick_response.estimate import Basis, Estimate
from shelfcast.errors import listing
from shelfcast.ingest.spec import ALL_STORES
from shelfcast.planning.advice import Advice, Claim, Parameter
from shelfcast.planning.context import Context
from shelfcast.planning.items import Layers
from shelfcast.planning.quick_response.before import plan_first_order
from shelfcast.planning.quick_response.beliefs import believe
from shelfcast.planning.quick_response.during import plan_in_season
from shelfcast.planning.quick_response.history import History
from shelfcast.planning.quick_response.sheet import Sheet, summarise
from shelfcast.planning.quick_response.tables import SEASONS, QuickResponseSettings
from shelfcast.planning.quick_response.terms import Terms, read_terms
from shelfcast.planning.wording import day, units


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
    if unused := history.unused_rows():
        advice.warnings.append(f"No item being planned had use for these past seasons: {listing(unused)}.")
    return advice


def _read_seasons(context: Context, advice: Advice) -> list[Terms]:
    table = context.tables[SEASONS.name]
    layers, named = Layers(table), table.dropna(subset="sku")
    stated_categories = named.groupby("sku")["category"].last().dropna().to_dict()
    categories = {sku: stated_categories.get(sku) or context.items.category(sku) for sku in sorted(set(named["sku"]))}
    planned = []
    for sku, category in categories.items():
        stated = layers.values(sku, category)
        # The claim stays open after the season, or replenishment would restock on the strength of the sale.
        advice.claims.append(Claim(sku, stated.get("season_start")))
        with advice.item(ALL_STORES, sku):
            if len(places := named.index[named["sku"] == sku]) > 1:
                raise ValueError(f"it has several rows ({listing(places)}): keep one")
            planned.append(read_terms(stated, context.items.get(sku), category))
    for place, category in table.loc[table["sku"].isna(), "category"].items():
        if not categories or (pd.notna(category) and category not in categories.values()):
            advice.warnings.append(f"{place} is unused: it gives defaults, and no item they apply to has a row there.")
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
        raise ValueError(f"fill in price in {SEASONS.name}")
    evidence = history.evidence(terms, terms.bargain_value / price)
    beliefs = believe(terms, price, evidence, settings.learning_weeks, terms.calendar.at_markdown(context.first_week))
    sheet = Sheet(terms, beliefs, settings, context.first_week, advice)
    for note in beliefs.notes:
        sheet.warn(note)

    if context.first_week <= terms.calendar.start:
        if terms.stated.get("full_price_units") or terms.stated.get("markdown_units"):
            raise ValueError(
                f"its season has not started, yet {SEASONS.name} has units sold: clear last season's figures, "
                "units_bought among them"
            )
        plan_first_order(sheet)
    else:
        uncounted = context.items.uncounted_stores(terms.sku)
        if uncounted and terms.item.on_hand is not None and not context.items.held_centrally(terms.sku):
            sheet.warn(f"no stock is counted in {listing(uncounted)}, so none is taken to be there.")
        plan_in_season(sheet, history.sales.weeks(terms.sku, terms.calendar), context.horizon)

    market = beliefs.central.market
    given = {"price": Estimate(price, "supplied" if "price" in terms.stated else "estimated")}
    given |= {name: Estimate(getattr(terms, name), "supplied") for name in ("unit_cost", "bargain_value")}
    if market.reorder_cost is not None:
        given["reorder_cost"] = Estimate(market.reorder_cost, "supplied")
        paced: Basis = "pooled" if beliefs.pace.seasons else "assumed"
        given["share_before_reorder"] = Estimate(market.share_before_reorder, paced)
    advice.parameters += [
        Parameter(ALL_STORES, terms.sku, name, float(estimate.value), estimate.basis, estimate.std_error)
        for name, estimate in (given | beliefs.estimates).items()
    ]
