"""The proofs of docs/design.md, in CPU seconds.

python benchmarks/bilevel.py problems ../shared/data
python benchmarks/bilevel.py new-links SF_DNDP_10_*.txt --trips ../shared/data/problems/sioux-falls-10-links
"""

import time
from collections.abc import Callable
from itertools import combinations
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

import wardrop

DNDP_COLUMNS = {0: "from", 1: "to", 2: "capacity", 4: "free_flow_time", 5: "b", 6: "power", 10: "cost"}


@click.group()
def main() -> None:
    wardrop.solve("grid")  # loads the kernels


@main.command()
@click.argument("data", type=click.Path(exists=True, path_type=Path))
@click.option("--only", multiple=True, help="Run only the problems whose name holds this text.")
def problems(data: Path, only: tuple[str, ...]) -> None:
    """Each kind of decision, on its published test."""
    print("| Problem | Status | Objective | Lower bound | CPU seconds |\n" + "|---" * 5 + "|")
    for name, call in _problems(data).items():
        if not only or any(text in name for text in only):
            found, seconds = _timed(call)
            print(f"| {name} | {found.status} | {found.objective:.7g} | {found.lower_bound:.7g} | {seconds:.1f} |")


@main.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--trips", required=True, help="An instance with Sioux Falls' trips.")
@click.option("--share", "shares", multiple=True, default=(0.25, 0.5, 0.75), help="The budget's share of all costs.")
def new_links(files: tuple[Path, ...], trips: str, shares: tuple[float, ...]) -> None:
    """FILES are instances of github.com/davidrey123/DNDP: TNTP networks whose candidates have a cost."""
    print("| Instance | Budget | Status | Total time | Lower bound | CPU seconds |\n" + "|---" * 6 + "|")
    base = wardrop.load(trips)
    for file in files:
        rows = [line.split() for line in file.read_text().split("~")[1].splitlines()[1:] if line.strip()]
        table = pd.DataFrame(rows)[list(DNDP_COLUMNS)].rename(columns=DNDP_COLUMNS).apply(pd.to_numeric)
        instance, build = base.with_tables(links=table.query("cost == 0")), table.query("cost > 0")
        for share in shares:
            found, seconds = _timed(wardrop.invest, instance, build=build, budget=share * build["cost"].sum(), gap=0)
            figures = f"{found.objective:.0f} | {found.lower_bound:.0f} | {seconds:.1f}"
            print(f"| {file.stem} | {share:.0%} | {found.status} | {figures} |", flush=True)


def _problems(data: Path) -> dict[str, Callable[[], Any]]:
    ten, twenty, wide = (data / f"problems/sioux-falls-{name}" for name in ("10-links", "20-links", "widening"))
    works = pd.read_csv(data / "problems/harker-friesz/widenings.csv")
    busier = wardrop.load("harker-friesz", demand_scale=2)
    forty = _forty_candidates(twenty)
    return {
        "nine-node, least revenue": lambda: wardrop.tolls("nine-node"),
        "nine-node, least largest toll": lambda: wardrop.tolls("nine-node", "largest"),
        "nine-node, fewest tolls": lambda: wardrop.tolls("nine-node", "count"),
        "nine-node, tolls on 11 and 12": lambda: wardrop.tolls("nine-node", on=[11, 12], max_toll=20),
        "Anaheim, least revenue": lambda: wardrop.tolls(data / "tntp/Anaheim"),
        "Harker–Friesz, trips 5 and 10": lambda: wardrop.invest("harker-friesz", widen=works),
        "Harker–Friesz, trips 10 and 20": lambda: wardrop.invest(busier, widen=works.assign(max_added=20)),
        "Sioux Falls, widening": lambda: wardrop.invest(wide, widen=wide / "widenings.csv"),
        "Sioux Falls, 10 links": lambda: wardrop.invest(ten, build=ten / "new_links.csv", budget=4500),
        "Sioux Falls, 20 links": lambda: wardrop.invest(twenty, build=twenty / "new_links.csv", budget=10300),
        "Sioux Falls, 40 links": lambda: wardrop.invest(twenty, build=forty, budget=20000, time_limit=60),
        "greens, dickson": lambda: wardrop.design("dickson", "exact", delay="link", step=0.01),
        "greens, two-routes": lambda: wardrop.design("two-routes", "exact", mode="simple"),
        "greens, signal-grid-2x2": lambda: wardrop.design("signal-grid-2x2", "exact", mode="simple"),
    }


def _forty_candidates(folder: Path) -> pd.DataFrame:
    """The 20 published candidates, and 10 seeded pairs between nodes that no link joins."""
    table, random = pd.read_csv(folder / "new_links.csv"), np.random.default_rng(0)
    taken = {tuple(ends) for ends in pd.concat([table, pd.read_csv(folder / "links.csv")])[["from", "to"]].values}
    ends = random.permutation([pair for pair in combinations(range(1, 25), 2) if pair not in taken])[:10]
    sizes = {"free_flow_time": (4, 11), "capacity": (8000, 18000), "cost": (750, 1500)}
    more = pd.DataFrame(ends, columns=["from", "to"]).assign(b=0.15, power=4)
    more = more.assign(**{name: random.integers(*limits, 10) for name, limits in sizes.items()})
    return pd.concat([table, more, more.rename(columns={"from": "to", "to": "from"})])


def _timed(call: Callable[..., Any], *given: Any, **named: Any) -> tuple[Any, float]:
    began = time.process_time()
    return call(*given, **named), time.process_time() - began


if __name__ == "__main__":
    main()
