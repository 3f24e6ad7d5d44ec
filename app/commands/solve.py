from typing import Any

import click

import wardrop
from wardrop.flags import analysis, barrier, ipopt, problem
from wardrop.options import excel_flag, geojson_flag, gives_result, save_flag, takes_instance
from wardrop.solvers.equilibrium.anarchy import with_price_of_anarchy
from wardrop.solvers.equilibrium.solving import METHODS


@click.command(epilog="Example: wardrop solve braess --out results --report")
@gives_result
@takes_instance
@click.option("--method", type=click.Choice(list(METHODS)), default="m2", show_default=True, help="The algorithm.")
@click.option("--gap", type=float, help="The relative gap that passes.  [default: 1e-12; ipopt 1e-9; textbook 1e-4]")
@problem.flags
@problem.signals_flag
@click.option(
    "--theta", type=float, metavar="T", help="Logit route choice: dearer routes keep a share, which falls as T rises."
)
@click.option("--dial", is_flag=True, default=None, help="With --theta, use only links that lead away from the origin.")
@click.option("--epsilon", type=float, help="Solve the barrier problem P_ε (with ipopt or m2-barrier).")
@click.option(
    "--threads", type=click.IntRange(min=1), help="How many threads m2 uses.  [default: by the network's size]"
)
@click.option("--time-limit", type=float, help="Stop after this many seconds, with the best flows so far.")
@click.option("--max-iterations", type=click.IntRange(min=0), help="Stop after this many iterations.")
@problem.start_flag
@save_flag
@geojson_flag
@excel_flag
@ipopt.flags
@barrier.flags
def command(instance: wardrop.Instance, **settings: Any) -> wardrop.Solution:
    """Find the equilibrium, and prove how close it is."""
    limits = {name: settings[name] for name in ("time_limit", "max_iterations", "threads")}
    return with_price_of_anarchy(analysis.solved(instance, **settings), **limits)
