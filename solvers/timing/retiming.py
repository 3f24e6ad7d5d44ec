"""Score a signal plan, or find a better one, for given flows."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wardrop.instances.arrays import Columns, Floats, Id
from wardrop.instances.builtin.towns import two_routes
from wardrop.instances.instance import Instance, refusal, signals_of
from wardrop.instances.signals import Plan
from wardrop.instances.signals.arguments import checked_cycle, given_flow
from wardrop.instances.signals.yellow_traps import trap_notes
from wardrop.instances.views.expansion import expand
from wardrop.solvers.compiling import watch_compiling
from wardrop.solvers.compiling_aside import aside
from wardrop.solvers.equilibrium.m2.preloading import load_kernels
from wardrop.solvers.signalised.rounds import assign_signals, free_flow
from wardrop.solvers.timing.by_groups import chosen_junctions, optimise_groups, without_traffic
from wardrop.solvers.timing.climbing import descend
from wardrop.solvers.timing.optimiser import Search, check_mode
from wardrop.solvers.timing.starts import proportional_plan
from wardrop.solvers.timing.timing_result import Timing, cycle_notes
from wardrop.solvers.traffic.model import TrafficModel

ASSIGNMENT_GAP = 1e-4  # greens are whole seconds, so closer flows would give the same plan
USUAL_CYCLE = 90
Timer = Callable[[TrafficModel, Plan | None], Search]


def score_plan(instance: Instance, plan: Any = None, *, flow: ArrayLike | None = None) -> Timing:
    """Run a plan through the traffic model. Its junctions' cycles may differ.

    Args:
        instance: A network with signals.
        plan: A `Plan`, or a table with the columns of plan.csv. By default the instance's own.
        flow: pcu/h on each movement, without buses. By default the instance's flows, or else its trips, assigned.
    """
    if (plan := _plan(instance, plan)) is None:
        raise refusal(instance, "it has no plan to score")
    return _timing(instance, plan, flow, "score", None)


def time_signals(
    instance: Instance,
    mode: str = "complete",
    *,
    cycle: int | None = None,
    flow: ArrayLike | None = None,
    start: Any = None,
    junctions: Sequence[Id] | None = None,
    lead_lag: bool = False,
) -> Timing:
    """Find offsets, splits and cycle that lower the performance index, by hill climbing.

    Args:
        instance: A network with signals.
        mode: "simple" keeps the cycles of `start`. "complete" also chooses the cycle, with double cycling.
        cycle: Run every junction at this cycle, in either mode.
        flow: pcu/h on each movement, without buses. By default the instance's flows, or else its trips, assigned.
        start: A `Plan`, or a table with the columns of plan.csv. By default the instance's own.
        junctions: The ids of the only junctions to time, such as those of a corridor. The others keep their plan.
        lead_lag: Let each swappable stage, such as a protected left turn, run first or last in its ring.
    """
    check_mode(mode)
    signals = signals_of(instance)
    named = chosen_junctions(signals, junctions)
    chosen = named & ~signals.junctions.locked
    if cycle is not None:
        checked_cycle(signals, cycle, np.flatnonzero(chosen))
    timing = _timing(
        instance,
        _plan(instance, start),
        flow,
        mode,
        lambda model, plan: optimise_groups(model, plan, mode, cycle, chosen, lead_lag=lead_lag),
    )
    notes = cycle_notes(signals, timing.plan) if mode == "complete" and cycle is None and junctions is None else ()
    if lead_lag and not signals.stages.swappable[chosen[signals.stages.junction]].any():
        notes += ("no stage is 'swappable', so --lead-lag changes nothing",)
    if any(signals.junctions.group) and (idle := int((chosen & without_traffic(timing.after.model)).sum())):
        notes += (f"{idle} junctions have no flow, so they keep their splits, and follow their group's cycle",)
    return replace(timing, notes=timing.notes + notes, timed=None if junctions is None else named)


def _plan(instance: Instance, given: Any) -> Plan | None:
    signals = signals_of(instance)
    return signals.plan if given is None else signals.plan_from(given)


def _assigned(instance: Instance, plan: Plan | None) -> tuple[Floats, Columns, tuple[str, ...]]:
    """The movements' flows under a plan, or else under one that suits the free flows; the links table; any faults."""
    if not instance.demand.routed.any():
        raise refusal(instance, "it has neither trips nor flows (the column 'flow' of its movements)")
    if plan is None:
        model = TrafficModel(instance, free_flow(expand(instance)))
        plan = proportional_plan(model, max(USUAL_CYCLE, int(model.signals.least_cycle.max())))
    found = assign_signals(instance, plan, gap=ASSIGNMENT_GAP)
    return found.flow, found.columns()["links"], found.faults


def call_kernels() -> None:
    """Score and climb at one junction, which compiles all that timing needs."""
    instance = two_routes()
    model = TrafficModel(instance, np.full(len(signals_of(instance).movements), 100.0))
    descend(model.score(proportional_plan(model, USUAL_CYCLE)))


def _platoon_notes(model: TrafficModel) -> tuple[str, ...]:
    approaches, approach = model.network.approaches, model.network.movements["approach"]
    met = model.signals.movements.from_link[np.ptp(approaches["platoons"], axis=1)[approach] > 0]
    unused = np.setdiff1d(model.signals.platoons.link.astype(str), met.astype(str))
    return tuple(f"the platoons of link '{link}' are left out, since no traffic starts on it" for link in unused)


def _timing(instance: Instance, start: Plan | None, flow: Any, mode: str, timer: Timer | None) -> Timing:
    assigning = flow is None and given_flow(signals_of(instance)) is None
    if assigning and timer:
        with aside(call_kernels):
            load_kernels()
    began = time.perf_counter()
    with watch_compiling() as compiling:
        links: Columns | None = None
        faults: tuple[str, ...] = ()
        if assigning:
            flow, links, faults = _assigned(instance, start)
        model = TrafficModel(instance, flow)
        before = None if start is None else model.score(start)
        if timer is None:
            assert before is not None
            search = Search(model)
            search.score, before = search.note("start", before), None
        else:
            search = timer(model, start)
    if not search.score.steady:
        faults += ("the flow profiles did not reach a steady state",)
    seconds = time.perf_counter() - began - compiling.seconds
    notes = trap_notes(model.signals, search.score.plan) + _platoon_notes(model)
    return Timing(instance, mode, before, search.score, search.history, seconds, links, faults, notes)
