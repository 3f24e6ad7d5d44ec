"""Sort a large pool into pairs of groups that share no link, so that two threads can sweep a pair at once.

A cut through the network gives one pair: the regions on its two sides. Those that cross it are sorted by a second
cut, and those that cross both make the last group. The groups do not depend on the threads, so neither do the flows.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from wardrop.instances.arrays import Bools, Floats
from wardrop.solvers.equilibrium.m2.batches import node_places
from wardrop.solvers.equilibrium.m2.kernel_network import Graph, Index
from wardrop.solvers.equilibrium.m2.pool import Pool

#: A group's regions are chosen[start:end]. The first `live` are not spent, and active[start:][:kept] moved lately.
#: `error` sums the squared errors that the last sweep met. Each group has cache lines of its own.
GROUP = np.dtype(
    {
        "names": ["start", "end", "live", "kept", "work", "fall", "error"],
        "formats": ["i8"] * 5 + ["f8"] * 2,
        "itemsize": 128,
    }
)
#: A second thread repays the sorting only if the pool has this many links, and the budget lasts for some passes.
WORTH_SHARING, PASSES = 50_000, 30
CUTS, NO_CUT = 2, np.zeros((0, 0), bool)
#: A cut is placed from about this many regions.
SAMPLE = 1000


class Groups(NamedTuple):
    group: np.ndarray
    chosen: np.ndarray
    active: np.ndarray


class Cutter:
    def __init__(self, graph: Graph, source: np.ndarray, cost: Floats) -> None:
        self.graph, self.source, self.cost = graph, source, cost
        self.share = [0.5] * CUTS  # of the regions, before each cut

    @cached_property
    def axes(self) -> Floats:
        """Each link's position along the two main directions in which places vary."""
        place = node_places(self.graph, self.source, self.cost)
        centred = place - place.mean(axis=0)
        return (np.linalg.eigh(centred.T @ centred)[1][:, : -CUTS - 1 : -1].T @ centred.T)[:, self.graph.head]

    def cut(self, pool: Pool, link_of: np.ndarray, budget: int) -> Bools:
        """By cut and link: whether the link lies beyond the cut. A pool that is not worth sharing gets no cut."""
        if budget < PASSES * WORTH_SHARING or pool.regions["end"][-1] < WORTH_SHARING:
            return NO_CUT
        members = pool.members[pool.regions["member"][:: len(pool.regions) // SAMPLE + 1]]
        sample = np.sort(self.axes[:, link_of[pool.slots[members["first"]]]])
        bounds = sample[range(CUTS), [int(share * sample.shape[1]) for share in self.share]]
        return np.ascontiguousarray(self.axes >= bounds[:, None])

    def even_out(self, groups: Groups) -> None:
        """Move each cut towards the side that had more work."""
        for cut in range(len(groups.group) // 2):
            before, beyond = groups.group["work"][2 * cut : 2 * cut + 2]
            self.share[cut] = min(max(self.share[cut] + 0.2 * (beyond - before) / (beyond + before + 1), 0.1), 0.9)


def sort_groups(pool: Pool, cuts: int) -> Groups:
    """Sort the pool's regions by their groups, in place."""
    count, group = len(pool.regions), np.zeros(2 * cuts + 1, GROUP)
    if cuts:
        # Swaps write to their regions, so each group's lie together, away from the other thread's cache lines.
        number = pool.regions["group"].copy()
        pool.regions.take(number.argsort(kind="stable"), out=pool.regions)
        group["end"][:-1] = group["start"][1:] = np.bincount(number, minlength=len(group)).cumsum()[:-1]
    group["end"][-1] = count
    return Groups(group, np.arange(count, dtype=Index), np.empty(count, Index))
