"""The best method that the problem's size allows, and what it is compared with."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal

from policies.dynamic_discounts.counts import TooLargeError
from policies.dynamic_discounts.exact import ExactPolicy
from policies.dynamic_discounts.first_come import first_come_first_served
from policies.dynamic_discounts.heuristics import expected_demand_rules, stage_end_rules, two_stage_rules
from policies.dynamic_discounts.one_stage import one_stage_bound
from policies.dynamic_discounts.problem import Outcome, Problem
from policies.dynamic_discounts.recursion import SIZE_LIMIT
from policies.dynamic_discounts.rules import Rules, check_unit_grid
from policies.dynamic_discounts.search import climb
from policies.dynamic_discounts.valuation import evaluate
from policies.results import Result

Method = Literal["exact", "expected_demand", "two_stage"]


@dataclass(frozen=True, repr=False)
class DeskPolicy(Result):
    """A look-up table with its base stock."""

    method: Method
    rules: Rules
    outcome: Outcome
    """Of following the table from its base stock."""
    optimum: Outcome | None = None
    """Of the exact policy behind the table, which weighs all of a stage's orders at once."""

    def _columns(self) -> dict[str, dict[str, float | None]]:
        outcomes = {"outcome": self.outcome, "optimum": self.optimum}
        return {name: outcome._columns()["value"] for name, outcome in outcomes.items() if outcome}

    def _draw(self, axes: Any) -> None:
        self.outcome.plot(ax=axes)


def desk_policy(
    problem: Problem, *, on_arrival: bool = False, discount_step: float = 0.0, size_limit: int = SIZE_LIMIT
) -> DeskPolicy:
    """On arrival, the two-stage heuristic. Otherwise the exact solution if it fits, else the better heuristic.

    Args:
        problem: the day's demand, prices and costs.
        on_arrival: whether each order is answered as it comes, rather than at the end of its stage.
        discount_step: discounts are rounded to multiples of this much money; 0 leaves them as they are.
        size_limit: the most situations to solve: see `ExactPolicy`.
    """
    if not on_arrival:
        with suppress(TooLargeError):
            check_unit_grid(problem)
            exact = ExactPolicy(problem, most_stock=problem.ample_stock, size_limit=size_limit)
            rules = stage_end_rules(problem, exact.futures, discount_step)
            return DeskPolicy("exact", rules, evaluate(problem, rules, exact.base_stock), exact.outcome())
    return heuristic_policy(problem, on_arrival=on_arrival, discount_step=discount_step, size_limit=size_limit)


def heuristic_policy(
    problem: Problem, *, on_arrival: bool = False, discount_step: float = 0.0, size_limit: int = SIZE_LIMIT
) -> DeskPolicy:
    """Whichever heuristic earns more, of those that apply and fit."""
    rules = two_stage_rules(problem, on_arrival=on_arrival, discount_step=discount_step)
    policies = [DeskPolicy("two_stage", rules, at_best_stock(problem, rules))]
    if on_arrival:
        # A reserve set for mid-stage is too large late in a long stage. The stage-end table is the other extreme.
        rules = replace(two_stage_rules(problem, on_arrival=False, discount_step=discount_step), on_arrival=True)
        first = policies[0].outcome
        if evaluate(problem, rules, first.stock).expected_profit > first.expected_profit:
            policies.append(DeskPolicy("two_stage", rules, at_best_stock(problem, rules, start=first.stock)))
    elif problem.stages > 2:  # With two stages the heuristics are the same table.
        with suppress(TooLargeError):
            rules = expected_demand_rules(problem, discount_step=discount_step, size_limit=size_limit)
            outcome = at_best_stock(problem, rules, start=policies[0].outcome.stock)
            policies.append(DeskPolicy("expected_demand", rules, outcome))
    return max(policies, key=lambda policy: policy.outcome.expected_profit)


def at_best_stock(problem: Problem, rules: Rules, *, start: int | None = None) -> Outcome:
    """The day under the rules at the base stock that suits them, searched for from that of the one-stage bound."""
    # Simulated days cannot tell neighbouring stocks of a large item apart, and each try is slow.
    stride = max(rules.grid, problem.stock_ceiling // 500)
    outcome = cache(lambda steps: evaluate(problem, rules, steps * stride))
    start = one_stage_bound(problem).stock if start is None else start
    most = math.ceil(problem.stock_ceiling / stride)
    return outcome(climb(lambda steps: outcome(steps).expected_profit, start // stride, most))


def yardsticks(problem: Problem) -> dict[str, Outcome]:
    """The comparisons that are in closed form, each at its own best stock."""
    return {
        "first_come_first_served": first_come_first_served(problem),
        "first_come_first_served_no_discounts": first_come_first_served(problem.without_discounts()),
        "one_stage_bound": one_stage_bound(problem),
    }


def gap_to_bound(profit: float, bound: float) -> float:
    """The share of the bound's profit that is forgone; 0 when there is none to forgo."""
    return max(bound - profit, 0.0) / abs(bound) if abs(bound) > 1e-9 else 0.0
