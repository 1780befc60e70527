"""Every item of the seasons table, sent to the advice that its stage calls for."""

from shelfcast.ingest.spec import ALL_STORES
from shelfcast.planning.core.advice import Advice, Claim
from shelfcast.planning.core.context import Context
from shelfcast.planning.sales_targets.before import plan_buy, selling_calendar
from shelfcast.planning.sales_targets.beliefs import Fits, believe
from shelfcast.planning.sales_targets.during import review
from shelfcast.planning.sales_targets.history import History
from shelfcast.planning.sales_targets.report import summarise
from shelfcast.planning.sales_targets.tables import OUTLET, SEASONS
from shelfcast.planning.sales_targets.terms import Calendar, Terms, outlet_rows
from shelfcast.planning.seasonal.buying import Purchase
from shelfcast.planning.seasonal.entries import Entry, add_parameters, read_entries, warn_unused
from shelfcast.wording import day, units


def plan(context: Context) -> Advice:
    advice, fits = Advice(), Fits()
    entries = read_entries(context, SEASONS.name, advice)
    history = History(context, entries)
    # At any stage: after the season, replenishment would restock on the strength of its last weeks.
    advice.claims += [Claim(sku) for sku in context.tables[SEASONS.name]["sku"].dropna().unique()]
    for entry in entries:
        with advice.item(ALL_STORES, entry.sku):
            _plan_item(context, entry, history, fits, advice)
    advice.warnings += history.warnings
    outlet = context.tables[OUTLET.name]
    applied = {place for entry in entries for place in outlet_rows(entry, outlet).index}
    warn_unused(advice, history.unused)
    warn_unused(advice, (place for place in outlet.index if place not in applied))
    return advice


def _plan_item(context: Context, entry: Entry, history: History, fits: Fits, advice: Advice) -> None:
    start, end = entry.dates("season_start", "season_end")
    calendar, purchase = Calendar.of(start, end, context.first_week), Purchase.of(entry, start, context.first_week)
    evidence = history.evidence(entry, calendar)
    if calendar.gone >= calendar.weeks:
        _close(entry, calendar, advice)
        return
    if not (evidence.running and evidence.running.units.any()) and not entry.stated.get("units_sold"):
        calendar = selling_calendar(calendar, purchase, context.first_week)
    if calendar.gone > 0 and entry.item.on_hand == 0 and entry.item.on_order and evidence.running is None:
        text = (
            f"Its {units(entry.item.on_order)} units are still on order. Set season_start to the day they go on sale."
        )
        summarise(advice, entry.sku, "awaiting delivery", "none", text, stock=0.0)
        advice.warnings.append(f"{entry.sku}: {text}")
        return

    this_season = history.season_weeks(entry.sku, calendar)
    earlier = history.chain.weeks(entry.sku) if entry.sku in history.chain else None
    sold = this_season if this_season and this_season.full_price else earlier
    terms = Terms.of(entry, calendar, sold, context.tables[OUTLET.name])
    beliefs = believe(entry, calendar, evidence, fits)
    if calendar.gone <= 0:
        plan_buy(terms, beliefs, purchase, advice)
    else:
        counted = not context.items.uncounted_stores(entry.sku) or context.items.held_centrally(entry.sku)
        review(terms, beliefs, this_season, counted, advice)
    add_parameters(advice, entry.sku, terms.money | beliefs.estimates)
    advice.warnings += [f"{entry.sku}: {note}" for note in beliefs.notes]


def _close(entry: Entry, calendar: Calendar, advice: Advice) -> None:
    stock = entry.item.on_hand
    text = (
        f"Its season ended on {day(calendar.end)}: move {f'the {units(stock)}' if stock else 'anything'} left to the "
        f"outlet. Nothing is bought until you enter the next season's dates in {entry.table}, or remove its row."
    )
    summarise(advice, entry.sku, "over", "none" if stock == 0 else "move to outlet", text, stock=stock)
    advice.warnings.append(f"{entry.sku}: {text}")
