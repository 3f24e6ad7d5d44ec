"""Generated streets with signals, for trials in SUMO."""

import subprocess
from pathlib import Path

import numpy as np

import wardrop
from wardrop.instances.formats.sumo.plans import FIXED_FILE
from wardrop.instances.formats.sumo.running import Simulator
from wardrop.solvers.timing.timing_result import Timing

CONFIGURATION = '<configuration><net-file value="net.xml"/><route-files value="routes.xml"/></configuration>'
SEEDS, CLEAR = (1, 2), 0.05  # a smaller difference between two plans counts as a tie
DEPARTING = 'departLane="best" departSpeed="max"'


def build_street(
    folder: Path, signals: int, spacing: int, lanes: int, bays: bool, options: str = ""
) -> list[tuple[str, str]]:
    """Write a row of signals. Returns the edges by which each arm is entered and left, the street's two ends first."""
    names = [f"{letter}0" for letter in "ABCD"[:signals]]
    options += f" --grid.x-number {signals} --grid.y-number 1 --grid.length {spacing}"
    options += f" -L {lanes} --turn-lanes {int(bays)} --turn-lanes.length 25 --tls.set {','.join(names)}"
    command = f"netgenerate --grid --grid.attach-length 200 --no-turnarounds {options} -o net.xml"
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    arms = [("left0", names[0]), ("right0", names[-1])]
    arms += [(f"{side}{place}", name) for place, name in enumerate(names) for side in ("top", "bottom")]
    edges = (folder / "net.xml").read_text()
    return [
        (end + node, next(e for e in (f"{node}{end}.175.00", node + end) if f'"{e}"' in edges)) for end, node in arms
    ]


def with_traffic(folder: Path, elements: list[str]) -> wardrop.Instance:
    (folder / "a.sumocfg").write_text(CONFIGURATION)
    (folder / "routes.xml").write_text(f"<routes>{''.join(elements)}</routes>")
    return wardrop.load(folder / "a.sumocfg")


def simulated(folder: Path, timings: list[Timing]) -> list[float]:
    """Seconds lost per vehicle under each plan."""
    simulator = Simulator(folder / "a.sumocfg", folder)
    return [
        float(np.mean([simulator.run(timing.files()[FIXED_FILE], seed, "-e", "7200").lost for seed in SEEDS]))
        for timing in timings
    ]


def tally(log_ratios: np.ndarray) -> str:
    wins, losses, ratio = (log_ratios < -CLEAR).sum(), (log_ratios > CLEAR).sum(), np.exp(log_ratios.mean())
    return f"wins on {wins} and loses on {losses} of {len(log_ratios)}; geometric mean ratio {ratio:.2f}"
