"""The paper's two heuristics (section 5), as look-up tables.

The paper leaves the expected demand heuristic's last stage open; it is kept random here. Both heuristics get the base
stock that is best for their table, since with demand at its mean too little would be held in reserve.

The two-stage heuristic values the unit that it gives away, where the printed threshold is off by one unit.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from policies.dynamic_discounts import counts
from policies.dynamic_discounts.counts import Floats
from policies.dynamic_discounts.one_stage import Group, OneStage, groups_of, merged
from policies.dynamic_discounts.problem import Problem
from policies.dynamic_discounts.recursion import SIZE_LIMIT, Orders, Recursion, states_in
from policies.dynamic_discounts.rules import Rules, check_unit_grid, closing_values, finest_grid
from policies.errors import ParameterError


def expected_demand_rules(problem: Problem, *, discount_step: float = 0.0, size_limit: int = SIZE_LIMIT) -> Rules:
    """The expected demand heuristic: the recursion with every stage's demand at its mean, but for the last stage's.

    Args:
        problem: the day's demand, prices and costs.
        discount_step: discounts are rounded to multiples of this much money; 0 leaves them as they are.
        size_limit: the most situations to solve: see `ExactPolicy`.
    """
    check_unit_grid(problem)
    # Rounding the running total keeps a class that orders a third of a unit in each stage from vanishing.
    typical = np.diff(np.round(problem.mean_demand.cumsum(axis=0)), axis=0, prepend=0).astype(np.int64)
    middle = range(1, problem.stages - 1)
    size = sum(states_in(problem.table_shape(stage - 1, problem.ample_stock)) for stage in middle)
    recursion = Recursion(problem, problem.ample_stock, size, size_limit)
    recursion.fill({stage: Orders.certain(typical[stage]) for stage in middle})
    return stage_end_rules(problem, recursion.futures, discount_step)


def stage_end_rules(problem: Problem, futures: dict[int, Floats], discount_step: float) -> Rules:
    """The table that goes with a recursion's values."""
    closing = [(problem.stages - 1, closing_values(problem))]
    return Rules.looking_ahead(problem, chain(futures.items(), closing), False, discount_step)


def two_stage_rules(problem: Problem, *, on_arrival: bool = True, discount_step: float = 0.0) -> Rules:
    """The two-stage heuristic: answer each order as if the rest of the day's demand then came in one stage.

    For orders answered on arrival the rest of the day is counted from the middle of the stage, so short stages come
    closest to the paper's continuous time. A table too large to hold is made for steps of several units of stock.

    Args:
        problem: the day's demand, prices and costs.
        on_arrival: whether each order is answered as it comes, rather than at the end of its stage.
        discount_step: discounts are rounded to multiples of this much money; 0 leaves them as they are.
    """
    if on_arrival and problem.congestion_cost.any():
        raise ParameterError(
            "a congestion cost applies only when orders are answered at the end of each stage, not on arrival"
        )
    grid = finest_grid(problem)
    return Rules.looking_ahead(problem, _rest_of_day(problem, on_arrival, grid), on_arrival, discount_step, grid)


def _rest_of_day(problem: Problem, on_arrival: bool, grid: int) -> Iterator[tuple[int, Floats]]:
    later: list[Group] = []
    for stage in reversed(range(problem.stages)):
        own = groups_of(problem, stage)
        ahead = [replace(group, demand=counts.half_of(group.demand)) for group in own] if on_arrival else []
        rest = OneStage.spanning(problem, stage + 1, merged(later + ahead))
        shape = problem.table_shape(stage, problem.ample_stock, grid)
        yield stage, rest.values(shape, grid) if rest.groups else closing_values(problem, grid)
        later = merged(later + own)
