"""Count the vehicles, trips and flows that depart in a time window."""

import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar
from xml.etree.ElementTree import Element, SubElement

from wardrop.instances.formats.sumo.elements import Item
from wardrop.instances.formats.sumo.network import Network
from wardrop.instances.formats.sumo.vehicles import BUILT_IN_TYPES, VehicleType, read_type
from wardrop.instances.limits import check_size

DAY = 86400.0  # how long a flow lasts if nothing ends it
STOPS = ("busStop", "trainStop", "parkingArea", "containerStop", "chargingStation")
#: Elements that change the traffic as SUMO runs, and are not read.
UNREAD = {
    "person": "persons or flows of persons",
    "personFlow": "persons or flows of persons",
    "calibrator": "calibrators, which add and remove vehicles,",
    "rerouter": "rerouters, which change routes and close streets,",
    "variableSpeedSign": "variable speed signs",
    "vaporizer": "vaporizers, which remove vehicles,",
}
RANDOM = -1
MOST_EDGES = 1_000_000  # of a route that repeats
T = TypeVar("T")
Mix = list[tuple[T, float]]  # alternatives with their shares
Route = tuple[str, ...]  # edges


class Way(NamedTuple):
    """A whole route, or else the sets of edges through which one is to be found."""

    route: Route = ()
    places: tuple[tuple[str, ...], ...] = ()
    first: int = 0  # the place in the route of the edge on which vehicles depart, or RANDOM
    last: int | None = None  # likewise where they arrive


class Batch(NamedTuple):
    """Vehicles that depart evenly between two times."""

    vehicles: float
    first: float
    last: float


