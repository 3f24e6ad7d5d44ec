"""Put each origin's trips on the network: along its earlier flows where it has any, and else along its tree."""

import numpy as np

from wardrop.instances.arrays import Floats
from wardrop.solvers.compiling import fixed_kernel, lean_helper
from wardrop.solvers.equilibrium.m2.costs import Links, set_flow
from wardrop.solvers.equilibrium.m2.kernel_network import Graph, Index, Trips
from wardrop.solvers.equilibrium.m2.lanes import LANES
from wardrop.solvers.equilibrium.m2.origin_flows import Flows, Workspace
from wardrop.solvers.equilibrium.m2.shares import SLOTS, Share, next_batch, room_for
from wardrop.solvers.equilibrium.m2.trees import NONE, grow_trees

#: Flows carry the trips if they miss them by no more than this share, which is rounding.
ASTRAY = 2e-14


@fixed_kernel
def load_trips(graph: Graph, trips: Trips, cost: Floats, share: Share, earlier: Flows, flows: Flows) -> bool:
    """Load batches of origins until none is left. False if the slots run out."""
    trees, work, free, limit = share.trees, share.work, np.int64(0), np.int64(0)
    while True:
        batch = next_batch(share)
        if batch >= len(share.batches):
            return True
        rows, grown = share.batches[batch], False
        for lane in range(LANES):
            origin = rows[lane]
            if lane and origin == rows[lane - 1]:
                break
            free, limit = room_for(len(graph.tail), free, limit, share, np.int64(SLOTS))
            if limit > len(flows.flow):
                return False
            flows.start[origin] = flows.end[origin] = free
            if _scale_earlier_flows(graph, trips, origin, work, earlier, flows):
                free = flows.end[origin]
                continue
            kept = _follow_earlier_flows(graph, trips.source[origin], origin, work, earlier)
            for pair in range(trips.first[origin], trips.first[origin + 1]):
                if work.mark[trips.sink[pair]] != work.stamp[0]:
                    if not grown:
                        grow_trees(
                            graph, cost[trips.vehicle_class[origin]], trips.source, rows, share.orders[batch], trees
                        )
                        grown = True
                    if trees.label[trips.sink[pair], lane] == np.inf:
                        raise ValueError("a pair has no route: build instances with Instance.from_tables")
            _load_origin(graph, trips, origin, kept, trees.parent[:, lane], work, earlier, flows)
            free = flows.end[origin]


@lean_helper
def _scale_earlier_flows(
    graph: Graph, trips: Trips, origin: int, work: Workspace, earlier: Flows, flows: Flows
) -> bool:
    """Copy the earlier flows if a multiple of them carries the trips, as after a change of costs or of scale."""
    low, high, free = Index(earlier.start[origin]), Index(earlier.end[origin]), Index(flows.start[origin])
    if not 0 < high - low <= len(graph.tail):
        return False
    for slot in range(low, high):
        work.amount[graph.head[earlier.link[slot]]] += earlier.flow[slot]
        work.amount[graph.tail[earlier.link[slot]]] -= earlier.flow[slot]
    share = -work.amount[trips.source[origin]] / trips.sent[origin]
    work.amount[trips.source[origin]] = astray = 0.0
    for pair in range(trips.first[origin], trips.first[origin + 1]):
        work.amount[trips.sink[pair]] -= share * trips.trips[pair]
    for node in range(len(work.amount)):
        astray += abs(work.amount[node])
        work.amount[node] = 0.0
    if not astray < ASTRAY * share * trips.sent[origin]:
        return False
    factor = 1 / share
    for step in range(high - low):
        flows.link[free + step], flows.flow[free + step] = earlier.link[low + step], factor * earlier.flow[low + step]
    flows.end[origin] = free + high - low
    return True


