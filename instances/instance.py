"""The immutable data of an assignment problem."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from wardrop.instances.arrays import Columns, Floats, Id
from wardrop.instances.errors import InputError, Problems, checked_number
from wardrop.instances.network.build import Network, build_network, renumbered
from wardrop.instances.network.classes import class_lists
from wardrop.instances.network.delay import Delay, delay_from_parameters
from wardrop.instances.network.pairs import AS_STATED, Routing
from wardrop.instances.network.parts import LINK_VALUES, Classes, Demand, Links, Nodes
from wardrop.instances.network.plausibility import is_judgement, judgements
from wardrop.instances.network.roads import kept_roads
from wardrop.instances.signals import Signals
from wardrop.instances.tables.columns import DataFrame, frame


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A network, its delay functions and its trips. Build one with `Instance.from_tables` or `wardrop.load`."""

    name: str
    nodes: Nodes
    links: Links
    demand: Demand
    toll_weight: float = 0.0
    distance_weight: float = 0.0
    signals: Signals | None = None
    notes: tuple[str, ...] = ()  # what the reader saw that the user should know
    files: tuple[Path, ...] = ()  # what was read, so that no output replaces it
    classes: Classes | None = None  # they hold the weights, and the instance's own are then 0
    roads: Mapping[str, str] = field(default_factory=dict)  # the name of each link's road, by the link's id as text
    period: str | None = None  # the one that was chosen from the files

    def __post_init__(self) -> None:
        if self.classes and self.classes.allowed.shape != (len(self.classes), len(self.links)):
            raise ValueError("the classes' `allowed` must change together with the links")

    @staticmethod
    def from_tables(
        links: Any,
        demand: Any,
        nodes: Any = None,
        *,
        classes: Any = None,
        name: str = "instance",
        toll_weight: float = 0.0,
        distance_weight: float = 0.0,
        zones: str | None = None,
        unroutable: str = "refuse",
    ) -> Instance:
        """Check DataFrames (or dicts of columns) with the columns of docs/instances.md, and build an instance.

        `zones` and `unroutable` are as in `wardrop.load`.
        """
        routing = Routing(zones, unroutable)
        return build_instance(links, demand, nodes, name, toll_weight, distance_weight, None, classes, routing)

    def __repr__(self) -> str:
        return (
            f"<Instance {self.name}: {len(self.nodes)} nodes, {len(self.links)} links, "
            f"{len(self.demand)} pairs, {self.vehicles(self.demand.trips).sum():g} trips"
            f"{f' of {len(self.classes)} classes' if self.classes else ''}>"
        )

    @property
    def charges(self) -> Floats:
        """Every link's weighted toll and length."""
        return self.toll_weight * self.links.toll + self.distance_weight * self.links.length

    @cached_property
    def class_charges(self) -> Floats:
        """By class and link: what the class pays on top of `delay.cost`, and infinity where it is banned."""
        classes, links = self.classes, self.links
        if classes is None:
            charges = np.zeros((1, len(links)))
        else:
            paid = np.outer(classes.toll_weight, links.toll) + np.outer(classes.distance_weight, links.length)
            charges = np.where(classes.allowed, paid, np.inf)
        charges.flags.writeable = False
        return charges

    @property
    def pce(self) -> Floats:
        """By class: the passenger car equivalents of one vehicle."""
        return self.classes.pce if self.classes else np.ones(1)

    def vehicles(self, by_pair: Floats) -> Floats:
        """Each pair's trips in vehicles of its class, from passenger car equivalents."""
        return by_pair / self.pce[self.demand.vehicle_class] if self.classes else by_pair

    @cached_property
    def delay(self) -> Delay:
        """Every link's generalised cost: its delay function, plus its charges."""
        links = self.links
        return delay_from_parameters(
            links.function,
            links.free_flow_time,
            links.capacity,
            links.b,
            links.power,
            links.period,
            links.preload,
            self.charges,
        )

    @property
    def intrazonal_trips(self) -> float:
        """Trips within a zone. They are kept and reported, and use no link."""
        return float(self.vehicles(self.demand.trips)[~self.demand.routed].sum())

    def link_columns(self) -> Columns:
        """The columns that name each link in a table: `link`, `from` and `to`."""
        return {"link": self.links.id, "from": self.nodes.id[self.links.tail], "to": self.nodes.id[self.links.head]}

    def pair_columns(self) -> Columns:
        """The columns that name each pair in a table: `origin` and `destination`, and `class` if there are classes."""
        demand, ids = self.demand, self.nodes.id
        ends = {"origin": ids[demand.origin], "destination": ids[demand.destination]}
        return ends | ({"class": self.classes.id[demand.vehicle_class]} if self.classes else {})

    def columns(self) -> dict[str, Columns]:
        """The `links`, `demand` and `nodes` tables, and any `classes`, as plain columns. Trips are in vehicles."""
        # Stored sweeps and iterations are found by a digest of these, so a new column must be absent where it is idle.
        trips = {name: self.vehicles(getattr(self.demand, name)) for name in ("trips", "slope")}
        tables = {
            "links": self.link_columns() | {name: getattr(self.links, name) for name in LINK_VALUES},
            "demand": self.pair_columns() | trips,
            "nodes": {"node": self.nodes.id, "x": self.nodes.x, "y": self.nodes.y, "through": self.nodes.through},
        }
        if classes := self.classes:
            tables["links"]["classes"] = class_lists(classes.id, classes.allowed)
            numbers = {name: getattr(classes, name) for name in ("pce", "toll_weight", "distance_weight")}
            tables["classes"] = {"class": classes.id} | numbers
        return tables

    def tables(self) -> dict[str, DataFrame]:
        """Copies of the `links`, `demand` and `nodes` tables, and any `classes`, to edit and pass to `with_tables`."""
        return {name: frame(columns) for name, columns in with_road_names(self, self.columns()).items()}

    def with_tables(self, *, links: Any = None, demand: Any = None, nodes: Any = None, classes: Any = None) -> Instance:
        """A checked copy with the given tables replaced. The name, weights and signals are kept."""

        if nodes is None and classes is None:
            before = Network(self.nodes, self.links, self.demand, self.classes, {}, ())
            if network := renumbered(before, links, demand):
                return _changed(self, network)
        given = {"links": links, "demand": demand, "nodes": nodes, "classes": classes}
        return rebuilt(self, {name: table for name, table in given.items() if table is not None})

    def adjusted(
        self,
        *,
        demand_scale: float | None = None,
        toll_weight: float | None = None,
        distance_weight: float | None = None,
        max_flow_ratio: float | None = None,
    ) -> Instance:
        """A copy with its trips scaled, its weights (every class's) replaced, or flow bounded by capacities."""

        new = self
        if demand_scale is not None:
            scale = checked_number("the demand scale", demand_scale, positive=True)
            demand = replace(self.demand, trips=scale * self.demand.trips, slope=scale * self.demand.slope)
            new = _judged(replace(new, demand=demand, signals=self.signals and self.signals.scaled(scale)))
        for name, weight in (("toll", toll_weight), ("distance", distance_weight)):
            if weight is not None:
                new = _weighted(new, f"{name}_weight", checked_number(f"the {name} weight", weight))
        _check_rebates(new)
        if max_flow_ratio is not None:
            bound = checked_number("the maximum flow ratio", max_flow_ratio, positive=True) * self.links.capacity
            bound[bound == 0] = np.inf  # a link may state no capacity if its cost does not depend on it
            new = replace(new, links=replace(self.links, max_flow=np.minimum(bound, self.links.max_flow)))
        return new


