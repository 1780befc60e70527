"""Weekly orders for every item that no other policy buys."""

from shelfcast.planning.core.policy import Policy
from shelfcast.planning.replenishment.plan import plan
from shelfcast.planning.replenishment.tables import ReplenishmentSettings

POLICY = Policy(
    "replenishment",
    plan,
    settings=ReplenishmentSettings,
    uses_forecast=True,
    outputs={
        "stock_plan.csv": "The sum behind each replenishment order: demand to cover, stock, target level and risk.",
        "held_orders.csv": "Orders far outside the item's history, kept out of `orders.csv` until someone has looked.",
    },
)
