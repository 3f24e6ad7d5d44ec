"""Give trips the routes that SUMO's router is likely to choose."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from wardrop.instances.formats.sumo.demand import RANDOM, Batch, Demand, Route, Way
from wardrop.instances.formats.sumo.network import Network, Turn, turn_id
from wardrop.instances.formats.sumo.programs import Program
from wardrop.instances.formats.sumo.vehicles import VehicleType

MINOR_PENALTY = 1.5  # seconds that SUMO's router adds to a turn without priority
#: SUMO routes a trip as it departs, by the edges' recent speeds. So some trips see signals' queues, and some do not.
#: These are multiples of an edge's loss at red, with the share of trips that sees each.
WAIT_WEIGHTS = {0.0: 0.25, 0.3: 0.375, 1.0: 0.25, 2.0: 0.125}
MOST_RED = 0.9  # of the time: an edge with a longer red is often empty, and then counts at its speed limit
Traffic = dict[tuple[VehicleType, Route], list[Batch]]


class Router:
    """Searches a graph whose nodes are the edges, and whose arcs are the turns open to a class of vehicle."""

    def __init__(self, network: Network, vehicle_class: str, waits: dict[str, float], weight: float) -> None:
        self.names = list(network.edges)
        self.number = {name: number for number, name in enumerate(self.names)}
        arcs = {}
        for (start, end), connections in network.turns.items():
            if usable := [c.time + MINOR_PENALTY * c.minor for c in connections if c.admits(vehicle_class)]:
                edge = network.edges[end]
                arcs[self.number[start], self.number[end]] = (
                    min(usable) + edge.length / edge.speed + weight * waits.get(end, 0)
                )
        ends = np.array(list(arcs), np.int32).reshape(-1, 2).T
        self.graph = csr_array((list(arcs.values()), tuple(ends)), (len(self.names),) * 2, float)
        self._tree = lru_cache(16)(self._search)

    def _search(self, starts: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray]:
        sources = [self.number[name] for name in starts]
        return dijkstra(self.graph, indices=sources, min_only=True, return_predecessors=True)[:2]

    def route(self, places: tuple[tuple[str, ...], ...]) -> Route:
        """The quickest edges through one of each set in turn; none if there is no way."""
        route: list[str] = []
        for ends in places[1:] or places:
            time, previous = self._tree(tuple(route[-1:]) or places[0])
            leg = [min((self.number[name] for name in ends), key=time.__getitem__)]
            if np.isinf(time[leg[0]]):
                return ()
            while previous[leg[-1]] >= 0:
                leg.append(previous[leg[-1]])
            route[-1:] = [self.names[edge] for edge in reversed(leg)]
        return tuple(route)


def routed(demand: Demand, programs: dict[str, Program]) -> Traffic:
    """The vehicles by type and whole route. Those with no way through are counted in `demand.left_out`."""
    waits = _red_waits(demand.network, programs)
    router = cache(lambda vehicle_class, weight: Router(demand.network, vehicle_class, waits, weight))
    traffic: Traffic = defaultdict(list)
    # In order of their starts, so that one search serves many trips.
    for (kind, way), batches in sorted(demand.vehicles.items(), key=lambda entry: entry[0][1].places[:1]):
        routes: dict[Route, float] = defaultdict(float)
        for weight, trips in WAIT_WEIGHTS.items():
            routes[way.route or router(kind.vehicle_class, weight).route(way.places)] += trips
        for route, trips in routes.items():
            if route and all(turn in demand.network.turns for turn in pairwise(route)):
                for part, share in _driven(route, way):
                    traffic[kind, part] += [b._replace(vehicles=b.vehicles * share * trips) for b in batches]
            else:
                demand.left_out["vehicles with no connected route"] += math.ceil(sum(b.vehicles for b in batches))
    return traffic


def _driven(route: Route, way: Way) -> Iterator[tuple[Route, float]]:
    """The parts of a route between departEdge and arrivalEdge, with their shares. A place off the route is ignored."""
    firsts = range(len(route)) if way.first == RANDOM else [way.first if way.first < len(route) else 0]
    for first in firsts:
        given = way.last if way.last is not None and first <= way.last < len(route) else len(route) - 1
        lasts = range(first, len(route)) if way.last == RANDOM else [given]
        yield from ((route[first : last + 1], 1 / (len(firsts) * len(lasts))) for last in lasts)


def close_red_turns(network: Network, programs: dict[str, Program], traffic: Traffic) -> list[str]:
    """Take out the connections that are never green, and the vehicles that need them. Returns notes that name them."""
    red = {
        turn: own
        for turn, connections in network.turns.items()
        if (own := [c for c in connections if c.signal in programs and c.link_index in programs[c.signal].never_green])
    }
    stuck: dict[Turn, float] = defaultdict(float)
    for kind, route in list(traffic) if red else ():
        for turn in filter(red.__contains__, pairwise(route)):
            usable = [c for c in network.turns[turn] if c.admits(kind.vehicle_class)] or network.turns[turn]
            if all(connection in red[turn] for connection in usable):
                stuck[turn] += sum(batch.vehicles for batch in traffic.pop((kind, route)))
                break
    for turn, own in red.items():
        network.turns[turn] = [connection for connection in network.turns[turn] if connection not in own]
        if not network.turns[turn]:
            del network.turns[turn]
    notes = [
        f"movement '{turn_id(turn)}' is never green, so its {math.ceil(count)} vehicles are left out. "
        "In SUMO they block their lane, whatever the plan: mend the light's program"
        for turn, count in stuck.items()
    ]
    if idle := [turn_id(turn) for turn in red if turn not in stuck and turn not in network.turns]:
        notes.append(f"{len(idle)} movements without traffic (such as '{idle[0]}') are never green, so they are closed")
    return notes


def _red_waits(network: Network, programs: dict[str, Program]) -> dict[str, float]:
    """The seconds that the router adds to each edge with a signal, if its traffic stands throughout the red.

    It averages speeds, and not times. So an edge that is red half the time takes twice as long, however short it is.
    """
    shares: dict[str, list[float]] = defaultdict(list)
    for (name, _), connections in network.turns.items():
        shares[name] += [programs[c.signal].red_share(c.link_index) for c in connections if c.signal in programs]
    reds = {name: min(sum(own) / len(own), MOST_RED) for name, own in shares.items() if own}
    return {
        name: network.edges[name].length / network.edges[name].speed * red / (1 - red) for name, red in reds.items()
    }
