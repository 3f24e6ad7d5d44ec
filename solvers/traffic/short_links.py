"""Kernels for the capacity that is lost on a link too short to store a cycle's traffic.

While such a link is full, the movements that enter it waste their green. While it is empty, so does its own stop line.
To measure the loss, each entry in turn is given an endless queue, and is run through the profiles of both ends.
"""

import math

import numpy as np

from wardrop.instances.arrays import Floats
from wardrop.solvers.compiling import lean_helper
from wardrop.solvers.traffic.approaches import Network
from wardrop.solvers.traffic.overflow import sliced_delay
from wardrop.solvers.traffic.profiles import add_profile
from wardrop.solvers.traffic.state import BESIDE, CAPACITY, FLOW, OFFERED, OTHERS, OWN, State

OVERHANG = 0.4  # pcu that may stick out of a lane, but not into a junction with a signal
#: What an entry finds free differs from cycle to cycle, by this multiple of the root of the room, either way.
SCATTER = 0.7
PACKING = 0.8  # of the room upstream is used, since drivers do not sort themselves perfectly
#: A queue that moves off takes up more room than one that stands. At saturation flow, it fills this share of a lane.
MOVING = 0.75
LEAST_SATURATION = 0.5  # pcu/s: a slow turn at its end does not make a lane itself any slower
#: A lane counts as short, by degrees, as a cycle's traffic grows from the first to the second share of its room.
ROOMY, SHORT = 0.5, 1.0
LEAST_LEFT = 0.1  # of an entry's capacity: some vehicles always squeeze in


@lean_helper
def choke(network: Network, state: State, approach: int) -> float:
    """The overflow delay that lost capacity adds at a signal's entries. Adds to `state.blocked`; returns the cost."""
    own, cost = network.approaches[approach], 0.0
    for place in range(own.entries[1] - own.entries[0] if own.junction >= 0 else 0):
        entry, tail = network.entries[own.entries[0] + place], state.tails[place]
        feeder = network.movements[entry.movement]
        tail.choked = ahead = state.tails[entry.following].choked if entry.following >= 0 else 0.0
        if feeder.used and math.isfinite(feeder.saturation):
            # Traffic passes the tightest place on its way only once, so it has already waited for those ahead.
            tail.choked = max(_wait(network, state, approach, own.entries[0] + place), ahead)
            state.blocked[entry.movement, OWN] += tail.choked - ahead
            state.blocked[entry.movement, BESIDE] += tail.choked - ahead
            cost += (tail.choked - ahead) * (feeder.weight + feeder.beside)
    return cost


@lean_helper
def _wait(network: Network, state: State, approach: int, number: int) -> float:
    """Seconds for each pcu in an entry's lanes. Each of those feeds a group of the approach's lanes."""
    own, entry, period = network.approaches[approach], network.entries[number], state.period[approach]
    feeder, settings = network.movements[entry.movement], network.settings[0]
    reach, slices = state.reach[feeder.approach], state.slices[: network.lanes[feeder.lane].slices]
    wait, offered, others = 0.0, -1.0, 0.0
    for group in range(min(feeder.lanes, own.lanes[1] - own.lanes[0])):
        count, share, capacity, short = _gather(network, state, approach, number, group)
        # Without a signal, drivers have all the time to keep a lane for this group alone.
        part = max(share, 1 / feeder.lanes)
        scale = entry.share * (part / share if feeder.junction < 0 and count else 1.0)
        if short == 0 or (count == 1 and feeder.junction < 0 and feeder.foes[0] == feeder.foes[1] and entry.share == 1):
            continue
        if offered < 0:
            offered, others = _compete(network, state, approach, number)
        free = min(scale * offered, capacity - others)
        scatter = SCATTER * (feeder.junction >= 0)
        passed = _throughput(state.rooms[:count], state.discharge, state.work, scale, -scatter, period)
        if passed < free:
            if scatter:
                lucky = _throughput(state.rooms[:count], state.discharge, state.work, scale, scatter, period)
                passed = (passed + min(lucky, free)) / 2
            passed = max(passed, LEAST_LEFT * free)
            for k in range(len(slices)):
                slices[k] = share * entry.share * reach * feeder.flow * network.pattern[feeder.lane, k]
            added = sliced_delay(slices, share * passed, settings.period / reach, settings.randomness)
            added -= sliced_delay(slices, share * free, settings.period / reach, settings.randomness)
            wait += short * part * added
    return wait


