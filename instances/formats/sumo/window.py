"""The time in which a scenario's vehicles depart, cut into slices so that surges are seen."""

from dataclasses import dataclass

import numpy as np

from wardrop.instances.arrays import Floats
from wardrop.instances.formats.sumo.demand import Batch
from wardrop.instances.formats.sumo.routing import Traffic

SLICE = 180.0  # seconds: a few cycles
MOST_SLICES = 48
PEAK, QUIET = 900.0, 0.1  # a time is quiet if it has under this share of the rate in the busiest 15 minutes
MOST_STRAY = 0.25  # of all vehicles: more than that, close together, are a second peak


@dataclass(frozen=True)
class Window:
    begin: float
    period: float
    slices: int

    def hourly(self, batches: list[Batch]) -> Floats:
        """Vehicles per hour in each slice."""
        vehicles, first, last = np.array(batches).T[:, :, None]
        ends = self.begin + self.period * np.arange(1, self.slices + 1) / self.slices
        gone = np.clip((ends - first) / np.maximum(last - first, 1e-6), 0, 1)
        gone[:, -1] = 1
        return np.diff((vehicles * gone).sum(axis=0), prepend=0) * 3600 * self.slices / self.period


def window_of(traffic: Traffic) -> Window:
    """From the first departure to the last, in whole minutes."""
    batches = [batch for own in traffic.values() for batch in own] or [Batch(0, 0, 3600)]
    begin, end = min(batch.first for batch in batches), max(batch.last for batch in batches)
    period = 60.0 * max(np.ceil((end - begin) / 60), 1)
    return Window(begin, period, int(np.clip(round(period / SLICE), 1, MOST_SLICES)))


def without_stragglers(traffic: Traffic) -> tuple[Traffic, list[str]]:
    """Cut off a long and nearly empty start or end, which would thin out the hourly rates. Notes say so."""
    batches = [batch for own in traffic.values() for batch in own]
    if not batches:
        return traffic, []
    begin, end = _busy_time(batches)
    if end - begin > (max(batch.last for batch in batches) - min(batch.first for batch in batches)) / 2:
        return traffic, []
    kept = {key: [part for batch in own if (part := _within(batch, begin, end))] for key, own in traffic.items()}
    every = sum(batch.vehicles for batch in batches)
    lost = every - sum(part.vehicles for own in kept.values() for part in own)
    if lost > MOST_STRAY * every and _rate_outside(batches, begin, end) > QUIET * (every - lost) / (end - begin):
        return traffic, ["long quiet times thin out its hourly rates: set its begin and end to time one peak"]
    note = f"the period is {begin:.0f} s to {end:.0f} s, and the {lost:.0f} stray vehicles outside it are left out"
    return {key: own for key, own in kept.items() if own}, [note] * (lost >= 0.5)


def _rate_outside(batches: list[Batch], begin: float, end: float) -> float:
    """Departures a second in the busy time of what lies outside an interval."""
    sides = (-np.inf, np.nextafter(begin, -np.inf)), (np.nextafter(end, np.inf), np.inf)
    rest = [part for batch in batches for side in sides if (part := _within(batch, *side))]
    first, last = _busy_time(rest)
    return sum(part.vehicles for batch in rest if (part := _within(batch, first, last))) / (last - first)


def _busy_time(batches: list[Batch]) -> tuple[float, float]:
    """The interval in which departures exceed a quiet rate by the most."""
    vehicles, first, last = np.array(batches).T
    last = np.maximum(last, first + 1)
    times, at = np.unique(np.concatenate([first, last]), return_inverse=True)
    rate = np.cumsum(np.bincount(at, np.concatenate([vehicles, -vehicles]) / np.tile(last - first, 2)))
    gone = np.concatenate([[0], np.cumsum(rate[:-1] * np.diff(times))])
    peak = (np.interp(times + PEAK, times, gone) - gone).max() / PEAK
    excess = gone - QUIET * peak * times
    end = int(np.argmax(excess - np.minimum.accumulate(excess)))
    return float(times[np.argmin(excess[: end + 1])]), float(times[end])


def _within(batch: Batch, begin: float, end: float) -> Batch | None:
    if batch.first == batch.last:
        return batch if begin <= batch.first <= end else None
    first, last = max(batch.first, begin), min(batch.last, end)
    return Batch(batch.vehicles * (last - first) / (batch.last - batch.first), first, last) if first < last else None
