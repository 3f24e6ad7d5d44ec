"""Kernels that bring the profiles to their steady state, working only on approaches whose inputs have changed."""

from typing import NamedTuple

import numpy as np

from wardrop.instances.arrays import Bools, Floats, Ints
from wardrop.solvers.compiling import lean_helper, lean_kernel
from wardrop.solvers.traffic.approaches import Network
from wardrop.solvers.traffic.blocking import hold_up
from wardrop.solvers.traffic.profiles import arrive, show_greens
from wardrop.solvers.traffic.queues import serve
from wardrop.solvers.traffic.short_links import choke
from wardrop.solvers.traffic.state import RANDOM, UNIFORM, State

MAX_VISITS = 400  # to one approach, before its profile is taken not to settle
UNDAMPED_VISITS = 25  # after these, a profile moves only part of the way, since overloaded junctions can seesaw


class Agenda(NamedTuple):
    """The approaches still to visit, and what the visited ones held before, so that a trial can be undone."""

    waiting: Ints  # a ring
    is_waiting: Bools
    visited: Ints
    visits: Ints
    counts: Ints  # HEAD and LENGTH of the ring, and the number VISITED
    cost: Floats
    reach: Floats
    departures: Floats
    supply: Floats
    untold: Floats  # by approach: how far its departures have shifted since it last scheduled those it affects
    previous: Floats  # an approach's departures before its latest visit


HEAD, LENGTH, VISITED = range(3)


def new_agenda(state: State) -> Agenda:
    size = len(state.cost)
    waiting, visited, visits = np.zeros((3, size), np.int64)
    cost, reach, untold = np.zeros((3, size))
    departures, supply, previous = np.zeros((3, *state.departures.shape))
    saved = cost, reach, departures, supply, untold, previous
    return Agenda(waiting, np.zeros(size, bool), visited, visits, np.zeros(3, np.int64), *saved)


@lean_helper
def schedule(agenda: Agenda, approach: int) -> None:
    if not agenda.is_waiting[approach] and agenda.visits[approach] < MAX_VISITS:
        agenda.is_waiting[approach] = True
        agenda.waiting[(agenda.counts[HEAD] + agenda.counts[LENGTH]) % len(agenda.waiting)] = approach
        agenda.counts[LENGTH] += 1


@lean_helper
def retime(network: Network, state: State, agenda: Agenda, junction: int) -> None:
    """Take up a junction's new timings."""
    show_greens(network, state, junction)
    for item in range(network.junctions[junction].approaches[0], network.junctions[junction].approaches[1]):
        schedule(agenda, network.items[item])


@lean_helper
def propagate(network: Network, state: State, agenda: Agenda, tolerance: float, unused_too: bool) -> float:
    """Visit approaches until no departures have an untold shift above `tolerance` pcu. Returns the index's change."""
    for index in range(agenda.counts[VISITED]):
        _tell(network, agenda, agenda.visited[index], tolerance)
    change = 0.0
    while agenda.counts[LENGTH]:
        approach = agenda.waiting[agenda.counts[HEAD]]
        agenda.counts[HEAD] = (agenda.counts[HEAD] + 1) % len(agenda.waiting)
        agenda.counts[LENGTH] -= 1
        agenda.is_waiting[approach] = False
        change -= state.cost[approach]
        agenda.untold[approach] += _visit(network, state, agenda, approach, unused_too)
        change += state.cost[approach]
        if agenda.visits[approach] > UNDAMPED_VISITS and agenda.untold[approach] > tolerance:
            schedule(agenda, approach)
        _tell(network, agenda, approach, tolerance)
    return change


@lean_helper
def _tell(network: Network, agenda: Agenda, approach: int, tolerance: float) -> None:
    if agenda.untold[approach] > tolerance:
        agenda.untold[approach] = 0.0
        for item in range(network.approaches[approach].affects[0], network.approaches[approach].affects[1]):
            schedule(agenda, network.items[item])


