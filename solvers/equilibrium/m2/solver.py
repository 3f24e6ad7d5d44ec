"""The state of a run, and its steps: load, search and balance."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.random import default_rng

from wardrop.instances.arrays import Floats, Ints
from wardrop.instances.errors import InputError
from wardrop.solvers.equilibrium.m2.balancing import balance
from wardrop.solvers.equilibrium.m2.batches import batch_origins
from wardrop.solvers.equilibrium.m2.crew import Crew, crew_size
from wardrop.solvers.equilibrium.m2.groups import Cutter, sort_groups
from wardrop.solvers.equilibrium.m2.kernel_network import Index, Network
from wardrop.solvers.equilibrium.m2.loading import add_up, load_trips
from wardrop.solvers.equilibrium.m2.memory import Memory
from wardrop.solvers.equilibrium.m2.origin_flows import Flows, new_flows
from wardrop.solvers.equilibrium.m2.pool import list_links, pool_regions
from wardrop.solvers.equilibrium.m2.regions import SPARE_WORDS, find_regions, tally
from wardrop.solvers.equilibrium.m2.shares import CLAIM, Share, new_shares
from wardrop.solvers.equilibrium.m2.sweeps import Task
from wardrop.solvers.equilibrium.m2.tracing import new_found
from wardrop.solvers.equilibrium.m2.trees import grow_trees

#: A region counts as balanced within this share of the average trip's excess cost.
TOLERANCE = 0.02
#: Balancing may first take this share of a search's work. Each time that is not enough, it gets more.
FIRST_BUDGET, GROWTH, MOST_BUDGET = 0.3, 1.4, 1000.0
#: If the budget was enough, the pool is probably near complete. It then gets as much again, for a finer tolerance.
FINER = 1e-3
#: An origin's regions get QUOTA words per slot ÷ gap^¼, which grows until this gap. Far from the equilibrium, the
#: first few swaps leave most of the other regions with nothing to give.
QUOTA, FULL_QUOTA_AT = 0.75, 1e-4
#: A first loading is crowded if congestion is more than this share of its cost.
CROWDED = 0.03
#: What an iteration costs in Python, in visits of links.
OVERHEAD = 200_000
#: Visits of links between two searches, which take about a minute.
MOST_WORK = 2 * 10**10
#: Two threads balance only if the search had this many cores. With fewer, each would wait for the other's turn.
LEAST_CORES = 1.5
#: The slots set aside at first, and the most whose regions 32-bit indices can address.
FIRST_SLOTS, MOST_SLOTS = 2**27, 2**31 - 1


class Solver:
    def __init__(self, network: Network, threads: int | None, earlier_batches: object = None) -> None:
        self.memory = Memory(reuse=earlier_batches is not None)
        self.graph, self.trips, self.links, self.position, _ = network
        self.origins, self.all_trips = len(self.trips.source), float(self.trips.sent.sum())
        nodes, links = len(self.graph.first) - 1, len(self.graph.tail)
        self.cost = np.empty(self.links.charges.shape)  # [class, link]
        self.flows = self.spare = new_flows(self.origins, 0)
        self.add_up()
        self.empty_cost = self.cost.min(axis=0)
        self.batches = batch_origins(self.graph, self.trips, self.empty_cost, earlier_batches)
        batches = len(self.batches.rows)
        self.crew = Crew(crew_size(threads, batches, links))
        self.shares = new_shares(self.graph, self.batches, self.crew.size)
        self.cutter = Cutter(self.graph, self.trips.source, self.empty_cost)
        self.tree_work = OVERHEAD + 8 * batches * links
        self.keys = _keys(self.links.charges)
        likely = self.batches.rows.size * (nodes + SPARE_WORDS) + self.crew.size * CLAIM * links
        self._make_room(min(2 * likely, FIRST_SLOTS))
        self.gap, self.budget, self.searches = 1.0, FIRST_BUDGET, 0
        self.regions_found = self.slots_used = 0  # by the last search
        self.blurred: float | None = None  # labels above this are sharpened
        self.deadline = math.inf  # on the clock `perf_counter`

    def add_up(self) -> None:
        """Bring the links' totals and costs up to date."""
        self.total_cost = add_up(self.flows, self.trips.vehicle_class, self.links, self.cost)

    def load(self, earlier: Flows) -> None:
        self._renew_flows(lambda share: load_trips(self.graph, self.trips, self.cost, share, earlier, self.spare))

    def search(self) -> None:
        """Find every origin's regions, and with them the relative gap."""
        self.add_up()
        self.searches += 1
        self._find_regions()

    def spread(self, target: float) -> None:
        """Right after `load` on the empty network, move trips off the routes that this has crowded.

        Their costs overstate the congestion, so trees at those costs would make detours that the equilibrium does not
        need. The search therefore takes milder costs, and the gap that it finds is not the true one.
        """
        empty, free = self.cost.copy(), self.links.state["cost"].copy()
        self.add_up()
        delay = self.links.state["flow"] @ (self.links.state["cost"] - free)
        if delay > max(CROWDED, target) * self.total_cost:
            self.cost[:] = np.cbrt(empty) ** 2 * np.cbrt(self.cost)
            self._find_regions()
            self.balance(self.gap, target)

    def _find_regions(self) -> None:
        given = self.graph, self.trips, self.cost, self.blurred, QUOTA / max(FULL_QUOTA_AT, self.gap) ** 0.25
        self._renew_flows(lambda share: find_regions(*given, share, self.flows, self.spare, self.found))
        excess, self.regions_found, self.slots_used = tally(self.found, self.flows)
        self.gap = float(excess) / self.total_cost if self.total_cost else 0.0

    def balance(self, gap: float, target: float) -> bool:
        """Balance the regions found well below `gap`. True if they are now as balanced as the `target` gap needs."""
        crew = self.crew if self.crew.cores >= LEAST_CORES else None
        if not self.regions_found:
            return False
        flows, room = self.flows, self._spare().flow.view(Index)
        pool = pool_regions(self.found, self.regions_found, self.trips.vehicle_class, room)
        budget = min(int(self.budget * (self.tree_work + self.slots_used)), MOST_WORK)
        beyond = self.cutter.cut(pool, flows.link, budget)
        self.crew.split(
            len(pool.regions), lambda *part: list_links(pool, flows.link, self.links.charges, beyond, *part)
        )
        groups = sort_groups(pool, len(beyond))

        def reach(gap: float, budget: int) -> bool:
            tolerances = TOLERANCE * gap * self.total_cost / self.all_trips, TOLERANCE * math.sqrt(gap)
            return balance(Task(pool, groups, flows.flow, self.links, *tolerances), budget, crew, self.deadline)

        enough = 2 * target
        balanced = reach(max(gap, enough), budget)
        if not balanced:
            self.budget = min(GROWTH * self.budget, MOST_BUDGET)
        elif gap > enough:
            gap = max(FINER * gap, enough)
            balanced = reach(gap, budget)
        self.cutter.even_out(groups)
        return balanced and gap <= enough

    def offer_labels(self, price: Floats, rows: Ints, visit: Callable[[Ints, Floats], None]) -> None:
        """Search for the certificate: visit each batch of the class of `rows`, with its least costs at `price`."""
        cost, kinds = np.zeros(len(self.position)), self.trips.vehicle_class
        cost[self.position[: len(price)]] = price
        waiting = iter((kinds[self.batches.rows[:, 0]] == kinds[rows[0]]).nonzero()[0].tolist())

        def search(number: int) -> None:
            trees = self.shares[number].trees
            for batch in waiting:
                members = self.batches.rows[batch]
                grow_trees(self.graph, cost, self.trips.source, members, self.batches.orders[batch], trees)
                visit(members[: members.tolist().index(members[-1]) + 1], trees.label)

        self.crew.run(search)

    def free_spare(self) -> None:
        """Give back the memory of the last pool, and of the flows before the last search."""
        if not self.memory.keeps(self.slots):
            self.spare = new_flows(self.origins, 0)

    def _spare(self) -> Flows:
        """A search needs no pool, and balancing no spare flows, so the two take turns in this memory."""
        if len(self.spare.flow) < self.slots:
            self.spare = new_flows(self.origins, self.slots, self.memory.empty)
        return self.spare

    def _renew_flows(self, fill: Callable[[Share], bool]) -> None:
        """Let the threads write every origin's flows to `spare`, with more room if they run out."""
        shared = self.shares[0]
        orders = shared.orders.copy()
        while True:
            self._spare()
            shared.taken.fill(0)
            if all(self.crew.run(lambda k: fill(self.shares[k]))):
                break
            shared.orders[:] = orders  # or else ties in the trees would depend on how far the threads had come
            if self.slots == MOST_SLOTS:
                raise InputError(f"the flows by origin need more than the {MOST_SLOTS:,} entries that m2 can hold")
            self._make_room(2 * self.slots)
        self.flows, self.spare = self.spare, self.flows

    def _make_room(self, slots: int) -> None:
        self.slots = min(slots, MOST_SLOTS)
        words = self.memory.empty(2 * self.slots, Index)  # a slot's flow has room for two words
        self.found = new_found(self.origins, words, self.keys)


def _keys(charges: Floats) -> Ints:
    """A random key by class and link. A class takes the key of the first class that pays the same there."""
    keys = _random_words(charges.shape)
    return keys if len(keys) == 1 else np.take_along_axis(keys, (charges[:, None] == charges).argmax(axis=1), axis=0)


@lru_cache(maxsize=32)
def _random_words(shape: tuple[int, ...]) -> Ints:
    return default_rng(0).integers(-(2**63), 2**63, shape)
