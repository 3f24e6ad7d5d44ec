from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csc_array, csr_array
from support.strategies import instances

import wardrop
from wardrop.solvers.equilibrium.assignment import Assignment, Settings
from wardrop.solvers.equilibrium.solution import graded
from wardrop.solvers.sensitivity.differentiating import sensitivity
from wardrop.solvers.sensitivity.span import span_of


def nudged(instance, wrt, step):
    """The instance with one parameter changed, through its tables alone."""
    kind, *ids = wrt.split(":")
    if kind == "demand-scale":
        return instance.adjusted(demand_scale=1 + step)
    tables = instance.tables()
    links, demand = tables["links"], tables["demand"]
    if kind != "trips":
        links.loc[links["link"].astype(str) == ids[0], kind.replace("-", "_")] += step
        return instance.with_tables(links=links)
    row = (demand["origin"].astype(str) == ids[0]) & (demand["destination"].astype(str) == ids[1])
    demand.loc[row, "trips"] += step
    new = pd.DataFrame({"origin": [ids[0]], "destination": [ids[1]], "trips": [step], "slope": [0.0]})
    return instance.with_tables(demand=demand if row.any() else pd.concat([demand, new]))


def differences(instance, wrt, low, high):
    """Difference quotients of flows, costs, pair costs and total cost between two new solves."""
    a, b = (wardrop.solve(nudged(instance, wrt, step), gap=1e-14) for step in (low, high))
    assert max(a.relative_gap, b.relative_gap) < 1e-12
    pairs = [s.od_costs["cost"].to_numpy() for s in (a, b)]
    d_pairs = pairs[1] - pairs[0] if len(pairs[0]) == len(pairs[1]) else np.nan
    return [d / (high - low) for d in (b.flow - a.flow, b.cost - a.cost, d_pairs, b.total_cost - a.total_cost)]


def assert_central(instance, wrt, step, tolerance=1e-4):
    result = sensitivity(instance, wrt)
    assert result.ok
    assert not result.one_sided
    for exact, measured in zip(result.right, differences(instance, wrt, -step, step), strict=False):
        assert np.abs(exact - measured).max() <= tolerance * np.abs(measured).max() + 1e-8
    return result


def network(rows, demand, **more):
    """Links as (id, from, to, a, b) with the cost a + b·x."""
    link, tail, head, a, b = zip(*rows, strict=True)
    links = {"link": link, "from": tail, "to": head, "free_flow_time": a, "b": b, "power": [1] * len(a)}
    links |= {"function": ["polynomial"] * len(a), "capacity": [1] * len(a)} | more
    return wardrop.Instance.from_tables(
        links, dict(zip(("origin", "destination", "trips", "slope"), zip(*demand, strict=True), strict=False))
    )


@pytest.mark.parametrize(
    ("name", "wrt", "step"),
    [
        ("SiouxFalls", "demand-scale", 1e-4),
        ("SiouxFalls", "toll:29", 1e-3),
        ("SiouxFalls", "capacity:48", 0.5),
        ("SiouxFalls", "free-flow-time:16", 1e-3),
        ("SiouxFalls", "trips:10:20", 1.0),
        ("Anaheim", "demand-scale", 1e-4),
        ("Anaheim", "toll:{link}", 1e-3),
        ("Anaheim", "capacity:{link}", 0.1),
        ("Anaheim", "free-flow-time:{link}", 1e-3),
        ("Anaheim", "trips:4:2", 0.1),
    ],
)
def test_derivatives_match_central_differences(data, name, wrt, step):
    instance = wardrop.load(data / "tntp" / name, toll_weight=0.5)
    instance = instance.with_tables(links=instance.tables()["links"].assign(toll=0.01))
    gradient = sensitivity(instance).gradient
    rerouting = gradient["d_capacity"] * (1 - 0.5 * gradient["flow"] / gradient["d_toll"])
    link = gradient["link"][rerouting.abs().idxmax()]
    result = assert_central(instance, wrt.format(link=link), step)
    assert abs(result.d_flow).max() > 0.01


@pytest.mark.parametrize("function", ["bpr", "conical", "akcelik", "polynomial"])
@pytest.mark.parametrize("wrt", ["capacity:{}", "free-flow-time:{}"])
def test_every_delay_function(function, wrt):
    grid = wardrop.grid(4, 4, load=0.9)
    b = {"polynomial": 1e-13, "akcelik": 2.0}.get(function, 0.15)
    instance = grid.with_tables(links=grid.tables()["links"].assign(function=function, b=b, period=15.0, preload=50.0))
    link = instance.links.id[wardrop.solve(instance).flow.argmax()]
    assert_central(instance, wrt.format(link), 0.1 if "capacity" in wrt else 1e-4)


