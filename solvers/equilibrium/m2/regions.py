"""Find each origin's regions, for every link that carries its flow and is not in its least-cost tree.

One region sets that link against the tree, which lets flow take new routes. Where the tree's path is not the one
that carries the flow, a second sets it against the heaviest path: the paper's basis, following the flow. Without
that one, swaps between two busy paths would have to pass through a third that holds next to nothing.
"""

import numpy as np

from wardrop.instances.arrays import Floats
from wardrop.solvers.compiling import fixed_kernel, lean_helper
from wardrop.solvers.equilibrium.m2.kernel_network import Graph, Trips
from wardrop.solvers.equilibrium.m2.lanes import LANES
from wardrop.solvers.equilibrium.m2.origin_flows import Flows, Workspace
from wardrop.solvers.equilibrium.m2.shares import SLOTS, WORDS, Share, next_batch, room_for
from wardrop.solvers.equilibrium.m2.sharpening import sharpen
from wardrop.solvers.equilibrium.m2.tracing import ASIDE, FAILED, HEADER, Found, Origin, heaviest_inflow, trace_region
from wardrop.solvers.equilibrium.m2.trees import NONE, grow_trees

#: Off the tree, a flow below this share of its origin's trips is left over from rounding. Links out of the origin
#: are exempt, since the trips that a barely elastic pair does not make can be fewer still.
RESIDUE = 1e-15
#: The part of an origin's quota of words that does not depend on its flows.
SPARE_WORDS = 4096


@fixed_kernel
def find_regions(
    graph: Graph,
    trips: Trips,
    costs: Floats,
    blurred: float | None,
    per_slot: float,
    share: Share,
    old: Flows,
    new: Flows,
    found: Found,
) -> bool:
    """Copy batches' flows from `old` to `new`, with a slot for every link of a region. False if space runs out.

    `costs` has a row for each class. Labels above `blurred` are too large to choose routes by, and are sharpened.
    An origin's regions may fill `per_slot` words for each slot of its flows, and SPARE_WORDS more.
    """
    trees, work = share.trees, share.work
    free = limit = word = word_limit = np.int64(0)
    overrun = 2 * (HEADER + 2 * len(trees.label))  # the two regions of the link at which a quota ends
    for link in range(len(graph.tail)):
        work.slot[link] = NONE
    while True:
        batch = next_batch(share)
        if batch >= len(share.batches):
            return True
        rows = share.batches[batch]
        kind = trips.vehicle_class[rows[0]]
        cost = costs[kind]
        grow_trees(graph, cost, trips.source, rows, share.orders[batch], trees)
        for lane in range(LANES):
            row = rows[lane]
            if lane and row == rows[lane - 1]:
                break
            quota = int(per_slot * (old.end[row] - old.start[row])) + SPARE_WORDS
            free, limit = room_for(len(cost), free, limit, share, np.int64(SLOTS))
            word, word_limit = room_for(quota + overrun, word, word_limit, share, np.int64(WORDS))
            if limit > len(new.flow) or word_limit > len(found.words):
                return False
            new.start[row], found.start[row], found.end[row], found.size[row] = free, word, word, 0
            origin = Origin(row, trees.label[:, lane], trees.parent[:, lane], found.keys[kind])
            if blurred is not None:  # for None, numba compiles the kernel without this
                sharpen(graph, cost, blurred, origin.label, origin.parent, trees.key, work.off_tree)
            off_tree = work.off_tree[: _open_origin(graph, origin, work, old, new)]
            residue = RESIDUE * trips.sent[row]
            _find_origin_regions(graph, cost, origin, off_tree, residue, word + quota, work, new, found)
            free, word = new.end[row], found.end[row]


@fixed_kernel
def tally(found: Found, flows: Flows) -> tuple[float, int, int]:
    """All origins' excess cost, regions and slots."""
    excess, regions, slots = 0.0, 0, 0
    for row in range(len(found.size)):
        excess += found.excess[row]
        regions += found.size[row]
        slots += flows.end[row] - flows.start[row]
    return excess, regions, slots


@lean_helper
def _open_origin(graph: Graph, origin: Origin, work: Workspace, old: Flows, new: Flows) -> np.uint64:
    """Copy the origin's positive flows, and list the slots off the tree. Returns their count."""
    slot, off_tree = np.uint64(new.start[origin.row]), np.uint64(0)
    for earlier in range(np.uint64(old.start[origin.row]), np.uint64(old.end[origin.row])):
        link, flow = old.link[earlier], old.flow[earlier]
        if flow > 0:
            new.link[slot], new.flow[slot], work.slot[link] = link, flow, slot
            work.off_tree[off_tree] = slot
            off_tree += np.uint64(origin.parent[graph.head[link]] != link)
            slot += np.uint64(1)
    new.end[origin.row] = slot
    return off_tree


@lean_helper
def _find_origin_regions(
    graph: Graph,
    cost: Floats,
    origin: Origin,
    off_tree: np.ndarray,
    residue: float,
    quota: int,
    work: Workspace,
    flows: Flows,
    found: Found,
) -> None:
    """Measure the origin's excess cost. Links with more than their share of it come first, in case the quota ends."""
    total = 0.0
    for place in range(len(off_tree)):
        slot = off_tree[place]
        link = flows.link[slot]
        reduced_cost = origin.label[graph.tail[link]] + cost[link] - origin.label[graph.head[link]]
        work.excess[place] = flows.flow[slot] * reduced_cost
        total += work.excess[place]
        if flows.flow[slot] < residue and origin.parent[graph.tail[link]] != NONE:
            flows.flow[slot] = 0.0
    found.excess[origin.row] = total
    _note_heaviest(graph, off_tree, work, flows)
    for urgent in (True, False):
        for place in range(len(off_tree)):
            if (work.excess[place] * len(off_tree) > total) == urgent and found.end[origin.row] < quota:
                _find_link_regions(graph, origin, off_tree[place], off_tree, work, flows, found)
    for slot in off_tree:
        work.heaviest[graph.head[flows.link[slot]]] = NONE


@lean_helper
def _find_link_regions(
    graph: Graph, origin: Origin, slot: int, off_tree: np.ndarray, work: Workspace, flows: Flows, found: Found
) -> None:
    link = flows.link[slot]
    head = graph.head[link]
    rival = origin.parent[head]
    by_tree: np.bool_ = np.bool_(True)  # not a literal, for each of which numba would compile the trace again
    while flows.flow[slot] > 0:
        outcome = trace_region(graph, origin, link, rival, by_tree, work, flows, found)
        if outcome == FAILED:
            _note_heaviest(graph, off_tree, work, flows)
        if not by_tree:
            return
        if outcome != FAILED:
            heaviest = heaviest_inflow(head, origin, work, flows)
            heaviest = work.slot[rival] if heaviest == slot else heaviest
            if flows.flow[heaviest] <= 0 or (flows.link[heaviest] == rival and outcome != ASIDE):
                return
            rival, by_tree = flows.link[heaviest], np.bool_(False)


@lean_helper
def _note_heaviest(graph: Graph, off_tree: np.ndarray, work: Workspace, flows: Flows) -> None:
    for slot in off_tree:
        head = graph.head[flows.link[slot]]
        if work.heaviest[head] == NONE or flows.flow[slot] > flows.flow[work.heaviest[head]]:
            work.heaviest[head] = slot
