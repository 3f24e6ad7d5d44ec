"""Run a scenario's own plan and ours in SUMO, and compare the traffic model's delays with the simulated ones.

    python benchmarks/sumo_plans.py ../shared/data/sumo/*/*.sumocfg

It needs the extra `sumo`. The simulator is called only after the plan has been written.
"""

import tempfile
import time
import xml.etree.ElementTree as ET
from itertools import pairwise
from pathlib import Path

import click
import pandas as pd

import wardrop
from wardrop.instances.formats.sumo.configuration import read_configuration
from wardrop.instances.formats.sumo.network import turn_id
from wardrop.instances.formats.sumo.plans import FIXED_FILE
from wardrop.instances.formats.sumo.running import Simulator
from wardrop.solvers.timing.timing_result import Timing

#: The last vehicle has three hours to arrive, whatever the scenario's own end.
HORIZON = 3 * 3600
ROUTES = """--vehroute-output routes.xml --vehroute-output.exit-times --vehroute-output.internal
--vehroute-output.last-route"""


def passages(timing: Timing, folder: Path) -> list[tuple[str, float, float]]:
    """For each vehicle at each signal: the movement, and the model's and SUMO's delay since the signal before.

    A queue reaches back over several edges, and out of the network, so it is counted at the signal that causes it.
    """
    links, movements = timing.instance.links, timing.after.model.signals.movements
    free = dict(zip(map(str, links.id), links.free_flow_time, strict=True))
    turns = zip(movements.penalty, timing.after.delay, movements.junction >= 0, strict=True)
    known = dict(zip(movements.id, turns, strict=True))
    late = {
        trip.get("id"): float(trip.attrib["departDelay"]) for trip in ET.parse(folder / "trips.xml").iter("tripinfo")
    }
    rows = []
    for vehicle in ET.parse(folder / "routes.xml").iter("vehicle"):
        route = next(vehicle.iter("route")).attrib
        edges, exits = route["edges"].split(), list(map(float, route["exitTimes"].split()))
        if min(exits) < 0:  # SUMO has no time for some of its edges, since it was teleported or never arrived
            continue
        due, modelled = float(vehicle.attrib["depart"]) - late[vehicle.get("id")], 0.0
        for one, other in pairwise(place for place, edge in enumerate(edges) if not edge.startswith(":")):
            if (name := turn_id((edges[one], edges[other]))) not in known:
                break
            penalty, delay, signalised = known[name]
            due, modelled = due + free[edges[one]] + penalty, modelled + delay
            if signalised:
                rows.append((name, modelled, exits[other - 1] - due))
                due, modelled = exits[other - 1], 0.0
    return rows


def by_movement(rows: list[tuple[str, float, float]], seeds: int) -> pd.DataFrame:
    grouped = pd.DataFrame(rows, columns=["movement", "model", "sumo"]).groupby("movement")
    return grouped.mean().assign(vehicles=grouped.size() / seeds).sort_values("vehicles", ascending=False)


@click.command()
@click.argument("scenarios", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option("--seeds", default=3, show_default=True)
@click.option("--shipped/--no-shipped", default=True, help="Whether to simulate the scenario's own plan too.")
@click.option("--movements", default=6, show_default=True, help="How many of the busiest movements to list.")
def main(scenarios: tuple[Path, ...], seeds: int, shipped: bool, movements: int) -> None:
    for scenario in scenarios:
        began = time.process_time()
        timing = wardrop.time_signals(wardrop.load(scenario))
        print(f"\n{timing.instance.name}: {timing.plan!r} in {time.process_time() - began:.1f} CPU seconds")
        rows, end = [], read_configuration(scenario, []).begin + HORIZON
        for name, plan in [("shipped", None)] * shipped + [*timing.files().items()]:
            with tempfile.TemporaryDirectory() as folder:
                simulator = Simulator(scenario, Path(folder))
                runs = [simulator.run(plan, seed, "-e", str(end), *ROUTES.split()) for seed in range(1, seeds + 1)]
                rows += [row for run in runs if name == FIXED_FILE for row in passages(timing, run.folder)]
            lost = [run.lost for run in runs]
            print(f"{name}: {sum(lost) / seeds:.1f} s lost per vehicle ({', '.join(f'{x:.1f}' for x in lost)})")
        table = by_movement(rows, seeds)
        means = table[["model", "sumo"]].T @ table.vehicles / table.vehicles.sum()
        busy = table[table.vehicles >= 50]
        print(f"delay per signal passed: model {means['model']:.1f} s, SUMO {means['sumo']:.1f} s")
        print(
            f"rank correlation on {len(busy)} movements of 50 vehicles or more: {busy.corr('spearman').iloc[0, 1]:.2f}"
        )
        print(table.head(movements).round(1).to_string(), flush=True)


if __name__ == "__main__":
    main()