@pytest.mark.parametrize("variant", ["plain", "elastic", "bounded"])
def test_the_adjoint_equals_a_solve_for_each_link_and_new_solves(variant):
    instance = wardrop.grid(4, 4, load=0.9, seed=2).adjusted(toll_weight=2.0)
    links, demand = instance.tables()["links"].assign(toll=0.1), instance.tables()["demand"]
    flow = wardrop.solve(instance).flow
    if variant == "elastic":
        demand["slope"] = demand["trips"] * np.resize([0.05, 0, 0.02, 5], len(demand))
    if variant == "bounded":
        links.loc[flow.argmax(), "max_flow"] = 0.8 * flow.max()
    instance = instance.with_tables(links=links, demand=demand)
    solution = wardrop.solve(instance)
    gradient = sensitivity(solution).gradient
    for row in gradient[::5].itertuples():
        for kind in ("toll", "capacity", "free-flow-time"):
            forward = sensitivity(solution, f"{kind}:{row.link}").d_total_cost
            assert forward == pytest.approx(getattr(row, f"d_{kind.replace('-', '_')}"), abs=1e-2)
    origin, destination = demand.loc[0, ["origin", "destination"]].astype(int)
    busy = links["link"][np.argsort(abs(gradient["d_toll"] / 2 - gradient["flow"]).to_numpy())[-3]]
    for wrt, step in (("demand-scale", 1e-4), (f"toll:{busy}", 1e-3), (f"trips:{origin}:{destination}", 0.5)):
        assert_central(instance, wrt, step)


def test_braess_by_hand():
    result = sensitivity(wardrop.load("braess"), "toll:bridge")
    assert result.d_flow == pytest.approx(np.array([-1, 1, 1, -2, -1]) / 13)
    assert result.od_costs["d_cost"][0] == pytest.approx(-9 / 13)
    assert result.d_total_cost == pytest.approx(-54 / 13)
    assert result.gradient["braess"].tolist() == [False, False, False, True, False]
    assert "units of cost" in result.summary()["notes"][0]


def test_a_route_about_to_be_used_gives_two_sides():
    instance = network([("a", "O", "D", 1, 1), ("b", "O", "D", 5, 3)], [("O", "D", 4)])
    result = sensitivity(instance, "trips:O:D")
    assert result.ok
    assert result.one_sided
    assert result.d_flow == pytest.approx([0.75, 0.25])
    assert result.links["d_flow_left"].tolist() == pytest.approx([1, 0])
    assert result.gradient["one_sided"].all()


def test_a_tie_that_the_parameter_leaves_alone_is_not_flagged():
    rows = [("a", "O", "D", 1, 1), ("b", "O", "D", 5, 3), ("c", "D", "E", 1, 1), ("d", "D", "E", 1, 1)]
    result = sensitivity(network(rows, [("O", "E", 4)]), "toll:c")
    assert not result.one_sided
    assert result.gradient["one_sided"].tolist() == [True, True, False, False]


def test_origins_that_each_use_one_side_of_a_region_can_still_trade():
    rows = [("p", "P", "M", 1, 0), ("q", "Q", "M", 1, 0), ("a", "M", "D", 1, 1), ("b", "M", "D", 1, 1)]
    instance = network(rows, [("P", "D", 2), ("Q", "D", 2)])
    apart = Assignment(csr_array([[2.0, 0, 2, 0], [0, 2, 0, 2]]), "converged", 0)
    result = sensitivity(graded(instance, apart, Settings(1e-12), "m2", 0), "toll:a")
    assert result.d_flow == pytest.approx([0, 0, -0.5, 0.5])
    assert not result.one_sided


def test_flow_that_jumps_has_no_derivative(run, tmp_path):
    instance = network([("a", "O", "D", 2, 0), ("b", "O", "D", 2, 0)], [("O", "D", 4)])
    used = instance.links.id[wardrop.solve(instance).flow.argmax()]
    for name in ("links", "demand"):
        instance.tables()[name].to_csv(tmp_path / f"{name}.csv", index=False)
    done = run("sensitivity", tmp_path, "--wrt", f"toll:{used}")
    assert (done.code, done.summary["status"], done.summary["d_total_cost"]) == (3, "no_derivative", None)


@pytest.mark.parametrize("pair", ["A:L", "F:C", "B:B"])
def test_a_pair_without_trips_can_only_gain(pair):
    instance = wardrop.load("twelve-nodes")
    result = sensitivity(instance, f"trips:{pair}")
    d_flow, _, _, d_total = differences(instance, f"trips:{pair}", 0, 1e-5)
    assert result.one_sided
    assert result.d_flow == pytest.approx(d_flow, abs=1e-4)
    assert result.d_total_cost == pytest.approx(d_total, rel=1e-4)


