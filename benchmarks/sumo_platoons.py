"""Time generated streets whose traffic enters in waves, with and without the table `platoons`, and run both in SUMO.

    python benchmarks/sumo_platoons.py --seed 1

Each street has its own signals, spacing, lanes, load and outside cycle. It needs the extra `sumo`.
"""

import tempfile
from pathlib import Path

import click
import numpy as np
from sumo_streets import DEPARTING, build_street, simulated, tally, with_traffic

import wardrop

IN_PLATOONS = 0.8  # of an entry's vehicles; the others come at any time


def trips(arms: list[tuple[str, str]], random: np.random.Generator) -> list[str]:
    """An hour's trips. Those from the street's two ends, and from some side roads, leave a signal outside it."""
    cycle, found = random.choice([60, 72, 80, 90, 100, 110]), []
    for one, (start, _) in enumerate(arms):
        share = IN_PLATOONS * (one < 2 or random.random() < 0.3)
        begin, green = random.uniform(0, cycle), random.uniform(0.35, 0.6) * cycle
        for other, (_, end) in enumerate(arms):
            straight = random.uniform(250, 480) if one < 2 else random.uniform(40, 110)
            count = random.poisson((straight if one // 2 == other // 2 else 100 / (len(arms) - 2)) * (one != other))
            waves = cycle * random.integers(0, 3600 // cycle, count) + begin + random.uniform(0, green, count)
            times = np.where(random.random(count) < share, waves, random.uniform(0, 3600, count))
            found += [(time, start, end) for time in times]
    return [
        f'<trip id="{number}" depart="{time:.1f}" from="{start}" to="{end}" {DEPARTING}/>'
        for number, (time, start, end) in enumerate(sorted(found))
    ]


@click.command()
@click.option("--streets", default=30, show_default=True)
@click.option("--seed", default=1, show_default=True)
def main(streets: int, seed: int) -> None:
    random, logs = np.random.default_rng(seed), []
    for number in range(streets):
        with tempfile.TemporaryDirectory() as name:
            folder, (signals, spacing, lanes) = Path(name), random.integers([1, 120, 1], [5, 350, 3])
            street = with_traffic(folder, trips(build_street(folder, signals, spacing, lanes, bays=True), random))
            timings = [wardrop.time_signals(own) for own in (wardrop.Signals.attach(street, platoons=None), street)]
            without, with_them = simulated(folder, timings)
        print(f"street {number}: {without:.1f} s without, {with_them:.1f} s with", flush=True)
        logs.append(np.log(with_them / without))
    print(f"meeting the platoons {tally(np.array(logs))}")


if __name__ == "__main__":
    main()
