"""Usable pairs, hard capacities, the strictly positive start, and P_ε's certificate."""

import re

import numpy as np
import pytest
from hypothesis import assume, given, settings
from scipy.optimize import linprog
from scipy.sparse import csr_array
from support.strategies import instances

import wardrop
from wardrop import InputError
from wardrop.instances.views.usable import usable_pairs
from wardrop.solvers.certificate.barrier import certify_barrier
from wardrop.solvers.certificate.gap import certify
from wardrop.solvers.routing.feasibility import feasible_loading, refute
from wardrop.solvers.routing.interior import interior_flows


def least_ratio(instance):
    """The least flow / capacity, by one linear programme over all origins and links."""
    links, demand, nodes = instance.links, instance.demand, np.eye(len(instance.nodes))
    origins, size = demand.origins, len(links)
    net = (nodes[demand.destination] - nodes[demand.origin]) * demand.trips[:, None]
    conservation = np.kron(np.eye(len(origins)), (nodes[links.head] - nodes[links.tail]).T)
    allowed = [instance.nodes.through[tail] or tail == origin for origin in origins for tail in links.tail]
    return linprog(
        np.append(np.zeros(len(allowed)), 1),
        A_ub=np.column_stack([np.tile(np.eye(size), len(origins)), -links.capacity]),
        b_ub=np.zeros(size),
        A_eq=np.pad(conservation, ((0, 0), (0, 1))),
        b_eq=np.concatenate([net[demand.origin == origin].sum(axis=0) for origin in origins]),
        bounds=[(0, None if ok else 0) for ok in [*allowed, True]],
    ).fun


@settings(max_examples=40)
@given(instances())
def test_feasibility_turns_at_the_least_ratio_and_the_start_is_inside(instance):
    assume(instance.demand.routed.any())
    ratio = least_ratio(instance)
    with pytest.raises(InputError, match="infeasible"):
        feasible_loading(instance.adjusted(max_flow_ratio=0.999 * ratio))
    assert feasible_loading(instance.adjusted(max_flow_ratio=ratio)).ratio == pytest.approx(1)
    tight = instance.adjusted(max_flow_ratio=1.001 * ratio)
    flows = interior_flows(tight)
    assert ((flows > 0) == usable_pairs(tight)).all()
    assert (flows.sum(axis=0) < tight.links.max_flow).all()
    assert certify(tight, csr_array(flows)).conservation_error < 1e-10


def test_prices_refute_only_what_is_infeasible():
    braess, leaving_a = wardrop.load("braess"), np.array([1.0, 1, 0, 0, 0])
    refute(braess.adjusted(max_flow_ratio=0.75), leaving_a)
    with pytest.raises(InputError, match=r"capacity is 0\.75\)"):
        refute(braess.adjusted(max_flow_ratio=0.7), leaving_a)


def test_usable_pairs_lead_to_a_destination():
    twelve = wardrop.load("twelve-nodes")
    from_j = usable_pairs(twelve)[twelve.nodes.id[twelve.demand.origins].tolist().index("J")]
    assert twelve.links.id[~from_j].tolist() == [1, 3, 4, 7]


@pytest.mark.parametrize("method", ["m2", "ipopt"])
def test_sioux_falls_at_its_capacities_is_refused(data, run, method):
    done = run("solve", data / "tntp/SiouxFalls", "--method", method, "--max-flow-ratio", 1)
    assert done.code == 2
    assert "capacity is 1.911" in done.stderr


@pytest.mark.parametrize(
    ("links", "demand", "cause"),
    [
        ({"free_flow_time": [0, 0]}, {}, "circuit that costs nothing"),
        ({"max_flow": [3, 3]}, {}, "needs room"),
        ({"max_flow": [0, 3]}, {}, "every route from 1 to 2"),
        ({}, {"slope": [1]}, "elastic"),
    ],
)
def test_a_barrier_problem_without_an_optimum_is_refused(links, demand, cause):
    street = {"link": [1, 2], "from": [1, 2], "to": [2, 1]}
    street |= {name: [1, 1] for name in ("free_flow_time", "capacity", "b", "power")}
    instance = wardrop.Instance.from_tables(street | links, {"origin": [1], "destination": [2], "trips": [3]} | demand)
    with pytest.raises(InputError, match=cause):
        wardrop.solve(instance, "ipopt", epsilon=0.1)


@pytest.mark.parametrize("objective", ["user", "system"])
def test_the_barrier_certificate_bounds_the_true_excess_and_finds_the_flow_error(objective):
    instance = wardrop.load("twelve-nodes").adjusted(max_flow_ratio=1.5)
    best = wardrop.solve(instance, "ipopt", epsilon=0.1, objective=objective)
    assert best.ok
    for share in (1e-3, 0.1, 1):
        flows = csr_array((1 - share) * best.origin_flows.toarray() + share * interior_flows(instance))
        extras, faults = certify_barrier(instance, flows, 0.1, objective)
        excess = extras["barrier_objective"] - best.extras["barrier_objective"]
        assert faults
        assert 0 < excess <= extras["barrier_gap"] * certify(instance, flows).total_cost
        if share < 0.01:
            error = np.abs(flows.sum(axis=0) - best.flow).max()
            assert extras["barrier_flow_error"] == pytest.approx(error, rel=0.1)
    assert certify_barrier(instance, best.origin_flows, 0.11, objective)[1]
    assert certify_barrier(instance, wardrop.solve(instance).origin_flows, 0.1, objective)[1]


@pytest.mark.parametrize("bound", [1e-12, 1e-16, 1e-100])
def test_bounds_that_are_all_but_zero_are_refused_with_their_shortfall(bound):
    """Six trips must leave Braess's origin by two links, so one of them carries three."""
    braess = wardrop.load("braess")
    links = braess.tables()["links"]
    tight = braess.with_tables(links=links.assign(max_flow=np.where(links["from"] == "A", bound, np.inf)))
    with pytest.raises(wardrop.InputError, match=re.escape(f"{3 / bound:.4g} times as large")):
        wardrop.solve(tight)
