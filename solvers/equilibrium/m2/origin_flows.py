"""Sparse flows by origin, and the workspace in which a kernel opens one origin's flows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from wardrop.instances.arrays import Floats
from wardrop.solvers.compiling import fixed_kernel
from wardrop.solvers.equilibrium.m2.kernel_network import Graph, Index
from wardrop.solvers.equilibrium.m2.trees import NONE

NO_MATRIX = csr_array((0, 0))


class Flows(NamedTuple):
    """Origin o has flow[slot] on link[slot], for the slots from start[o] up to end[o]."""

    start: np.ndarray
    end: np.ndarray
    link: np.ndarray
    flow: Floats


def new_flows(origins: int, slots: int, empty: Callable[[int, type], np.ndarray] = np.empty) -> Flows:
    """Spare slots cost nothing: the system gives memory only to pages that are written."""
    return Flows(np.zeros(origins, np.int64), np.zeros(origins, np.int64), empty(slots, Index), empty(slots, float))


def as_matrix(flows: Flows, column: np.ndarray, columns: int) -> csr_array:
    """One row per origin, with each link's flow in its `column`."""
    slots = int((flows.end - flows.start).sum())
    first, index, value = np.zeros(len(flows.start) + 1, np.int32), np.empty(slots, np.int32), np.empty(slots)
    slots = _copy_out(flows, column, columns, first, index, value)
    matrix = csr_array.__new__(csr_array)  # scipy's constructor would take longer than a search of a small network
    parts = {"data": value[:slots], "indices": index[:slots], "indptr": first, "_shape": (len(flows.start), columns)}
    vars(matrix).update(vars(NO_MATRIX), **parts)
    return matrix


@fixed_kernel
def _copy_out(
    flows: Flows, column: np.ndarray, columns: int, first: np.ndarray, index: np.ndarray, value: Floats
) -> int:
    count = 0
    for origin in range(len(flows.start)):
        for slot in range(flows.start[origin], flows.end[origin]):
            if flows.flow[slot] > 0 and column[flows.link[slot]] < columns:
                index[count], value[count] = column[flows.link[slot]], flows.flow[slot]
                count += 1
        first[origin + 1] = count
    return count


class Workspace(NamedTuple):
    slot: np.ndarray  # by link: the open origin's slot. Outside that origin's slots, it means none
    heaviest: np.ndarray  # by node: the slot of its heaviest inflow off the tree, or NONE
    mark: np.ndarray  # by node: the stamp of the last walk that came by
    stamp: np.ndarray  # the last stamp used
    amount: Floats  # by node, zero between uses
    inflow: Floats  # likewise
    nodes: np.ndarray
    path: np.ndarray
    cursor: np.ndarray
    off_tree: np.ndarray
    excess: Floats  # of each slot in `off_tree`


def new_workspace(graph: Graph) -> Workspace:
    nodes, links = len(graph.first) - 1, len(graph.tail)
    return Workspace(
        slot=np.full(links, NONE, Index),
        heaviest=np.full(nodes, NONE, Index),
        mark=np.zeros(nodes, np.int64),
        stamp=np.zeros(16, np.int64),
        amount=np.zeros(nodes),
        inflow=np.zeros(nodes),
        nodes=np.empty(nodes + 1, Index),
        path=np.empty(nodes + 1, Index),
        cursor=np.empty(nodes + 1, np.int64),
        off_tree=np.empty(links + 1, Index),
        excess=np.empty(links),
    )
