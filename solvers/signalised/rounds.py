"""Assignment that feels the signals, in SATURN's manner: simulate, fit flow–delay curves, assign, and repeat."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from wardrop.instances.arrays import Floats
from wardrop.instances.errors import InputError, checked_number
from wardrop.instances.instance import Instance, require_one_class, signals_of
from wardrop.instances.signals import Plan
from wardrop.instances.signals.arguments import checked_flow
from wardrop.instances.views.expansion import Expansion, expand
from wardrop.solvers.compiling import watch_compiling
from wardrop.solvers.equilibrium.assignment import Settings
from wardrop.solvers.equilibrium.solution import Solution, graded
from wardrop.solvers.equilibrium.solving import solve
from wardrop.solvers.interrupts import pass_on_ctrl_c
from wardrop.solvers.progress import Step
from wardrop.solvers.signalised.mixing import Mixer
from wardrop.solvers.signalised.signal_equilibrium import SignalEquilibrium
from wardrop.solvers.traffic.delay_curves import delay_curves
from wardrop.solvers.traffic.model import Score, TrafficModel

GAP = 1e-6
GRADED_EVERY = 8  # rounds, at the least
#: Name → the tightest gap that one assignment on fixed curves is asked for.
METHODS = {"m2": 1e-14, "ipopt": 1e-10}


def assign_signals(
    instance: Instance,
    plan: Any = None,
    *,
    method: str = "m2",
    gap: float = GAP,
    start: Any = None,
    max_rounds: int = 500,
) -> SignalEquilibrium:
    """Find flows at which no trip has a quicker route, with the delays that those flows meet under a plan.

    Args:
        instance: A network with signals and trips.
        plan: A `Plan`, or a table with the columns of plan.csv. By default the instance's own.
        method: "m2" or "ipopt", for the assignments on fixed curves.
        gap: The relative gap, at the simulated delays, that counts as success.
        start: An earlier `SignalEquilibrium`, or flows by movement. By default, the flows without signal delay.
        max_rounds: After this many rounds, the flows with the least gap are returned.
    """
    signals = signals_of(instance)
    plan = signals.plan if plan is None else signals.plan_from(plan)
    if plan is None:
        raise InputError(f"{instance.name}: it has no plan to assign under")
    check_assignment(instance, method, gap)
    if max_rounds < 1:
        raise InputError(f"the number of rounds must be at least 1, not {max_rounds}")
    began = time.perf_counter()
    with watch_compiling() as compiling:
        expansion = expand(instance)
        solution = start.solution if isinstance(start, SignalEquilibrium) else None
        flow = free_flow(expansion) if start is None else checked_flow(signals, start.flow if solution else start)
        found = _rounds(expansion, plan, flow, solution, method, gap, max_rounds)
    seconds = time.perf_counter() - began - compiling.seconds
    return replace(found, solution=replace(found.solution, solve_seconds=seconds))


def check_assignment(instance: Instance, method: str, gap: float) -> None:
    if method not in METHODS:
        raise InputError(f"the assignment's method is {' or '.join(map(repr, METHODS))}, not '{method}'")
    checked_number("the gap", gap, positive=True)
    require_one_class(instance, "assignment under signals")
    if not instance.demand.routed.any():
        raise InputError(f"{instance.name}: it has no trips to assign")


def free_flow(expansion: Expansion) -> Floats:
    """The movements' flows if no junction delayed anybody."""
    return expansion.movement_values(_solved(expansion, "m2", GAP, None).flow)


def _rounds(
    expansion: Expansion, plan: Plan, flow: Floats, solution: Solution | None, method: str, gap: float, most: int
) -> SignalEquilibrium:
    mixer, best, worth_grading = Mixer(), None, np.inf
    history: list[Step] = []
    while len(history) < most and not (best and best.ok):
        _, fitted = _simulated(expansion, plan, flow)
        solution = _solved(fitted, method, max(gap / 1000, METHODS[method]), solution)
        assigned = expansion.movement_values(solution.flow)
        miss, number = float(abs(assigned - flow).max()), len(history) + 1
        history.append({"iteration": number, "flow_difference": miss})
        # A certificate takes a simulation of its own. The gap falls with the miss, which tells when one may pass.
        if miss <= worth_grading or number % GRADED_EVERY == 0 or number == most:
            found = _certified(expansion, plan, solution, gap)
            best = found if best is None or found.ok or found.relative_gap < best.relative_gap else best
            history[-1]["relative_gap"] = found.relative_gap
            worth_grading = 3 * miss * gap / max(found.relative_gap, gap)
        flow = mixer.following(flow, assigned)
    assert best is not None
    return replace(best, history=tuple(history))


def _simulated(expansion: Expansion, plan: Plan, flow: Floats) -> tuple[Score, Expansion]:
    score = TrafficModel(expansion.streets, flow).score(plan)
    return score, expansion.with_curves(delay_curves(score))


def _solved(expansion: Expansion, method: str, gap: float, start: Solution | None) -> Solution:
    solution = solve(expansion.instance, method, gap=gap, start=start if method == "m2" else None)
    pass_on_ctrl_c(solution.status)
    return solution


def _certified(expansion: Expansion, plan: Plan, solution: Solution, gap: float) -> SignalEquilibrium:
    """Grade flows at the delays that they cause, and not on the curves that they were assigned on."""
    score, fitted = _simulated(expansion, plan, expansion.movement_values(solution.flow))
    assignment = replace(solution.assignment, stop="iteration_limit")
    solution = replace(graded(fitted.instance, assignment, Settings(gap), solution.method, 0.0), expansion=fitted)
    if not score.steady:
        faults = (*solution.faults, "the flow profiles did not reach a steady state")
        solution = replace(solution, status="iteration_limit", faults=faults)
    status = "converged" if solution.ok else "iteration_limit"
    return SignalEquilibrium(expansion.streets, status, score, fitted, solution, faults=solution.faults)
