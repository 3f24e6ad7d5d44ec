"""The certificate on flows made by hand: it must pass the right ones and fail each kind of wrong one."""

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.sparse import csr_array
from support.strategies import instances

import wardrop
from wardrop.solvers.certificate.gap import certify
from wardrop.solvers.equilibrium.assignment import Assignment, Settings
from wardrop.solvers.equilibrium.solution import graded

BRAESS = wardrop.load("braess")


def rows(*flows):
    return csr_array(np.array(flows, float))


def constant(ends, pairs, nodes=None, **more):
    links = {"from": [end[0] for end in ends], "to": [end[1] for end in ends]}
    links |= {name: [value] * len(ends) for name, value in {"free_flow_time": 1, "b": 0, "power": 1}.items()} | more
    demand = {
        "origin": [pair[0] for pair in pairs],
        "destination": [pair[1] for pair in pairs],
        "trips": [1] * len(pairs),
    }
    return wardrop.Instance.from_tables(links, demand, nodes)


def test_the_equilibrium_passes():
    proof = certify(BRAESS, rows([4, 2, 2, 2, 4]))
    assert not proof.faults(1e-15)
    assert (proof.objective, proof.lower_bound, proof.total_cost) == pytest.approx((386, 386, 552))


def test_the_gap_by_hand():
    proof = certify(BRAESS, rows([3, 3, 3, 0, 3]))  # each trip pays 83, and the bridge would cost 70
    assert proof.relative_gap == pytest.approx(13 / 83)
    assert proof.average_excess_cost == pytest.approx(13)
    assert (proof.objective, proof.lower_bound) == pytest.approx((399, 399 - 78))
    assert proof.faults(0.1)
    assert not certify(BRAESS, rows([3, 3, 3, 0, 3]), "system").faults(1e-15)


@pytest.mark.parametrize("flows", [[0] * 5, [2, 1, 1, 1, 2], [7, -1, 2, 5, 4], [4, 2, 2, np.nan, 4]])
def test_infeasible_flows_fail_at_any_gap(flows):
    assert certify(BRAESS, rows(flows)).faults(10)
    assert certify(BRAESS, np.array(flows, float)).faults(10)


def test_swapped_destinations_show_only_by_origin():
    crossing = constant(["ax", "ay", "bx", "by"], ["ax", "by"])
    swapped = rows([0, 1, 0, 0], [0, 0, 1, 0])
    assert certify(crossing, swapped).conservation_error == 1
    assert not certify(crossing, swapped.sum(axis=0)).faults(1e-12)


def test_passing_through_a_closed_zone_fails():
    nodes = {"node": list("abz"), "through": [True, True, False]}
    instance = constant(["az", "zb", "ab"], ["ab"], nodes, free_flow_time=[1, 1, 2])
    assert not certify(instance, rows([0, 0, 1])).faults(1e-12)
    assert certify(instance, rows([1, 1, 0])).infeasibilities(1e-12)
    assert certify(instance, np.array([1.0, 1, 0])).infeasibilities(1e-12)


def test_a_queue_counts_only_on_a_full_link():
    def faults(bound, flows, delay):
        instance = constant(["ab", "ab"], ["ab"], free_flow_time=[1, 3], max_flow=[bound, np.inf])
        return certify(instance, rows(flows), queue_delay=np.array([delay, 0.0])).faults(1e-12)

    assert not faults(0.5, [0.5, 0.5], 2)
    assert faults(0.6, [0.5, 0.5], 2)
    assert faults(0.5, [1, 0], 0)


def test_a_methods_own_word_is_not_enough():
    claim = Assignment(rows([3, 3, 3, 0, 3]), "converged", 1)
    assert graded(BRAESS, claim, Settings(1e-6), "mine", 0).status == "stalled"


@settings(max_examples=50)
@given(instances())
def test_the_bound_holds(instance):
    rough, optimum = wardrop.solve(instance, max_iterations=0).certificate, wardrop.solve(instance).objective
    assert rough.lower_bound <= optimum * (1 + 1e-12) <= rough.objective * (1 + 1e-11)


@pytest.mark.parametrize("link", [-1, 5])
def test_flows_on_a_link_that_does_not_exist_are_refused(link):
    found = wardrop.solve("braess")
    flows = found.origin_flows.copy()
    flows.indices[0] = link
    with pytest.raises(ValueError, match="does not have"):
        certify(found.instance, flows)
