"""The records that a network and its trips are made of."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np

from wardrop.instances.arrays import Bools, Floats, Frozen, Id, Ids, Ints
from wardrop.instances.errors import InputError
from wardrop.instances.tables.table import as_id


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

    def take(self, chosen: Any) -> Self:
        """The links at these positions, or where this mask is true."""
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))


@dataclass(frozen=True, eq=False)
class Classes(Identified):
    """Kinds of vehicle that share the links' delay, and differ in size, in what they pay, and in where they may go."""

    pce: Floats  # passenger car equivalents of one vehicle
    toll_weight: Floats
    distance_weight: Floats
    allowed: Bools  # by class and link


@dataclass(frozen=True, eq=False)
class Demand(Frozen):
    """The pairs that have trips, sorted by class, origin and destination (positions in Classes and Nodes)."""

    origin: Ints
    destination: Ints
    trips: Floats  # in passenger car equivalents, as are all flows
    slope: Floats  # elastic demand: a pair makes max(0, trips − slope × cost) trips
    vehicle_class: Ints = None  # type: ignore[assignment]  # all 0 if it is left out

    def __post_init__(self) -> None:
        if self.vehicle_class is None:
            zeros = np.zeros(len(self.trips), np.int64)
            zeros.flags.writeable = False  # so that it is not copied, and takes no memory
            object.__setattr__(self, "vehicle_class", zeros)
        super().__post_init__()

    def take(self, chosen: Any) -> Self:
        """The pairs at these positions, or where this mask is true."""
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def __len__(self) -> int:
        return len(self.trips)

    @cached_property
    def routed(self) -> Bools:
        """The pairs that use the network: trips within a zone do not."""
        return self.origin != self.destination

    @cached_property
    def first_pair(self) -> Ints:
        """The pairs of row r are the routed ones from first_pair[r] up to first_pair[r + 1]."""
        origin, kind, first = self.origin, self.vehicle_class, np.empty(len(self) + 1, bool)
        first[1:-1] = (origin[1:] != origin[:-1]) | (kind[1:] != kind[:-1])
        first[0] = first[-1] = True
        starts = first.nonzero()[0][:-1]
        first[starts] = np.logical_or.reduceat(self.routed, starts)
        return first.nonzero()[0]

    @cached_property
    def origins(self) -> Ints:
        """The node of each row of flows by origin. There is a row for each class and origin that sends trips."""
        return self.origin[self.first_pair[:-1]]

    @cached_property
    def row_class(self) -> Ints:
        """The class of each row of flows by origin, ascending."""
        return self.vehicle_class[self.first_pair[:-1]]

    @cached_property
    def row(self) -> Ints:
        """Each pair's row of flows by origin, or −1 for trips within a zone."""
        starts = np.zeros(len(self), np.int64)
        starts[self.first_pair[:-1]] = 1
        return np.where(self.routed, np.cumsum(starts) - 1, -1)

    @cached_property
    def sent(self) -> Floats:
        """By row: the trips that use the network."""
        return self.by_row(self.trips)

    def by_row(self, by_pair: Floats) -> Floats:
        """Sums over each row's pairs."""
        return np.add.reduceat(np.where(self.routed, by_pair, 0.0), self.first_pair[:-1], dtype=float)

    @property
    def zones(self) -> Ints:
        """The nodes at which trips start or end, ascending."""
        return np.union1d(self.origin, self.destination)

    @cached_property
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
