"""Group origins into batches of neighbours, whose trees look alike."""

from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from wardrop.instances.arrays import Floats, Ints
from wardrop.solvers.equilibrium.m2.kernel_network import Graph, Index, Trips
from wardrop.solvers.equilibrium.m2.lanes import LANES
from wardrop.solvers.equilibrium.m2.trees import NONE, grow_trees, new_trees


class Batches(NamedTuple):
    """What a run learns of the network's shape. It suits any costs and links, so a later run may take it over."""

    rows: Ints  # LANES origins of one class for each batch. A short batch repeats its last origin
    orders: np.ndarray  # by batch: the order in which to scan the nodes
    origins: bytes  # their nodes and classes


def batch_origins(graph: Graph, trips: Trips, cost: Floats, earlier: object) -> Batches:
    """New batches, unless `earlier` holds some for the same origins and number of nodes."""
    nodes, origins = len(graph.first) - 1, trips.source.tobytes() + trips.vehicle_class.tobytes()
    if isinstance(earlier, Batches) and earlier.origins == origins and earlier.orders.shape[1] == nodes:
        return earlier._replace(orders=earlier.orders.copy())
    ends = accumulate(np.bincount(trips.vehicle_class).tolist(), initial=0)
    classes = [np.arange(low, high) for low, high in pairwise(ends) if low < high]
    if max(map(len, classes)) > 4 * LANES:  # for fewer, sorting costs more than it gains
        # No link enters a closed origin, so look one link on.
        place = node_places(graph, trips.source, cost)[graph.head[graph.first[trips.source]]]
        for members in classes:
            _bisect(members, place)
    filled = [members.take(np.arange(len(members) + -len(members) % LANES), mode="clip") for members in classes]
    rows = np.concatenate(filled).reshape(-1, LANES)
    return Batches(rows, np.full((len(rows), nodes), NONE, Index), origins)


def node_places(graph: Graph, source: np.ndarray, cost: Floats) -> Floats:
    """Coordinates that need no map: each node's costs from some of the origins."""
    nodes = len(graph.first) - 1
    trees = new_trees(nodes)
    grow_trees(graph, cost, source, np.arange(LANES) * len(source) // LANES, np.full(nodes, NONE, Index), trees)
    far = np.isinf(trees.label)
    trees.label[far] = 0
    trees.label[far] = farthest = trees.label.max()
    return trees.label / (farthest or 1.0)


def _bisect(origins: Ints, place: Floats) -> None:
    """Sort `origins` along the group's longest axis, and then each half along its own."""
    if len(origins) <= LANES:
        return
    centred = place[origins]
    centred -= centred.sum(axis=0) / len(origins)
    axis = centred[np.einsum("ij,ij->i", centred, centred).argmax()]
    along = centred @ ((centred @ axis) @ centred)
    origins[:] = origins[along.argsort(kind="stable")]
    half = (len(origins) + 2 * LANES - 1) // (2 * LANES) * LANES
    _bisect(origins[:half], place)
    _bisect(origins[half:], place)