@lean_helper
def _load_origin(
    graph: Graph,
    trips: Trips,
    origin: int,
    kept: int,
    parent: np.ndarray,
    work: Workspace,
    earlier: Flows,
    flows: Flows,
) -> None:
    """The earlier flows reach the first `kept` of `work.nodes`."""
    free, reached = flows.start[origin], work.stamp[0]

    # Other destinations hang from those nodes by tree links. Each branch is listed from its top, after what it joins.
    count = kept
    for pair in range(trips.first[origin], trips.first[origin + 1]):
        node, depth = trips.sink[pair], 0
        work.amount[node] += trips.trips[pair]
        while work.mark[node] != reached:
            work.mark[node], work.path[depth] = reached, node
            node = graph.tail[parent[node]]
            depth += 1
        for step in range(depth):
            work.nodes[count + step] = work.path[depth - 1 - step]
        count += depth
    for place in range(count - 1, kept - 1, -1):
        node = work.nodes[place]
        flows.link[free], flows.flow[free] = parent[node], work.amount[node]
        work.amount[graph.tail[parent[node]]] += work.amount[node]
        free += 1

    # What passes a node arrives over its earlier inflows, in their earlier shares.
    for place in range(kept):
        node = work.nodes[place]
        for link in range(graph.first[node], graph.first[node + 1]):
            head = graph.head[link]
            if work.slot[link] != NONE and work.amount[head] > 0:
                flows.link[free] = link
                flows.flow[free] = work.amount[head] * (earlier.flow[work.slot[link]] / work.inflow[head])
                work.amount[node] += flows.flow[free]
                free += 1

    for place in range(count):
        work.amount[work.nodes[place]] = work.inflow[work.nodes[place]] = 0.0
    for slot in range(earlier.start[origin], earlier.end[origin]):
        work.slot[earlier.link[slot]] = NONE
    flows.end[origin] = free


@lean_helper
def _follow_earlier_flows(graph: Graph, source: int, origin: int, work: Workspace, earlier: Flows) -> int:
    """List the nodes that earlier flows reach, downstream first, and sum their inflows. Circuits are cut."""
    for slot in range(earlier.start[origin], earlier.end[origin]):
        if earlier.flow[slot] > 0:
            work.slot[earlier.link[slot]] = slot
    work.stamp[0] += 2
    on_path, reached = work.stamp[0] - 1, work.stamp[0]
    work.path[0], work.cursor[0], work.mark[source] = source, graph.first[source], on_path
    depth = count = 0
    while depth >= 0:
        node, link = work.path[depth], work.cursor[depth]
        if link == graph.first[node + 1]:
            work.mark[node], work.nodes[count] = reached, node
            count += 1
            depth -= 1
            continue
        work.cursor[depth] += 1
        head = graph.head[link]
        if work.slot[link] == NONE or work.mark[head] == on_path:
            work.slot[link] = NONE
            continue
        work.inflow[head] += earlier.flow[work.slot[link]]
        if work.mark[head] != reached:
            depth += 1
            work.path[depth], work.cursor[depth], work.mark[head] = head, graph.first[head], on_path
    return count


@fixed_kernel
def add_up(flows: Flows, vehicle_class: np.ndarray, links: Links, cost: Floats) -> float:
    """Set every link's flow to the sum over origins, so that no rounding builds up, and cost[class, link] to match.

    Returns Σ flow × cost. Until a link's cost is known, its place in `cost` holds the class's flow.
    """
    classes, count = cost.shape
    for kind in range(classes):
        for link in range(count):
            cost[kind, link] = 0.0
    for origin in range(len(flows.start)):
        kind = vehicle_class[origin]
        for slot in range(Index(flows.start[origin]), Index(flows.end[origin])):
            cost[kind, flows.link[slot]] += flows.flow[slot]
    total = 0.0
    for link in range(count):
        flow = 0.0
        for kind in range(classes):
            flow += cost[kind, link]
        set_flow(links.state[link], links.curve[link], flow)
        for kind in range(classes):
            flow, cost[kind, link] = cost[kind, link], max(links.state[link].cost + links.charges[kind, link], 0.0)
            if flow > 0:
                total += flow * cost[kind, link]
    return total
