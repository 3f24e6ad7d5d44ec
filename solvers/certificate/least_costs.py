"""Least route costs by scipy's Dijkstra, which is the certificate's search unless a method lends a faster one."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.sparse import csr_array

from wardrop.instances.arrays import Floats, Ints
from wardrop.instances.instance import Instance
from wardrop.instances.network.reachability import departure_nodes, split_size

LABELS_AT_ONCE = 250_000  # bounds the memory of a search from many origins
LANES = 16  # the most rows in one visit
#: visit(rows, label) takes label[node, k], the least cost from the origin of rows[k] to the node. It may change them.
Visit = Callable[[Ints, Floats], None]
#: search(cost, rows, visit) labels the nodes for these rows of flows by origin, in batches and from any threads.
Search = Callable[[Floats, Ints, Visit], None]


def node_costs(instance: Instance, cost: Floats, origins: Ints) -> Iterator[tuple[int, Floats]]:
    """Blocks of least costs from `origins` to every node, each with the index of its first origin."""
    from scipy.sparse.csgraph import dijkstra  # noqa: PLC0415 (scipy.linalg)

    start = departure_nodes(instance.nodes)
    size = split_size(instance.nodes)
    tail, head = start[instance.links.tail], instance.links.head
    # A sparse matrix would add parallel links up, so keep the cheapest. Built from its parts, it keeps zero costs.
    order = np.lexsort((cost, head, tail))
    order = order[np.unique((tail * size + head)[order], return_index=True)[1]]
    first = np.searchsorted(tail[order], np.arange(size + 1))
    graph = csr_array((cost[order], head[order].astype(np.int32), first.astype(np.int32)), shape=(size, size))
    block = max(LABELS_AT_ONCE // size, 1)
    for low in range(0, len(origins), block):
        sources = origins[low : low + block]
        labels = dijkstra(graph, indices=start[sources])[:, : len(instance.nodes)]
        labels[np.arange(len(sources)), sources] = 0
        yield low, labels


def dijkstra_search(instance: Instance, cost: Floats, rows: Ints, visit: Visit) -> None:
    for low, labels in node_costs(instance, cost, instance.demand.origins[rows]):
        for first in range(0, len(labels), LANES):
            batch = labels[first : first + LANES]
            visit(rows[low + first :][: len(batch)], batch.T)


def class_prices(instance: Instance, price: Floats) -> Floats:
    """By class and link: the price with the class's own charges. It is infinite at a ban or a `max_flow` of 0."""
    return np.where(instance.links.max_flow > 0, np.maximum(price + instance.class_charges, 0), np.inf)


def class_costs(instance: Instance, price: Floats) -> Iterator[tuple[Ints, Floats]]:
    """For each class that has trips: its rows of flows by origin, and its price of each link."""
    for kind, cost in enumerate(class_prices(instance, price)):
        if len(rows := (instance.demand.row_class == kind).nonzero()[0]):
            yield rows, cost


def least_costs(instance: Instance, cost: Floats) -> Floats:
    """The cost of each pair's cheapest route, at these link costs plus the charges of its class."""
    demand = instance.demand
    least, pairs = np.zeros(len(demand)), np.flatnonzero(demand.routed)
    row = demand.row[pairs]

    def note(rows: Ints, label: Floats) -> None:
        block = slice(*np.searchsorted(row, [rows[0], rows[-1] + 1]))
        least[pairs[block]] = label[demand.destination[pairs[block]], row[block] - rows[0]]

    for rows, own in class_costs(instance, cost):
        dijkstra_search(instance, own, rows, note)
    return least