@pytest.mark.parametrize("pair", ["O:X", "X:D"])
@pytest.mark.parametrize("max_flow", [np.inf, 600])
def test_new_trips_may_start_or_end_at_a_signal(pair, max_flow):
    roads = wardrop.load("two-routes")
    roads = roads.with_tables(links=roads.tables()["links"].assign(max_flow=[max_flow, np.inf, np.inf]))
    result = sensitivity(roads, f"trips:{pair}")
    a, b = (wardrop.assign_signals(own, gap=1e-12).solution for own in (roads, nudged(roads, f"trips:{pair}", 0.01)))
    assert result.ok
    assert result.links["d_flow"].tolist() == pytest.approx(100 * (b.flow[:3] - a.flow[:3]), abs=1e-4)
    assert result.d_total_cost == pytest.approx(100 * (b.total_cost - a.total_cost), rel=1e-4)


@settings(max_examples=100)
@given(instances(powers=(0.0, 1.0, 1.0, 2.0)), st.sampled_from(["demand-scale", "toll", "free-flow-time"]), st.data())
def test_right_derivatives_on_awkward_networks(instance, kind, data):
    instance = replace(instance, toll_weight=1.0)
    wrt = kind if kind == "demand-scale" else f"{kind}:{data.draw(st.sampled_from(list(instance.links.id)))}"
    result = sensitivity(instance, wrt)
    d_flow, d_cost, d_pairs, d_total = differences(instance, wrt, 0, 1e-5)
    if result.status == "no_derivative":
        assert abs(d_flow).max() > 100
        return
    assert result.ok
    assert result.right.cost == pytest.approx(d_cost, rel=1e-2, abs=1e-2)
    assert result.right.pair_cost == pytest.approx(d_pairs, rel=1e-2, abs=1e-2)
    assert result.d_total_cost == pytest.approx(d_total, rel=1e-2, abs=0.1)


@given(st.integers(0, 10**6))
def test_the_span_is_a_basis(seed):
    random = np.random.default_rng(seed)
    regions, slope = random.choice([-1.0, 0, 0, 0, 1], (8, random.integers(1, 12))), random.random(8)
    span = span_of(csc_array(regions), slope)
    assert len(span.pivots) == np.linalg.matrix_rank(regions)
    assert abs(span.reduced(regions)).max() < 1e-9
    assert ((span.basis.toarray() != 0) * slope[:, None]).argmax(axis=0).tolist() == span.pivots.tolist()


def test_another_methods_solution_gives_the_same():
    instance = wardrop.load("twelve-nodes")
    assert sensitivity(wardrop.solve(instance, "ipopt")).d_flow == pytest.approx(sensitivity(instance).d_flow, abs=1e-6)
    with pytest.raises(wardrop.InputError, match="user equilibrium"):
        sensitivity(wardrop.solve(instance, objective="system"))


def test_ids_may_hold_colons():
    instance = network([("x:1", "a:1", "b", 1, 1)], [("a:1", "b", 2)])
    assert sensitivity(instance, "trips:a:1:b").d_total_cost == pytest.approx(5)
    assert sensitivity(instance, "free_flow_time:x:1").d_total_cost == pytest.approx(2)


def test_the_command_differentiates_by_the_scale_that_was_typed(run):
    done = run("sensitivity", "twelve-nodes", "--demand-scale", 2, "--wrt", "demand-scale")
    low, high = (wardrop.solve(wardrop.load("twelve-nodes", demand_scale=s)).flow for s in (1.9999, 2.0001))
    links = pd.read_csv(done.out / "links.csv")
    assert (done.code, done.summary["status"]) == (0, "optimal")
    assert list(links)[:6] == ["link", "from", "to", "flow", "cost", "d_flow"]
    assert links["d_flow"].to_numpy() == pytest.approx((high - low) / 2e-4, abs=1e-4)


@pytest.mark.parametrize(
    ("wrt", "cause"),
    [
        ("toll:99", "'99' is not among the instance's links"),
        ("toll", "known: demand-scale"),
        ("speed:AB", "known: demand-scale"),
        ("trips:A:Z", "'Z' is not among the instance's nodes"),
        ("trips:D:A", "no route"),
        ("green:A:1", "no signal plan"),
    ],
)
def test_bad_parameters_are_named(run, wrt, cause):
    done = run("sensitivity", "braess", "--wrt", wrt)
    assert done.code == 2
    assert cause in done.stderr


def test_a_solution_is_not_differentiated_as_if_it_felt_the_signals():
    roads = wardrop.load("two-routes")
    assert "plan was left out" in " ".join(sensitivity(wardrop.solve(roads)).summary()["notes"])
    with pytest.raises(wardrop.InputError, match="result of assign_signals"):
        sensitivity(wardrop.assign_signals(roads).solution)
