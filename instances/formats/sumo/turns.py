"""A network's turns as the tables `movements`, `give_way` and `stage_movements`."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from wardrop.instances.formats.sumo.demand import Route
from wardrop.instances.formats.sumo.lane_use import by_lane, lane_flows
from wardrop.instances.formats.sumo.network import Connection, Edge, Lane, Network, Turn, turn_id
from wardrop.instances.formats.sumo.programs import Program
from wardrop.instances.formats.sumo.vehicles import END_LAG, LOOKING_SPEED, VehicleType

Row = dict[str, Any]
STRAYING = 0.1  # of a lane that leads the wrong way is used all the same, by drivers who change lanes later
LANE_CHANGING = 0.95  # of the saturation flow is left where drivers can change lanes in the queue
KEEPING_CLEAR = 0.85  # likewise on a short edge, where a queue breaks off to keep the junction behind it clear
MERGING = 0.9  # likewise where two lanes lead into one, and their drivers take turns
SHORT = 3  # vehicles
UNSLOWED = 1.25  # vehicles at the head of a queue
MOST_GAIN = 4.0  # seconds of green that they add: at a crawl, it would otherwise run on through the whole red
CORNER_CUT = 1.1  # a short curve slows a queue less than a whole street with that limit would


class Turns:
    """The turns that cars may make or that some vehicle does make, each through the lanes that its traffic uses."""

    def __init__(
        self,
        network: Network,
        programs: dict[str, Program],
        car: VehicleType,
        vehicles: dict[tuple[VehicleType, Route], float],
    ) -> None:
        flow: dict[Turn, float] = defaultdict(float)
        for (_, route), count in vehicles.items():
            for turn in pairwise(route):
                flow[turn] += count
        self.network, self.programs, self.car, self.flow = network, programs, car, dict(flow)
        self.open = {turn: [c for c in all_ if c.admits(car.vehicle_class)] for turn, all_ in network.turns.items()}
        self.used = {turn: own or network.turns[turn] for turn, own in self.open.items() if own or turn in flow}
        self.greens = {turn: self._greens(turn) for turn in self.used}
        self.crossed = {network.edges[c.turn[0]].head for own in network.turns.values() for c in own if c.yields_to}
        self.lane_flows = lane_flows(network, vehicles)

    def _greens(self, turn: Turn) -> list[Row]:
        """Rows of `stage_movements`. A turn whose lanes have lights of their own is green when any of them is."""
        lights = Counter(c.signal for c in self.used[turn] if c.signal in self.programs)
        for light, _ in lights.most_common(1):
            links = [c.link_index for c in self.used[turn] if c.signal == light]
            return [{"junction": light, "movement": turn_id(turn)} | r for r in self.programs[light].green_rows(links)]
        return []

    def movements(self) -> Iterator[Row]:
        for turn, connections in self.used.items():
            lanes, evenness = self._lanes(turn)
            share, first = evenness * self._friction(self.network.edges[turn[0]]), next(iter(lanes.values()))
            row = {
                "movement": turn_id(turn),
                "from_link": turn[0],
                "to_link": turn[1],
                "lanes": " ".join(str(self.network.lanes[turn[0]].index(lane)) for lane in lanes),
                "saturation_flow": share * sum(3600 / self.car.headway(self._speed(c)) for c in lanes.values()),
                "storage": self.network.edges[turn[0]].length / self.car.spacing,
                "penalty": min(_crossing_time(connection, self.car) for connection in connections),
                "bus_only": not self.open[turn],
            }
            yield row | self._gap_acceptance(first) | self._own_green(first)

    def _own_green(self, connection: Connection) -> Row:
        """For a turn with a protected green.

        A queue's first vehicles cross slowly in any case, so what slows the others leaves them a little more green.
        And those who wait inside the junction add nothing, if they would leave in the protected green anyway.
        """
        if not any(row["protected"] for row in self.greens[connection.turn]):
            return {}
        slowed = self.car.headway(self._speed(connection)) / self._friction(self.network.edges[connection.turn[0]])
        row = {"end_lag": END_LAG + min(round(UNSLOWED * max(slowed - self.car.headway(), 0), 1), MOST_GAIN)}
        program = self.programs.get(connection.signal)
        return row | ({} if program and program.ends_permitted(connection.link_index) else {"sneakers": 0})

    def _friction(self, edge: Edge) -> float:
        """The share of a plain street's saturation flow that an edge reaches."""
        wide = sum(lane.admits(self.car.vehicle_class) for lane in edge.lanes) > 1
        # No vehicle waits on an edge that is shorter than itself, so the queue there has no break.
        broken = edge.tail in self.crossed and 1 <= edge.length / self.car.spacing < SHORT
        return (LANE_CHANGING if wide else 1.0) * (KEEPING_CLEAR if broken else 1.0)

    def _gap_acceptance(self, connection: Connection) -> Row:
        """For a turn that waits inside its junction, which it does at the end of the first of its lanes there."""
        if not connection.yields_to or len(inside := connection.lanes[1:-1]) < 2:
            return {}
        car, room, rest = self.car, inside[0].length, sum(lane.length for lane in inside[1:])
        return {"critical_gap": car.critical_gap(rest), "follow_up": car.follow_up, "sneakers": car.sneakers(room)}

    def give_way(self) -> Iterator[Row]:
        for turn, connections in self.used.items():
            for other in dict.fromkeys(foe.turn for connection in connections for foe in connection.yields_to):
                if other in self.used and other[0] != turn[0]:
                    yield {"movement": turn_id(turn), "yields_to": turn_id(other)}

    def _speed(self, connection: Connection) -> float:
        """At which a queue crosses the stop line."""
        greens = self.greens[connection.turn]
        looks = not any(row["protected"] for row in greens) if greens else connection.minor
        limits = connection.lanes[0].speed, connection.lanes[-1].speed, CORNER_CUT * connection.speed
        return min(*limits, LOOKING_SPEED if looks else math.inf)

    def _lanes(self, turn: Turn) -> tuple[dict[Lane, Connection], float]:
        """The lanes that carry the turn's traffic, and how much of a lane's saturation flow each of them reaches."""
        lanes, flows = {c.lanes[0]: c for c in self.used[turn]}, self.lane_flows.get(turn, {})
        leaving = by_lane(flows, 0)
        loads = {lane: leaving[lane] for lane in lanes}
        if not self.greens[turn] or not any(loads.values()):  # only a signal's queue keeps drivers from changing lanes
            return lanes, 1.0
        worth = _worth(loads)
        worth += STRAYING * (len(lanes) - worth)
        busiest = sorted(lanes, key=loads.__getitem__, reverse=True)[: round(worth)]
        if (merged := _worth(by_lane(flows, -1))) < _worth(loads) - 0.5:  # lanes that merge inside the junction
            worth = MERGING * merged
        return {lane: c for lane, c in lanes.items() if lane in busiest}, worth / len(busiest)


def _worth(loads: dict[Lane, float]) -> float:
    """How many evenly loaded lanes these are worth."""
    return sum(loads.values()) / max(loads.values())


def _crossing_time(connection: Connection, car: VehicleType) -> float:
    """Inside the junction, and what regaining speed after a slow turn costs."""
    onward, turning = car.speed(connection.lanes[-1].speed), car.speed(connection.speed)
    inside = sum(lane.length / car.speed(lane.speed) for lane in connection.lanes[1:-1])
    return inside + (onward - turning) ** 2 / (2 * car.mean_acceleration * onward)
