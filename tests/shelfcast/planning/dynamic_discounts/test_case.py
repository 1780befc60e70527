import json

import pytest

from policies.dynamic_discounts import normal_demand, poisson_demand
from policies.dynamic_discounts.recursion import SIZE_LIMIT
from shelfcast import InputError, solve
from shelfcast.cases.dynamic_discounts import DynamicDiscountsCase
from tests.policies.dynamic_discounts.cases import SMALL

TERMS = {"policy": "dynamic_discounts"} | {key: value for key, value in SMALL.items() if key != "demand"}
CASE = TERMS | {"stages": 2, "demand_pmf": SMALL["demand"][0]}


def test_the_case_file(reference):
    answer = solve(reference / "cases" / "dynamic_discounts.toml")
    assert (answer["base_stock"], answer["expected_profit"]) == (4, pytest.approx(9.7965, rel=1e-4))


def test_the_answer_is_plain_json_and_values_a_stated_stock():
    answer = json.loads(json.dumps(solve(CASE | {"stock": 6}), allow_nan=False))
    assert (answer["method"], answer["priority"]) == ("exact", [[2, 1], [2, 1]])
    assert answer["at_stock"]["expected_profit"] == pytest.approx(8.947785)  # Recomputed by enumeration.
    assert answer["gap_to_bound"] == pytest.approx(
        1 - 9.79647 / answer["comparisons"]["one_stage_bound"]["expected_profit"]
    )


def test_with_only_the_required_keys_it_is_a_newsvendor():
    case = {"class_prices": [10], "unit_cost": 4, "holding_cost": 4, "demand_pmf": [[0.25, 0.25, 0.25, 0.25]]}
    answer = solve({"policy": "dynamic_discounts"} | case)
    assert (answer["base_stock"], answer["expected_profit"]) == (2, pytest.approx(10 * 1.25 - 8))


def test_poisson_and_normal_demand_may_differ_by_stage():
    means = [[1.0, 0.2], [0.5, 1.5]]
    poisson = [[poisson_demand(mean).tolist() for mean in stage] for stage in means]
    normal = [[normal_demand(mean, 0.8).tolist() for mean in stage] for stage in means]
    for keys, pmf in (({}, poisson), ({"demand_sd": 0.8}, normal)):
        profits = [
            solve(TERMS | demand)["expected_profit"] for demand in ({"demand_mean": means} | keys, {"demand_pmf": pmf})
        ]
        assert profits[0] == pytest.approx(profits[1])


def test_past_the_size_limit_it_falls_back_unless_told_to_be_exact():
    assert DynamicDiscountsCase.model_fields["size_limit"].default == SIZE_LIMIT
    answer = solve(CASE | {"size_limit": 10})
    assert (answer["method"], answer["expected_profit"]) == ("two_stage", pytest.approx(9.7965, rel=0.005))
    with pytest.raises(InputError, match="to get a heuristic"):
        solve(CASE | {"size_limit": 10, "method": "exact"})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stages": 3}, "congestion_cost lists 2 stages, and the day has 3"),
        ({"demand_mean": 3}, "either demand_pmf"),
        ({"demand_pmf": None, "demand_mean": [1, 2, 3]}, "demand_mean must be one number or a list of 2"),
        ({"unit_cost": -1}, "unit_cost must be 0 or more"),
        ({"stages": 10**9, "congestion_cost": 0, "stage_capacity": 0}, "limits are 200 stages"),
    ],
)
def test_a_bad_case_names_its_key(change, message):
    with pytest.raises(InputError, match=message):
        solve(CASE | change)