def build_instance(
    links: Any,
    demand: Any,
    nodes: Any,
    name: str,
    toll_weight: float = 0.0,
    distance_weight: float = 0.0,
    found: Problems | None = None,
    classes: Any = None,
    routing: Routing = AS_STATED,
) -> Instance:
    """`found` holds the faults that a reader has met already, so that one error lists them with the tables' own."""
    weights = checked_number("the toll weight", toll_weight), checked_number("the distance weight", distance_weight)
    tables = {"links": links, "demand": demand, "nodes": nodes, "classes": classes}
    network = build_network(tables, weights, routing, found or Problems())
    return _changed(Instance(name, network.nodes, network.links, network.demand, *weights), network)


def rebuilt(instance: Instance, tables: Mapping[str, Any], routing: Routing = AS_STATED) -> Instance:
    """A copy with these tables replaced, and all of them checked afresh."""
    tables = {"classes": None} | instance.columns() | dict(tables)
    weights = instance.toll_weight, instance.distance_weight
    return _changed(instance, build_network(tables, weights, routing, Problems()))


def _changed(instance: Instance, network: Network) -> Instance:
    parts: dict[str, Any] = network._asdict() | {"notes": tuple(dict.fromkeys(instance.notes + network.notes))}
    parts |= {"roads": network.roads or kept_roads(instance.roads, (instance.nodes, instance.links), network[:2])}
    parts |= {"toll_weight": 0.0, "distance_weight": 0.0} if network.classes else {}
    _check_rebates(instance := replace(instance, **parts))
    return _judged(instance)