@dataclass
class Demand:
    network: Network
    begin: float
    end: float
    vehicles: dict[tuple[VehicleType, Way], list[Batch]] = field(default_factory=lambda: defaultdict(list))
    left_out: Counter[str] = field(default_factory=Counter)
    types: dict[str, Mix[VehicleType]] = field(default_factory=lambda: {k: [(t, 1)] for k, t in BUILT_IN_TYPES.items()})
    written: dict[str, Item] = field(default_factory=dict)  # the types as XML
    routes: dict[str, Mix[Way]] = field(default_factory=dict)
    weights: dict[tuple[str, str], float] = field(default_factory=dict)  # of types and routes, in a distribution
    districts: dict[str, dict[str, tuple[str, ...]]] = field(default_factory=dict)
    stops: dict[str, str] = field(default_factory=dict)  # their edges
    picks_lane: dict[bool, float] = field(default_factory=lambda: defaultdict(float))  # vehicles, by their departLane
    latest: float | None = None  # departure so far, in a file of which SUMO drops what is out of order

    def add(self, item: Item, interval: Item | None = None) -> None:
        """Take in an element of a route file or an additional file."""
        if item.tag in ("vehicle", "trip", "flow"):
            self._add_vehicles(item, interval or item)
        elif item.tag in ("vType", "vTypeDistribution"):
            self._types(item)
        elif item.tag in ("route", "routeDistribution"):
            self._routes(item)
        elif item.tag == "interval":
            for flow in item.children("flow"):
                self.add(flow, item)
        elif item.tag == "taz":
            self.districts[item.text("id")] = {
                end: (*item.get("edges").split(), *(edge.text("id") for edge in item.children(tag)))
                for end, tag in (("from", "tazSource"), ("to", "tazSink"))
            }
        elif item.tag in STOPS:
            self.stops[item.text("id")] = item.get("lane").rpartition("_")[0]
        elif item.tag in UNREAD:
            self.left_out[UNREAD[item.tag]] += 1
            if item.tag.startswith("person"):
                self._in_order(item, item, counts=True)

    def _in_order(self, item: Item, interval: Item, counts: bool) -> bool:
        name = "begin" if item.tag.lower().endswith("flow") else "depart"
        if self.latest is None or item.get(name).isalpha():
            return True
        depart = item.number(name, self._time(interval, name, self.begin))
        if depart < self.latest:
            return False
        if not item.get("line") and (counts or depart >= self.begin):
            self.latest = depart
        return True

    def _add_vehicles(self, item: Item, interval: Item) -> None:
        count, first, last = self._flow(item, interval) if item.tag == "flow" else self._single(item)
        in_order = self._in_order(item, interval, count > 0)
        if count <= 0:
            return
        if not in_order:
            self.left_out["vehicles or flows that SUMO ignores, as their file is not sorted by departure,"] += 1
            return
        if not (ways := self._ways(item)):
            self.left_out["trips or flows whose ends are not edges, junctions or districts"] += 1
            return
        self.picks_lane[item.get("departLane") in ("best", "best_prob", "free", "allowed", "random")] += count
        for kind, share in _named(item, "type", item.get("type", "DEFAULT_VEHTYPE"), self.types):
            for way, chance in ways if kind.scale else ():
                part = way._replace(first=_place(item, "departEdge") or 0, last=_place(item, "arrivalEdge"))
                self.vehicles[kind, part].append(Batch(count * share * kind.scale * chance, first, last))

    def _single(self, item: Item) -> tuple[float, float, float]:
        depart = self._time(item, "depart", None)
        return float(self.begin <= depart < self.end), depart, depart

    def _time(self, item: Item, name: str, default: float | None) -> float:
        return self.begin if item.get(name).isalpha() else item.number(name, default)  # such as "triggered"

    def _flow(self, item: Item, interval: Item) -> tuple[float, float, float]:
        """A flow's expected vehicles within the window, and when they begin and end."""
        begin = self._time(item, "begin", self._time(interval, "begin", self.begin))
        end = item.number("end", interval.number("end", math.inf))
        number, rate = item.number("number", math.inf), _rate(item)
        if rate is None and math.isinf(number):
            raise item.error("it needs one of 'number', 'vehsPerHour', 'period' and 'probability'")
        if rate and math.isfinite(number):
            end = min(end, begin + number / rate)
        if math.isinf(end):
            end = self.end if math.isfinite(self.end) else begin + DAY
        if rate is None and end == begin:
            return number * (self.begin <= begin < self.end), begin, end
        first, last = max(begin, self.begin), min(end, self.end)
        return max(last - first, 0) * (number / (end - begin) if rate is None else rate), first, last

    def _types(self, item: Item) -> Mix[VehicleType]:
        if item.tag == "vType":
            self.written[item.get("id")] = whole = self._inherited(item)
            return self._defined(item, "type", self.types, [([(read_type(whole), 1.0)], 1.0)])
        parts = [(self._types(kind), kind.number("probability", 1.0)) for kind in item.children("vType")]
        return self._defined(item, "type", self.types, parts + self._listed(item, "vTypes", "type", self.types))

    def _inherited(self, item: Item) -> Item:
        """A type with the values of the one that its `refId` names, where it has none of its own."""
        if (base := self.written.get(item.get("refId"))) is None or not item.get("refId"):
            return item
        whole = Element("vType", base.element.attrib | item.element.attrib)
        for part in base.children():  # a nested value would otherwise override the type's own
            SubElement(whole, part.tag, {name: value for name, value in part.element.items() if not item.get(name)})
        whole.extend(part.element for part in item.children())
        return replace(item, element=whole)

    def _routes(self, item: Item) -> Mix[Way]:
        if item.get("refId"):
            return _named(item, "route", item.get("refId"), self.routes)
        if item.tag == "route":
            edges = self._edges(item, item.text("edges").split())
            laps = 1 + int(item.number("repeat", 0))
            check_size(item.place, "edges", laps * len(edges), MOST_EDGES)
            return self._defined(item, "route", self.routes, [([(Way(edges * laps), 1.0)], 1.0)])
        parts = [(self._routes(route), route.number("probability", 1.0)) for route in item.children("route")]
        return self._defined(item, "route", self.routes, parts + self._listed(item, "routes", "route", self.routes))

    def _listed(self, item: Item, attribute: str, kind: str, known: dict[str, Mix[T]]) -> list[tuple[Mix[T], float]]:
        """The members that a distribution names by their ids."""
        names = item.get(attribute).split()
        given = dict(zip(names, item.get("probabilities").split(), strict=False))
        weights = (
            item.parsed("probabilities", given[n]) if n in given else self.weights.get((kind, n), 1.0) for n in names
        )
        return [(_named(item, kind, name, known), weight) for name, weight in zip(names, weights, strict=True)]

    def _defined(self, item: Item, kind: str, known: dict[str, Mix[T]], parts: list[tuple[Mix[T], float]]) -> Mix[T]:
        if not (total := sum(weight for _, weight in parts)):
            raise item.error("it has no member with a probability above 0")
        mix = [(member, share * weight / total) for members, weight in parts for member, share in members if weight]
        if name := item.get("id"):
            known[name], self.weights[kind, name] = mix, item.number("probability", 1.0)
        return mix

    def _ways(self, item: Item) -> Mix[Way]:
        if item.get("route"):
            return _named(item, "route", item.get("route"), self.routes)
        if own := item.children("route", "routeDistribution"):
            return self._routes(own[0])
        passed = item.get("via").split() or [edge for stop in item.children("stop") if (edge := self._stop(stop))]
        via = [self._district(item, junction)["to"] for junction in item.get("viaJunctions").split()]
        places = [self._end(item, "from"), *(via or zip(self._edges(item, passed))), self._end(item, "to")]
        by_position = any(item.get(end + kind) for end in ("from", "to") for kind in ("XY", "LonLat"))
        return [(Way(places=tuple(filter(None, places))), 1.0)] if any(places) and not by_position else []

    def _stop(self, stop: Item) -> str:
        named = [self.stops.get(stop.get(kind), "") for kind in STOPS]
        return stop.get("edge") or stop.get("lane").rpartition("_")[0] or max(named)

    def _end(self, item: Item, end: str) -> tuple[str, ...]:
        """The edges on which a trip may start ("from") or finish ("to")."""
        if item.get(end):
            return self._edges(item, [item.get(end)])
        name = item.get(f"{end}Taz") or item.get(f"{end}Junction")
        return self._edges(item, list(self._district(item, name)[end])) if name else ()

    def _district(self, item: Item, name: str) -> dict[str, tuple[str, ...]]:
        """The edges that lead "from" and "to" a district or a junction."""
        if name not in self.districts:
            if name not in self.network.positions:
                raise item.error(f"there is no district or junction '{name}'")
            edges = self.network.edges.items()
            self.districts[name] = {
                "from": tuple(id_ for id_, edge in edges if edge.tail == name),
                "to": tuple(id_ for id_, edge in edges if edge.head == name),
            }
        return self.districts[name]

    def _edges(self, item: Item, names: list[str]) -> tuple[str, ...]:
        for name in names:
            if name not in self.network.edges:
                raise item.error(f"the network has no edge '{name}'")
        return tuple(names)


def _named(item: Item, kind: str, name: str, known: dict[str, Mix[T]]) -> Mix[T]:
    if name not in known:
        raise item.error(f"the {kind} '{name}' is not defined before it")
    return known[name]


def _place(item: Item, name: str) -> int | None:
    return RANDOM if item.get(name) == "random" else int(item.number(name)) if item.get(name) else None


def _rate(item: Item) -> float | None:
    """A flow's vehicles per second, if it states them."""
    if random := re.fullmatch(r"exp\((.*)\)", item.get("period")):
        return item.parsed("period", random[1])
    if item.get("period"):
        if not (period := item.number("period")):
            raise item.error("its 'period' is 0")
        return 1 / period
    per = {"vehsPerHour": 3600, "perHour": 3600, "probability": 1}
    return next((item.number(name) / seconds for name, seconds in per.items() if item.get(name)), None)
