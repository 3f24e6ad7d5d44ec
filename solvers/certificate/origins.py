"""Inspect flows origin by origin: least costs, conservation, and the worst route choice."""

import math
from functools import cached_property, partial
from itertools import pairwise
from threading import Lock

import numpy as np
from scipy.sparse import csr_array

from wardrop.instances.arrays import Floats, Ints, largest
from wardrop.instances.instance import Instance
from wardrop.solvers.certificate import lapses
from wardrop.solvers.certificate.labels import Arcs, Roads, Rows, add_flows, inspect_rows, saving_circuit
from wardrop.solvers.certificate.lapses import FLOW_ROUNDING, NO_LAPSE, RESOLUTION, Lapse
from wardrop.solvers.certificate.least_costs import LANES, Search, class_costs, dijkstra_search

FIRST_LEVEL = 1e-12  # a search tells no smaller choice gaps apart
#: A search whose sums reach this many times the cheapest link's cost has rounded that link's choices away.
BLURRED = 1e12
TOO_FAR_APART = "the costs differ so much in size that double precision cannot check every route choice"


class Inspection:
    """What the flows by origin show at these link prices. `search` finds node labels, which are checked before use."""

    def __init__(
        self, instance: Instance, flows: csr_array, made: Floats, price: Floats, search: Search | None
    ) -> None:
        self.instance = instance
        links = instance.links
        self._rows = _rows(instance, flows, made)
        self._route, self._lock = NO_LAPSE, Lock()
        tail, head = links.tail.astype(np.uint32), links.head.astype(np.uint32)
        through = _plain(instance.nodes.through, bool)
        for rows, cost in class_costs(instance, price):
            roads = Roads(tail, head, through, _plain(cost, np.float64), _least_above_zero(cost))
            (search or partial(dijkstra_search, instance))(cost.copy(), rows, partial(self._visit, roads, rows))
        self.least = self._rows.least
        self.astray, self._doubt = largest(self._rows.astray), largest(self._rows.doubt)
        #: False if the search left out an origin, or its labels are not the least costs.
        self.labelled = not math.isnan(self._doubt)

    @property
    def place(self) -> str:
        """Where conservation is missed most."""
        row = int(self._rows.astray.argmax()) if self.astray else -1
        return "one node" if row < 0 else f"one node, on their way from {lapses.origin_name(self.instance, row)}"

    def route_lapse(self) -> Lapse:
        doubt = self._rows.doubt
        bound = self._doubt if self._doubt <= RESOLUTION else largest(doubt[doubt <= RESOLUTION])
        return lapses.worst(self._route, Lapse(bound))

    def conservation_lapse(self) -> Lapse:
        """The origin that loses the largest share of its own trips."""
        data, found = self._rows, [NO_LAPSE]
        for row in (data.astray > RESOLUTION * data.least_scale).nonzero()[0].tolist():
            astray, (trips, made) = data.astray[row], self._trips(row)
            text = (
                f"flow is not conserved: {astray:.6g} vehicles from {lapses.origin_name(self.instance, row)} are astray"
            )
            found.append(Lapse((astray - FLOW_ROUNDING * trips.sum()) / lapses.typical_trips(trips, made), text))
        return lapses.worst(*found)

    def _visit(self, roads: Roads, asked: Ints, rows: Ints, label: Floats) -> None:
        """Check one batch of labels. Several threads may call this at once, each with rows of its own."""
        nodes, listed, rows = len(roads.through), rows.tolist(), rows.astype(np.int64)
        fits = len(label) >= nodes and len(rows) <= min(label.shape[1], LANES)
        if not fits or min(listed) < asked[0] or max(listed) > asked[-1]:
            raise ValueError("a search must label every node, for a few of the rows that it was asked for at a time")
        if label.shape[1] < LANES:
            label = np.hstack([label, np.zeros((len(label), LANES - label.shape[1]))])
        label, shown = (
            label.astype(float, order="C", copy=not label.flags.writeable),
            np.zeros((nodes, LANES), np.uint8),
        )
        if inspect_rows(roads, self._rows, rows, label, shown, np.zeros(nodes)) <= RESOLUTION:
            return
        for lane, doubt in enumerate(self._rows.doubt[rows].tolist()):
            if doubt > RESOLUTION and doubt > self._route.size:
                self._search_row(roads, listed[lane], label[:nodes, lane])

    def _search_row(self, roads: Roads, row: int, label: Floats) -> None:
        """Raise the worst choice gap so far, until this origin has no region above it."""
        data, links, origin = self._rows, len(roads.cost), int(self.instance.demand.origins[row])
        mine = slice(data.first_flow[row], data.first_flow[row + 1])
        flow = np.bincount(data.link[mine], data.flow[mine], links)
        share = np.minimum(flow / lapses.typical_trips(*self._trips(row)), 1.0)
        reached = label < np.inf
        label = np.where(reached, label, label[reached].max())  # a circuit may lie where no route leads
        fall, work = np.empty(len(label)), np.empty((4, len(label)), np.int64)
        work[0] = label.argsort()
        while (level := max(self._route.size, FIRST_LEVEL)) < 1:
            circuit = work[1, : saving_circuit(roads, self._arcs, origin, label, share, level, fall, work)]
            if not len(circuit):
                if -fall.min() > BLURRED * roads.least_cost:
                    with self._lock:
                        self._route = lapses.worst(self._route, Lapse(1.0, TOO_FAR_APART))
                return
            dear, cheap = circuit[circuit >= links] - links, circuit[circuit < links][::-1]
            dear, cheap = (side[np.argsort(label[roads.tail[side]], kind="stable")] for side in (dear, cheap))
            saving = math.fsum([*roads.cost[dear], *-roads.cost[cheap]])
            scale = np.sum(np.maximum(roads.cost[dear], roads.least_cost) / share[dear])
            size = _rounded_up(max(1.001 * level, min(share[dear].min(initial=1), saving / (scale or 1))))
            lapse = lapses.route_lapse(
                self.instance, size, row, dear, cheap, roads.cost, flow[dear].min(initial=np.inf)
            )
            with self._lock:
                self._route = lapses.worst(self._route, lapse)

    def _trips(self, row: int) -> tuple[Floats, Floats]:
        """The trips of a row's pairs, and those that are made."""
        data, low = self._rows, int(self._rows.first_pair[row])
        mine = low + data.routed[low : data.first_pair[row + 1]].nonzero()[0]
        return self.instance.demand.trips[mine], data.made[mine]

    @cached_property
    def _arcs(self) -> Arcs:
        start = np.append(self.instance.links.tail, self.instance.links.head)
        counts = np.bincount(start, minlength=len(self.instance.nodes))
        return Arcs(np.append(0, np.cumsum(counts)), np.argsort(start, kind="stable"))


