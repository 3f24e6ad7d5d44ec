"""The true bilevel problem: the plan whose equilibrium has the least total time."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import numpy as np

from wardrop.instances.decisions.plain import check_plain
from wardrop.instances.errors import InputError, checked_number
from wardrop.instances.instance import Instance, signals_of
from wardrop.instances.signals import Plan
from wardrop.instances.views.expansion import expand
from wardrop.solvers.bilevel.alternation.iterate import iterate
from wardrop.solvers.bilevel.anticipation.descent import descend
from wardrop.solvers.bilevel.anticipation.design_result import Design
from wardrop.solvers.bilevel.anticipation.trials import Trials
from wardrop.solvers.bilevel.greens.greens_result import ProvedGreens
from wardrop.solvers.bilevel.proving.search import GAP, Search, Stopped
from wardrop.solvers.compiling import watch_compiling
from wardrop.solvers.progress import Step
from wardrop.solvers.signalised.rounds import assign_signals
from wardrop.solvers.signalised.signal_equilibrium import SignalEquilibrium
from wardrop.solvers.timing.starts import rescaled
from wardrop.solvers.timing.timing_result import cycle_notes

METHODS = ("descent", "ipopt", "exact")
TOLERANCE, MAX_ITERATIONS = 1e-3, 5000


def design(
    instance: Instance,
    method: Literal["descent", "ipopt", "exact"] = "descent",
    *,
    mode: str = "complete",
    cycle: int | None = None,
    start: Any = None,
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
    time_limit: float | None = None,
    progress: Callable[[Step], None] | None = None,
    delay: Literal["webster", "link"] = "webster",
    step: float = 1.0,
    grade: Any = None,
    gap: float = GAP,
) -> Any:
    """Time the signals while anticipating rerouting. The result is never worse than the start.

    It is a `Design` with a local optimum, or from "exact" a `ProvedGreens` with a lower bound.

    Args:
        instance: A network with signals and trips.
        method: "descent" on greens and offsets with the adjoint gradient, "ipopt" on the greens of the
            single-level Pyomo model, or "exact" to prove the best greens of that model on a small network.
        mode: That of the alternation which gives the start, and so the cycles: "simple" or "complete".
        cycle: Run every junction at this cycle.
        start: Begin here and not at alternation's best: a `Plan`, a table like plan.csv, or a `SignalEquilibrium`.
        tolerance: End when a whole pass saves at most this share of total time. With 0, end when it saves nothing.
        max_iterations: The most candidate plans to assign.
        time_limit: Seconds of search, after the start is found.
        progress: Called with the figures of each iteration of alternation, and then of each candidate.
        delay: For "exact": "webster" for the algebraic delay of each movement, or "link" for each approach's own delay
            function at its flow ÷ its share of green.
        step: For "exact": the seconds between one green and the next that is tried.
        grade: For "exact": your own plan at the same cycles, to compare.
        gap: For "exact": the share by which total time may exceed the bound, and still be called optimal.
    """
    checked_number("the tolerance", tolerance)
    checked_number("the iteration limit", max_iterations)
    if time_limit is not None:
        checked_number("the time limit", time_limit)
    if method == "exact":
        if (tolerance, max_iterations) != (TOLERANCE, MAX_ITERATIONS):
            raise InputError("the method 'exact' ends at its gap or time limit, not a tolerance or iteration limit")
        return _exact(instance, mode, cycle, start, delay, step, grade, partial(Search, gap, time_limit, progress))
    if (delay, step, gap) != ("webster", 1, GAP) or grade is not None:
        raise InputError(f"delay, step, grade and gap are for the method 'exact', not '{method}'")
    search, began = _search(instance, method), time.perf_counter()
    with watch_compiling() as compiling:
        first, notes, interrupted = _start(instance, mode, cycle, start, progress)
        trials, status = Trials(first, max_iterations, time_limit, progress), "converged"
        try:
            if interrupted:
                raise KeyboardInterrupt
            search(trials, tolerance)
        except Stopped as stop:
            status = str(stop)
        except KeyboardInterrupt:
            status = "interrupted"
    status = status if trials.best.ok else "stalled"
    seconds = time.perf_counter() - began - compiling.seconds
    return Design(instance, status, method, first, trials.best, tuple(trials.history), seconds, notes)


def _exact(
    instance: Instance,
    mode: str,
    cycle: int | None,
    start: Any,
    delay: str,
    step: float,
    grade: Any,
    new_search: Callable[[], Search],
) -> ProvedGreens:
    """The start gives the cycles, and the offsets and flows at which Webster's delay is fitted."""
    from wardrop.solvers.bilevel.anticipation.single_level import fitted_delays  # noqa: PLC0415 (Pyomo)
    from wardrop.solvers.bilevel.greens import exact, link_times, routes  # noqa: PLC0415 (Pyomo)

    check_plain(instance, "the method 'exact'")
    checked_number("the step", step, positive=True)
    new_search()  # checks its arguments before any long work
    signals = signals_of(instance)
    listed, own = routes.list_routes(expand(instance).instance), None if grade is None else signals.plan_from(grade)
    if start is None and cycle is None and own is not None:
        start = own
    if delay == "link":
        plan = _plan_at(instance, cycle, start)
        return exact.prove_greens(link_times.by_links(instance, plan), listed, step, own, new_search())
    if delay != "webster":
        raise InputError(f"the delay is 'webster' or 'link', not '{delay}'")
    first, notes, interrupted = _start(instance, mode, cycle, start, None)
    (search := new_search()).notes.extend(notes)
    if interrupted:
        search.stop = "interrupted"
    return exact.prove_greens(link_times.by_webster(instance, fitted_delays(first.score)), listed, step, own, search)


