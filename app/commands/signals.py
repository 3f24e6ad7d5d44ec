from pathlib import Path

import click

import wardrop
from wardrop.instances.errors import InputError
from wardrop.options import gives_result, plan_table, takes_instance
from wardrop.solvers.result import Result


@click.command()
@gives_result
@takes_instance
@click.option(
    "--mode",
    type=click.Choice(["simple", "complete"]),
    default="complete",
    show_default=True,
    help="simple: offsets and splits. complete: the cycle too, with double cycling.",
)
@click.option("--cycle", type=int, metavar="SECONDS", help="Run every junction at this cycle.")
@click.option("--plan", type=click.Path(path_type=Path), help="Start from this plan.csv, not the instance's plan.")
@click.option("--score", is_flag=True, help="Only score the plan.")
def command(instance: wardrop.Instance, mode: str, cycle: int | None, plan: Path | None, score: bool) -> Result:
    """Time the signals for the instance's flows, or else for its assigned trips."""
    start = plan_table(plan)
    if not score:
        return wardrop.time_signals(instance, mode, cycle=cycle, start=start)
    if cycle is not None:
        raise InputError("--score keeps the plan as it is, so it takes no --cycle")
    return wardrop.score_plan(instance, start)
