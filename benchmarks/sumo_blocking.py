"""Time generated streets of closely spaced signals with and without the setting `blocking`, and run both plans in SUMO.

    python benchmarks/sumo_blocking.py --seed 1

Each street has its own spacing, lanes, turning bays, phases and load. It needs the extra `sumo`.
"""

import subprocess
import tempfile
from itertools import permutations
from pathlib import Path

import click
import numpy as np

import wardrop
from wardrop.instances.formats.sumo.plans import FIXED_FILE
from wardrop.instances.formats.sumo.running import Simulator

CONFIGURATION = '<configuration><net-file value="net.xml"/><route-files value="routes.xml"/></configuration>'
SEEDS, CLEAR = (1, 2), 0.05  # a smaller difference between two plans counts as a tie


def build_street(folder: Path, random: np.random.Generator) -> list[tuple[str, str]]:
    """Write a row of two to four signals. Returns the edges by which each of its arms is entered and left."""
    signals, lanes, bays = random.integers(2, 5), random.integers(1, 3), random.random() < 0.3
    names = [f"{letter}0" for letter in "ABCD"[:signals]]
    options = f"--grid.x-number {signals} --grid.y-number 1 --grid.length {random.integers(35, 70) + 40 * bays}"
    options += f" -L {lanes} --turn-lanes {int(bays)} --turn-lanes.length 25 --tls.set {','.join(names)}"
    options += " " + random.choice(["", "--tls.layout incoming", "--no-left-connections"])
    command = f"netgenerate --grid --grid.attach-length 200 --no-turnarounds {options} -o net.xml"
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    arms = [("left0", names[0]), ("right0", names[-1])]
    arms += [(f"{side}{place}", name) for place, name in enumerate(names) for side in ("top", "bottom")]
    edges = (folder / "net.xml").read_text()
    return [
        (end + node, next(e for e in (f"{node}{end}.175.00", node + end) if f'"{e}"' in edges)) for end, node in arms
    ]


def loaded(folder: Path, trips: dict[tuple[str, str], float], scale: float) -> wardrop.Instance:
    flows = (
        f'<flow id="{number}" from="{start}" to="{end}" end="3600" period="exp({scale * count / 3600})" '
        'departLane="best" departSpeed="max"/>'
        for number, ((start, end), count) in enumerate(trips.items())
    )
    (folder / "routes.xml").write_text(f"<routes>{''.join(flows)}</routes>")
    return wardrop.load(folder / "a.sumocfg")


def losses(folder: Path, random: np.random.Generator) -> tuple[float, float, float]:
    """Seconds lost per vehicle under the plans made without and with blocking, and the gain that the model expects."""
    (folder / "a.sumocfg").write_text(CONFIGURATION)
    trips = {(one[0], other[1]): random.uniform(10, 50) for one, other in permutations(build_street(folder, random), 2)}
    routed = loaded(folder, trips, 1).tables()["demand"]
    trips = {(a[5:], b[3:]): count for a, b, count in zip(routed.origin, routed.destination, routed.trips, strict=True)}
    # The load is set by the signals alone, so that the links between them decide whether it can be carried.
    saturation = wardrop.time_signals(blocking(loaded(folder, trips, 1), 0), cycle=70).after.max_saturation
    street = loaded(folder, trips, random.uniform(0.55, 0.75) / saturation)
    simulator = Simulator(folder / "a.sumocfg", folder)
    timings = [wardrop.time_signals(blocking(street, setting)) for setting in (0, 1)]
    without, with_it = (
        float(np.mean([simulator.run(timing.files()[FIXED_FILE], seed, "-e", "7200").lost for seed in SEEDS]))
        for timing in timings
    )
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
        counts = f"wins on {(own < -CLEAR).sum()} and loses on {(own > CLEAR).sum()} of {len(own)}"
        print(f"where the model expects {name}, blocking {counts}; geometric mean ratio {np.exp(own.mean()):.2f}")


if __name__ == "__main__":
    main()
