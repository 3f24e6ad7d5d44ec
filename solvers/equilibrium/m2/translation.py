"""Carry flows between an instance and the kernels' network."""

import numpy as np
from scipy.sparse import csr_array

from wardrop.instances.arrays import Floats, Ints
from wardrop.instances.instance import Instance
from wardrop.instances.network.parts import Identified
from wardrop.solvers.equilibrium.assignment import Start
from wardrop.solvers.equilibrium.m2.kernel_network import Index, Network
from wardrop.solvers.equilibrium.m2.origin_flows import Flows, as_matrix, new_flows

#: As a share of the origin's largest flow.
TRACE = 1e-4


def earlier_flows(instance: Instance, network: Network, start: Start | None) -> Flows:
    """An earlier solution's flows, on the links and origins whose ids the instance still has."""
    if start is None or not start.origin_flows.nnz:
        return new_flows(len(instance.demand.origins), 0)
    matrix, link = start.origin_flows, _matching(start.instance.links, instance.links)
    bounds = matrix.indptr.astype(np.int64)
    flow = np.maximum(matrix.data, 0.0, dtype=float)
    if start.interior:
        # An interior point has a trace of flow on every link. Following those would cut the circuits at busy links.
        flow[flow < TRACE * np.repeat(matrix.max(axis=1).toarray(), np.diff(bounds))] = 0
    if link.min() < 0:
        flow[(link < 0)[matrix.indices]] = 0
    row = _earlier_rows(start.instance, instance)
    first, last = bounds[row], bounds[row + 1]
    first[row < 0] = 0
    flows = Flows(first, last, network.position[link].astype(Index).take(matrix.indices), flow)
    if not (instance.classes or instance.demand.elastic):
        return flows
    parts = [_allowed_entries(network, flows)]
    if instance.demand.elastic:
        parts += _elastic_entries(instance, network, _made_before(instance, start, row))
    origin, link, flow = map(np.concatenate, zip(*parts, strict=True))
    order = origin.argsort(kind="stable")
    bounds = origin[order].searchsorted(np.arange(len(row) + 1))
    return Flows(bounds[:-1], bounds[1:], link[order].astype(Index), flow[order])


def only_costs_differ(start: Start, instance: Instance) -> bool:
    """Whether the earlier flows carry these trips on these links, as they are."""
    before = start.instance
    parts = [(before.demand, instance.demand), (before.nodes, instance.nodes), (before.classes, instance.classes)]
    parts += [(getattr(before.links, name), getattr(instance.links, name)) for name in ("id", "tail", "head")]
    return all(old is new for old, new in parts) and not (start.interior or instance.demand.elastic)


def _matching(before: Identified, now: Identified) -> Ints:
    """Each earlier row's position now, or −1."""
    return np.arange(len(now)) if before.id is now.id else now.positions(before.id)


def _earlier_rows(before: Instance, now: Instance) -> Ints:
    """Each origin's earlier row of flows, or −1. A class that is new takes the first earlier class's."""
    if before.demand is now.demand and before.nodes is now.nodes:
        return np.arange(len(now.demand.origins))
    row = np.full((len(before.pce), len(now.nodes) + 1), -1)  # the last column is for nodes that are gone
    node = _matching(before.nodes, now.nodes)[before.demand.origins]
    row[before.demand.row_class, node] = np.arange(len(node))
    same = _matching(now.classes, before.classes) if before.classes and now.classes else np.zeros(len(now.pce), int)
    return row[np.maximum(same, 0)[now.demand.row_class], now.demand.origins]


#: Flows as three columns: the origin, the kernels' link, and the flow.
Entries = tuple[Ints, Ints, Floats]


def _allowed_entries(network: Network, flows: Flows) -> Entries:
    """The flows, less those on links that their class may no longer use."""
    count = flows.end - flows.start
    origin = np.repeat(np.arange(len(count)), count)
    slot = np.arange(len(origin)) + (flows.end - count.cumsum())[origin]
    link = flows.link[slot]
    allowed = network.links.charges[network.trips.vehicle_class[origin], link] < np.inf
    return origin[allowed], link[allowed], flows.flow[slot[allowed]]


def _made_before(instance: Instance, start: Start, row: Ints) -> Floats:
    """The trips that each routed pair made in the earlier solution. A new pair counts as making them all."""
    demand, before, size = instance.demand, start.instance.demand, len(start.instance.nodes)
    made = (before.trips if start.trips_made is None else start.trips_made)[before.routed]
    keys = (before.row * size + before.destination)[before.routed]
    destination = _matching(instance.nodes, start.instance.nodes)[demand.destination]
    wanted = np.where(destination < 0, -1, row[demand.row] * size + destination)[demand.routed]
    place = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
    return np.where(keys[place] == wanted, made[place], demand.trips[demand.routed])


def _elastic_entries(instance: Instance, network: Network, made: Floats) -> list[Entries]:
    """Flows on the links that `kernel_network` adds: out of each origin, into each destination, and direct."""
    demand, trips, added = instance.demand, network.trips, network.position[len(instance.links) :]
    origins, row, elastic = len(trips.source), demand.row[demand.routed], demand.slope[demand.routed] > 0
    return [
        (np.arange(origins), added[:origins], np.bincount(row, made)),
        (row, added[origins + trips.sink - trips.sink.min()], made),
        (row[elastic], added[len(added) - elastic.sum() :], np.maximum(trips.trips - made, 0)[elastic]),
    ]


def origin_flows(instance: Instance, network: Network, flows: Flows) -> csr_array:
    """The flows on the instance's own links, in their input order."""
    return as_matrix(flows, network.order, len(instance.links))


def trips_made(instance: Instance, network: Network) -> Floats | None:
    """Under elastic demand, each pair's trips less those on its direct link."""
    demand = instance.demand
    if not demand.elastic:
        return None
    elastic = np.flatnonzero((demand.slope > 0) & demand.routed)
    unmade = network.links.state["flow"][network.position[len(network.position) - len(elastic) :]]
    made = demand.trips.copy()
    made[elastic] = np.maximum(made[elastic] - unmade, 0)
    return made
