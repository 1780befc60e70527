"""The two estimates behind dynamic discounts: demand by class and stage, and willingness to wait."""

from forecasting.dynamic_discounts.demand import StageDemand, fit_stage_demand, trading_days
from forecasting.dynamic_discounts.willingness import Offers, Willingness, fit_willingness

__all__ = ["Offers", "StageDemand", "Willingness", "fit_stage_demand", "fit_willingness", "trading_days"]
