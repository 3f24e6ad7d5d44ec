"""m2's variants against known values."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.strategies import instances

import wardrop
from wardrop.solvers.equilibrium.anarchy import with_price_of_anarchy


def two_links(**more):
    """Costs 10 + x and 20 + x, for 30 trips: 20 and 10 at equilibrium."""
    links = {"from": ["a", "a"], "to": ["b", "b"], "function": ["polynomial"] * 2, "free_flow_time": [10, 20]}
    demand = {"origin": ["a"], "destination": ["b"], "trips": [30], "slope": [more.pop("slope", 0)]}
    return wardrop.Instance.from_tables(links | {"b": [1, 1], "power": [1, 1]} | more, demand)


def test_the_system_optimum_of_sioux_falls(data):
    solution = wardrop.solve(wardrop.load(data / "tntp/SiouxFalls"), objective="system")
    assert solution.ok
    assert solution.total_cost == pytest.approx(7194256.052893, rel=1e-11)


def test_marginal_tolls_make_the_optimum_an_equilibrium():
    grid = wardrop.grid(6, 6, load=0.8)
    best = wardrop.solve(grid, objective="system")
    tolled = grid.with_tables(links=grid.tables()["links"].assign(toll=best.links["marginal_toll"]))
    assert wardrop.solve(tolled.adjusted(toll_weight=1)).flow == pytest.approx(best.flow, abs=1e-4)
    assert abs(wardrop.solve(grid).flow - best.flow).max() > 10


def test_the_price_of_anarchy(run):
    assert wardrop.price_of_anarchy(wardrop.load("braess")) == pytest.approx(552 / 498)
    assert run("solve", "braess", "--objective", "system").summary["price_of_anarchy"] == pytest.approx(552 / 498)


def test_the_price_of_anarchy_gets_only_what_is_left_of_the_limits():
    optimum = wardrop.solve(wardrop.grid(4, 4), objective="system")
    for status, limit in (
        ("time_limit", {"time_limit": optimum.solve_seconds}),
        ("iteration_limit", {"max_iterations": 0}),
    ):
        cut = with_price_of_anarchy(optimum, **limit)
        assert cut.ok and np.isnan(cut.extras["price_of_anarchy"]) and status in cut.notes[-1]


def test_a_hard_capacity_by_hand():
    solution = wardrop.solve(two_links(max_flow=[12, np.inf]))
    assert solution.ok
    assert solution.flow == pytest.approx([12, 18])
    assert list(solution.links["queue_delay"]) == pytest.approx([16, 0])


def test_hard_capacities_on_sioux_falls(data):
    sioux_falls = wardrop.load(data / "tntp/SiouxFalls")
    solution = wardrop.solve(sioux_falls.adjusted(max_flow_ratio=2))
    assert solution.ok
    assert solution.objective == pytest.approx(4327638.55477, rel=1e-11)
    assert wardrop.solve(sioux_falls.adjusted(max_flow_ratio=1.912)).ok


@pytest.mark.parametrize("ratio", [1, 1.91])
def test_bounds_that_no_flow_meets(data, run, ratio):
    done = run("solve", data / "tntp/SiouxFalls", "--max-flow-ratio", ratio)
    assert done.code == 2
    assert "1.911" in done.stderr


def test_elastic_demand_by_hand():
    solution = wardrop.solve(two_links(slope=0.5))  # cost 24: 14 + 4 = 30 − 0.5 × 24
    assert solution.ok
    assert solution.flow == pytest.approx([14, 4])
    assert solution.trips_made == pytest.approx([18])


@settings(max_examples=60)
@given(instances(), st.sampled_from([0.5, 2, 5]), st.sampled_from([0, 0.1]), st.sampled_from(["user", "system"]))
def test_bounds_and_elastic_demand_together(instance, ratio, slope, objective):
    demand = instance.tables()["demand"]
    instance = instance.with_tables(demand=demand.assign(slope=slope * demand["trips"])).adjusted(max_flow_ratio=ratio)
    with suppress(*([] if slope else [wardrop.InputError])):  # elastic trips can always stay at home
        solution = wardrop.solve(instance, objective=objective)
        assert solution.ok, solution.faults


@settings(max_examples=100)
@given(instances(), st.integers(0, 99), st.sampled_from(["user", "system"]))
def test_bounds_that_leave_no_room(instance, seed, objective):
    """They are the flows of the same network at other costs, so some are 0 and many bind."""
    random, links = np.random.default_rng(seed), instance.tables()["links"]
    other = wardrop.solve(instance.with_tables(links=links.assign(free_flow_time=random.uniform(0, 5, len(links)))))
    bounds = np.where(random.random(len(links)) < 0.6, other.flow, np.inf)
    solution = wardrop.solve(instance.with_tables(links=links.assign(max_flow=bounds)), objective=objective)
    assert solution.ok, solution.faults


@pytest.mark.parametrize("objective", ["user", "system"])
@pytest.mark.parametrize("shape", [{"function": "conical"}, {"function": "akcelik", "b": 0.2, "period": 60.0}])
def test_other_delay_functions(shape, objective):
    grid = wardrop.grid(8, 8, load=0.7)
    assert wardrop.solve(grid.with_tables(links=grid.tables()["links"].assign(**shape)), objective=objective).ok


@pytest.mark.parametrize("slope", [1e-5, 1e-16, 1e-30, 1e-310])
def test_barely_elastic_demand_is_nearly_fixed(slope):
    grid = wardrop.grid(5, 5, load=0.9)
    solution = wardrop.solve(replace(grid, demand=replace(grid.demand, slope=slope * grid.demand.trips)))
    assert solution.ok, solution.faults
    assert solution.flow == pytest.approx(wardrop.solve(grid).flow, rel=1e-2, abs=1e-3)


@pytest.mark.parametrize("short", [1e-2, 1e-5, 1e-8])
def test_bounds_that_are_barely_too_small_are_refused(short):
    with pytest.raises(wardrop.InputError, match="infeasible"):
        wardrop.solve(two_links(max_flow=[12, 18 - 30 * short]))


@pytest.mark.parametrize("room", [0, 1e-10, 1e-6])
def test_bounds_that_trips_just_fill_get_the_least_queues(room):
    solution = wardrop.solve(two_links(max_flow=[12, 18 + 30 * room]))  # costs 22 and 38
    assert solution.ok, solution.faults
    assert solution.assignment.queue_delay == pytest.approx([16, 0], abs=1e-6)


@pytest.mark.parametrize(("bound", "rival"), [(12, 1e6), (12, 1e15), (12, 1e30), (30 - 1e-7, 500)])
def test_a_queue_grows_until_it_rivals_the_way_round(bound, rival):
    solution = wardrop.solve(two_links(free_flow_time=[10, rival], max_flow=[bound, np.inf]))
    assert solution.ok, solution.faults
    assert solution.cost[0] == pytest.approx(rival + 30 - bound)


@pytest.mark.parametrize("gap", [0.1, 1e-4])
def test_bounds_are_kept_at_a_loose_gap(data, gap):
    assert wardrop.solve(wardrop.load(data / "tntp/SiouxFalls").adjusted(max_flow_ratio=2), gap=gap).ok


@pytest.mark.parametrize("short", [1e-9, 1e-10])
def test_bounds_that_are_short_by_a_trace_are_refused(short):
    links = {"from": [1, 1], "to": [2, 2], "free_flow_time": [1, 5], "capacity": [9, 9], "b": [1, 1], "power": [4, 4]}
    links["max_flow"] = [4 * (1 - short), 6 * (1 - short)]
    with pytest.raises(wardrop.InputError, match="infeasible"):
        wardrop.solve(wardrop.Instance.from_tables(links, {"origin": [1], "destination": [2], "trips": [10]}))
