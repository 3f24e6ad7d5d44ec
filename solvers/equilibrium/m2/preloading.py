"""Have every kernel ready before a run is timed.

numba compiles a kernel, or takes it from its cache, at the first call. So each is called with nothing to do. On the
first run a second process compiles half of them, and leaves them in the cache.
"""

from contextlib import AbstractContextManager, nullcontext
from functools import cache

import numpy as np

from wardrop.instances.arrays import Floats, Ints
from wardrop.instances.builtin.small import braess
from wardrop.instances.instance import Instance
from wardrop.solvers.certificate.gap import certify
from wardrop.solvers.certificate.least_costs import Visit
from wardrop.solvers.compiling import is_ready
from wardrop.solvers.compiling_aside import aside
from wardrop.solvers.equilibrium.assignment import Settings
from wardrop.solvers.equilibrium.m2.balancing import balance
from wardrop.solvers.equilibrium.m2.batches import batch_origins
from wardrop.solvers.equilibrium.m2.groups import NO_CUT, sort_groups
from wardrop.solvers.equilibrium.m2.kernel_network import Index, kernel_network
from wardrop.solvers.equilibrium.m2.loading import add_up, load_trips
from wardrop.solvers.equilibrium.m2.origin_flows import new_flows
from wardrop.solvers.equilibrium.m2.pool import list_links, pool_regions
from wardrop.solvers.equilibrium.m2.regions import find_regions, tally
from wardrop.solvers.equilibrium.m2.shares import new_shares
from wardrop.solvers.equilibrium.m2.sweeps import Task
from wardrop.solvers.equilibrium.m2.tracing import new_found
from wardrop.solvers.equilibrium.m2.translation import origin_flows
from wardrop.solvers.equilibrium.m2.trees import grow_trees
from wardrop.solvers.interpreting import interpreting, is_small

NOTHING_FOUND = new_found(1, np.empty(0, Index), np.zeros((1, 0), np.int64))


def kernels_for(instance: Instance, settings: Settings) -> AbstractContextManager[None]:
    """Load the kernels, unless they must first be compiled and the interpreter would finish this run sooner."""
    work = len(instance.links) * len(instance.demand.origins)
    alone = (settings.threads or 1) == 1
    # Machine code rounds the powers in a queue term in its own way, and the flows must not depend on the cache.
    if is_small(work) and alone and not is_ready(find_regions) and not instance.delay.queue.any():
        return interpreting()
    load_kernels()
    return nullcontext()


@cache
def load_kernels() -> None:
    """Call this before starting worker processes, so that they find the cache filled."""
    with aside(call_other_kernels):
        _call_search_kernels()
    call_other_kernels()


def _call_search_kernels() -> None:
    """With no room to write to, they return at once."""
    graph, trips, links, *_ = kernel_network(braess(), marginal=False)
    cost, flows = np.ones(links.charges.shape), new_flows(1, 0)
    (share,) = new_shares(graph, batch_origins(graph, trips, cost[0], None), 1)
    grow_trees(graph, cost[0], trips.source, share.batches[0], share.orders[0], share.trees)
    load_trips(graph, trips, cost, share, flows, flows)
    find_regions(graph, trips, cost, None, 0.0, share, flows, flows, NOTHING_FOUND)


def call_other_kernels() -> None:
    instance = braess()
    network, flows = kernel_network(instance, marginal=False), new_flows(1, 0)
    classes, links = network.trips.vehicle_class, network.links
    add_up(flows, classes, links, np.empty(links.charges.shape))
    pool = pool_regions(NOTHING_FOUND, tally(NOTHING_FOUND, flows)[1], classes, np.empty(0, Index))
    list_links(pool, flows.link, links.charges, NO_CUT, 0, 0)
    balance(Task(pool, sort_groups(pool, 0), flows.flow, links, 0.0, 0.0), 0, None)

    def search(cost: Floats, rows: Ints, visit: Visit) -> None:
        """Bellman's, which needs neither a kernel of the other half nor scipy's graphs."""
        label = np.where(np.arange(len(instance.nodes)) == instance.demand.origins[0], 0, np.inf)
        for _ in range(len(label)):
            np.minimum.at(label, instance.links.head, label[instance.links.tail] + cost)
        visit(rows, label[:, None])

    certify(instance, origin_flows(instance, network, flows), search=search)
