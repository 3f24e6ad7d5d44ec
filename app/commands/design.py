from pathlib import Path
from typing import Any

import click

import wardrop
from wardrop.options import geojson_flag, gives_result, plan_table, takes_instance
from wardrop.progress import live_progress
from wardrop.solvers.result import Result


@click.command()
@gives_result
@takes_instance
@click.option("--method", type=click.Choice(["descent", "ipopt"]), default="descent", show_default=True)
@click.option(
    "--mode",
    type=click.Choice(["simple", "complete"]),
    default="complete",
    show_default=True,
    help="That of the alternation which gives the start. simple keeps the existing cycles.",
)
@click.option("--cycle", type=click.IntRange(min=1), help="Run every junction at this cycle, in seconds.")
@click.option("--start", type=click.Path(path_type=Path), help="Start from this plan.csv, and not from alternation's.")
@click.option("--tolerance", default=1e-3, show_default=True, help="End when a pass saves at most this share.")
@click.option(
    "--max-iterations",
    type=click.IntRange(min=0),
    default=5000,
    show_default=True,
    help="The most candidate plans to assign.",
)
@click.option("--time-limit", type=float, help="Stop the search after this many seconds, with the best plan so far.")
@geojson_flag
def command(instance: wardrop.Instance, start: Path | None, **settings: Any) -> Result:
    """Time the signals while anticipating rerouting. The optimum is local."""
    plan = plan_table(start)
    with live_progress(instance.name) as progress:
        return wardrop.design(instance, start=plan, progress=progress, **settings)
