"""The records that `Signals` is made of. Times are seconds, and flows are pcu per hour."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wardrop.instances.arrays import Bools, Floats, Frozen, Ids, Ints
from wardrop.instances.network.parts import Identified

SECONDS = {"seconds": 1.0, "minutes": 60.0, "hours": 3600.0}
LANE_SATURATION_FLOW = 1800.0  # where a movement states none


@dataclass(frozen=True)
class SignalSettings:
    """What holds for the whole network."""

    time_unit: str = "seconds"  # of the links' times and costs
    period: float = 3600.0  # how long the flows last
    start_lag: float = 2.0  # from the start of green to that of effective green
    end_lag: float = 3.0  # likewise at its end
    alpha: float = 0.35  # Robertson's dispersion factor
    beta: float = 0.8  # a platoon's leader takes this share of the mean travel time
    randomness: float = 1.0  # scales the random delay: 1 for Poisson arrivals
    critical_gap: float = 4.5  # the least gap that a driver who gives way accepts
    follow_up: float = 2.5  # between drivers who take the same gap
    sneakers: float = 1.5  # who wait inside the junction, and turn as their green ends
    stop_penalty: float = 10.0  # the delay that one stop is worth
    spill_penalty: float = 2.0  # what a vehicle queued beyond its lane's storage adds, where a delayed one counts 1
    min_cycle: float = 30.0
    max_cycle: float = 120.0
    stop_delay: float = 0.0  # what a vehicle that has stopped loses beyond the stop line, as it regains speed
    blocking: float = 0.0  # 1 to count the capacity and the time that are lost behind full lanes
    cycle_penalty: float = 0.0  # the per cent by which the index must fall, for each one that a long cycle grows

    @property
    def unit_seconds(self) -> float:
        """Seconds in one unit of link time."""
        return SECONDS[self.time_unit]


#: The settings of which a movement may have its own value.
OWN_SETTINGS = "end_lag", "critical_gap", "follow_up", "sneakers"


@dataclass(frozen=True, eq=False)
class Movements(Identified):
    from_link: Ids  # the user's link ids
    to_link: Ids
    saturation_flow: Floats  # over all its lanes; infinite where nothing limits it
    lanes: Ids  # names of lanes of from_link, between spaces; "" for a queue of its own
    storage: Floats  # pcu that fit in each of its lanes; infinite where unknown
    penalty: Floats
    flow: Floats  # without buses; NaN where not given
    bus_only: Bools
    end_lag: Floats  # this and the other OWN_SETTINGS are NaN where that of the settings holds
    critical_gap: Floats
    follow_up: Floats
    sneakers: Floats
    junction: Ints  # position in Junctions, or −1 where there is no signal

    @cached_property
    def _turns(self) -> dict[tuple[str, str], int]:
        return {(str(a), str(b)): row for row, (a, b) in enumerate(zip(self.from_link, self.to_link, strict=True))}

    def between(self, from_link: Ids, to_link: Ids) -> Ints:
        """The movement that joins each pair of links, or −1."""
        rows = (self._turns.get((str(a), str(b)), -1) for a, b in zip(from_link, to_link, strict=True))
        return np.fromiter(rows, np.int64, len(from_link))


@dataclass(frozen=True, eq=False)
class GiveWay(Frozen):
    movement: Ints
    yields_to: Ints


@dataclass(frozen=True, eq=False)
class Junctions(Identified):
    """Signal controllers, sorted by id. One may serve several nodes."""

    first: Ints  # junction j has the stages first[j] up to first[j + 1]
    group: Ids  # the junctions of one group share a cycle
    locked: Bools  # its timings are not to be changed

    def stages(self, junction: int) -> slice:
        return slice(int(self.first[junction]), int(self.first[junction + 1]))

    def total(self, by_stage: np.ndarray) -> np.ndarray:
        """Each junction's sum over its stages."""
        return np.diff(np.concatenate([[0], np.cumsum(by_stage)])[self.first])


