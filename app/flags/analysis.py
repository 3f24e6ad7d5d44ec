"""The flags of the commands that solve an instance and then look into the solution."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import wardrop
from wardrop.flags import problem
from wardrop.progress import live_progress


def flags(command: Callable[..., Any]) -> Callable[..., Any]:
    gap = click.option("--gap", type=float, help="The relative gap that counts as success.  [default: 1e-12]")
    return gap(problem.flags(problem.start_flag(command)))


def solved(instance: wardrop.Instance, start: Path | None, **settings: Any) -> wardrop.Solution:
    earlier = None if start is None else wardrop.open_solution(start)
    with live_progress(instance.name) as progress:
        return wardrop.solve(instance, start=earlier, progress=progress, **settings)
