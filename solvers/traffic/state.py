"""What the kernels write: a plan's timings, and the flow profiles that follow from them."""

from typing import NamedTuple

import numpy as np

from wardrop.instances.arrays import Bools, Floats, Ints
from wardrop.instances.signals import Plan
from wardrop.solvers.traffic.approaches import Network

#: The columns of `State.measures`, by lane: pcu/s, seconds and stops per pcu, pcu queued beyond storage (in the mean
#: cycle, and with the scatter between cycles), the share of arrivals that find it full, and a ratio.
CAPACITY, FLOW, UNIFORM, RANDOM, STOPS, SPILL, EXCESS, FULL, LOAD = range(9)
#: The columns of `State.blocked`: seconds per pcu for the movement itself, for the others in its lanes,
#: and for those that give way to it without a signal.
OWN, BESIDE, ACROSS = range(3)
#: At an entry: the `chance` that the approach's queue reaches back past it, the `longest` wait there, and the seconds
#: by which its traffic is `choked` on the way.
TAIL = np.dtype([("chance", "f8"), ("longest", "f8"), ("choked", "f8")])
#: A `lane` that an entry fills: the pcu that it `fits`, and its `saturation` flow. Then, times `scale`, its `size` and
#: the parts taken by `standing` and by `moving` vehicles. The share `kept` of the latter is still there a second later.
ROOM = np.dtype(
    [("lane", "i8"), *((name, "f8") for name in ("fits", "saturation", "scale", "size", "standing", "moving", "kept"))]
)
#: The rows of `State.work`.
SHOWN, FOE, FREE, EXPONENT, BLOCKED, SERVED, LEAVES, OFFERED, OTHERS = range(9)


class State(NamedTuple):
    """A profile has one value for each second of its approach's period, on the clock that offsets refer to."""

    cycle: Ints
    offset: Ints
    green: Ints
    start: Ints  # by stage: seconds from its junction's offset to its green
    period: Ints  # by approach
    cost: Floats  # by approach: its share of the performance index
    arrivals: Floats  # by approach, with a mean of 1
    reach: Floats  # by approach: the share of its flow that bottlenecks upstream let through
    departures: Floats  # by movement, pcu/s
    supply: Floats  # by movement that is an entry: its departures if its lanes had an endless queue
    effective: Floats  # by movement: the share of each second that is effective green
    protected: Bools  # by movement: when it gives way to nobody
    rate: Floats  # by movement: pcu/s that one lane of it alone would discharge on green
    capacity: Floats  # by movement: of such a lane
    discharge: Floats  # by lane: pcu/s that leave while it has a queue
    queue: Floats  # by lane, pcu
    measures: Floats
    share: Floats  # by stream: of its movement's flow
    held: Floats  # by stream: seconds per pcu at the head of the queue, waiting for its own green or a gap
    blocked: Floats  # by movement: the wait behind queues that come from downstream. Only `settle` leaves it valid.
    work: Floats  # room for intermediate profiles,
    total: Floats  # for sums by movement,
    tails: np.ndarray  # for the entries of one approach,
    rooms: np.ndarray  # for the lanes that they fill,
    slices: Floats  # and for a lane's flow in each slice of the period


def periods(network: Network, cycle: Ints) -> Ints:
    """By approach: the cycle of its own signal, or else of the one upstream."""
    # A double-cycled junction is followed over two of its cycles, since its neighbours' platoons come in just one.
    period = np.where(np.isin(2 * cycle, cycle), 2 * cycle, cycle)
    own, upstream = network.approaches["junction"], network.approaches["upstream"]
    return np.append(period, cycle.max())[np.where(own >= 0, own, upstream)]


def copied(state: State) -> State:
    return State._make(array.copy() for array in state)


def new_state(network: Network, plan: Plan) -> State:
    """Timings with profiles that are still flat."""
    longest = int(plan.cycle.max())
    approaches, movements, lanes = network.approaches, len(network.movements), len(network.lanes)
    measures = np.zeros((lanes, LOAD + 1))
    measures[:, CAPACITY] = np.inf
    return State(
        cycle=plan.cycle.copy(),
        offset=plan.offset.copy(),
        green=plan.green.copy(),
        start=plan.start.copy(),
        period=periods(network, plan.cycle),
        cost=np.zeros(len(approaches)),
        arrivals=np.ones((len(approaches), longest)),
        reach=np.ones(len(approaches)),
        departures=np.repeat(network.movements["flow"][:, None], longest, axis=1),
        supply=np.repeat(network.movements["flow"][:, None], longest, axis=1),
        effective=np.ones((movements, longest)),
        protected=np.zeros((movements, longest), bool),
        rate=np.zeros((movements, longest)),
        capacity=np.full(movements, np.inf),
        discharge=np.zeros((lanes, longest)),
        queue=np.zeros((lanes, longest)),
        measures=measures,
        share=np.ones(len(network.streams)),
        held=np.zeros(len(network.streams)),
        blocked=np.zeros((movements, ACROSS + 1)),
        tails=np.zeros(np.ptp(approaches["entries"], axis=1).max(), TAIL),
        rooms=np.zeros(np.ptp(approaches["lanes"], axis=1).max(), ROOM),
        work=np.zeros((OTHERS + 1, longest)),
        total=np.zeros(movements),
        slices=np.zeros(network.pattern.shape[1]),
    )
