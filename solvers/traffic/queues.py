"""Kernels for the queues at an approach's stop line, and what they cost."""

import math

from wardrop.solvers.compiling import lean_helper
from wardrop.solvers.traffic.approaches import Network
from wardrop.solvers.traffic.blocking import hold_up, overflow
from wardrop.solvers.traffic.discharge import choose_lanes, lane_rate, movement_rate
from wardrop.solvers.traffic.overflow import flow_met, sliced_delay
from wardrop.solvers.traffic.short_links import choke
from wardrop.solvers.traffic.state import (
    CAPACITY,
    EXCESS,
    FLOW,
    FULL,
    LEAVES,
    RANDOM,
    SERVED,
    SPILL,
    STOPS,
    UNIFORM,
    State,
)

FULL_STOP = 4.0  # seconds: a shorter wait counts as that share of a stop


@lean_helper
def serve(network: Network, state: State, approach: int, unused_too: bool) -> float:
    """Run an approach through its period, set its movements' departures, and return its share of the index.

    Movements without flow add nothing to the index, so a trial may leave them out.
    """
    own, period = network.approaches[approach], state.period[approach]
    for item in range(own.movements[0], own.movements[1]):
        if _queues(network, network.items[item], unused_too):
            movement_rate(network, state, network.items[item], period)
    choose_lanes(network, state, approach)
    for item in range(own.movements[0], own.movements[1]):
        movement = network.items[item]
        flow = network.movements[movement].flow * state.reach[approach]
        passing = 0.0 if math.isfinite(network.movements[movement].saturation) else flow
        for t in range(period):
            state.departures[movement, t] = passing * state.arrivals[approach, t]
        for t in range(period * network.movements[movement].enters):
            state.supply[movement, t] = 0.0
    cost = 0.0
    for lane in range(own.lanes[0], own.lanes[1]):
        for stream in range(network.lanes[lane].streams[0], network.lanes[lane].streams[1]):
            if _queues(network, network.streams[stream].movement, unused_too):
                cost += _serve_lane(network, state, lane, approach, unused_too)
                break
    return cost + hold_up(network, state, approach) + choke(network, state, approach)


@lean_helper
def _queues(network: Network, movement: int, unused_too: bool) -> bool:
    return math.isfinite(network.movements[movement].saturation) and (unused_too or network.movements[movement].used)


@lean_helper
def _serve_lane(network: Network, state: State, lane: int, approach: int, unused_too: bool) -> float:
    first, stop = network.lanes[lane].streams[0], network.lanes[lane].streams[1]
    period, reach, settings = state.period[approach], state.reach[approach], network.settings[0]
    measures, slices = state.measures, state.slices[: network.lanes[lane].slices]
    flow = 0.0
    for stream in range(first, stop):
        flow += state.share[stream] * network.movements[network.streams[stream].movement].flow
    for k in range(len(slices)):
        slices[k] = reach * flow * network.pattern[lane, k]
    measures[lane, FLOW] = flow
    capacity = measures[lane, CAPACITY] = lane_rate(network, state, lane, flow, period)
    # What a bottleneck upstream holds back arrives later, so the flow here is lower and lasts longer.
    measures[lane, RANDOM] = sliced_delay(slices, capacity, settings.period / reach, settings.randomness)
    _queue(network, state, lane, approach, min(flow_met(slices, settings.period), capacity))

    lost = measures[lane, UNIFORM] + measures[lane, RANDOM] + settings.stop_penalty * measures[lane, STOPS]
    cost = settings.spill_penalty * measures[lane, SPILL]
    for stream in range(first, stop):
        movement = network.streams[stream].movement
        if not _queues(network, movement, unused_too):
            continue
        leaving = state.share[stream] * network.movements[movement].flow * min(reach, capacity / flow)
        part = state.share[stream] * network.movements[movement].flow / flow
        for t in range(period * network.movements[movement].enters):
            state.supply[movement, t] += part * state.discharge[lane, t]
        state.held[stream] = _release(network, state, movement, leaving, period, stop - first > 1)
        cost += state.share[stream] * network.movements[movement].weight * (lost + state.held[stream])
    return cost


@lean_helper
def _queue(network: Network, state: State, lane: int, approach: int, flow: float) -> None:
    """The cyclic queue of a flow within capacity, and the lane's measures."""
    period, work, measures, settings = state.period[approach], state.work, state.measures, network.settings[0]
    queue = 0.0
    for t in range(period):  # the queue clears once a period, so one lap from empty reaches the steady state
        queue = max(queue + (flow * state.arrivals[approach, t] - state.discharge[lane, t]), 0.0)
    storage, standing = network.lanes[lane].storage, measures[lane, RANDOM] * flow
    room = max(storage - standing, 0.0) if math.isfinite(storage) else storage
    area = stops = spill = 0.0
    for t in range(period):
        coming, rate = flow * state.arrivals[approach, t], state.discharge[lane, t]
        after = max(queue + (coming - rate), 0.0)
        mean = (queue + after) / 2 if after > 0 or queue == 0 else queue**2 / (2 * max(rate - coming, queue))
        area += mean
        stops += coming if mean >= FULL_STOP * rate else coming * mean / (FULL_STOP * rate)
        spill += max(mean - room, 0.0)
        work[SERVED, t] = (queue + coming - after) * (1 / flow)
        state.queue[lane, t] = queue = after
    if settings.blocking and math.isfinite(storage):
        own, arrivals = state.queue[lane, :period], state.arrivals[approach]
        fits = max(storage, 1.0)  # the shortest lane holds the vehicle at its stop line
        measures[lane, EXCESS], measures[lane, FULL] = overflow(own, arrivals, standing, fits, settings.randomness)
    measures[lane, UNIFORM] = (area + settings.stop_delay * stops) / (flow * period)
    measures[lane, STOPS] = stops / (flow * period) + measures[lane, RANDOM] / period  # one more a cycle spent waiting
    measures[lane, SPILL] = spill / period + max(standing - storage, 0.0)


@lean_helper
def _release(network: Network, state: State, movement: int, flow: float, period: int, shared: bool) -> float:
    """Add one lane's `flow` to a movement's departures, and return its mean wait at the head of that lane."""
    own, work = network.movements[movement], state.work
    if not shared and own.foes[0] == own.foes[1]:
        for t in range(period):
            state.departures[movement, t] += flow * work[SERVED, t]
        return 0.0
    waiting, stays = 0.0, 1.0
    for t in range(period):
        rate = state.rate[movement, t]
        if state.effective[movement, t] == 0:
            work[LEAVES, t] = 0.0
        elif rate == own.saturation or state.effective[movement, t + 1 if t + 1 < period else 0] == 0:
            work[LEAVES, t] = 1.0
        else:
            work[LEAVES, t] = rate / (1 + rate * (1 - 1 / own.saturation))
        waiting = (waiting + work[SERVED, t]) * (1 - work[LEAVES, t])
        stays *= 1 - work[LEAVES, t]
    waiting, total = waiting / max(1 - stays, 1e-3), 0.0
    for t in range(period):
        state.departures[movement, t] += flow * (waiting + work[SERVED, t]) * work[LEAVES, t]
        waiting = (waiting + work[SERVED, t]) * (1 - work[LEAVES, t])
        total += waiting
    return total / period