@dataclass(frozen=True, eq=False)
class Stages(Frozen):
    """Sorted by junction, barrier and ring, and then in running order.

    Barriers cut a junction's cycle into sections. In a section the rings run side by side, each through its own
    sequence of stages, and they end together. A junction without rings has one section, of one sequence.
    """

    junction: Ints
    number: Ints
    min_green: Ints
    clearance: Ints  # from the end of this green to the start of the next
    barrier: Ints
    ring: Ints
    swappable: Bools  # a plan may move it within its sequence, as a left turn that may lead or lag
    fixed: Bools  # its green is always its minimum
    short_by: Ints  # how far under the minimum the existing green may be, since it was rounded to whole seconds

    def __len__(self) -> int:
        return len(self.number)

    @cached_property
    def section(self) -> Ints:
        """By stage. Sections are numbered through all junctions, and so are sequences."""
        return _numbered(self.junction, self.barrier)

    @cached_property
    def sequence(self) -> Ints:
        return _numbered(self.section, self.ring)

    @cached_property
    def position(self) -> Ints:
        """Each stage's place in its sequence, from 1."""
        return np.arange(1, len(self) + 1) - np.searchsorted(self.sequence, self.sequence)

    @cached_property
    def plain(self) -> bool:
        """Whether every junction just runs its stages one after another, in the order of their numbers."""
        ascending = (np.diff(self.number) > 0) | (np.diff(self.junction) > 0)
        return bool((self.sequence == self.junction).all() and ascending.all() and not self.swappable.any())

    @cached_property
    def following(self) -> Ints:
        """The stage that runs after each one: in its own ring, or in the first ring if its own rests."""
        after = np.arange(1, len(self) + 1)
        for stage in np.flatnonzero(np.diff(self.sequence, append=-1)):
            beyond = np.searchsorted(self.section, self.section[stage], side="right")
            if beyond == len(self) or self.junction[beyond] != self.junction[stage]:
                beyond = np.searchsorted(self.junction, self.junction[stage])
            same = (self.section == self.section[beyond]) & (self.ring == self.ring[stage])
            after[stage] = same.argmax() if same.any() else beyond
        return after

    def beside(self, stage: int, other: int) -> bool:
        """Whether two stages are the same, or can be green together in two rings."""
        return stage == other or (self.section[stage] == self.section[other] and self.ring[stage] != self.ring[other])

    def by_sequence(self, values: np.ndarray) -> np.ndarray:
        """The sums of values given by stage."""
        return np.bincount(self.sequence, values).astype(values.dtype)

    def by_section(self, values: np.ndarray) -> np.ndarray:
        """The greatest sum over one of each section's sequences."""
        return np.maximum.reduceat(self.by_sequence(values)[self.sequence], firsts(self.section))

    def by_cycle(self, values: np.ndarray) -> np.ndarray:
        """By junction, the sum along its critical path. That of greens and clearances is the cycle."""
        return np.bincount(self.junction[firsts(self.section)], self.by_section(values)).astype(values.dtype)

    def starts(self, split: Ints, position: Ints) -> Ints:
        """When each stage starts within its cycle, given its green plus clearance and its place in its sequence."""
        order, start = np.lexsort((position, self.sequence)), np.zeros_like(split)
        start[order] = _before(split[order], self.sequence)
        return start + _before(self.by_section(split), self.junction[firsts(self.section)])[self.section]


def firsts(owner: Ints) -> Ints:
    """For sorted owners, the first row of each."""
    return np.flatnonzero(np.diff(owner, prepend=-1))


def _numbered(outer: Ints, inner: Ints) -> Ints:
    return np.cumsum((np.diff(outer, prepend=-1) != 0) | (np.diff(inner, prepend=-1) != 0)) - 1


def _before(values: Ints, owner: Ints) -> Ints:
    """The sum of the same owner's earlier values."""
    earlier = np.cumsum(values) - values
    return earlier - earlier[np.searchsorted(owner, owner)]


@dataclass(frozen=True, eq=False)
class StageMovements(Frozen):
    """Which movement is green in which stage."""

    stage: Ints
    movement: Ints
    protected: Bools  # it gives way to nobody in this stage
    lead: Ints  # it turns green this long before the stage does
    lag: Ints  # it stays green for this much of the stage's clearance


@dataclass(frozen=True, eq=False)
class Buses(Identified):
    frequency: Floats  # buses per hour
    pcu: Floats  # per bus
    weight: Floats  # of one bus's delay, where a car's is 1
    route: Ints  # with `link`: every route's links, in order
    link: Ids


@dataclass(frozen=True, eq=False)
class Platoons(Frozen):
    """When the traffic that starts on a link does so, in the cycle of a signal outside the network."""

    link: Ids
    cycle: Ints
    start: Ints  # on the offsets' clock
    duration: Ints
    share: Floats  # of the link's traffic; only the proportions matter

    def profile(self, link: str) -> Floats:
        """The link's flow in each second of its cycle, over its mean."""
        rows = np.flatnonzero(self.link.astype(str) == link)
        cycle, duration = self.cycle[rows[0]], self.duration[rows]
        passing = (np.arange(cycle)[:, None] - self.start[rows]) % cycle < duration
        flow = passing @ (self.share[rows] / duration)
        return flow / flow.mean()


@dataclass(frozen=True, eq=False)
class Counts(Frozen):
    """A link count names `link`, a turning count `from_link` and `to_link`. The other ids are ""."""

    link: Ids
    from_link: Ids
    to_link: Ids
    count: Floats

    def __len__(self) -> int:
        return len(self.count)


@dataclass(frozen=True, eq=False)
class SumoPhases(Frozen):
    """The programs that the signals came from, by junction and phase. Stage n is phase n; the others are clearances."""

    junction: Ints
    phase: Ints
    state: Ids
    duration: Floats
    program: Ids  # SUMO's programID
    source: Ids  # on a light's first row: its own program and crossings, as XML


@dataclass(frozen=True)
class GmnsPhase:
    """A stage's row of signal_timing_phase.csv, which plans are checked against."""

    junction: str
    stage: int
    cells: dict[str, Any]  # its id, and the times that it states
    crossing: float  # seconds to walk its longest crosswalk
