"""Recover a matrix from a wrong prior and from counts of its own equilibrium, which can therefore all be met.

python benchmarks/calibration.py one ../shared/data/tntp/Anaheim
python benchmarks/calibration.py seeded ../shared/data/tntp/SiouxFalls
"""

import time
from typing import Any

import click
import numpy as np

import wardrop

GRIDS = ((3, 2), (3, 5), (4, 4), (4, 10), (6, 9))  # junctions along a side, and zones


@click.group()
def main() -> None:
    wardrop.solve("grid")  # loads the kernels


@main.command()
@click.argument("name")
@click.option("--counts", default=150, show_default=True, help="How many links are counted, at random.")
@click.option("--prior", default=0.7, show_default=True, help="The prior, as a multiple of the true trips.")
@click.option("--seeds", default=3, show_default=True)
@click.option("--method", "methods", multiple=True, default=("multiplicative", "ipopt"), show_default=True)
def one(name: str, counts: int, prior: float, seeds: int, methods: tuple[Any, ...]) -> None:
    """A prior that is too low, by each method.

    The error is the root mean square, in vehicles, on the links that are not counted.
    """
    instance = wardrop.load(name)
    low = instance.adjusted(demand_scale=prior)
    truth, before = wardrop.solve(instance).flow, wardrop.solve(low).flow
    print("| Seed | Method | Status | Rounds | GEH under 5 | Error | CPU seconds |\n" + "|---" * 7 + "|")
    for seed in range(seeds):
        counted = np.random.default_rng(seed).choice(len(truth), counts, replace=False)
        for method in methods:
            began = time.process_time()
            result = wardrop.calibrate(
                low, {"link": instance.links.id[counted], "count": truth[counted]}, method=method
            )
            seconds, summary = time.process_time() - began, result.summary()
            errors = (
                np.sqrt(np.mean(np.delete(flow - truth, counted) ** 2)) for flow in (before, result.solution.flow)
            )
            print(
                f"| {seed} | {method} | {result.status} | {summary['iterations']} "
                f"| {summary['prior_share_geh_under_5']:.0%} → {summary['share_geh_under_5']:.0%} "
                f"| {' → '.join(f'{error:.0f}' for error in errors)} | {seconds:.1f} |",
                flush=True,
            )


@main.command()
@click.argument("name")
@click.option("--cases", default=240, show_default=True)
@click.option("--first", default=1000, show_default=True, help="The first seed.")
def seeded(name: str, cases: int, first: int) -> None:
    """Small grids and NAME in turn, with random loads, shares of counted links and errors in the prior."""
    named, began, results = wardrop.load(name), time.process_time(), []
    for seed in range(first, first + cases):
        random, kind = np.random.default_rng(seed), seed % (len(GRIDS) + 1)
        if kind == len(GRIDS):
            true = named.adjusted(demand_scale=random.choice([0.5, 1, 1.5]))
        else:
            side, zones = GRIDS[kind]
            true = wardrop.grid(side, side, zones=zones, load=random.choice([0.3, 0.6, 1]), seed=seed)
        share, spread, scale = (random.choice(own) for own in ([0.2, 0.5, 1], [0.1, 0.3, 0.6], [0.7, 1, 1.3]))
        counted = np.sort(random.choice(len(true.links), round(share * len(true.links)), replace=False))
        demand = true.tables()["demand"]
        demand["trips"] *= scale * random.lognormal(0, spread, len(demand))
        counts = {"link": true.links.id[counted], "count": wardrop.solve(true).flow[counted]}
        result = wardrop.calibrate(true.with_tables(demand=demand), counts)
        miss = result.geh.max()
        results.append([(result.held == "soft").any(), miss > 1, miss > 5, result.contradictory.any(), not result.ok])
    print("| Cases | Soft counts | A GEH over 1 | Over 5 | Called contradictory | Not converged | CPU seconds |")
    figures = (cases, *np.sum(results, axis=0), round(time.process_time() - began))
    print("|---" * 7 + f"|\n| {' | '.join(map(str, figures))} |")


if __name__ == "__main__":
    main()
