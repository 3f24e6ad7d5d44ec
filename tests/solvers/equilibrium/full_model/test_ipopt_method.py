import signal
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from support.forms import changed, with_link
from support.strategies import instances

import wardrop
from wardrop import InputError, Instance
from wardrop.solvers.equilibrium.full_model.model_values import without_traces
from wardrop.solvers.routing.feasibility import feasible_loading


@pytest.fixture(scope="module")
def sioux_falls(data):
    return wardrop.load(data / "tntp/SiouxFalls")


def assert_agreement(instance, **options):
    both = wardrop.validate(instance, **options)
    assert both.ok, both.faults
    assert both.ipopt.objective == pytest.approx(both.m2.objective, rel=1e-8, abs=1e-9)
    assert both.flow_difference < 0.2


@settings(max_examples=50)
@given(instances(), st.sampled_from(["user", "system"]), st.booleans())
def test_m2_equals_ipopt(instance, objective, full_model):
    assert_agreement(instance, objective=objective, full_model=full_model)


@settings(max_examples=25)
@given(instances(), st.data())
def test_m2_equals_ipopt_with_elastic_demand(instance, data):
    slopes = [data.draw(st.sampled_from([0.5, 0.0, 0.05, 5.0])) for _ in range(len(instance.demand))]
    assert_agreement(changed(instance, "demand", slope=slopes))


@settings(max_examples=25)
@given(instances(), st.data())
def test_m2_equals_ipopt_with_conical_and_akcelik_links(instance, data):
    size = len(instance.links)
    functions = [data.draw(st.sampled_from(["conical", "akcelik", "bpr"])) for _ in range(size)]
    assert_agreement(
        changed(instance, "links", function=functions, power=[4] * size, b=[0.4] * size, period=[9] * size)
    )


@settings(max_examples=25)
@given(instances(), st.data())
def test_m2_equals_ipopt_with_hard_capacities(instance, data):
    """Bound each link near the flow of another equilibrium, so that some flow meets the bounds and many bind."""
    shuffled = changed(instance, "links", free_flow_time=instance.links.free_flow_time[::-1])
    room = [data.draw(st.sampled_from([0.5, 3.0, np.inf])) for _ in range(len(instance.links))]
    bounded = changed(instance, "links", max_flow=wardrop.solve(shuffled).flow + room)
    assert feasible_loading(bounded).ratio < 1
    assert_agreement(bounded)


@settings(max_examples=20)
@given(instances(), st.sampled_from([0.1, 1e-3]))
def test_ipopt_solves_the_barrier_problem(instance, epsilon):
    assume(instance.demand.routed.any())
    instance = changed(instance, "links", free_flow_time=instance.links.free_flow_time + 0.5)
    barrier, exact = wardrop.solve(instance, "ipopt", epsilon=epsilon), wardrop.solve(instance)
    assert barrier.ok, barrier.faults
    assert 0 <= barrier.objective - exact.objective + 1e-9 <= epsilon * barrier.origin_flows.nnz + 2e-9


@pytest.mark.parametrize(
    ("ratio", "options", "value"),
    [
        (None, {}, 4231335.28710744),
        (None, {"full_model": True}, 4231335.28710744),
        (None, {"epsilon": 0.01}, 4231347.06967),
        (None, {"epsilon": 0.05}, 4231394.22852),
        (None, {"epsilon": 0.10}, 4231453.20709),
        (None, {"objective": "system"}, 7194256.052893),
        (2, {}, 4327638.55477),
    ],
)
def test_sioux_falls_reference_values(sioux_falls, ratio, options, value):
    solution = wardrop.solve(sioux_falls.adjusted(max_flow_ratio=ratio), "ipopt", **options)
    assert solution.ok
    assert solution.objective == pytest.approx(value, rel=1e-10)


