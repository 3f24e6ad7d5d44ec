"""The traffic model: what a plan does to given flows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from wardrop.instances.arrays import Columns, Floats, Ints
from wardrop.instances.instance import Instance, signals_of
from wardrop.instances.signals import Plan
from wardrop.instances.signals.arguments import checked_flow
from wardrop.instances.signals.lanes import streams
from wardrop.solvers.traffic.approaches import lay_out, streams_beside
from wardrop.solvers.traffic.groups import coupling, offset_groups
from wardrop.solvers.traffic.overflow import longest_overflow
from wardrop.solvers.traffic.state import ACROSS, BESIDE, CAPACITY, OWN, RANDOM, SPILL, STOPS, UNIFORM, State, new_state
from wardrop.solvers.traffic.steady import new_agenda, settle

STEADY = 1e-7  # pcu: profiles that shift by less have settled
ATTEMPTS = 3  # each starts undamped again, since the damping that ends a seesaw also slows a long loop


class TrafficModel:
    """An instance's signals under fixed flows, given by movement in pcu/h and without buses."""

    def __init__(self, instance: Instance, flow: Floats | None = None) -> None:
        self.instance, self.signals = instance, signals_of(instance)
        self.flow = checked_flow(self.signals, flow)
        self.streams = streams(self.signals, self.flow)
        self.network = lay_out(instance, self.signals, self.streams)

    @cached_property
    def coupling(self) -> csr_array:
        return coupling(self.network)

    @cached_property
    def groups(self) -> list[Ints]:
        return offset_groups(self.coupling)

    @cached_property
    def outside_cycles(self) -> list[int]:
        """The cycles in which platoons enter the network, from the one with the most traffic down."""
        approaches = self.network.approaches
        flow = np.bincount(np.ptp(approaches["platoons"], axis=1), approaches["source"])[1:]
        return (1 + np.argsort(-flow, kind="stable")[: np.count_nonzero(flow)]).tolist()

    def score(self, plan: Plan) -> "Score":
        """Run a plan to its steady state. The answer depends on nothing but the plan and the flows."""
        state = new_state(self.network, plan)
        everything = np.arange(len(plan.cycle)), np.arange(len(state.cost))
        agenda = new_agenda(state)
        steady = any(settle(self.network, state, agenda, *everything, STEADY) for _ in range(ATTEMPTS))
        if steady and len(self.network.entries):
            # An entry whose departures stay flat wakes nobody, so its signal may have been visited before it was.
            steady = settle(self.network, state, agenda, *everything, STEADY)
        return Score(self, plan, state, steady)