def _check_rebates(instance: Instance) -> None:
    """A toll may be negative, but not a cost: routes would then run in circles to collect it."""
    links = instance.links
    if links.toll.min(initial=0) < 0:
        cost = (links.free_flow_time + instance.charges + instance.class_charges).min(axis=0)
        problems, negative = Problems(), np.flatnonzero(cost < 0)
        faults = (
            f"{instance.name}, link '{links.id[link]}': its negative 'toll' ({links.toll[link]:g}) makes its cost "
            f"negative ({cost[link]:g})"
            for link in negative
        )
        problems.extend(faults, len(negative))
        problems.check()


def with_road_names(instance: Instance, tables: dict[str, Columns]) -> dict[str, Columns]:
    """The tables with a column `name` among the links, if the roads have names."""
    names = [instance.roads.get(str(id_), "") for id_ in instance.links.id] if instance.roads else []
    return tables | {"links": tables["links"] | {"name": np.array(names, object)}} if any(names) else tables


def _weighted(instance: Instance, name: str, weight: float) -> Instance:
    classes = instance.classes
    change: dict[str, Any] = {name: np.full(len(classes), weight) if classes else weight}
    return replace(instance, classes=replace(classes, **change)) if classes else replace(instance, **change)


def _judged(instance: Instance) -> Instance:
    """The instance with the notes that its numbers call for now, in place of those from before a change."""
    others = (note for note in instance.notes if not is_judgement(note))
    notes = *others, *judgements(instance.links, instance.delay, instance.demand)
    return instance if notes == instance.notes else replace(instance, notes=notes)  # a copy would lose `delay`


def refusal(instance: Instance, cause: str) -> InputError:
    """An error that shows the instance's notes, since they may explain it."""
    return InputError("\n  note: ".join([f"{instance.name}: {cause}", *instance.notes]))


def has_plan(instance: Instance) -> bool:
    return instance.signals is not None and instance.signals.plan is not None


def signals_of(instance: Instance) -> Signals:
    """The instance's signal data, which must hold a signal."""
    if instance.signals is None or not len(instance.signals.stage_movements.stage):
        raise refusal(instance, "it has no signals (tables 'movements', 'stages' and 'stage_movements')")
    return instance.signals


def require_one_class(instance: Instance, what: str) -> None:
    """Refuse vehicle classes on behalf of a feature, such as "calibration", that cannot tell them apart."""
    if instance.classes:
        named = ", ".join(map(str, instance.classes.id[:8]))
        raise InputError(f"{instance.name}: {what} cannot take vehicle classes, and this instance has them ({named})")


def origin_row(instance: Instance, origin: Id, vehicle_class: Id | None = None) -> int:
    """The row of an origin's flows. The class is needed if several start there."""
    demand, classes = instance.demand, instance.classes
    mine = demand.origins == instance.nodes.position(origin)
    if vehicle_class is not None:
        if classes is None:
            raise InputError(f"{instance.name}: it has no vehicle classes, so none is called '{vehicle_class}'")
        mine &= demand.row_class == classes.position(vehicle_class)
    if not mine.any():
        whose = "" if vehicle_class is None else f" of class '{vehicle_class}'"
        raise InputError(f"node '{origin}' is not an origin: it sends no trips{whose} into the network")
    if mine.sum() > 1:
        raise InputError(f"origin '{origin}' sends trips of several vehicle classes: name one")
    return int(mine.argmax())
