"""Least-cost trees for a batch of neighbouring origins, grown together in vector lanes.

Nodes are scanned in order of their mean label in the batch's last search. Away from the batch all its trees run the
same way, so each node is scanned two or three times for all sixteen origins, and there is no heap.
"""

from typing import NamedTuple

import numpy as np

from wardrop.instances.arrays import Floats
from wardrop.solvers.compiling import fixed_kernel, lean_helper
from wardrop.solvers.equilibrium.m2.kernel_network import Graph, Index, aligned
from wardrop.solvers.equilibrium.m2.lanes import LANES, highest_bit, lowest_bit, relax

NONE = 2**32 - 1
#: After this many scans per node the order is taken to be useless, and plain passes over all links finish the search.
MOST_SCANS = 100


class Trees(NamedTuple):
    label: Floats  # [node, lane]: least cost from the lane's origin
    parent: np.ndarray  # [node, lane]: the tree link that enters the node
    rank: np.ndarray  # each node's place in the scanning order
    waiting: np.ndarray  # one bit per rank: the node's labels changed since its last scan
    key: Floats
    bucket: np.ndarray


def new_trees(nodes: int) -> Trees:
    return Trees(
        aligned((nodes, LANES), np.float64),
        aligned((nodes, LANES), Index),
        np.empty(nodes, Index),
        np.zeros(nodes // 64 + 2, np.int64),
        np.empty(nodes),
        np.empty(nodes + 2, Index),
    )


@fixed_kernel
def grow_trees(
    graph: Graph, cost: Floats, source: np.ndarray, rows: np.ndarray, order: np.ndarray, trees: Trees
) -> None:
    """Fill `label` and `parent` from the nodes source[rows], and leave in `order` a better order for next time."""
    if order[0] == NONE:
        _order_by_hops(graph, source, rows, order, trees.rank)
    idle = 64 * (len(trees.waiting) - 1)  # a rank that is never scanned, for nodes that no link leaves
    for place in range(len(order)):
        node = order[place]
        trees.rank[node] = place if graph.first[node] < graph.first[node + 1] else idle
        for lane in range(LANES):
            trees.label[place, lane] = np.inf
    for lane in range(LANES):
        trees.label[source[rows[lane]], lane], trees.parent[source[rows[lane]], lane] = 0.0, NONE
    for row in rows:
        _scan(graph, cost, trees, source[row])
    unsettled = not _scan_in_and_out(graph, cost, order, trees)
    while unsettled:
        unsettled = False
        for link in range(len(cost)):
            unsettled |= relax(trees.label, trees.parent, graph.tail[link], graph.head[link], Index(link), cost[link])
    _order_by_mean_label(trees, order)


@lean_helper
def _scan_in_and_out(graph: Graph, cost: Floats, order: np.ndarray, trees: Trees) -> bool:
    """Scan waiting nodes towards the batch's centre and then away from it, until none waits. False if that drags on."""
    waiting, words = trees.waiting, len(trees.waiting) - 1
    allowance, before = MOST_SCANS * len(order), -1
    while allowance != before:
        before = allowance
        for word in range(words - 1, -1, -1):
            while waiting[word] and allowance > 0:
                allowance -= _scan_word(graph, cost, order, trees, np.int64(word), np.bool_(True))[0]
        # On the way out, a node a little behind the front is scanned at once, before its error spreads.
        word = front = 0
        while word < words and allowance > 0:
            if waiting[word]:
                scans, behind = _scan_word(graph, cost, order, trees, np.int64(word), np.bool_(False))
                allowance -= scans
                if behind < word:
                    word = max(behind, front - 1 - words // 16)
            else:
                word += 1
                front = max(front, word)
    return allowance > 0


@lean_helper
def _scan_word(
    graph: Graph, cost: Floats, order: np.ndarray, trees: Trees, word: np.int64, inward: np.bool_
) -> tuple[int, int]:
    """Scan the nodes that now wait in one word. Returns their count, and the first word in which that set a bit.

    Nodes that join meanwhile wait for the next turn, so the processor need not finish one scan to begin the next.
    """
    bits, scans, lowest = trees.waiting[word], 0, len(trees.waiting)
    while bits:
        bit = highest_bit(bits) if inward else lowest_bit(bits)
        bits ^= 1 << bit
        trees.waiting[word] ^= 1 << bit
        lowest = min(lowest, _scan(graph, cost, trees, order[Index(64 * word + bit)]))
        scans += 1
    return scans, lowest


@lean_helper
def _scan(graph: Graph, cost: Floats, trees: Trees, node: int) -> int:
    """Relax the links that leave a node. Returns the first word of `waiting` in which that set a bit."""
    lowest = len(trees.waiting)
    for link in range(graph.first[node], graph.first[node + 1]):
        head = graph.head[link]
        improved = relax(trees.label, trees.parent, node, head, link, cost[link])
        place = np.int64(trees.rank[head])
        trees.waiting[place >> 6] |= np.int64(improved) << (place & 63)
        lowest = min(lowest, int(place >> 6) if improved else lowest)
    return lowest


@lean_helper
def _order_by_hops(graph: Graph, source: np.ndarray, rows: np.ndarray, order: np.ndarray, seen: np.ndarray) -> None:
    """Breadth first from the sources, for a batch that has no labels yet."""
    for node in range(len(order)):
        seen[node] = 0
    count = 0
    for row in rows:
        if not seen[source[row]]:
            seen[source[row]], order[count] = 1, source[row]
            count += 1
    for place in range(len(order)):
        if place == count:
            break
        node = order[place]
        for link in range(graph.first[node], graph.first[node + 1]):
            if not seen[graph.head[link]]:
                seen[graph.head[link]], order[count] = 1, graph.head[link]
                count += 1
    for node in range(len(order)):
        if not seen[node]:
            order[count] = node
            count += 1


@lean_helper
def _order_by_mean_label(trees: Trees, order: np.ndarray) -> None:
    """A counting sort: the order need only be roughly right. Nodes that some lane misses go first."""
    size, key, bucket, top = len(order), trees.key, trees.bucket, 1e-300
    for node in range(size):
        row = trees.label[node]
        total = (row[0] + row[2] + row[4] + row[6]) + (row[9] + row[11] + row[13] + row[15])
        key[node] = total if total < np.inf else 0.0
        top = max(top, key[node])
        bucket[node] = 0
    bucket[size] = bucket[size + 1] = 0
    per_key = (size - 1) / top
    for node in range(size):
        trees.rank[node] = min(Index(key[node] * per_key), size - 1)
        bucket[trees.rank[node] + 1] += 1
    for place in range(size):
        bucket[place + 1] += bucket[place]
    for node in range(size):
        order[bucket[trees.rank[node]]] = node
        bucket[trees.rank[node]] += 1
