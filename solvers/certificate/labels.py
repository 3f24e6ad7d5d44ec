"""The compiled parts of the certificate. They check node labels that any search may have found, and trust none."""

from typing import NamedTuple

import numpy as np

from wardrop.instances.arrays import Bools, Floats, Ints
from wardrop.solvers.certificate.least_costs import LANES
from wardrop.solvers.compiling import fixed_kernel, lean_helper

EPSILON = 2.0**-52
#: The search for a region ignores savings below this share of the least that it looks for. Most are rounding.
TRIFLE = 1e-7
#: What the links into a node show of its label: one attains it, or one would make it less.
ATTAINED, UNDERCUT = 1, 2


class Roads(NamedTuple):
    """The network as one vehicle class sees it."""

    tail: np.ndarray
    head: np.ndarray
    through: Bools
    cost: Floats  # infinite on a link that is closed or banned
    least_cost: float  # the least that is above 0: no dearer side of a choice costs less


@fixed_kernel
def add_flows(link: np.ndarray, flow: Floats, totals: Floats) -> float:
    """Add each flow to its link's total. Returns the lowest flow, or 0 if none is negative."""
    lowest = 0.0
    for slot in range(len(link)):
        if link[slot] >= len(totals):
            raise ValueError("the flows by origin name a link that the instance does not have")
        totals[link[slot]] += flow[slot]
        lowest = flow[slot] if flow[slot] < lowest else lowest
    return lowest


class Rows(NamedTuple):
    """Flows and trips by origin, and what `inspect_rows` finds in them."""

    origin: np.ndarray
    first_flow: np.ndarray
    link: np.ndarray
    flow: Floats
    first_pair: np.ndarray
    routed: Bools
    destination: np.ndarray
    made: Floats  # by pair
    least_scale: Floats  # by row: the fewest trips that a flow is ever judged against
    least: Floats  # found, by pair: the cost of its cheapest route
    astray: Floats  # found, by row: the most vehicles that appear or vanish at a node
    doubt: Floats  # found, by row: an upper bound on its choice gap


@fixed_kernel
def inspect_rows(roads: Roads, data: Rows, rows: Ints, label: Floats, shown: np.ndarray, balance: Floats) -> float:
    """Fill in what `data` has to find for these rows, if their labels hold. Returns the largest doubt, or else 0.

    `shown` has the shape of `label`, and `balance` a place for each node. Both start at zero.
    """
    most = 0.0
    if _labels_hold(roads, data.origin, rows, label, shown):
        for lane in range(len(rows)):
            doubt = _scan_row(roads, data, rows[lane], label[:, lane], balance)
            most = doubt if doubt > most else most
    return most


@lean_helper
def _labels_hold(roads: Roads, origin: np.ndarray, rows: Ints, label: Floats, shown: np.ndarray) -> bool:
    """Whether label[node, lane] is the least of label + cost over the links that enter the node (Bellman's equations).

    Such labels rise by no more than its cost along any link, so no route from the origin of rows[lane] costs less.
    """
    for lane in range(len(rows)):
        label[origin[rows[lane]], lane], shown[origin[rows[lane]], lane] = 0.0, ATTAINED
    for link in range(len(roads.cost)):
        tail, head, cost = roads.tail[link], roads.head[link], roads.cost[link]
        if roads.through[tail]:
            for lane in range(LANES):  # a fixed number, so that all are compared at once
                shown[head, lane] |= _shows(label[tail, lane] + cost, label[head, lane])
        else:
            for lane in range(len(rows)):
                if origin[rows[lane]] == tail:
                    shown[head, lane] |= _shows(cost, label[head, lane])
    wrong = False
    for node in range(len(roads.through)):
        for lane in range(len(rows)):
            wrong |= shown[node, lane] != (ATTAINED if label[node, lane] != np.inf else shown[node, lane] & ATTAINED)
    return not wrong


@lean_helper
def _shows(arrival: float, label: float) -> int:
    return ATTAINED * (label == arrival) | UNDERCUT * (not label <= arrival)


