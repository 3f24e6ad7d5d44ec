"""The lanes that drivers take through a turn, given where their routes go next."""

from collections import defaultdict
from functools import cache

import numpy as np

from wardrop.instances.formats.sumo.demand import Route
from wardrop.instances.formats.sumo.network import Connection, Lane, Network, Turn
from wardrop.instances.formats.sumo.vehicles import VehicleType

LOOK_AHEAD = 200.0  # metres: drivers keep out of a lane that they would have to leave within this distance
BALANCING_ROUNDS = 30
Choice = tuple[Connection, ...]


def lane_flows(
    network: Network, vehicles: dict[tuple[VehicleType, Route], float]
) -> dict[Turn, dict[Connection, float]]:
    """The vehicles on each connection of each turn. Those with a choice of lanes even them out."""

    @cache
    def reaches(vehicle_class: str, edges: Route) -> dict[Lane, tuple[int, Connection]]:
        """How many of these edges' turns can be made from each lane of the first without changing lanes, and by which
        connection. Of equally good ones, drivers take the rightmost."""
        onward = reaches(vehicle_class, edges[1:]) if len(edges) > 2 else {}
        made: dict[Lane, tuple[int, Connection]] = {}
        for connection in sorted(
            network.turns[edges[0], edges[1]], key=lambda c: network.lanes[edges[1]].index(c.lanes[-1])
        ):
            start, *_, end = connection.lanes
            turns = 1 + onward.get(end, (0,))[0]
            if connection.admits(vehicle_class) and turns > made.get(start, (0,))[0]:
                made[start] = turns, connection
        return made

    groups: dict[Turn, dict[Choice, float]] = defaultdict(lambda: defaultdict(float))
    for (kind, route), count in vehicles.items():
        for place in range(len(route) - 1):
            if len(network.turns[turn := (route[place], route[place + 1])]) > 1:
                made = reaches(kind.vehicle_class, _ahead(network, route, place)).values()
                most = max((turns for turns, _ in made), default=0)
                if best := tuple(connection for turns, connection in made if turns == most):
                    groups[turn][best] += count
    return {turn: _balanced(own) for turn, own in groups.items()}


def by_lane(flows: dict[Connection, float], end: int) -> dict[Lane, float]:
    """The flows in the lanes that the connections leave (0) or enter (−1)."""
    loads: dict[Lane, float] = defaultdict(float)
    for connection, flow in flows.items():
        loads[connection.lanes[end]] += flow
    return loads


def _ahead(network: Network, route: Route, place: int) -> Route:
    """The edges of the turn at a place in a route, and of the turns that follow closely."""
    end, distance = place + 2, network.edges[route[place + 1]].length
    while end < len(route) and distance < LOOK_AHEAD and end - place < 20:
        end, distance = end + 1, distance + network.edges[route[end]].length
    return route[place:end]


def _balanced(groups: dict[Choice, float]) -> dict[Connection, float]:
    connections = list(dict.fromkeys(connection for group in groups for connection in group))
    share = np.array([[connection in group for connection in connections] for group in groups], float)
    counts = np.array([*groups.values()])
    same_lane = np.array([[one.lanes[0] == other.lanes[0] for one in connections] for other in connections])
    for _ in range(BALANCING_ROUNDS if len(groups) > 1 else 1):
        share /= counts @ share @ same_lane + 1e-9
        share /= share.sum(axis=1, keepdims=True)
    return dict(zip(connections, (counts @ share).tolist(), strict=True))
