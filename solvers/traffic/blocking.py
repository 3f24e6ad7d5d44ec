"""Kernels for queues that outgrow their lanes, and hold up the junctions behind them.

A queue's own vehicles keep their whole delay at its stop line. What is added here is the wait of the traffic that
stands among them upstream, since vehicles leave a lane in their order of arrival. It follows from the profiles and
does not change them, so it cannot keep them from settling. The capacity that is lost is in `short_links`.
"""

import math

from wardrop.instances.arrays import Floats
from wardrop.solvers.compiling import lean_helper
from wardrop.solvers.traffic.approaches import Network
from wardrop.solvers.traffic.state import ACROSS, BESIDE, CAPACITY, EXCESS, FLOW, FULL, OWN, State

LONG_WAIT = 60.0  # seconds: a queue that stands for longer moves up meanwhile, and lets others in


@lean_helper
def overflow(queue: Floats, arrivals: Floats, standing: float, room: float, randomness: float) -> tuple[float, float]:
    """The mean number of pcu for whom a lane has no room, and the share of its arrivals that find it full.

    The cyclic `queue` scatters from cycle to cycle as a Poisson count does, and the `standing` one lies anywhere
    between nothing and twice its mean. Their sum is taken as evenly spread, so that a roomy lane gives exactly 0.
    """
    excess = full = 0.0
    for t in range(len(queue)):
        clear = room - queue[t] - 2 * standing
        variance = 3 * randomness * queue[t] + 0.25
        if clear < 0 or clear * clear < variance:
            most, spread = math.sqrt(variance) - clear, math.sqrt(variance) + standing
            chance = min(most / (2 * spread), 1.0)
            excess += chance * (most - chance * spread)
            full += chance * arrivals[t]
    return excess / len(queue), full / len(queue)


@lean_helper
def hold_up(network: Network, state: State, approach: int) -> float:
    """Follow an approach's overflow upstream, as far as a signal. Adds to `state.blocked`, and returns the cost."""
    total = squares = wait = full = bound = 0.0
    for lane in range(network.approaches[approach].lanes[0], network.approaches[approach].lanes[1]):
        excess = state.measures[lane, EXCESS]
        if excess > 1e-12:
            total, squares = total + excess, squares + excess * excess
            bound += excess * state.measures[lane, FLOW]
            wait += excess * excess / min(state.measures[lane, FLOW], state.measures[lane, CAPACITY])  # Little's law
            full += excess * state.measures[lane, FULL]
    if total == 0:
        return 0.0
    # The lanes that overflow count as one queue, each by its excess.
    width, chance = total * total / squares, max(full / total, 1e-3)
    share = min(width * bound / total / network.approaches[approach].inflow, 1.0)
    return _follow(network, state, approach, width, share, chance, 2 * wait / total / chance)


@lean_helper
def _follow(
    network: Network, state: State, approach: int, width: float, bound: float, first_chance: float, first_longest: float
) -> float:
    """Follow a queue that is `width` lanes wide through the entries. The share `bound` of the traffic joins it."""
    own, cost = network.approaches[approach], 0.0
    for place in range(own.entries[1] - own.entries[0]):
        entry, tail = network.entries[own.entries[0] + place], state.tails[place]
        chance, longest, tail.chance = first_chance, first_longest, 0.0
        if entry.following >= 0:
            chance, longest = state.tails[entry.following].chance, state.tails[entry.following].longest
        if chance == 0:
            continue
        feeder, share, wait = network.movements[entry.movement], bound * entry.share, chance * longest / 2
        stands = wait / (1 + longest / LONG_WAIT)
        lanes = min(max(width / feeder.lanes, share), 1.0)  # the share of the feeder's that the queue stands in
        # A lane is held only once a vehicle bound for the queue has reached its head.
        reached = 1 - math.exp(-share * feeder.flow * longest / 2)
        further = max(1 - feeder.storage / (feeder.lane_flow * longest), 0.0) if entry.onward else 0.0
        tail.chance, tail.longest = chance * further, longest * further
        held = reached * wait * (1 - further * further)  # the rest of the wait is spent further back
        missed = stands * (feeder.junction >= 0 or feeder.foes[0] < feeder.foes[1])  # its green, or its gap
        mine, beside, across = held * (lanes - share) + missed * lanes, (held + missed) * lanes, reached * stands
        state.blocked[entry.movement, OWN] += mine
        state.blocked[entry.movement, BESIDE] += beside
        state.blocked[entry.movement, ACROSS] += across
        cost += mine * feeder.weight + beside * feeder.beside + across * feeder.across
    return cost
