"""Find the departures that come in waves, as they do where a scenario was cut out of a network with more signals."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from wardrop.instances.arrays import Floats
from wardrop.instances.formats.sumo.demand import Batch
from wardrop.instances.formats.sumo.routing import Traffic
from wardrop.instances.formats.sumo.turns import Row

CYCLES = np.arange(30, 181)
HARMONICS = 3  # a platoon that fills a third of its cycle or more has most of its power in these
#: Random departures have a power of 1 in each harmonic, on average. They reach this sum on one edge in a million.
LEAST_POWER = 25.0
LEAST_FIRST = 5.0  # in the first harmonic: with less, the waves are those of a shorter cycle
LEAST_PLATOON = 3  # vehicles in a cycle: fewer are a timetable
LEAST_CYCLES = 10  # between the first departure and the last: a few surges are no rhythm
STEP = 3  # seconds in a row of the table


def platoon_rows(traffic: Traffic, links: set[str]) -> tuple[list[Row], list[str]]:
    """Rows of `platoons` for the edges whose connectors are among the `links`, and a note if there are any."""
    by_edge: dict[str, list[Batch]] = defaultdict(list)
    for (_, route), batches in traffic.items():
        if f"from {route[0]}" in links:
            by_edge[route[0]] += batches
    busiest = sorted(by_edge, key=lambda edge: -len(by_edge[edge]))  # the note names the first
    found = {edge: profile for edge in busiest if len(profile := _profile(by_edge[edge]))}
    if not found:
        return [], []
    edge, profile = next(iter(found.items()))
    note = (
        f"on {len(found)} of its edges the vehicles depart in platoons, as on '{edge}' every {len(profile)} s. "
        "Plans are timed to meet them, and so suit these times of departure (see the table 'platoons')"
    )
    return [row for edge, profile in found.items() for row in _rows(edge, profile)], [note]


def _rows(edge: str, profile: Floats) -> Iterator[Row]:
    for start in range(0, len(profile), STEP):
        own = profile[start : start + STEP]
        yield {"link": f"from {edge}", "cycle": len(profile), "start": start, "duration": len(own), "share": own.sum()}


def _profile(batches: list[Batch]) -> Floats:
    """The share of an edge's vehicles that depart in each second of their cycle. It is empty if they have none."""
    vehicles, first, last = np.array(batches).T
    single = first == last
    # One vehicle may be many batches, for the types and routes that it may take.
    times, at = np.unique(first[single], return_inverse=True)
    departing = np.bincount(at, vehicles[single]).astype(float)
    if not (cycle := _cycle(times, departing)):
        return np.zeros(0)
    return (_folded(times, departing, cycle) + vehicles[~single].sum() / cycle) / vehicles.sum()


def _cycle(times: Floats, vehicles: Floats) -> int:
    """The cycle of the departures' strongest waves, or 0 if chance could have made them."""
    span = np.ptp(times) if len(times) else 0
    cycles = CYCLES[(span >= CYCLES * LEAST_CYCLES) & (CYCLES * vehicles.sum() >= LEAST_PLATOON * span)]
    if not len(cycles):
        return 0
    waves = np.array([np.fft.rfft(_folded(times, vehicles, cycle))[1 : HARMONICS + 1] for cycle in cycles])
    power = abs(waves) ** 2 / (vehicles @ vehicles)
    total = power.sum(axis=1) * (power[:, 0] > LEAST_FIRST)
    return int(cycles[total.argmax()]) if total.max() > LEAST_POWER else 0


def _folded(times: Floats, vehicles: Floats, cycle: int) -> Floats:
    """The vehicles that depart in each second of a cycle."""
    return np.bincount((times % cycle).astype(int), vehicles, cycle).astype(float)