def _plan_at(instance: Instance, cycle: int | None, start: Any) -> Plan:
    signals = signals_of(instance)
    if start is not None and cycle is not None:
        raise InputError("a start plan sets the cycles, so give either it or a cycle")
    plan = signals.plan if start is None else signals.plan_from(getattr(start, "plan", start))
    if plan is None:
        raise InputError(f"{instance.name}: it has no plan to take the cycles from: give one")
    if cycle is not None and cycle < signals.least_cycle.max():
        raise InputError(f"{instance.name}: its minimum greens need a cycle of {signals.least_cycle.max()} s")
    return plan if cycle is None else rescaled(signals, plan, np.full(len(plan.cycle), cycle))


def _search(instance: Instance, method: str) -> Callable[[Trials, float], None]:
    if method not in METHODS:
        raise InputError(f"unknown method '{method}' (known: {', '.join(METHODS)})")
    if method == "descent":
        return descend
    from wardrop.solvers.bilevel.anticipation.single_level import check_modelled, refine  # noqa: PLC0415 (Pyomo)

    check_modelled(instance)
    return refine


def _start(
    instance: Instance, mode: str, cycle: int | None, start: Any, progress: Callable[[Step], None] | None
) -> tuple[SignalEquilibrium, tuple[str, ...], bool]:
    """The equilibrium to start from, where it came from, and whether the user has interrupted."""
    if start is not None:
        if cycle is not None:
            raise InputError("a start plan sets the cycles, so give either it or a cycle")
        if isinstance(start, SignalEquilibrium):
            return assign_signals(instance, start.plan, start=start), (), False
        return assign_signals(instance, start), (), False
    alternation = iterate(instance, mode, cycle=cycle, progress=progress)
    note = (
        f"the start is alternation's best plan, from iteration {alternation.best_iteration} of "
        f"{alternation.iterations} ({alternation.status}, at a total time of {alternation.last.total_time:.6g})"
    )
    best = alternation.best
    limits = cycle_notes(best.expansion.signals, best.plan) if alternation.rules.chooses_cycle else ()
    return best, (note, *limits), alternation.status == "interrupted"
