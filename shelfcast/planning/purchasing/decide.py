"""Replenishment's orders, changed to fit each supplier's terms and the budget."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from policies.joint_order import Basket, BasketOrder, joint_order
from shelfcast.catalogue.suppliers import supplier_key
from shelfcast.planning.core.advice import OrderCurve


@dataclass(frozen=True)
class Delivery:
    """One supplier's order for one address."""

    supplier: str | None
    store: str
    curves: Sequence[OrderCurve]
    basket: Basket
    unlimited: BasketOrder
    """Without the budget."""
    order: BasketOrder


def decide(curves: Sequence[OrderCurve], suppliers: Mapping[str, Mapping[str, Any]], budget: float) -> list[Delivery]:
    groups: dict[tuple[str | None, str], list[OrderCurve]] = defaultdict(list)
    for curve in sorted(curves, key=lambda curve: (curve.sku, curve.store)):
        groups[curve.supplier, curve.store].append(curve)
    baskets = []
    for (supplier, _), group in groups.items():
        terms = suppliers.get(supplier_key(supplier or ""), {})
        values = {
            name: terms[name] for name in ("min_order_value", "order_cost", "free_delivery_value") if name in terms
        }
        baskets.append(
            Basket([curve.line for curve in group], review=min(curve.review_weeks for curve in group), **values)
        )
    unlimited = joint_order(baskets)
    orders = joint_order(baskets, budget) if sum(order.spend for order in unlimited) > budget else unlimited
    found = zip(groups, baskets, unlimited, orders, strict=True)
    return [Delivery(*key, groups[key], basket, free, order) for key, basket, free, order in found]
