"""Kernels for how fast queues leave: gaps in opposing flow, the choice of lane, and lanes that movements share."""

import math

import numpy as np

from wardrop.instances.arrays import Floats
from wardrop.solvers.compiling import lean_helper
from wardrop.solvers.traffic.approaches import Network
from wardrop.solvers.traffic.profiles import add_profile
from wardrop.solvers.traffic.state import BLOCKED, EXPONENT, FOE, FREE, LOAD, State

LEAST_RATE = 0.005  # pcu/s: even a solid stream lets the odd driver through
CHOICE_ROUNDS = 24


@lean_helper
def movement_rate(network: Network, state: State, movement: int, period: int) -> None:
    """The rate at which a lane of this movement alone would leave on green, and that lane's capacity."""
    own = network.movements[movement]
    permitted = 0.0
    for t in range(period):
        state.rate[movement, t] = own.saturation
        permitted += state.effective[movement, t] * (not state.protected[movement, t])
    if own.foes[0] < own.foes[1] and permitted > 0:
        _give_way(network, state, movement, period, permitted)
    total = LEAST_RATE
    for t in range(period):
        total += state.rate[movement, t] * state.effective[movement, t]
    state.capacity[movement] = max(total - LEAST_RATE, LEAST_RATE) / period


@lean_helper
def _give_way(network: Network, state: State, movement: int, period: int, permitted: float) -> None:
    """Cut the rate to what gaps allow, with a share of those who wait inside the junction and leave as green ends."""
    own, work = network.movements[movement], state.work
    for t in range(period):
        work[FREE, t], work[EXPONENT, t] = 1 / own.follow_up, 0.0
    zero_gap = max(own.critical_gap - own.follow_up / 2, 0.0)
    for item in range(own.foes[0], own.foes[1]):
        foe = network.items[item]
        for t in range(period):
            work[FOE, t] = 0.0
        add_profile(network, state, state.departures, foe, np.int64(0), work[FOE], period)
        headway = 1 / (network.movements[foe].saturation * network.movements[foe].lanes)
        for t in range(period):  # a stream that leaves at its saturation flow has no gaps at all
            work[FREE, t] *= max(1 - work[FOE, t] * headway, 0.0)
            work[EXPONENT, t] += work[FOE, t] * max(zero_gap - headway, 0.0)
    floor = LEAST_RATE
    if own.junction >= 0:
        floor += own.sneakers * period / state.cycle[own.junction] / permitted
    for t in range(period):
        if state.effective[movement, t] > 0 and not state.protected[movement, t]:
            state.rate[movement, t] = min(work[FREE, t] * math.exp(-work[EXPONENT, t]) + floor, own.saturation)


@lean_helper
def choose_lanes(network: Network, state: State, approach: int) -> None:
    """Drivers who have a choice of lanes even out the lanes' degrees of saturation."""
    own, lanes, streams = network.approaches[approach], network.lanes, network.streams
    first, stop = lanes[own.lanes[0]].streams[0], lanes[own.lanes[1] - 1].streams[1]
    for stream in range(first, stop):
        state.share[stream] = 1 / network.movements[streams[stream].movement].lanes
    for _ in range(CHOICE_ROUNDS if own.has_choice else 0):
        for lane in range(own.lanes[0], own.lanes[1]):
            state.measures[lane, LOAD] = 1e-12
        for stream in range(first, stop):
            movement = streams[stream].movement
            load = state.share[stream] * network.movements[movement].flow / state.capacity[movement]
            state.measures[streams[stream].lane, LOAD] += load
            state.total[movement] = 0.0
        for stream in range(first, stop):
            state.share[stream] = state.share[stream] / state.measures[streams[stream].lane, LOAD] + 1e-9
            state.total[streams[stream].movement] += state.share[stream]
        for stream in range(first, stop):
            state.share[stream] /= state.total[streams[stream].movement]


@lean_helper
def lane_rate(network: Network, state: State, lane: int, flow: float, period: int) -> float:
    """Put the lane's discharge rate in each second into `state.discharge`, and return its mean, the capacity.

    Vehicles leave in their order of arrival, so headways add up. One that faces red holds up the rest, unless
    they have another lane.
    """
    first, stop, work = network.lanes[lane].streams[0], network.lanes[lane].streams[1], state.work
    rate = state.discharge[lane]
    if stop - first == 1:
        movement = network.streams[first].movement
        for t in range(period):
            rate[t] = state.rate[movement, t] * state.effective[movement, t]
        return state.capacity[movement]
    for t in range(period):
        rate[t], work[FREE, t], work[BLOCKED, t] = 0.0, 1e-300, 0.0
    headway = 0.0
    for stream in range(first, stop):
        movement = network.streams[stream].movement
        share = state.share[stream] * network.movements[movement].flow / flow
        headway += share / state.capacity[movement]
        for t in range(period):
            green = state.effective[movement, t]
            rate[t] += share * green
            work[FREE, t] += share / state.rate[movement, t] if green > 0 else 0.0
            work[BLOCKED, t] += 0.0 if green > 0 else share
    partly_red = False
    for t in range(period):
        rate[t] /= work[FREE, t]
        partly_red |= rate[t] > 0 and work[BLOCKED, t] > 0
    if partly_red:
        _block(state, rate, period, network.lanes[lane].escapes)
    total = 0.0
    for t in range(period):
        total += rate[t]
    capacity = total / period
    if partly_red and network.lanes[lane].escapes:  # each movement then has the lane for its own green
        for t in range(period):
            rate[t] /= headway * capacity
        return 1 / headway
    return max(capacity, LEAST_RATE / period)


@lean_helper
def _block(state: State, rate: Floats, period: int, escapes: bool) -> None:
    """Cut the rate by the chance that a vehicle facing red has reached the head of the lane."""
    work, moving, before = state.work, 1.0, state.work[BLOCKED, period - 1]
    if escapes:
        for t in range(period):
            rate[t] *= 1 - work[BLOCKED, t]
        return
    for lap in range(2):
        for t in range(period):
            red = work[BLOCKED, t]
            if red < before:
                moving += (1 - moving) * (before - red) / before
            # Of a queue with the share `red` facing red, (1 − red) / red vehicles leave first, on average.
            moving *= (1 - red) / (1 - red + red * rate[t]) if 0 < red < 1 - 1e-12 else 1.0 * (red == 0)
            before = red
            if lap:
                rate[t] *= moving
