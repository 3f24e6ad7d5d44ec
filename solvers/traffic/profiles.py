"""Kernels for cyclic flow profiles: effective greens, and platoons on their way to a stop line."""

import math

from wardrop.instances.arrays import Floats
from wardrop.solvers.compiling import lean_helper
from wardrop.solvers.traffic.approaches import Network
from wardrop.solvers.traffic.state import SHOWN, State

RED, PERMITTED, PROTECTED = 0, 1, 2


@lean_helper
def show_greens(network: Network, state: State, junction: int) -> None:
    """Draw the effective greens of a junction's movements from its timings."""
    own, shown = network.junctions[junction], state.work[SHOWN]
    cycle = state.cycle[junction]
    for item in range(own.movements[0], own.movements[1]):
        movement = network.items[item]
        period = state.period[network.movements[movement].approach]
        for t in range(cycle):
            shown[t] = RED
        for row in range(network.movements[movement].greens[0], network.movements[movement].greens[1]):
            green = network.greens[row]
            t = (state.offset[junction] + cycle + state.start[green.stage] - green.lead) % cycle
            for _ in range(green.lead + state.green[green.stage] + green.lag):
                shown[t] = max(shown[t], PROTECTED if green.protected else PERMITTED)
                t = t + 1 if t + 1 < cycle else 0
        _displace(network, state, movement, cycle)
        for t in range(cycle, period):
            state.effective[movement, t] = state.effective[movement, t - cycle]
            state.protected[movement, t] = state.protected[movement, t - cycle]


@lean_helper
def _displace(network: Network, state: State, movement: int, cycle: int) -> None:
    """Effective green starts and ends a little after the green that is shown."""
    shown, settings = state.work[SHOWN], network.settings[0]
    since = 0  # seconds since the light last changed between red and green
    while since < cycle and (shown[cycle - 1 - since] == RED) == (shown[cycle - 1] == RED):
        since += 1
    was_red = shown[cycle - 1] == RED
    last = shown[cycle - 1 - since % cycle if was_red else cycle - 1]  # the latest green's kind holds for its end lag
    for t in range(cycle):
        red = shown[t] == RED
        since = since if red == was_red else 0
        share = network.movements[movement].end_lag - since if red else since + 1 - settings.start_lag
        last = last if red else shown[t]
        state.effective[movement, t] = min(max(share, 0.0), 1.0)
        state.protected[movement, t] = last == PROTECTED
        was_red, since = red, since + 1


@lean_helper
def add_profile(
    network: Network, state: State, profiles: Floats, movement: int, shift: int, total: Floats, period: int
) -> None:
    """Add a movement's row of `profiles`, `shift` seconds later, to a profile of the given period."""
    _add(profiles[movement], state.period[network.movements[movement].approach], shift, total, period)


@lean_helper
def _add(profile: Floats, own: int, shift: int, total: Floats, period: int) -> None:
    """Add a profile whose period is `own` to one of another.

    Against another cycle a platoon arrives at ever other moments. What is left on average is its profile folded
    to the greatest common divisor of the two periods.
    """
    if own == period:
        shift %= period
        for t in range(period - shift):
            total[t + shift] += profile[t]
        for t in range(shift):
            total[t] += profile[period - shift + t]
        return
    common = math.gcd(own, period)
    for phase in range(common):
        mean = 0.0
        for t in range(phase, own, common):
            mean += profile[t] * common / own
        for t in range((phase + shift) % common, period, common):
            total[t] += mean


@lean_helper
def disperse(profile: Floats, period: int, smoothing: float) -> None:
    """Robertson's recurrence q′(i) = F·q(i) + (1 − F)·q′(i − 1), in place and in its cyclic steady state."""
    carried = 0.0
    for t in range(period):
        carried = smoothing * profile[t] + (1 - smoothing) * carried
    carried /= 1 - (1 - smoothing) ** period
    for t in range(period):
        carried = smoothing * profile[t] + (1 - smoothing) * carried
        profile[t] = carried


@lean_helper
def arrive(network: Network, state: State, approach: int) -> None:
    """An approach's arrivals: what its feeders release, and the trips that start on it, dispersed."""
    own, period, arrivals = network.approaches[approach], state.period[approach], state.arrivals[approach]
    cycle = own.platoons[1] - own.platoons[0]
    for t in range(period):
        arrivals[t] = 0.0 if cycle else own.source
    if cycle:
        _add(network.platoons[own.platoons[0] :], cycle, int(own.lag + 0.5), arrivals, period)
    for item in range(own.feeders[0], own.feeders[1]):
        feeder = network.items[item]
        lag = int(own.lag + network.movements[feeder].penalty + 0.5)
        add_profile(network, state, state.departures, feeder, lag, arrivals, period)
    total = 0.0
    for t in range(period):
        total += arrivals[t]
    state.reach[approach] = min(max(total / (period * own.inflow), 1e-6), 1.0)
    scale = period / total
    for t in range(period):
        arrivals[t] = arrivals[t] * scale if total > 0 else 1.0
    if cycle or own.feeders[1] > own.feeders[0]:
        disperse(arrivals, period, own.smoothing)
