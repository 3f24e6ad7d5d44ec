"""m2's trees and costs against scipy and numpy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from support.strategies import instances

import wardrop
from wardrop.solvers.certificate.gap import link_totals
from wardrop.solvers.certificate.least_costs import node_costs
from wardrop.solvers.equilibrium.m2.kernel_network import Index, kernel_network
from wardrop.solvers.equilibrium.m2.lanes import LANES
from wardrop.solvers.equilibrium.m2.loading import add_up
from wardrop.solvers.equilibrium.m2.origin_flows import Flows
from wardrop.solvers.equilibrium.m2.trees import NONE, grow_trees, new_trees


def check_trees(instance, cost, order=None):
    network = kernel_network(instance, marginal=False)
    graph, origins = network.graph, instance.demand.origins
    nodes, rows = len(graph.first) - 1, np.arange(LANES) % len(origins)
    trees, sorted_cost = new_trees(nodes), cost[np.argsort(network.position)]
    order = np.full(nodes, NONE, Index) if order is None else np.array(order, Index)
    expected = np.vstack([block for _, block in node_costs(instance, cost, origins)])
    for _ in range(2):  # the second search takes the order that the first leaves
        grow_trees(graph, sorted_cost, network.trips.source, rows, order, trees)
        assert sorted(order) == list(range(nodes))
        for lane, row in enumerate(rows):
            label = trees.label[:, lane]
            others = np.flatnonzero(np.arange(len(instance.nodes)) != origins[row])
            np.testing.assert_allclose(label[others], expected[row, others], rtol=1e-14)
            reached = others[np.isfinite(label[others])]
            link = trees.parent[reached, lane]
            assert np.array_equal(graph.head[link], reached)
            assert np.array_equal(label[graph.tail[link]] + sorted_cost[link], label[reached])


@settings(max_examples=50)
@given(instances().filter(lambda instance: len(instance.demand.origins)))
def test_trees_equal_dijkstras(instance):
    check_trees(instance, instance.links.free_flow_time)


@pytest.mark.parametrize("seed", range(3))
def test_trees_from_any_scanning_order(seed):
    random, grid = np.random.default_rng(seed), wardrop.grid(20, 20)
    check_trees(grid, random.exponential(size=len(grid.links)) ** 3, random.permutation(400))


def test_trees_on_a_graph_that_makes_label_correcting_exponential():
    """Each diamond offers a dear link first and a free detour later, and every offer reruns all that follows."""
    steps, ends, cost = 60, [], []
    for step in range(steps):
        ends += [(2 * step, 2 * step + 2), (2 * step, 2 * step + 1), (2 * step + 1, 2 * step + 2)]
        cost += [2.0 ** (steps - step), 0, 0]
    links = {"from": [end[0] for end in ends], "to": [end[1] for end in ends], "free_flow_time": cost}
    links |= {"b": [0] * len(ends), "power": [1] * len(ends)}
    instance = wardrop.Instance.from_tables(links, {"origin": [0], "destination": [2 * steps], "trips": [1]})
    check_trees(instance, np.array(cost), instance.nodes.positions(range(2 * steps, -1, -1)))


@settings(max_examples=20)
@given(instances())
def test_the_flows_are_a_matrix_as_scipy_would_build_it(instance):
    flows = wardrop.solve(instance).origin_flows
    flows.check_format()
    assert vars(flows).keys() == vars(csr_array(flows.shape)).keys()
    assert np.array_equal(flows.T @ np.ones(len(instance.demand.origins)), link_totals(flows))


@given(
    st.sampled_from(["bpr", "polynomial", "conical", "akcelik"]),
    st.sampled_from([1.5, 2.0, 4.0, 16.83]),
    st.floats(0.1, 300),
    st.sampled_from([0, 40]),
    st.booleans(),
)
def test_the_kernel_cost_is_the_instances(function, power, flow, preload, marginal):
    row = {"from": 1, "to": 2, "function": function, "free_flow_time": 3, "capacity": 100, "b": 0.4, "power": power}
    links = {name: [value] for name, value in (row | {"period": 60, "preload": preload, "toll": 2}).items()}
    instance = wardrop.Instance.from_tables(links, {"origin": [1], "destination": [2], "trips": [1]}, toll_weight=0.5)
    links, delay, x = kernel_network(instance, marginal).links, instance.delay, np.array([flow])
    add_up(Flows(np.array([0]), np.array([1]), np.zeros(1, Index), x), np.zeros(1, Index), links, np.zeros((1, 1)))
    assert links.state["cost"] == pytest.approx(delay.cost(x) + marginal * delay.marginal_toll(x), rel=1e-12)
    slope = delay.slope(x) + marginal * (delay.slope(x) + x * delay.curvature(x))
    assert links.state["slope"] == pytest.approx(slope, rel=1e-10)