@dataclass(frozen=True, eq=False)
class Score:
    """A plan's steady state. Arrays are by movement; flows are pcu/h and include buses."""

    model: TrafficModel
    plan: Plan
    state: State
    steady: bool

    @cached_property
    def index(self) -> float:
        """The performance index in pcu·h/h: weighted delay and stops, and the penalty on queues that spill back."""
        return float(self.state.cost.sum())

    @property
    def total_delay(self) -> float:
        """pcu·h/h."""
        return float(self.flow @ self.delay) / 3600

    @property
    def total_stops(self) -> float:
        """Per hour."""
        return float(self.flow @ self.stops)

    @property
    def max_saturation(self) -> float:
        """The greatest degree of saturation at a signal."""
        return float(self.saturation[self.model.signals.movements.junction >= 0].max())

    @property
    def flow(self) -> Floats:
        return self.model.flow + self.model.signals.bus_movement_flow()

    @property
    def uniform_delay(self) -> Floats:
        """Seconds per pcu in the cyclic queue, and at its head."""
        return self._mean(self._of_lane(UNIFORM) + self.state.held)

    @property
    def random_delay(self) -> Floats:
        """Seconds per pcu from random arrivals and oversaturation."""
        return self._mean(self._of_lane(RANDOM))

    @property
    def blocked_delay(self) -> Floats:
        """Seconds per pcu behind queues that reach back from the links ahead."""
        blocked, signals = self.state.blocked, self.model.signals
        yielding, foe = signals.give_way.movement, signals.give_way.yields_to
        across = np.bincount(yielding, blocked[foe, ACROSS], len(blocked)) * (signals.movements.junction < 0)
        return blocked[:, OWN] + streams_beside(self.model.streams, blocked[:, BESIDE]) + across

    @property
    def delay(self) -> Floats:
        """Seconds per pcu, without the movement's penalty. An unused movement has that of its first vehicle."""
        return self.uniform_delay + self.random_delay + self.blocked_delay

    @property
    def stops(self) -> Floats:
        """Per pcu."""
        return self._mean(self._of_lane(STOPS))

    @property
    def capacity(self) -> Floats:
        """Of the lanes that the movement uses; infinite where nothing queues."""
        return 3600 * self._sum(self._of_lane(CAPACITY))

    @property
    def lane_flow(self) -> Floats:
        """All the flow in the lanes that the movement uses."""
        own = self.model.streams
        return self._sum(own.by_lane(self._stream_flow)[own.lane])

    @property
    def saturation(self) -> Floats:
        """The degree of saturation: `lane_flow` over `capacity`."""
        return self.lane_flow / self.capacity

    @property
    def max_queue(self) -> Floats:
        """pcu in the longest queue of one of the movement's lanes: its cyclic part and its overflow."""
        return self._largest(self.state.queue.max(axis=1) + self._overflow)

    @property
    def cyclic_queue(self) -> Floats:
        """The part of a lane's queue that forms and clears within each cycle, at its longest."""
        return self._largest(self.state.queue.max(axis=1))

    @property
    def overflow_queue(self) -> Floats:
        """The part that a green leaves behind, at the worst time of the period."""
        return self._largest(self._overflow)

    @property
    def spill(self) -> float:
        """The mean number of pcu queued beyond their lanes' storage."""
        return float(self.state.measures[:, SPILL].sum())

    def columns(self) -> Columns:
        """movements.csv."""
        signals = self.model.signals
        movements = signals.movements
        figures = ("flow", "capacity", "saturation", "delay", "stops", "max_queue", "overflow_queue", "blocked_delay")
        names = {"movement": movements.id, "from_link": movements.from_link, "to_link": movements.to_link}
        names["junction"] = np.append(signals.junctions.id, "")[movements.junction]
        return names | {name: getattr(self, name) for name in figures}

    def green_windows(self, movement: int) -> list[tuple[int, int]]:
        """The start and length of each green that the movement is shown in one cycle, on the offsets' clock."""
        plan, shown = self.plan, self.model.signals.stage_movements
        if (junction := self.model.signals.movements.junction[movement]) < 0:
            return []
        green = np.zeros(plan.cycle[junction], bool)
        for row in np.flatnonzero(shown.movement == movement):
            start = plan.offset[junction] + plan.start[shown.stage[row]]
            green[(start + np.arange(-shown.lead[row], plan.green[shown.stage[row]] + shown.lag[row])) % len(green)] = 1
        starts = np.flatnonzero(green & ~np.roll(green, 1)).tolist()
        return [(0, len(green))] if green.all() else [(t, int(np.roll(green, -t).argmin())) for t in starts]

    def profiles(self, movement: int) -> dict[str, Floats]:
        """For each second of the movement's period: `arrivals` and `departures` in pcu/h, its `queue` in pcu, and
        the share that is effective `green`. Second 0 is that of the offsets' clock."""
        own, approach = self.model.streams, self.model.network.movements["approach"][movement]
        mine = own.movement == movement
        profiles = {
            "arrivals": self.flow[movement] * self.state.reach[approach] * self.state.arrivals[approach],
            "departures": 3600 * self.state.departures[movement],
            "queue": (self._stream_flow / own.by_lane(self._stream_flow)[own.lane])[mine]
            @ self.state.queue[own.lane[mine]],
            "green": self.state.effective[movement],
        }
        return {name: values[: self.state.period[approach]].copy() for name, values in profiles.items()}

    @property
    def _stream_flow(self) -> Floats:
        return 3600 * self.state.share * self.model.network.movements["flow"][self.model.streams.movement]

    @cached_property
    def _overflow(self) -> Floats:
        """By lane."""
        own, network, settings = self.model.streams, self.model.network, self.model.signals.settings
        reach = np.ones(own.lanes)
        reach[own.lane] = self.state.reach[network.movements["approach"][own.movement]]
        flows = (reach * own.by_lane(self._stream_flow) / 3600)[:, None] * network.pattern
        queue, capacity = np.zeros(own.lanes), self.state.measures[:, CAPACITY]
        for slices in np.unique(network.lanes["slices"]):
            lanes = (network.lanes["slices"] == slices) & np.isfinite(capacity)
            periods = settings.period / reach[lanes]
            queue[lanes] = longest_overflow(flows[lanes, :slices], capacity[lanes], periods, settings.randomness)
        return queue

    def _largest(self, by_lane: Floats) -> Floats:
        own, largest = self.model.streams, np.zeros(len(self.model.flow))
        np.maximum.at(largest, own.movement, by_lane[own.lane])
        return largest

    def _of_lane(self, measure: int) -> Floats:
        return self.state.measures[self.model.streams.lane, measure]

    def _sum(self, by_stream: Floats) -> Floats:
        return np.bincount(self.model.streams.movement, by_stream).astype(float)

    def _mean(self, by_stream: Floats) -> Floats:
        return self._sum(self.state.share * by_stream)