@lean_helper
def _visit(network: Network, state: State, agenda: Agenda, approach: int, unused_too: bool) -> float:
    """Recompute an approach. Returns the mean shift of its cumulative departures, which bounds that of any queue."""
    own, period, first_visit = network.approaches[approach], state.period[approach], agenda.visits[approach] == 0
    if first_visit:
        agenda.visited[agenda.counts[VISITED]] = approach
        agenda.counts[VISITED] += 1
        agenda.cost[approach], agenda.reach[approach] = state.cost[approach], state.reach[approach]
    agenda.visits[approach] += 1
    arrive(network, state, approach)
    for item in range(own.movements[0], own.movements[1]):
        movement = network.items[item]
        for t in range(period):
            agenda.previous[movement, t] = state.departures[movement, t]
        if first_visit:
            for t in range(period):
                agenda.departures[movement, t] = agenda.previous[movement, t]
            for t in range(period * network.movements[movement].enters):
                agenda.supply[movement, t] = state.supply[movement, t]
    state.cost[approach] = serve(network, state, approach, unused_too)
    shift, damping = 0.0, 1 - min((UNDAMPED_VISITS / agenda.visits[approach]) ** 0.75, 1.0)
    for item in range(own.movements[0], own.movements[1]):
        movement, ahead = network.items[item], 0.0
        for t in range(period):
            step = state.departures[movement, t] - agenda.previous[movement, t]
            state.departures[movement, t] -= damping * step
            ahead += step
            shift += abs(ahead)
    return shift / period


@lean_helper
def finish(network: Network, state: State, agenda: Agenda, keep: bool) -> None:
    """Keep what the visits changed, or put back the departures and costs that they found."""
    for index in range(agenda.counts[VISITED]):
        approach = agenda.visited[index]
        agenda.visits[approach], agenda.untold[approach] = 0, 0.0
        if not keep:
            state.cost[approach], state.reach[approach] = agenda.cost[approach], agenda.reach[approach]
            for item in range(network.approaches[approach].movements[0], network.approaches[approach].movements[1]):
                movement = network.items[item]
                for t in range(state.period[approach]):
                    state.departures[movement, t] = agenda.departures[movement, t]
                for t in range(state.period[approach] * network.movements[movement].enters):
                    state.supply[movement, t] = agenda.supply[movement, t]
    agenda.counts[VISITED] = 0


def settle(network: Network, state: State, agenda: Agenda, junctions: Ints, approaches: Ints, tolerance: float) -> bool:
    """Take up the junctions' timings, visit the approaches too, and say whether the profiles reached a steady state."""
    return bool(_run(network, state, agenda, junctions, approaches, tolerance, -1, state.held))


def probe(network: Network, state: State, agenda: Agenda, approach: int, delay: Floats) -> float:
    """An approach's cost with its arrivals and all other traffic as they stand. Fills in its streams' delays."""
    return _run(network, state, agenda, state.cycle, state.cycle, 0.0, approach, delay)


@lean_kernel
def _run(
    network: Network,
    state: State,
    agenda: Agenda,
    junctions: Ints,
    approaches: Ints,
    tolerance: float,
    probed: int,
    delay: Floats,
) -> float:
    """One kernel serves both `settle` and `probe`, since each kernel compiles the whole model again."""
    if probed >= 0:
        return _probe(network, state, agenda, probed, delay)
    for junction in junctions:
        retime(network, state, agenda, junction)
    for approach in approaches:
        schedule(agenda, approach)
    propagate(network, state, agenda, tolerance, np.bool_(True))  # a bare True would compile a copy of its own
    steady = True
    for index in range(agenda.counts[VISITED]):
        steady &= agenda.visits[agenda.visited[index]] < MAX_VISITS
    finish(network, state, agenda, np.bool_(True))
    for movement in range(len(state.blocked)):
        for column in range(state.blocked.shape[1]):
            state.blocked[movement, column] = 0.0
    for approach in range(len(state.cost)):
        hold_up(network, state, approach)
        choke(network, state, approach)
    return 1.0 if steady else 0.0


@lean_helper
def _probe(network: Network, state: State, agenda: Agenda, approach: int, delay: Floats) -> float:
    own = network.approaches[approach]
    for item in range(own.movements[0], own.movements[1]):
        for t in range(state.period[approach]):
            agenda.previous[network.items[item], t] = state.departures[network.items[item], t]
    cost = serve(network, state, approach, np.bool_(False))
    for item in range(own.movements[0], own.movements[1]):
        for t in range(state.period[approach]):
            state.departures[network.items[item], t] = agenda.previous[network.items[item], t]
    for lane in range(own.lanes[0], own.lanes[1]):
        for stream in range(network.lanes[lane].streams[0], network.lanes[lane].streams[1]):
            delay[stream] = state.measures[lane, UNIFORM] + state.measures[lane, RANDOM] + state.held[stream]
    return cost
