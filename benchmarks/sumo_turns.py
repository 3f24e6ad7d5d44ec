"""Measure the capacity of left turns across oncoming traffic in SUMO, beside that of the traffic model.

    python benchmarks/sumo_turns.py --seed 2

Each turn has a signalised crossing of its own, of random size, and a queue that never ends. It needs the extra `sumo`.
"""

import subprocess
import tempfile
import xml.etree.ElementTree as ET
from collections import defaultdict
from pathlib import Path

import click
import numpy as np

import wardrop

WARM_UP, END = 200, 1400
ARMS = {"W": (-100, 0), "E": (200, 0), "N": (0, 100), "S": (0, -100)}
CONFIGURATION = f"""<configuration><net-file value="net.xml"/><route-files value="routes.xml"/>
<additional-files value="additional.xml"/><end value="{END}"/></configuration>"""


def add_crossing(files: dict[str, list[str]], name: int, random: np.random.Generator) -> None:
    lanes, side = random.integers(1, 4, 2)
    radius, limit = random.choice([4, 4, 8, 12]), random.choice([8.33, 13.89, 13.89, 19.44])
    accel = 2.6 if random.random() < 0.6 else random.uniform(0.8, 3)
    green, red = random.choice([8, 12, 15, 25, 45]), random.choice([15, 40])
    oncoming = min(random.choice([100, 200, 400, 600, 900]), 1200 * lanes * green / (green + red + 3))
    files["nodes"].append(f'<node id="{name}" x="{1000 * name}" y="0" radius="{radius}" type="traffic_light"/>')
    for arm, (x, y) in ARMS.items():
        street = f'numLanes="{lanes if x else side}" speed="{limit}" priority="{2 if x else 1}"'
        files["nodes"].append(f'<node id="{name}{arm}" x="{1000 * name + x}" y="{y}"/>')
        files["edges"].append(f'<edge id="{name}{arm}in" from="{name}{arm}" to="{name}" {street}/>')
        files["edges"].append(f'<edge id="{name}{arm}out" from="{name}" to="{name}{arm}" {street}/>')
    files["connections"] += [
        f'<connection from="{name}Win" to="{name}Nout" fromLane="{lanes - 1}" toLane="{side - 1}"/>',
        *(f'<connection from="{name}Ein" to="{name}Wout" fromLane="{k}" toLane="{k}"/>' for k in range(lanes)),
        *(f'<connection from="{name}{arm}in"/>' for arm in "NS"),
    ]
    phases = (green, "G" * lanes + "g"), (3, "y" * (lanes + 1)), (red, "r" * (lanes + 1))
    shown = "".join(f'<phase duration="{duration}" state="{state}"/>' for duration, state in phases)
    files["tlLogics"].append(f'<tlLogic id="{name}" type="static" programID="0">{shown}</tlLogic>')
    files["routes"].append(f'<vType id="t{name}" accel="{accel}"/>')
    for start, end, period, lane in (("W", "N", 3, "best"), ("E", "W", f"exp({oncoming / 3600})", "random")):
        files["routes"].append(
            f'<flow id="{name}{start}" type="t{name}" end="{END}" period="{period}" departLane="{lane}" '
            f'departSpeed="max"><route edges="{name}{start}in {name}{end}out"/></flow>'
        )


def error(folder: Path, name: int, seed: int, random: np.random.Generator) -> float:
    """The model's capacity over SUMO's, less 1. An instance has one kind of driver, so each crossing is one."""
    files: dict[str, list[str]] = defaultdict(list, additional=[f'<edgeData id="d" file="d.xml" begin="{WARM_UP}"/>'])
    add_crossing(files, name, random)
    for tag, items in files.items():
        (folder / f"{tag}.xml").write_text(f"<{tag}>{''.join(items)}</{tag}>")
    (folder / "a.sumocfg").write_text(CONFIGURATION)
    for command in (
        "netconvert -n nodes.xml -e edges.xml -x connections.xml -i tlLogics.xml -o net.xml --no-turnarounds",
        f"sumo -c a.sumocfg --seed {seed} --max-depart-delay 10 --time-to-teleport -1",
    ):
        subprocess.run([*command.split(), "-X", "never"], cwd=folder, check=True, capture_output=True)
    left = {edge.get("id"): float(edge.attrib["left"]) for edge in ET.parse(folder / "d.xml").iter("edge")}
    capacity = wardrop.score_plan(wardrop.load(folder / "a.sumocfg")).movements.set_index("movement").capacity
    return capacity[f"{name}Win>{name}Nout"] / (left[f"{name}Win"] * 3600 / (END - WARM_UP)) - 1


@click.command()
@click.option("--turns", default=40, show_default=True)
@click.option("--seed", default=2, show_default=True)
def main(turns: int, seed: int) -> None:
    random = np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder:
        errors = np.array([error(Path(folder), name, seed + name, random) for name in range(turns)])
    print(f"capacity of {turns} left turns: mean error {np.abs(errors).mean():.1%}, bias {errors.mean():+.1%}")


if __name__ == "__main__":
    main()
