"""Who gets scarce stock now, and what to offer the others for waiting (Ding, Kouvelis and Milner 2006).

A day opens with the base stock and is divided into stages. In each, customers of several classes order one unit each
at their class's price p_i. One who is not served is offered a discount z and waits with probability alpha + beta z;
the others are lost. Those who wait are served from what is left, or from the night's delivery.

The state between stages is (stock, number waiting). With Pi_M+1 = (c_p - h) x stock, each stage chooses whom to serve
and one discount per class, to maximise (eq. 4 and 7)

    p_i for each customer served  +  (c_p + c_w) for each waiting customer served  -  c_j (shipped - g_j)+
    +  gamma (p_i - z - c_p - c_w) - (1 - gamma) c_l for each customer refused  +  E Pi_j+1.

`ExactPolicy` solves this. `Rules` are look-up tables that answer one order at a time, made from the exact values or by
a heuristic, and `evaluate` says what following one earns. `desk_policy` chooses among them by size.

A small day, against values found by trying every allocation and every customer's answer:

>>> problem = Problem(
...     class_prices=[6, 10], demand=[[[0.3, 0.4, 0.3], [0.5, 0.3, 0.2]]] * 2,
...     unit_cost=4, holding_cost=1, waiting_cost=0.5, lost_sale_cost=1,
...     wait_probability=[0.2, 0.1], wait_per_discount=[0.2, 0.1], congestion_cost=[0.8, 0.3], stage_capacity=[1, 2],
... )
>>> exact = ExactPolicy(problem, most_stock=6)
>>> exact.base_stock, [round(exact.expected_profit(stock), 4) for stock in (2, 4, 6)]
(4, [7.4356, 9.7965, 8.9478])
>>> desk = desk_policy(problem)
>>> desk.method, desk.outcome.stock
('exact', 4)

Example 2 with a congestion cost of 0.6, recomputed, for a seller who serves orders as they come:

>>> problem = Problem(
...     class_prices=[10.2, 20], demand=[[poisson_demand(50)] * 2] * 2,
...     unit_cost=10, holding_cost=8, wait_per_discount=[10, 0.1], congestion_cost=[0.6, 0],
... )
>>> naive = first_come_first_served(problem)
>>> naive.stock, round(naive.expected_profit, 1)
(193, 900.5)
"""

from policies.dynamic_discounts.choice import DeskPolicy, desk_policy
from policies.dynamic_discounts.counts import TooLargeError, negative_binomial_demand, normal_demand, poisson_demand
from policies.dynamic_discounts.exact import Allocation, ExactPolicy
from policies.dynamic_discounts.first_come import first_come_first_served
from policies.dynamic_discounts.heuristics import expected_demand_rules, two_stage_rules
from policies.dynamic_discounts.one_stage import one_stage_bound
from policies.dynamic_discounts.problem import Outcome, Problem
from policies.dynamic_discounts.rules import Rules
from policies.dynamic_discounts.valuation import evaluate, simulate

__all__ = [
    "Allocation",
    "DeskPolicy",
    "ExactPolicy",
    "Outcome",
    "Problem",
    "Rules",
    "TooLargeError",
    "desk_policy",
    "evaluate",
    "expected_demand_rules",
    "first_come_first_served",
    "negative_binomial_demand",
    "normal_demand",
    "one_stage_bound",
    "poisson_demand",
    "simulate",
    "two_stage_rules",
]
