"""Trace one region of the open origin: walk back from two links into one node, until the walks meet."""

from typing import NamedTuple

import numpy as np

from wardrop.instances.arrays import Floats
from wardrop.solvers.compiling import lean_helper
from wardrop.solvers.equilibrium.m2.kernel_network import Graph, Index
from wardrop.solvers.equilibrium.m2.origin_flows import Flows, Workspace
from wardrop.solvers.equilibrium.m2.trees import NONE

HEADER = 4
#: How a trace ended. A region is ASIDE if its second path passes a node whose heaviest inflow is another link.
FAILED, TRACED, ASIDE = 0, 1, 2


class Found(NamedTuple):
    """Each origin's regions, one after another from start[o] up to end[o] in `words`.

    A region is a header (the lengths of its two paths, and the two halves of its key), then the slots of each path,
    from their common end backwards. Its key adds up the random `keys` of its links, with their signs. Classes have the
    same key for a link only if they pay the same charge there, so regions with one key have one difference of costs.
    """

    start: np.ndarray
    end: np.ndarray
    size: np.ndarray
    excess: Floats  # by origin: what its trips pay over their least costs
    words: np.ndarray
    keys: np.ndarray  # [class, link]


def new_found(origins: int, words: np.ndarray, keys: np.ndarray) -> Found:
    start, end, size = np.zeros((3, origins), np.int64)
    return Found(start, end, size, np.zeros(origins), words, keys)


class Origin(NamedTuple):
    """The open origin, and its least-cost tree."""

    row: int
    label: Floats
    parent: np.ndarray
    keys: np.ndarray  # its class's


@lean_helper
def heaviest_inflow(node: int, origin: Origin, work: Workspace, flows: Flows) -> Index:
    """The slot that brings the node most of the origin's flow, or NONE if none brings any."""
    slot, link = work.heaviest[node], origin.parent[node]
    on_tree = link != NONE and flows.start[origin.row] <= work.slot[link] < NONE
    if on_tree and (slot == NONE or flows.flow[work.slot[link]] >= flows.flow[slot]):
        slot = work.slot[link]
    return slot if slot != NONE and flows.flow[slot] > 0 else Index(NONE)


@lean_helper
def trace_region(
    graph: Graph, origin: Origin, first: int, second: int, by_tree: bool, work: Workspace, flows: Flows, found: Found
) -> int:
    """The first walk follows the heaviest inflows. The second follows the tree if `by_tree`, and else does the same.

    The walk that is farther from the origin steps next. If the first closes a circuit or runs dry, that flow is
    removed and the trace has FAILED.
    """
    work.stamp[0] += 2
    on_first, on_second = work.stamp[0] - 1, work.stamp[0]
    end = one = other = graph.head[first]
    work.mark[end], work.cursor[end] = on_first, 0
    ones, others, outcome = 0, 0, TRACED
    while True:
        if ones == 0 or origin.parent[other] == NONE or (others > 0 and origin.label[one] > origin.label[other]):
            slot = heaviest_inflow(one, origin, work, flows) if ones else work.slot[first]
            if slot == NONE:
                flows.flow[work.path[ones - 1]] = 0.0
                return FAILED
            work.path[ones], one = slot, graph.tail[flows.link[slot]]
            ones += 1
            if work.mark[one] == on_second:
                others = work.cursor[one]
                break
            if work.mark[one] == on_first:
                _cancel(flows, work.path[work.cursor[one] : ones])
                return FAILED
            work.mark[one], work.cursor[one] = on_first, ones
        else:
            link = origin.parent[other] if others else second
            if others and work.heaviest[other] != NONE:
                slot = heaviest_inflow(other, origin, work, flows)
                if slot != NONE and flows.link[slot] != link:
                    outcome, link = ASIDE, link if by_tree else flows.link[slot]
            work.nodes[others], other = link, graph.tail[link]
            others += 1
            if other == end or work.mark[other] == on_second:
                return FAILED
            if work.mark[other] == on_first:
                ones = work.cursor[other]
                break
            work.mark[other], work.cursor[other] = on_second, others
    _record(origin.row, origin.keys, work.path[:ones], work.nodes[:others], work.slot, flows, found)
    return outcome


@lean_helper
def _record(
    origin: int, keys: np.ndarray, slots: np.ndarray, links: np.ndarray, slot_of: np.ndarray, flows: Flows, found: Found
) -> None:
    """Write down a region from one path's slots and the other's links, giving a slot to each link that lacks one."""
    region, size, key = found.words[found.end[origin] :], HEADER, 0
    for slot in slots:
        region[size] = slot
        size += 1
        key += keys[flows.link[slot]]
    for link in links:
        if not flows.start[origin] <= slot_of[link] < NONE:
            slot_of[link] = flows.end[origin]
            flows.link[flows.end[origin]], flows.flow[flows.end[origin]] = link, 0.0
            flows.end[origin] += 1
        region[size] = slot_of[link]
        size += 1
        key -= keys[link]
    region[0], region[1], region[2], region[3] = len(slots), len(links), key >> 32 & NONE, key & NONE
    found.end[origin] += size
    found.size[origin] += 1


@lean_helper
def _cancel(flows: Flows, circuit: np.ndarray) -> None:
    least = flows.flow[circuit[0]]
    for slot in circuit:
        least = min(least, flows.flow[slot])
    for slot in circuit:
        flows.flow[slot] -= least
