"""Which weeks to promote each item, and at what price."""

from shelfcast.planning.core.policy import Policy
from shelfcast.planning.promotion_pricing.limits import PromotionSettings
from shelfcast.planning.promotion_pricing.plan import plan

POLICY = Policy(
    "promotion_pricing",
    plan,
    settings=PromotionSettings,
    uses_forecast=True,
    outputs={"advised_plan.csv": "Your plan with the advised promotions added. Pass it to `--plan` to order for them."},
)
