"""Run an equilibrium method and certify what it returns."""

import inspect
import time
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

from wardrop.instances.errors import InputError, checked_number
from wardrop.instances.instance import Instance, has_plan
from wardrop.instances.network.objective import Objective, check_objective
from wardrop.instances.views.expansion import expand
from wardrop.solvers.equilibrium.assignment import GAP, Settings, Start
from wardrop.solvers.equilibrium.solution import PLAN_IGNORED, Solution, graded
from wardrop.solvers.progress import Step


class Method(NamedTuple):
    module: str  # under solvers/equilibrium; its `assign` runs the method
    gap: float = GAP  # by default
    ignores: tuple[str, ...] = ("threads",)  # arguments of `solve`


TEXTBOOK_GAP = 1e-4  # they reach no more in a reasonable time
METHODS = {
    "m2": Method("m2.method", ignores=()),
    "ipopt": Method("full_model.method", 1e-9, ignores=("threads", "start")),
    "m2-crude": Method("published_m2.crude"),
    "m2-basis": Method("published_m2.fixed_basis"),
    "m2-barrier": Method("published_m2.barrier"),
    "msa": Method("textbook.successive_averages", TEXTBOOK_GAP, ("threads", "start")),
    "frank-wolfe": Method("textbook.frank_wolfe", TEXTBOOK_GAP, ("threads", "start")),
    "biconjugate": Method("textbook.biconjugate", TEXTBOOK_GAP, ("threads", "start")),
    "logit": Method("logit.method", ignores=("threads", "start")),
}
BARRIER_METHODS, LOGIT_METHODS = ("ipopt", "m2-barrier"), ("logit", "ipopt")


def solve(
    instance: Instance,
    method: str = "m2",
    *,
    gap: float | None = None,
    objective: Objective = "user",
    epsilon: float | None = None,
    theta: float | None = None,
    dial: bool = False,
    threads: int | None = None,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    start: Solution | None = None,
    progress: Callable[[Step], None] | None = None,
    **options: Any,
) -> Solution:
    """Find the equilibrium of an instance, and prove how close it is.

    Args:
        instance: The network and its trips. Turning movements become links that cost their penalty.
            A signal plan is left out, with a note: `assign_signals` counts its delays.
        method: "m2", "ipopt", the paper's "m2-crude", "m2-basis" and "m2-barrier", or the textbook's "msa",
            "frank-wolfe" and "biconjugate".
        gap: The relative gap that counts as success: 1e-12 by default, 1e-9 for "ipopt", 1e-4 for the textbook's.
        objective: "user" for Wardrop's equilibrium, "system" for least total cost.
        epsilon: Solve the barrier problem P_ε. Success then means its optimum, whatever the gap.
        theta: Choose routes by the logit rule, with this sensitivity per unit of cost. The method is then
            "logit", unless it is "ipopt".
        dial: With `theta`, use only the links that lead away from the origin at free flow.
        threads: How many threads "m2" uses. By default it chooses by the size of the work.
        time_limit: Seconds after which the best flows so far are returned.
        max_iterations: Likewise, in iterations.
        start: An earlier solution to start from. Its trips, costs and links may differ; ids are matched.
        progress: Called with each row of the history as it is made.
        **options: The method's own options.
    """
    method = "logit" if method == "m2" and theta is not None else method
    _check_problem(method, objective, epsilon, theta, dial)
    module, default_gap, ignores = METHODS[method]
    settings = Settings(
        gap=default_gap if gap is None else checked_number("the gap", gap, positive=True),
        objective=objective,
        epsilon=None if epsilon is None else checked_number("epsilon", epsilon, positive=True),
        threads=None if threads is None else int(checked_number("the number of threads", threads, positive=True)),
        time_limit=None if time_limit is None else checked_number("the time limit", time_limit),
        max_iterations=None if max_iterations is None else int(checked_number("the iteration limit", max_iterations)),
        start=None if start is None else _start(start),
        progress=progress,
        theta=None if theta is None else checked_number("theta", theta, positive=True),
        dial=bool(dial),
    )
    assign = import_module(f"{__package__}.{module}").assign
    if options and (unknown := sorted(options.keys() - list(inspect.signature(assign).parameters)[2:])):
        raise InputError(f"the method '{method}' has no option {', '.join(map(repr, unknown))}")
    given = {"threads": (settings.threads or 1) > 1, "start": start is not None}
    notes = [f"the method '{method}' ignores the option '{name}'" for name in ignores if given[name]]
    notes += [PLAN_IGNORED] if has_plan(instance) else []
    began = time.perf_counter()
    expansion = expand(instance) if instance.signals else None
    instance = expansion.instance if expansion else instance
    assignment = assign(instance, settings, **options)
    seconds = time.perf_counter() - began - assignment.untimed_seconds
    seconds -= assignment.proof.seconds if assignment.proof else 0.0
    return graded(instance, assignment, settings, method, seconds, expansion=expansion, notes=tuple(notes))


def _check_problem(method: str, objective: str, epsilon: float | None, theta: float | None, dial: bool) -> None:
    if method not in METHODS:
        raise InputError(f"unknown method '{method}' (known: {', '.join(METHODS)})")
    check_objective(objective)
    if theta is None:
        if dial or method == "logit":
            raise InputError(f"{'dial' if dial else 'the method logit'} needs theta, the sensitivity of route choice")
    elif method not in LOGIT_METHODS:
        raise InputError(f"theta needs the method {' or '.join(LOGIT_METHODS)}, not '{method}'")
    elif epsilon is not None or objective == "system":
        raise InputError(f"theta cannot be combined with {'the system optimum' if epsilon is None else 'epsilon'}")
    if epsilon is not None and method not in BARRIER_METHODS:
        raise InputError(f"epsilon needs the method {' or '.join(BARRIER_METHODS)}, not '{method}'")


def _start(earlier: Solution) -> Start:
    if not isinstance(earlier, Solution):
        raise InputError(f"start is a Solution, such as `open_solution` gives, not a {type(earlier).__name__}")
    found, astray = earlier.assignment, earlier.certificate.conservation_error
    return Start(earlier.instance, found.origin_flows, earlier.method != "m2", found.memo, found.trips_made, astray)