@pytest.mark.parametrize(("name", "value"), [("Berlin-Friedrichshain", 618038.880728), ("Anaheim", 1286032.171096)])
def test_validate_on_cities(data, run, name, value):
    done = run("validate", data / "tntp" / name)
    assert (done.code, done.summary["status"]) == (0, "optimal")
    assert done.summary["ipopt_objective"] == pytest.approx(value, rel=1e-10)
    assert done.summary["ipopt_relative_gap"] < 1e-9
    assert (done.out / "links.csv").read_text().startswith("link,from,to,flow,cost,volume_to_capacity,ipopt_flow")


@pytest.mark.parametrize(("flow", "cost"), [(1e-4, 1e5), (1e6, 1e-6)])
def test_units_do_not_matter(flow, cost):
    grid = wardrop.load("grid-4x4")
    links = grid.links
    rescaled = changed(grid, "links", capacity=flow * links.capacity, free_flow_time=cost * links.free_flow_time)
    solution = wardrop.solve(rescaled.adjusted(demand_scale=flow), "ipopt")
    assert solution.ok
    assert solution.objective == pytest.approx(flow * cost * wardrop.solve(grid).objective, rel=1e-9)


@pytest.mark.parametrize("slope", [0, 1])
def test_trips_that_cost_nothing(slope):
    links = {"link": [1, 2], "from": [1, 1], "to": [2, 2], "free_flow_time": [0, 1]}
    links |= {name: [1, 1] for name in ("capacity", "b", "power")}
    free = Instance.from_tables(links, {"origin": [1], "destination": [2], "trips": [3], "slope": [slope]})
    solution = wardrop.solve(free, "ipopt", full_model=True)
    assert (solution.status, solution.flow.tolist()) == ("optimal", [3, 0])


def test_pricing_finds_what_the_first_guess_lacks():
    """Thirty parallel roads all carry flow, and the first guess has made only eleven loadings."""
    links = {"from": [1] * 30, "to": [2] * 30, "link": range(30), "free_flow_time": 1 + np.arange(30) / 100}
    links |= {"capacity": [1] * 30, "b": [1] * 30, "power": [1] * 30}
    roads = Instance.from_tables(links, {"origin": [1], "destination": [2], "trips": [30]})
    solution = wardrop.solve(roads, "ipopt")
    assert solution.ok
    assert solution.history.variables.iloc[[0, -1]].tolist() == [11, 30]


