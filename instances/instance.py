"""The immutable data of an assignment problem."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from wardrop.instances.arguments import checked_number
from wardrop.instances.arrays import Bools, Columns, Floats, Frozen, Id, Ids, Ints
from wardrop.instances.columns import frame
from wardrop.instances.delay import Delay, delay_from_parameters
from wardrop.instances.errors import InputError
from wardrop.instances.table import as_id

if TYPE_CHECKING:
    import pandas as pd

    from wardrop.instances.signals import Signals


@dataclass(frozen=True, eq=False)
class Identified(Frozen):
    """Rows that carry the user's own ids."""

    id: Ids

    def __len__(self) -> int:
        return len(self.id)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {str(id_): position for position, id_ in enumerate(self.id)}

    def position(self, id_: Id) -> int:
        """The row of an id."""
        try:
            return self._positions[str(as_id(id_))]
        except KeyError:
            raise InputError(f"'{id_}' is not among the instance's {type(self).__name__.lower()}") from None

    def positions(self, ids: Any) -> Ints:
        """The row of each id, or −1 where there is none."""
        return np.fromiter((self._positions.get(str(id_), -1) for id_ in ids), np.int64, len(ids))


@dataclass(frozen=True, eq=False)
class Nodes(Identified):
    through: Bools  # whether routes may pass through; they may always start and end here
    x: Floats  # NaN where unknown
    y: Floats


@dataclass(frozen=True, eq=False)
class Links(Identified):
    tail: Ints  # positions in Nodes
    head: Ints
    function: Ids
    free_flow_time: Floats
    capacity: Floats
    b: Floats
    power: Floats
    period: Floats
    length: Floats
    toll: Floats
    preload: Floats
    max_flow: Floats  # the hard bound K on assigned flow; infinite where there is none


@dataclass(frozen=True, eq=False)
class Demand(Frozen):
    """The pairs that have trips, sorted by origin and destination (positions in Nodes)."""

    origin: Ints
    destination: Ints
    trips: Floats
    slope: Floats  # elastic demand: a pair makes max(0, trips − slope × cost) trips

    def __len__(self) -> int:
        return len(self.trips)

    @cached_property
    def routed(self) -> Bools:
        """The pairs that use the network: trips within a zone do not."""
        return self.origin != self.destination

    @cached_property
    def origins(self) -> Ints:
        """The nodes that send trips into the network, ascending. Flows by origin have one row for each."""
        return np.unique(self.origin[self.routed])

    @property
    def zones(self) -> Ints:
        """The nodes at which trips start or end, ascending."""
        return np.union1d(self.origin, self.destination)

    @property
    def elastic(self) -> bool:
        return bool(self.slope.any())


#: The columns of a links table that are stored under their own name.
LINK_VALUES = (
    "free_flow_time",
    "capacity",
    "b",
    "power",
    "length",
    "toll",
    "preload",
    "max_flow",
    "function",
    "period",
)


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

    @staticmethod
    def from_tables(
        links: Any,
        demand: Any,
        nodes: Any = None,
        *,
        name: str = "instance",
        toll_weight: float = 0.0,
        distance_weight: float = 0.0,
    ) -> Instance:
        """Check DataFrames (or dicts of columns) with the columns of docs/instances.md, and build an instance."""
        from wardrop.instances.build import build_instance

        return build_instance(links, demand, nodes, name, toll_weight, distance_weight)

    def __repr__(self) -> str:
        return (
            f"<Instance {self.name}: {len(self.nodes)} nodes, {len(self.links)} links, "
            f"{len(self.demand)} pairs, {self.demand.trips.sum():g} trips>"
        )

    @property
    def charges(self) -> Floats:
        """Every link's weighted toll and length."""
        return self.toll_weight * self.links.toll + self.distance_weight * self.links.length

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
        return float(self.demand.trips[~self.demand.routed].sum())

    def link_columns(self) -> Columns:
        """The columns that name each link in a table: `link`, `from` and `to`."""
        return {"link": self.links.id, "from": self.nodes.id[self.links.tail], "to": self.nodes.id[self.links.head]}

    def pair_columns(self) -> Columns:
        """The columns that name each pair in a table: `origin` and `destination`."""
        return {"origin": self.nodes.id[self.demand.origin], "destination": self.nodes.id[self.demand.destination]}

    def columns(self) -> dict[str, Columns]:
        """The `links`, `demand` and `nodes` tables as plain columns."""
        return {
            "links": self.link_columns() | {name: getattr(self.links, name) for name in LINK_VALUES},
            "demand": self.pair_columns() | {"trips": self.demand.trips, "slope": self.demand.slope},
            "nodes": {"node": self.nodes.id, "x": self.nodes.x, "y": self.nodes.y, "through": self.nodes.through},
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        """Copies of the `links`, `demand` and `nodes` tables, to edit and pass to `with_tables`."""
        return {name: frame(columns) for name, columns in self.columns().items()}

    def with_tables(self, *, links: Any = None, demand: Any = None, nodes: Any = None) -> Instance:
        """A checked copy with the given tables replaced. The name, weights and signals are kept."""
        from wardrop.instances.plausibility import judged

        own = self.columns()
        changed = Instance.from_tables(
            own["links"] if links is None else links,
            own["demand"] if demand is None else demand,
            own["nodes"] if nodes is None else nodes,
        )
        notes = tuple(dict.fromkeys(self.notes + changed.notes))
        return judged(replace(self, nodes=changed.nodes, links=changed.links, demand=changed.demand, notes=notes))

    def adjusted(
        self,
        *,
        demand_scale: float | None = None,
        toll_weight: float | None = None,
        distance_weight: float | None = None,
        max_flow_ratio: float | None = None,
    ) -> Instance:
        """A copy with its trips scaled, its weights replaced, or flow bounded by a multiple of capacity."""
        from wardrop.instances.plausibility import judged

        new = self
        if demand_scale is not None:
            scale = checked_number("the demand scale", demand_scale, positive=True)
            demand = replace(self.demand, trips=scale * self.demand.trips, slope=scale * self.demand.slope)
            new = judged(replace(new, demand=demand, signals=self.signals and self.signals.scaled(scale)))
        if toll_weight is not None:
            new = replace(new, toll_weight=checked_number("the toll weight", toll_weight))
        if distance_weight is not None:
            new = replace(new, distance_weight=checked_number("the distance weight", distance_weight))
        if max_flow_ratio is not None:
            bound = checked_number("the maximum flow ratio", max_flow_ratio, positive=True) * self.links.capacity
            bound[bound == 0] = np.inf  # a link may state no capacity if its cost does not depend on it
            new = replace(new, links=replace(self.links, max_flow=np.minimum(bound, self.links.max_flow)))
        return new
