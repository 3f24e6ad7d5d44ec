"""Time generated streets of closely spaced signals with and without the setting `blocking`, and run both plans in SUMO.

    python benchmarks/sumo_blocking.py --seed 1

Each street has its own spacing, lanes, turning bays, phases and load. It needs the extra `sumo`.
"""

import tempfile
from itertools import permutations
from pathlib import Path

import click
import numpy as np
from sumo_streets import CLEAR, DEPARTING, build_street, simulated, tally, with_traffic

import wardrop


def close_signals(folder: Path, random: np.random.Generator) -> list[tuple[str, str]]:
    signals, lanes, bays = random.integers(2, 5), random.integers(1, 3), random.random() < 0.3
    spacing = random.integers(35, 70) + 40 * bays
    options = random.choice(["", "--tls.layout incoming", "--no-left-connections"])
    return build_street(folder, signals, spacing, lanes, bays, options)


def loaded(folder: Path, trips: dict[tuple[str, str], float], scale: float) -> wardrop.Instance:
    flows = [
        f'<flow id="{number}" from="{start}" to="{end}" end="3600" period="exp({scale * count / 3600})" {DEPARTING}/>'
        for number, ((start, end), count) in enumerate(trips.items())
    ]
    return with_traffic(folder, flows)


def losses(folder: Path, random: np.random.Generator) -> tuple[float, float, float]:
    """Seconds lost per vehicle under the plans made without and with blocking, and the gain that the model expects."""
    arms = close_signals(folder, random)
    trips = {(one[0], other[1]): random.uniform(10, 50) for one, other in permutations(arms, 2)}
    routed = loaded(folder, trips, 1).tables()["demand"]
    trips = {(a[5:], b[3:]): count for a, b, count in zip(routed.origin, routed.destination, routed.trips, strict=True)}
    # The load is set by the signals alone, so that the links between them decide whether it can be carried.
    saturation = wardrop.time_signals(blocking(loaded(folder, trips, 1), 0), cycle=70).after.max_saturation
    street = loaded(folder, trips, random.uniform(0.55, 0.75) / saturation)
    timings = [wardrop.time_signals(blocking(street, setting)) for setting in (0, 1)]
    without, with_it = simulated(folder, timings)
    return without, with_it, 1 - timings[1].index / wardrop.score_plan(street, timings[0].plan).index


def blocking(instance: wardrop.Instance, setting: int) -> wardrop.Instance:
    settings = instance.signals.tables()["signal_settings"].assign(blocking=setting)
    return wardrop.Signals.attach(instance, signal_settings=settings)


@click.command()
@click.option("--streets", default=30, show_default=True)
@click.option("--seed", default=1, show_default=True)
def main(streets: int, seed: int) -> None:
    random, rows = np.random.default_rng(seed), []
    for number in range(streets):
        with tempfile.TemporaryDirectory() as folder:
            without, with_it, expected = losses(Path(folder), random)
        print(
            f"street {number}: {without:.0f} s without, {with_it:.0f} s with; expected gain {expected:.0%}", flush=True
        )
        rows.append((np.log(with_it / without), expected))
    logs, gains = np.array(rows).T
    for name, own in (("a clear gain", logs[gains > CLEAR]), ("little or none", logs[gains <= CLEAR])):
        print(f"where the model expects {name}, blocking {tally(own)}")


if __name__ == "__main__":
    main()