@lean_helper
def _gather(network: Network, state: State, approach: int, number: int, group: int) -> tuple[int, float, float, float]:
    """Put a group's lanes into `state.rooms`, scaled to the flow of the whole approach.

    The busiest lanes form groups of their own, and the rest share the entry's last lane. Returns the number of lanes,
    their share of the flow, the flow at which the first of them saturates, and how short they are, from 0 to 1.
    """
    own, entry = network.approaches[approach], network.entries[number]
    feeder, count, share, capacity, fill = network.movements[entry.movement], 0, 0.0, np.inf, 0.0
    for lane in range(own.lanes[0], own.lanes[1]):
        flow, room = state.measures[lane, FLOW], state.rooms[count]
        if not network.lanes[lane].queues or min(network.lanes[lane].rank, feeder.lanes - 1) != group:
            continue
        room.lane, room.scale = lane, own.inflow / flow
        upstream = min(entry.room / room.scale, entry.length)
        upstream += network.lanes[lane].behind * min(own.through_lanes / room.scale, 1.0)
        room.fits = max(network.lanes[lane].storage, 1) + OVERHANG * (feeder.junction < 0) + PACKING * upstream
        saturation = network.movements[network.streams[network.lanes[lane].streams[0]].movement].saturation
        room.saturation = max(saturation, LEAST_SATURATION)
        count, share, fill = count + 1, share + 1 / room.scale, max(fill, flow * state.period[approach] / room.fits)
        capacity = min(capacity, state.measures[lane, CAPACITY] * room.scale)
    return count, share, capacity, min(max((fill - ROOMY) / (SHORT - ROOMY), 0.0), 1.0)


@lean_helper
def _compete(network: Network, state: State, approach: int, number: int) -> tuple[float, float]:
    """Fill the row OFFERED with what an entry could send, and OTHERS with what arrives by other ways. Returns means."""
    own, entry, period, work = network.approaches[approach], network.entries[number], state.period[approach], state.work
    load = 1.0  # in an overload, every way gets its share
    for lane in range(own.lanes[0], own.lanes[1]):
        load = max(load, state.reach[approach] * state.measures[lane, FLOW] / state.measures[lane, CAPACITY])
    for t in range(period):
        work[OFFERED, t], work[OTHERS, t] = 0.0, 0.0
    add_profile(network, state, state.supply, entry.movement, entry.lag, work[OFFERED], period)
    add_profile(network, state, state.departures, entry.movement, entry.lag, work[OTHERS], period)
    arriving, offered, others, positive = own.inflow * state.reach[approach], 0.0, 0.0, 1e-12
    for t in range(period):
        rest = (arriving * state.arrivals[approach, t] - entry.share * work[OTHERS, t]) / load
        work[OTHERS, t] = max(rest, 0.0)  # only the arrivals are dispersed, so the difference can be negative
        offered, others, positive = offered + work[OFFERED, t], others + rest, positive + work[OTHERS, t]
    others = max(others, 0.0)
    for t in range(period):
        work[OTHERS, t] *= others / positive
    return offered / period, others / period


@lean_helper
def _throughput(rooms: np.ndarray, discharge: Floats, work: Floats, scale: float, luck: float, period: int) -> float:
    """The pcu/s that an endless queue gets into these lanes. It stops whenever one is full, since it keeps its order.

    Capacity is lost only if a lane both fills and empties, and then one lap from empty reaches the steady state.
    """
    for room in rooms:
        fits = max(room.fits + luck * math.sqrt(room.fits), 1.0)
        room.size, room.kept = fits * room.scale, max(1 - room.saturation / (MOVING * fits), 0.0)
        room.standing, room.moving = 0.0, 0.0
    passed = 0.0
    for _ in range(2):
        passed = 0.0
        for t in range(period):
            others = work[OTHERS, t]
            coming = others + scale * work[OFFERED, t]
            for room in rooms:
                room.moving *= room.kept
                coming = min(coming, room.size - room.standing - room.moving)
            coming = max(coming, others)
            for room in rooms:
                leaving = min(room.standing + coming, discharge[room.lane, t] * room.scale)
                room.standing, room.moving = min(room.standing + coming - leaving, room.size), room.moving + leaving
            passed += coming - others
    return passed / period
