"""How m2 grows with the network, what a warm start saves, what classes cost, and how long compiling takes.

python benchmarks/scale.py ../shared/data/tntp [grids] [regional] [reuse] [classes] [compiling]
"""

import json
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import click
import numpy as np
from contenders import load_case, with_three_classes
from processes import measure

import wardrop
from wardrop.instances.builtin.gravity import gravity_trips
from wardrop.solvers.certificate.least_costs import node_costs

#: Chicago-Sketch has 2,950 links. These grids have about 1, 2, 5 and 10 times as many.
GRID_SIDES = (28, 39, 61, 87)
ZONES, TRIPS, DECAY = 1790, 1.4e6, 0.1
REGIONAL_WEIGHTS = ("--toll-weight", "0.1", "--distance-weight", "0.25")

solve = partial(wardrop.solve, threads=1)


def solved(label: str, folder: Path, *arguments: str) -> str:
    usage = measure([sys.executable, "-m", "wardrop", "solve", *arguments, "--out", "out"], folder, 3600)
    if usage.status not in (0, 3):
        raise click.ClickException(usage.log)
    summary = json.loads((folder / "out/summary.json").read_text())
    return (
        f"{label}: {summary['status']} at gap {summary['relative_gap']:.1e} after {summary['iterations']} iterations; "
        f"solve {summary['solve_seconds']:.2f} s, process {usage.seconds:.1f} s, peak {usage.megabytes:.0f} MB"
    )


def grids(data: Path, folder: Path) -> Iterator[str]:
    for side in GRID_SIDES:
        grid = wardrop.grid(side, side)
        yield solved(f"{grid.name} ({len(grid.links)} links, {len(grid.demand.origins)} zones)", folder, grid.name)


def regional(data: Path, folder: Path) -> Iterator[str]:
    """chicago-regional comes without trips, so generate some: seeded zone sizes, and decay with free-flow cost."""
    network, table = next((data / "chicago-regional").glob("*_net.tntp")), folder / "trips.csv"
    table.write_text("origin,destination,trips\n1,2,1\n")
    empty = wardrop.load(network, trips=table, toll_weight=0.1, distance_weight=0.25)
    zones = empty.nodes.positions(range(1, ZONES + 1))
    free_flow = empty.delay.cost(np.zeros(len(empty.links)))
    cost = np.vstack([block[:, zones] for _, block in node_costs(empty, free_flow, zones)])
    size = np.random.default_rng(0).uniform(0.5, 1.5, ZONES)
    trips = gravity_trips(TRIPS * size / size.sum(), cost, DECAY)
    origin, destination = np.nonzero(trips)
    rows = np.column_stack([origin + 1, destination + 1, trips[origin, destination]])
    np.savetxt(table, rows, "%d,%d,%.6g", header="origin,destination,trips", comments="")
    label = f"chicago-regional with a generated gravity table ({len(rows):,} pairs)"
    yield solved(label, folder, str(network), "--trips", str(table), *REGIONAL_WEIGHTS, "--gap", "1e-10")


def least_seconds(*jobs: Callable[[], wardrop.Solution], rounds: int = 7) -> list[float]:
    """Each job's least processor time. The jobs take turns, so that a machine whose speed drifts treats them alike."""

    def seconds(job: Callable[[], wardrop.Solution]) -> float:
        began = time.process_time()
        if not (solution := job()).ok:
            raise click.ClickException(f"{solution.status}: {solution.faults}")
        return time.process_time() - began

    return np.min([[seconds(job) for job in jobs] for _ in range(rounds)], axis=0).tolist()


def narrowed(instance: wardrop.Instance, link: int) -> wardrop.Instance:
    """The instance with a fifth less capacity on one link."""
    capacity = instance.links.capacity.copy()
    capacity[link] *= 0.8
    return replace(instance, links=replace(instance.links, capacity=capacity))


def reuse(data: Path, folder: Path) -> Iterator[str]:
    chicago, sioux_falls = load_case(data, "Chicago-Sketch"), load_case(data, "SiouxFalls")
    start, demand = solve(chicago), chicago.tables()["demand"]
    noise = np.random.default_rng(0).choice([0.95, 1.05], len(demand))
    elastic = chicago.with_tables(demand=demand.assign(slope=0.002 * demand["trips"]))
    busy = int((start.flow * chicago.delay.marginal_toll(start.flow)).argmax())
    changes = {
        "one link's capacity − 20%, under elastic demand": (narrowed(elastic, busy), solve(elastic)),
        "trips + 5%": (chicago.adjusted(demand_scale=1.05), start),
        "each pair's trips ± 5%": (chicago.with_tables(demand=demand.assign(trips=noise * demand["trips"])), start),
    }
    for label, (changed, earlier) in changes.items():
        cold, warm = least_seconds(partial(solve, changed), partial(solve, changed, start=earlier), rounds=3)
        yield f"Chicago-Sketch, {label}: cold {cold:.3f} s, warm {warm:.3f} s ({warm / cold:.2f})"
    start = solve(sioux_falls)
    jobs = (lambda link=link: solve(narrowed(sioux_falls, link), start=start) for link in range(len(start.flow)))
    yield f"Sioux Falls, changing one link and solving again: {1e3 * np.mean(least_seconds(*jobs)):.2f} ms on average"
    links = sioux_falls.tables()["links"]
    tables = (links.assign(capacity=narrowed(sioux_falls, link).links.capacity) for link in range(len(links)))
    jobs = (lambda own=own: solve(sioux_falls.with_tables(links=own), start=start) for own in tables)
    yield f"The same through a table that is checked: {1e3 * np.mean(least_seconds(*jobs)):.2f} ms"


def classes(data: Path, folder: Path) -> Iterator[str]:
    chicago = load_case(data, "Chicago-Sketch")
    one, three = least_seconds(partial(solve, chicago), partial(solve, with_three_classes(chicago)))
    yield f"Chicago-Sketch: one class {one:.3f} s, three classes {three:.3f} s ({three / one:.2f})"


def compiling(data: Path, folder: Path) -> Iterator[str]:
    def seconds(*arguments: str) -> float:
        return measure([sys.executable, *arguments], folder, 600, NUMBA_CACHE_DIR=str(folder / "cache")).seconds

    def bare_and_braess() -> list[float]:
        rounds = [(seconds("-c", "import numpy"), seconds("-m", "wardrop", "solve", "braess")) for _ in range(8)]
        return np.min(rounds, axis=0).tolist()

    numpy, first = bare_and_braess()  # it is small enough to be interpreted, and leaves the cache empty
    yield f"wardrop solve braess with nothing compiled: {first:.2f} s, or {first / numpy:.1f} times importing numpy"
    seconds("-m", "wardrop", "solve", "grid")
    numpy, later = bare_and_braess()
    yield f"wardrop solve braess with the solver compiled: {later:.2f} s, or {later / numpy:.1f} times importing numpy"
    for command in ("solve grid", "signals downtown"):
        shutil.rmtree(folder / "cache")
        first, again = (seconds("-m", "wardrop", *command.split()) for _ in range(2))
        yield f"wardrop {command} with nothing compiled: {first:.1f} s, and again: {again:.1f} s"


PARTS = {part.__name__: part for part in (compiling, reuse, classes, grids, regional)}


@click.command()
@click.argument("data", type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path))
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
def main(data: Path, parts: tuple[str, ...]) -> None:
    wardrop.solve("grid")  # so that only `compiling` compiles
    for name in parts or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            for line in PARTS[name](data, Path(folder)):
                click.echo(line)


if __name__ == "__main__":
    main()
