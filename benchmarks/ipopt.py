"""Time Ipopt on the full model and on a working set, with M² beside it.

python benchmarks/ipopt.py FOLDER [NAME ...]

FOLDER holds a subfolder for each TNTP network. The output is a Markdown table, in CPU seconds.
"""

import time
from pathlib import Path
from typing import Any

import click

import wardrop
from wardrop.solvers.equilibrium.full_model.method import FULL_MODEL_LIMIT
from wardrop.solvers.equilibrium.validation import Validation

NAMES = ("SiouxFalls", "Berlin-Friedrichshain", "Anaheim", "Barcelona", "Winnipeg")
COLUMNS = ("Network", "Model", "Variables", "Rounds", "Iterations", "Seconds", "Status", "Gap", "ΔF / F", "Δ flow")


def row(instance: wardrop.Instance, m2: wardrop.Solution, full_model: bool) -> list[Any]:
    began = time.process_time()
    ipopt = wardrop.solve(instance, "ipopt", full_model=full_model)
    seconds, last = time.process_time() - began, ipopt.assignment.history[-1]
    both = Validation(instance, m2, ipopt)
    size = ["full" if full_model else "working set", f"{last['variables']:,}", last["round"], ipopt.iterations]
    errors = ipopt.relative_gap, both.objective_difference, both.flow_difference, both.dual_difference
    return [instance.name, *size, f"{seconds:.1f}", both.status, *(f"{error:.0e}" for error in errors)]


def show(cells: Any) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("names", nargs=-1)
def main(folder: Path, names: tuple[str, ...]) -> None:
    wardrop.validate("grid-5x6")  # imports and compilation
    show([*COLUMNS, "Δ dual"])
    show(["---"] * (len(COLUMNS) + 1))
    for name in names or NAMES:
        instance = wardrop.load(folder / name)
        m2 = wardrop.solve(instance)
        show(row(instance, m2, full_model=False))
        if len(instance.demand.origins) * len(instance.links) <= FULL_MODEL_LIMIT:
            show(row(instance, m2, full_model=True))


if __name__ == "__main__":
    main()