def totals_and_lowest(instance: Instance, flows: csr_array) -> tuple[Floats, float]:
    """Flows by class and link; and the lowest flow of any origin, or 0 if none is negative."""
    if flows.format != "csr" or flows.shape != (len(instance.demand.origins), len(instance.links)):
        raise ValueError("flows by origin are a CSR matrix with a row for each origin and a column for each link")
    link, flow = _plain(flows.indices, np.int32).view(np.uint32), _plain(flows.data, np.float64)
    ends = [0, len(link)]
    if instance.classes:
        ends = flows.indptr[instance.demand.row_class.searchsorted(np.arange(len(instance.classes) + 1))].tolist()
    totals = np.zeros((len(ends) - 1, flows.shape[1]))
    spans = enumerate(pairwise(ends))
    return totals, min([add_flows(link[low:high], flow[low:high], totals[kind]) for kind, (low, high) in spans])


def _rows(instance: Instance, flows: csr_array, made: Floats) -> Rows:
    """Arrays of fixed types, so that the kernels are compiled only once."""
    demand, size = instance.demand, len(instance.demand.origins)
    sent = demand.sent
    if made is not demand.trips:
        sent = demand.by_row(np.maximum(made, 1e-3 * demand.trips) if demand.elastic else made)
    return Rows(
        origin=demand.origins.astype(np.uint32),
        first_flow=flows.indptr.astype(np.uint64),
        link=_plain(flows.indices, np.int32).view(np.uint32),
        flow=_plain(flows.data, np.float64),
        first_pair=demand.first_pair.astype(np.uint64),
        routed=demand.routed,
        destination=_plain(demand.destination, np.int64),
        made=_plain(made, np.float64),
        least_scale=lapses.least_scale(sent),
        least=np.zeros(len(made)),
        astray=np.zeros(size),
        doubt=np.full(size, np.nan),
    )


def _least_above_zero(cost: Floats) -> float:
    positive = np.where(cost > 0, cost, np.inf)
    return float(positive[positive.argmin()])


def _plain(array: np.ndarray, dtype: type) -> np.ndarray:
    """Contiguous, and copied only if need be."""
    return np.ascontiguousarray(array, dtype)


def _rounded_up(value: float) -> float:
    """To two digits, so that the result does not depend on the order in which the origins are searched."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return min(float(f"{math.ceil(value / unit) * unit:.2g}"), 1.0)
