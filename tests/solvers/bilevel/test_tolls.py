from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from support.decisions import CURVES, bounds_hold, small_network, total_time

import wardrop
from wardrop.solvers.bilevel.proving.continuous import LinkProblem, rerouting


@pytest.mark.parametrize(("minimise", "least"), [("revenue", 887.5722), ("largest", 8), ("count", 5)])
def test_the_toll_sets_of_the_nine_node_network(run, tmp_path, minimise, least):
    done = run("tolls", "nine-node", "--minimise", minimise)
    assert (done.code, done.summary["status"]) == (0, "optimal")
    assert (done.summary["objective"], done.summary["lower_bound"]) == pytest.approx((least, least), rel=1e-7)
    toll = pd.read_csv(done.out / "links.csv")["toll"]
    assert total_time(wardrop.load("nine-node"), toll=toll) == pytest.approx(2253.9179, abs=1e-4)
    again = run("tolls", "nine-node", "--minimise", minimise, "--grade", done.out / "tolls.csv", out=tmp_path / "again")
    assert again.summary["graded_excess"] == pytest.approx(0, abs=1e-7)


def test_the_users_own_tolls_are_graded():
    optimum = wardrop.solve("nine-node", objective="system").links
    marginal = wardrop.tolls("nine-node", grade=optimum.rename(columns={"marginal_toll": "toll"})).summary()
    assert marginal["graded_objective"] == pytest.approx(1493.533, abs=1e-3)
    assert marginal["graded_excess"] == pytest.approx(1493.533 / 887.5722 - 1, rel=1e-5)
    none = wardrop.tolls("nine-node", grade={"link": [1], "toll": [0]})
    assert none.summary()["graded_excess"] is None
    assert "miss the system optimum by 9%" in none.finding()


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_no_fewer_links_can_carry_the_tolls(seed):
    instance = small_network(seed, tuple(CURVES))
    found, model = wardrop.tolls(instance, "count"), wardrop.toll_set_model(instance)
    assert found.ok
    assert total_time(instance, toll=found.toll) == pytest.approx(
        wardrop.solve(instance, objective="system").total_cost
    )
    for tolled in combinations(instance.links.id, int(found.objective) - 1):
        for a in model.streets:
            model.new_toll[a].setub(None if a in tolled else 0)
        assert wardrop.solve_model(model).status == "infeasible"


def test_a_limit_on_the_tolls_binds_or_is_refused():
    assert wardrop.tolls("nine-node", max_toll=9).toll.max() <= 9
    with pytest.raises(wardrop.InputError, match=r"no tolls of at most 7\.9"):
        wardrop.tolls("nine-node", max_toll=7.9)


def test_an_efficient_equilibrium_needs_no_toll():
    found = wardrop.tolls(small_network(0, extra=0))
    assert (found.status, found.objective, found.lower_bound) == ("optimal", 0, 0)


def test_turning_movements_carry_no_toll():
    found = wardrop.tolls("two-routes")
    assert found.ok
    assert found.toll == pytest.approx([7.5, 0, 0])  # half the difference of the free-flow times


@pytest.mark.parametrize("descends", [True, False])
@pytest.mark.parametrize("seed", [0, 2, 3])
def test_a_toll_on_one_link_matches_a_fine_grid(seed, descends, monkeypatch):
    if not descends:  # SCIP must then find the optimum by itself
        monkeypatch.setattr(LinkProblem, "descend", lambda *_: None)
    instance = small_network(seed, tuple(CURVES) if seed else ("bpr",), extra=3)
    link = int(rerouting(wardrop.solve(instance)).argmin())
    own = np.arange(len(instance.links)) == link
    least = min(total_time(instance, toll=toll * own) for toll in np.linspace(0, 6, 41))
    found = wardrop.tolls(instance, on=[instance.links.id[link]], max_toll=6)
    assert found.status == "optimal"
    assert found.objective <= least * (1 + 1e-4)
    assert found.objective == pytest.approx(total_time(instance, toll=found.toll))
    bounds_hold(found, least)


def test_the_derivative_of_total_time_leaves_charges_out():
    instance = wardrop.load("nine-node")
    toll, step = np.linspace(0, 1, 18), 1e-5
    tolled = instance.with_tables(links=instance.tables()["links"].assign(toll=toll)).adjusted(toll_weight=1)
    low, high = (total_time(instance, toll=toll + sign * step * (np.arange(18) == 5)) for sign in (-1, 1))
    assert rerouting(wardrop.solve(tolled))[5] == pytest.approx((high - low) / (2 * step), rel=1e-3)


def test_a_local_answer_has_the_system_optimum_as_its_bound(run):
    done = run("tolls", "nine-node", "--on", "11,12", "--max-toll", 20, "--method", "local")
    assert (done.code, done.summary["status"]) == (3, "local")
    assert (done.summary["objective"], done.summary["lower_bound"]) == pytest.approx((2451.0434, 2253.9179), abs=1e-3)


def test_ctrl_c_during_the_proof_keeps_the_tolls_and_the_bound():
    def press_ctrl_c(step):
        if step["lower_bound"] > 2254:
            raise KeyboardInterrupt

    found = wardrop.tolls("nine-node", on="11,12", max_toll=20, progress=press_ctrl_c)
    assert found.status == "interrupted"
    assert 2254 < found.lower_bound < found.objective == pytest.approx(2451.0434, abs=1e-3)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--on", "11"], "--max-toll"),
        (["--on", "99", "--max-toll", 1], "'99' is not among"),
        (["--on", "11", "--max-toll", 1, "--minimise", "count"], "either"),
        (["--on", "11", "--max-toll", -1], "at least 0"),
    ],
)
def test_bad_calls_are_refused(run, words, message):
    done = run("tolls", "nine-node", *words)
    assert done.code == 2
    assert message in done.stderr


def test_what_the_bounds_do_not_cover_is_refused_by_name():
    braess = wardrop.load("braess")
    demand = braess.tables()["demand"]
    refused = {
        "elastic demand": braess.with_tables(demand=demand.assign(slope=0.01)),
        "max_flow": braess.adjusted(max_flow_ratio=2),
        "vehicle classes": braess.with_tables(
            demand=demand.assign(**{"class": "van"}), classes={"class": ["van", "b"]}
        ),
    }
    for name, instance in refused.items():
        with pytest.raises(wardrop.InputError, match=name):
            wardrop.tolls(instance)


@pytest.mark.parametrize("minimise", ["count", "revenue"])
def test_no_toll_is_put_on_an_empty_link_where_none_is_needed(minimise):
    """Such a toll raises nothing, so the least revenue does not rule it out."""
    links = {"from": [0, 1, 2, 3, 3, 0, 3, 3, 3], "to": [1, 2, 3, 0, 1, 1, 0, 0, 1]}
    links |= {"free_flow_time": [2, 6, 3, 4, 3, 3, 5, 7, 2], "capacity": [200] * 9, "b": [0.15] * 9, "power": [4] * 9}
    trips = {"origin": [1, 2, 3], "destination": [0, 0, 1], "trips": [17.87863254, 18.68862639, 14.44679122]}
    network = wardrop.Instance.from_tables(links, trips)
    assert wardrop.solve(network).flow == pytest.approx(wardrop.solve(network, objective="system").flow, abs=1e-9)
    found = wardrop.tolls(network, minimise)
    assert found.ok and not found.toll.any()


def test_tolls_say_that_they_leave_out_the_signals():
    assert any("no delay from signals" in note for note in wardrop.tolls("two-routes").summary()["notes"])
