"""The graph and trips as the kernels see them."""

import math
from ctypes import addressof, c_char
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from wardrop.instances.arrays import Floats, Ints
from wardrop.instances.instance import Instance
from wardrop.instances.network.parts import Demand
from wardrop.solvers.curves import link_curves
from wardrop.solvers.equilibrium.m2.costs import CURVE, HUGE, STATE, Links

#: Indices are unsigned, which spares the kernels a test for negative ones.
Index = np.uint32


class Graph(NamedTuple):
    """Links sorted by tail: those of node v are first[v] to first[v + 1]."""

    first: np.ndarray
    tail: np.ndarray
    head: np.ndarray


class Trips(NamedTuple):
    """Origin o starts at node source[o], and its pairs are first[o] to first[o + 1].

    To the kernels, a zone is a separate origin for each vehicle class that leaves it.
    """

    source: np.ndarray
    first: np.ndarray
    sink: np.ndarray
    trips: Floats
    sent: Floats  # by origin
    vehicle_class: np.ndarray  # by origin


class Network(NamedTuple):
    graph: Graph
    trips: Trips
    links: Links
    position: Ints  # where each link went: the instance's own, then those added for elastic demand
    order: Ints  # the inverse of `position`


def kernel_network(instance: Instance, marginal: bool) -> Network:
    """Build a plain graph with fixed trips, in which nothing needs a special case."""
    nodes, demand = instance.nodes, instance.demand
    # Links leave a closed node from a twin that nothing enters, so no route passes through.
    # The certificate uses `departure_nodes` for this. Ours stays apart, so that one fault cannot fool both.
    closed = (~nodes.through).nonzero()[0]
    departure, size = np.arange(len(nodes), dtype=Index), len(nodes) + len(closed)
    departure[closed] = np.arange(len(nodes), size)
    tail, head = departure.take(instance.links.tail), instance.links.head
    curves, charges = link_curves(instance.delay, marginal, CURVE), instance.class_charges
    trips = Trips(departure.take(demand.origins), *_pairs(demand))

    if demand.elastic:
        # Trips that are not made take a direct link, between ends of their own so that no other pair can use it.
        slope = demand.slope[demand.routed]
        zones, zone_of = np.unique(trips.sink, return_inverse=True)
        starts = np.arange(size, size + len(trips.source))
        ends = np.arange(len(zones)) + size + len(starts)
        elastic = slope > 0
        added = np.zeros(len(starts) + len(ends) + elastic.sum(), CURVE)
        added["power"] = added["per_capacity"] = 1
        added["scale"][len(starts) + len(ends) :] = 1 / np.maximum(slope[elastic], 1 / HUGE)
        tail = np.concatenate([tail, starts, zones, np.repeat(starts, np.diff(trips.first))[elastic]])
        head = np.concatenate([head, trips.source, ends, ends[zone_of][elastic]])
        curves, charges = np.concatenate([curves, added]), np.hstack([charges, np.zeros((len(charges), len(added)))])
        trips = trips._replace(source=starts.astype(Index), sink=ends[zone_of].astype(Index))
        size += len(starts) + len(ends)

    order = tail.argsort(kind="stable")
    position = np.empty_like(order)
    position[order] = np.arange(len(order))
    first = np.bincount(tail + 1, minlength=size + 1).cumsum()
    graph = Graph(first.astype(Index), tail.take(order).astype(Index, copy=False), head.take(order).astype(Index))
    links = Links(aligned((len(order),), STATE), curves.take(order), charges.take(order, axis=1))
    return Network(graph, trips, links, position, order)


#: Instances that differ only in their links share their demand, which cannot change.
_KNOWN: WeakKeyDictionary[Demand, tuple[np.ndarray, ...]] = WeakKeyDictionary()


def _pairs(demand: Demand) -> tuple[np.ndarray, ...]:
    """All of `Trips` but the sources, for the pairs that use the network."""
    if (known := _KNOWN.get(demand)) is None:
        first = demand.first_pair - (~demand.routed).nonzero()[0].searchsorted(demand.first_pair)
        sink, trips = (
            demand.destination.astype(Index)[demand.routed],
            demand.trips[demand.routed].astype(float, copy=False),
        )
        known = _KNOWN[demand] = first, sink, trips, demand.sent, demand.row_class.astype(Index)
    return known


def aligned(shape: tuple[int, ...], dtype: np.dtype | type) -> np.ndarray:
    """An empty array that starts on a cache line."""
    memory = np.empty(math.prod(shape) * np.dtype(dtype).itemsize + 64, np.uint8)
    return np.ndarray(shape, dtype, memory, -addressof(c_char.from_buffer(memory.data)) % 64)
