"""For each item: the top-up order, the discounts, the desk's table and the comparison."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from policies.dynamic_discounts import DeskPolicy, Outcome, desk_policy, evaluate, first_come_first_served
from policies.dynamic_discounts.choice import gap_to_bound, yardsticks
from shelfcast import wording
from shelfcast.catalogue.items import Item
from shelfcast.catalogue.layers import Layers
from shelfcast.ingest.spec import ALL_STORES
from shelfcast.order_desk import DOCUMENT
from shelfcast.planning.core.advice import Advice, Claim, Order, Price
from shelfcast.planning.core.charts import Chart, Trace
from shelfcast.planning.core.context import Context
from shelfcast.planning.dynamic_discounts import lookup
from shelfcast.planning.dynamic_discounts.inputs import Inputs, gather
from shelfcast.planning.dynamic_discounts.logs import Logs, unused
from shelfcast.planning.dynamic_discounts.reasons import order_reason, price_reason
from shelfcast.planning.dynamic_discounts.tables import CLASSES, STAGES, TERMS, DynamicDiscountsSettings


def plan(context: Context) -> Advice:
    settings, classes = context.settings(DynamicDiscountsSettings), context.tables[CLASSES.name]
    logs, terms = Logs(context, settings.history_days), Layers(context.tables[TERMS.name])
    advice = Advice(warnings=[*logs.warnings, *_unused_terms(context)])
    for sku, rows in classes.groupby("sku"):
        with advice.item(ALL_STORES, sku):
            _advise(advice, gather(context, sku, rows, terms, logs), context.first_week, settings.size_limit)
    return advice


def _unused_terms(context: Context) -> list[str]:
    skus = set(context.tables[CLASSES.name]["sku"])
    categories = {context.items.category(sku) for sku in skus} - {None}
    warnings = []
    for spec in (TERMS, STAGES):
        table = context.tables[spec.name]
        general = table["sku"].isna() & (table["category"].isin(categories) | (table["category"].isna() & bool(skus)))
        why = f"since no item in {CLASSES.name} matches"
        warnings += unused(table[~(general | table["sku"].isin(skus))], spec.name, why)
    return warnings


def _advise(advice: Advice, inputs: Inputs, today: pd.Timestamp, size_limit: int) -> None:
    item, problem = inputs.item, inputs.problem
    solve = partial(
        desk_policy, on_arrival=inputs.on_arrival, discount_step=inputs.discount_step, size_limit=size_limit
    )
    policy = solve(problem)
    content = lookup.document(inputs, policy.rules)
    plain = solve(problem.without_discounts()) if problem.max_discount.any() else policy
    others = yardsticks(problem)

    def planned(stock: int) -> Outcome:
        return policy.outcome if stock == policy.outcome.stock else evaluate(problem, policy.rules, stock)

    quantity, ordered = _top_up(item, policy.outcome.stock, planned)
    usual_stock = others["first_come_first_served_no_discounts"].stock
    _, usual = _top_up(item, usual_stock, partial(first_come_first_served, problem.without_discounts()))
    delivery = today + pd.Timedelta(days=_days_to_delivery(inputs))
    advice.orders.append(
        Order(
            store=ALL_STORES,
            sku=item.sku,
            order_date=today,
            delivery_date=delivery,
            quantity=quantity,
            reason=order_reason(inputs, policy, ordered, usual, others["one_stage_bound"]),
            unit_cost=problem.unit_cost,
            expected_profit=ordered.expected_profit,
            usual_profit=usual.expected_profit,
        )
    )
    advice.prices += [_price(inputs, policy, ordered, k, today) for k in reversed(range(problem.classes))]
    rows = {"as_ordered": ordered, "plan": policy.outcome}
    rows |= {"exact_optimum": policy.optimum} if policy.optimum else {}
    rows |= {"no_discounts": plain.outcome, **others}
    methods = dict.fromkeys(("as_ordered", "plan", "exact_optimum"), policy.method) | {"no_discounts": plain.method}
    advice.tables.append(("discount_comparison", _comparison(inputs, rows, methods)))
    advice.tables.append(("discount_table", lookup.as_table(item.sku, content)))
    advice.documents.append((DOCUMENT, item.sku, content))
    advice.charts.append(_chart(inputs, policy))
    advice.parameters += inputs.evidence.parameters
    advice.warnings += inputs.evidence.warnings
    advice.claims.append(Claim(item.sku))


def _top_up(item: Item, base_stock: int, outcome: Callable[[int], Outcome]) -> tuple[float, Outcome]:
    """The better of the orders that the supplier ships on either side of the base stock."""
    position = (item.on_hand or 0.0) + item.on_order
    choices = [(units, outcome(math.floor(position + units + 1e-9))) for units in item.orderable(base_stock - position)]
    return max(choices, key=lambda choice: choice[1].expected_profit)


def _days_to_delivery(inputs: Inputs) -> int:
    """Overnight, as the model has it, unless the items table says otherwise. The default lead time is for shops."""
    days = max(round(7 * inputs.item.stated.get("lead_time_weeks", 0.0)), 1)
    if days > 1:
        inputs.evidence.warnings.append(
            f"{inputs.item.sku}: the plan tops stock up overnight, but the items table gives a lead time of "
            f"{wording.count(days, 'day')}. The order covers one day and nothing for the days until it comes."
        )
    return days


def _price(inputs: Inputs, policy: DeskPolicy, ordered: Outcome, k: int, today: pd.Timestamp) -> Price:
    # With no stock left the discount depends on nothing else, so it can be printed.
    discount = round(float(policy.rules.stages[-1].offers[0, k, 0, 0]), 4)
    price = float(inputs.problem.class_prices[k])
    return Price(
        store=ALL_STORES,
        sku=inputs.item.sku,
        customer_class=inputs.names[k],
        start_date=today,
        end_date=today + pd.Timedelta(days=6),
        current_price=price,
        price=price - discount,
        reason=price_reason(inputs, policy, ordered, k, discount),
    )


def _comparison(inputs: Inputs, outcomes: dict[str, Outcome], methods: Mapping[str, str]) -> pd.DataFrame:
    """A row for each way of running the day. Fill rates by class follow in rows of their own."""
    bound, demand = outcomes["one_stage_bound"].expected_profit, inputs.problem.mean_demand.sum(axis=0)
    rows = []
    for name, outcome in outcomes.items():
        rates = pd.DataFrame({term: getattr(outcome, term) for term in ("immediate_fill_rate", "total_fill_rate")})
        overall = {
            "sku": inputs.item.sku,
            "approach": name,
            "method": methods.get(name, "closed_form"),
            "customer_class": "",
            **(demand @ rates / demand.sum() if demand.any() else rates.mean()),
            "stock": outcome.stock,
            "daily_profit": outcome.expected_profit,
            "std_error": outcome.std_error,
            "gap_to_bound": gap_to_bound(outcome.expected_profit, bound),
            "discounts_paid": outcome.discounts_paid,
        }
        shared = {term: overall[term] for term in ("sku", "approach", "method", "stock")}
        rows += [overall, *rates.assign(customer_class=inputs.names, **shared).to_dict("records")]
    return pd.DataFrame(rows)


def _chart(inputs: Inputs, policy: DeskPolicy) -> Chart:
    hours = (np.append(inputs.day.starts, inputs.day.closes) / 60).tolist()
    rules, traces = policy.rules, []
    for k, name in enumerate(inputs.names):
        held = [rules.grid * np.flatnonzero(~np.isnan(table.offers[0, k, :, 0])).max() for table in rules.stages]
        traces.append(Trace(name, hours, np.minimum([*held, held[-1]], policy.outcome.stock).tolist(), "step"))
    title = "Ask a class to wait when stock is at or below its line (with nobody waiting yet)"
    return Chart(ALL_STORES, inputs.item.sku, title, "Hour of the day", "Units in stock", traces)