@pytest.mark.parametrize(("bound", "queue"), [(1, 6.5), (0, 13)])
def test_the_queue_on_braess_bridge(bound, queue):
    braess = changed(wardrop.load("braess"), "links", max_flow=[np.inf, np.inf, np.inf, bound, np.inf])
    solution = wardrop.solve(braess, "ipopt")
    assert solution.ok
    assert solution.links.queue_delay.tolist() == pytest.approx([0, 0, 0, queue, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("limit", "status"),
    [
        ({"max_iterations": 2}, "iteration_limit"),
        ({"time_limit": 0}, "time_limit"),
        ({"progress": lambda _: signal.raise_signal(signal.SIGINT)}, "interrupted"),
    ],
)
def test_a_run_cut_short_says_so_and_still_carries_all_trips(limit, status):
    solution = wardrop.solve(wardrop.load("grid-4x4"), "ipopt", **limit)
    assert solution.status == status
    assert solution.certificate.conservation_error < 1e-6


def test_a_large_model_is_refused_with_its_size_and_the_flag(run):
    refused = run("solve", "braess", "--method", "ipopt", "--max-variables", 4)
    assert refused.code == 2
    assert "up to 5 variables" in refused.stderr
    assert "--max-variables 5" in refused.stderr
    assert run("solve", "braess", "--method", "ipopt", "--full-model", "--max-variables", 5).code == 0
    with pytest.raises(InputError, match="too large for Ipopt"):
        wardrop.validate(wardrop.load("grid-60x60"))


def test_validation_can_fail(run):
    braess = wardrop.load("braess")
    good = wardrop.validate(braess)
    other = replace(good, ipopt=wardrop.solve(braess.adjusted(demand_scale=1.01), "ipopt"))
    assert (other.status, len(other.faults)) == ("disagree", 2)
    duals = replace(good.ipopt.assignment, dual_costs=-good.ipopt.assignment.dual_costs)
    assert "dual" in replace(good, ipopt=replace(good.ipopt, assignment=duals)).faults[0]
    cut = run("validate", "grid-4x4", "--time-limit", 0)
    assert (cut.code, cut.summary["status"]) == (3, "time_limit")


def test_validate_on_the_barrier_problem_and_with_signals():
    assert wardrop.validate(wardrop.load("twelve-nodes"), epsilon=0.01).ok
    streets = wardrop.load("two-routes")
    both = wardrop.validate(streets)
    assert both.ok
    assert len(both.links) == len(streets.links)


@pytest.mark.parametrize("over", [0, 1e-11, 1e-10])
def test_bounds_that_are_only_just_met_have_the_least_queue_and_spoil_nothing_else(over):
    grid, trips = wardrop.load("grid-3x3"), 10_000
    tables = grid.tables()
    gate = {"link": ["x", "y"], "from": "X", "to": "Y", "free_flow_time": [10, 15], "capacity": trips, "b": 1}
    gate = pd.DataFrame(gate | {"power": 1, "max_flow": [0.6 * trips, 0.4 * trips]})
    demand = pd.DataFrame({"origin": ["X"], "destination": ["Y"], "trips": [trips * (1 + over)]})
    links = pd.concat([tables["links"][gate.columns], gate])
    found = wardrop.solve(grid.with_tables(links=links, demand=pd.concat([tables["demand"], demand])), "ipopt")
    assert found.ok, found.faults
    assert found.links.queue_delay[-2:].tolist() == pytest.approx([5, 0], abs=1e-4)
    assert found.flow[:-2] == pytest.approx(wardrop.solve(grid).flow, abs=0.01)


@pytest.mark.parametrize("capacity", [10, 1])
def test_a_mistyped_capacity_hides_no_wrong_flow(capacity):
    """Every trip from node 1 must take one of its two links, so their costs swamp all others."""
    roads = with_link(with_link(wardrop.load("nguyen-dupuis"), 1, capacity=capacity), 2, capacity=capacity)
    found = wardrop.solve(roads, "ipopt")
    assert found.ok, found.faults
    assert found.flow == pytest.approx(wardrop.solve(roads).flow, abs=0.5)


@settings(max_examples=15)
@given(instances(), st.data())
def test_m2_equals_ipopt_with_vehicle_classes(instance, data):
    """The trucks are banned from links that they can do without, and mind the tolls less."""
    tables, size = instance.tables(), len(instance.links)
    spare = wardrop.solve(instance.adjusted(demand_scale=1e-3)).flow == 0
    banned = [own and data.draw(st.booleans()) for own in spare]
    tolls = [data.draw(st.sampled_from([0, 1, 3])) for _ in range(size)]
    links = tables["links"].assign(toll=tolls, classes=["car" if ban else "" for ban in banned])
    demand = pd.concat([tables["demand"].assign(**{"class": kind}) for kind in ("car", "truck")])
    classes = {"class": ["car", "truck"], "pce": [1, 2.5], "toll_weight": [1, 0.3]}
    assert_agreement(instance.with_tables(links=links, demand=demand, classes=classes))


def test_two_classes_on_sioux_falls_have_tap_bs_objective(data):
    found = wardrop.solve(wardrop.load(data / "problems/sioux-falls-2-classes"), "ipopt")
    assert found.ok
    assert found.objective == pytest.approx(4801466.153601, rel=1e-9)


def test_a_trace_on_a_free_link_is_dropped_and_other_small_flows_stay():
    """Links 3 and 4 carry rounding. The first costs 1e-80 with it, which no certificate could judge."""
    links = {"from": [1, 2, 1, 1], "to": [2, 3, 2, 2], "free_flow_time": [1, 1, 0, 1], "b": [1] * 4, "power": [4] * 4}
    instance = Instance.from_tables(
        links | {"function": ["polynomial"] * 4}, {"origin": [1], "destination": [3], "trips": [1]}
    )
    kept = without_traces(instance, csr_array([[1, 1, 1e-20, 1e-20]]), "user")
    assert kept.toarray().tolist() == [[1, 1, 0, 1e-20]]