@lean_helper
def _scan_row(roads: Roads, data: Rows, row: int, label: Floats, balance: Floats) -> float:
    """Returns the row's doubt, and leaves `balance` at zero."""
    origin = data.origin[row]
    astray = doubt = farthest = sent = 0.0
    for pair in range(data.first_pair[row], data.first_pair[row + 1]):
        if data.routed[pair]:
            destination, made = np.uint64(data.destination[pair]), data.made[pair]
            data.least[pair] = label[destination]
            balance[destination] -= made
            sent += made
    balance[origin] += sent
    per_trip, closed = 1 / data.least_scale[row], not roads.through[origin]
    for slot in range(data.first_flow[row], data.first_flow[row + 1]):
        link, flow = data.link[slot], data.flow[slot]
        tail, head, cost = roads.tail[link], roads.head[link], roads.cost[link]
        balance[tail] -= flow
        balance[head] += flow
        # Flow may leave a closed node only if that is its origin, and may never return to a closed origin.
        if not (roads.through[tail] or tail == origin) or (closed and head == origin):
            astray = flow if flow > astray else astray
        elif flow > 0 and cost < np.inf:
            farthest = label[head] if label[head] > farthest else farthest
            reduced = label[tail] - label[head] + cost  # in this order, it rounds at the link's scale
            share = flow * per_trip if flow * per_trip < 1 else 1.0
            own = cost if cost > roads.least_cost else roads.least_cost
            if not reduced * share <= doubt * own:
                bound = share * reduced / own if reduced < own else share
                doubt = bound if bound > doubt else doubt
    for node in range(len(balance)):
        astray = abs(balance[node]) if abs(balance[node]) > astray else astray
        balance[node] = 0.0
    # Beyond a very dear link, the labels are too coarse to show a cheaper route.
    doubt += EPSILON * farthest / roads.least_cost * len(balance) ** 0.5
    data.astray[row], data.doubt[row] = astray, doubt
    return doubt


class Arcs(NamedTuple):
    """Arc a runs along link a, and arc links + a against it. Those from node v are arc[first[v]:first[v + 1]]."""

    first: np.ndarray
    arc: np.ndarray


@fixed_kernel
def saving_circuit(
    roads: Roads, arcs: Arcs, origin: int, label: Floats, share: Floats, level: float, fall: Floats, work: np.ndarray
) -> int:
    """Look for a region whose choice gap is above `level`. Returns how many arcs it has, and leaves them in work[1].

    A region is a circuit that runs against its dear side and along its cheap side. Each dear link gets a discount
    that stands for `level`, and Bellman and Ford's method looks for a circuit of negative cost. It works on reduced
    costs, in which whatever the two routes have in common has cancelled exactly. work[0] holds the nodes in order of
    their labels.
    """
    nodes, links = len(label), len(roads.cost)
    order, circuit, parent, waiting = work[0], work[1], work[2], work[3]
    for node in range(nodes):
        fall[node], parent[node], waiting[node] = 0.0, -1, 0
    trifle = TRIFLE * level * roads.least_cost
    for link in range(links):  # only arcs of negative cost can begin a fall
        tail, head, cost = roads.tail[link], roads.head[link], roads.cost[link]
        reduced = label[tail] - label[head] + cost
        waiting[tail] |= reduced < -trifle
        waiting[head] |= reduced * share[link] > level * cost
    while True:
        # Towards the origin and away again, so that a fall runs the whole length of a route in one round.
        at = np.int64(-1)
        for turn in range(-nodes, nodes):
            node = order[turn if turn >= 0 else -1 - turn]
            if not waiting[node]:
                continue
            waiting[node] = 0
            for place in range(arcs.first[node], arcs.first[node + 1]):
                arc = arcs.arc[place]
                link = arc if arc < links else arc - links
                tail, head, cost = roads.tail[link], roads.head[link], roads.cost[link]
                barred = cost == np.inf or not (roads.through[tail] or tail == origin)
                if barred or (arc >= links and share[link] <= level):
                    continue
                step, end = label[tail] - label[head] + cost, head
                if arc >= links:
                    own = cost if cost > roads.least_cost else roads.least_cost
                    step, end = level * own / share[link] - step, tail
                if fall[node] + step < fall[end] - trifle - 4 * EPSILON * (abs(fall[node]) + abs(step)):
                    fall[end], parent[end], waiting[end], at = fall[node] + step, arc, 1, np.int64(end)
        if at < 0:
            return 0
        # A walk back along the parents that outlasts the nodes has entered a circuit. Its next lap is the answer.
        lap, length = np.int64(-1), 0
        for steps in range(2 * nodes):
            back = parent[at]
            if back < 0:
                break
            if steps >= nodes:
                lap = at if lap < 0 else lap
                circuit[length] = back
                length += 1
            at = np.int64(roads.tail[back] if back < links else roads.head[back - links])
            if at == lap:
                return length
