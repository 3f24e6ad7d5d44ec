"""The price of anarchy: what selfish routing costs, as a multiple of the least total cost."""

import math
from dataclasses import replace
from typing import Any

from wardrop.instances.errors import InputError
from wardrop.instances.instance import Instance
from wardrop.solvers.equilibrium.solution import Solution
from wardrop.solvers.equilibrium.solving import solve
from wardrop.solvers.interrupts import pass_on_ctrl_c


def price_of_anarchy(instance: Instance) -> float:
    """Total cost at user equilibrium over total cost at the system optimum. NaN if either is not proved optimal."""
    if instance.demand.elastic:
        raise InputError(f"{instance.name}: under elastic demand the two optima carry different trips")
    optimum = solve(instance, objective="system")
    pass_on_ctrl_c(optimum.status)
    if not optimum.ok:
        return math.nan
    ratio, selfish = _against_selfish(optimum)
    pass_on_ctrl_c(selfish.status)
    return ratio


def with_price_of_anarchy(
    solution: Solution, time_limit: float | None = None, max_iterations: int | None = None, threads: int | None = None
) -> Solution:
    """Add it to the summary of a system optimum with fixed trips. Other solutions come back as they are.

    The user equilibrium gets the time that the optimum has left, and as many iterations as that was allowed.
    """
    if solution.goal != "system" or solution.epsilon or solution.instance.demand.elastic or not solution.ok:
        return solution
    left = None if time_limit is None else max(time_limit - solution.solve_seconds, 0)
    ratio, selfish = _against_selfish(solution, time_limit=left, max_iterations=max_iterations, threads=threads)
    note = f"the price of anarchy is left out, since the user equilibrium was not proved ({selfish.status})"
    extras = (solution.extras or {}) | {"price_of_anarchy": ratio}
    return replace(solution, extras=extras, notes=solution.notes + (note,) * (not selfish.ok))


def _against_selfish(optimum: Solution, **limits: Any) -> tuple[float, Solution]:
    """The price of anarchy, and the user equilibrium that it rests on."""
    selfish = solve(optimum.instance, gap=optimum.gap_target, start=optimum, **limits)
    ratio = selfish.total_cost / optimum.total_cost if optimum.total_cost else 1.0
    return ratio if selfish.ok else math.nan, selfish
