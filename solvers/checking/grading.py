"""Grade link flows from any program."""

from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from wardrop.instances.arrays import Floats
from wardrop.instances.errors import InputError, checked_number
from wardrop.instances.formats.link_flows import LinkFlows, flows_file, read_link_flows
from wardrop.instances.instance import Instance, has_plan
from wardrop.instances.network.objective import Objective, check_objective
from wardrop.instances.views.expansion import Expansion, expand
from wardrop.solvers.checking.causes import likely_cause
from wardrop.solvers.checking.completing import Totals, in_doubt
from wardrop.solvers.checking.grade import Grade
from wardrop.solvers.checking.splitting import Split
from wardrop.solvers.equilibrium.solution import PLAN_IGNORED, Solution
from wardrop.solvers.equilibrium.solving import solve
from wardrop.solvers.interrupts import pass_on_ctrl_c
from wardrop.solvers.signalised.rounds import assign_signals
from wardrop.solvers.traffic.delay_curves import delay_curves
from wardrop.solvers.traffic.model import TrafficModel

UNPROVEN = (
    "link totals cannot prove that each trip reaches its own destination, and {}: the gap and the lower bound hold "
    "if they can be split into routes for these trips"
)
TURNS_ROUTED = "link totals do not give turning flows: the trips were routed within them, by the cheapest turns"
TURNS_JOINED = (
    "link totals do not give turning flows, and no routes for these trips were found within them: the cheapest turns "
    "that join them up were assumed, so the gap may be too low"
)
CLASSES_ROUTED = "the totals name no vehicle classes: they were divided among the classes in the cheapest way that fits"
#: A file's own costs are said to differ from ours beyond this share.
COST_TOLERANCE = 1e-3
SIGNALS_GAP = 1e-6  # the loosest at which our own equilibrium under a plan counts as exact


def check(
    instance: Instance,
    flows: Any,
    *,
    gap: float = 1e-6,
    objective: Objective = "user",
    signals: bool = False,
    quick: bool = False,
    column: str | None = None,
) -> Grade:
    """Grade link flows: do they carry the trips, how far are they from equilibrium, and if they fail, why?

    Args:
        instance: The network and its trips.
        flows: A TNTP flow file; a CSV file, workbook or DataFrame with `flow` and either `link` or `from` and `to`;
            or one number for each link. A column `queue_delay` gives the delays at hard capacities, and columns
            `flow:CLASS` the vehicles of each class.
        gap: The relative gap that passes.
        objective: "system" grades them as a system optimum.
        signals: Count the delays of the instance's signal plan.
        quick: Skip our own solve, and with it the flow errors and the proof that each trip reaches its own end.
        column: The heading of the flows, if the table has several columns of them or an unusual one.
    """
    gap = checked_number("the gap", gap, positive=True)
    check_objective(objective)
    if signals and (quick or objective == "system"):
        raise InputError(f"signals cannot be combined with {'quick' if quick else 'the system optimum'}")
    given = read_link_flows(instance, flows, column)
    network = expand(instance).instance if instance.signals else instance
    totals = Totals(network, _by_class(instance, given, objective), given.values("queue_delay", 0.0), objective, gap)
    notes = [*given.notes, *_missing_notes(instance, given, not totals.conserved)]
    exact = None if quick else _exact(instance, objective, signals, gap, notes)
    if signals and exact and exact.expansion:
        totals = replace(totals, instance=exact.instance, turns=exact.flow)
    split = _split(totals, exact, quick)
    totals.require_class_shares(split, given.table.source)
    if signals and exact and exact.expansion:
        totals = _at_own_delays(totals, split, exact.expansion)
    elif has_plan(instance):
        notes.append(PLAN_IGNORED)
    if isinstance(flows, str | PathLike):
        instance = replace(instance, files=(*instance.files, flows_file(flows)))
    return _grade(instance, given, totals, split, exact if exact and exact.ok else None, notes)


def _by_class(instance: Instance, given: LinkFlows, objective: Objective) -> Floats:
    """The flows in passenger car equivalents: a row for each class if the table has that, and else one row."""
    flow, vehicles = given.flows(instance, objective == "system"), given.class_flows(instance)
    with np.errstate(all="ignore"):
        finite = np.isfinite(np.sum(np.abs(flow) * instance.delay.cost(np.maximum(flow, 0))))
    if not finite:
        raise InputError(f"{given.table.source}: a flow of {np.abs(flow).max():g} is too large to be given a cost")
    if vehicles is None:
        return flow[None]
    by_class = vehicles * instance.pce[:, None]
    link = int((error := np.abs(by_class.sum(axis=0) - flow)).argmax())
    if error[link] > COST_TOLERANCE * np.abs(flow).max():
        raise InputError(
            f"{given.table.place(given.row[link])}: 'flow' is {flow[link]:.6g}, but the classes' vehicles come to "
            f"{by_class[:, link].sum():.6g} passenger car equivalents"
        )
    return by_class


def _exact(instance: Instance, objective: Objective, signals: bool, gap: float, notes: list[str]) -> Solution | None:
    """Our own equilibrium. If there is none, the notes get the reason."""
    if signals:
        exact = assign_signals(instance, gap=min(gap, SIGNALS_GAP)).solution
    else:
        try:
            exact = solve(instance, objective=objective)
        except InputError as error:
            notes.append(f"there are no exact flows to compare with: {error}")
            return None
    pass_on_ctrl_c(exact.status)
    if not exact.ok:
        notes.append(f"there are no exact flows to compare with, since our own solve fell short: {exact.faults[0]}")
    return exact


def _split(totals: Totals, exact: Solution | None, quick: bool) -> Split | None:
    """Routes for the trips within the totals, unless they are out of the question or would add nothing."""
    guess = exact.origin_flows if exact else None
    if not totals.conserved or totals.given.min() < -totals.slack or not len(totals.instance.demand.origins):
        return None
    if totals.turns_cost or totals.classes_open:
        return totals.split(guess)
    if quick or (totals.self_evident and not in_doubt(totals.certificate(), totals.gap)):
        return None
    return totals.split(guess)


def _at_own_delays(totals: Totals, split: Split | None, expansion: Expansion) -> Totals:
    """Price the turns at the delays that the traffic model gives for these very flows."""
    flow = np.maximum(totals.completed(split).sum(axis=0), 0)
    streets, plan = expansion.streets, expansion.signals.plan
    assert plan is not None
    score = TrafficModel(streets, expansion.movement_values(flow)).score(plan)
    return replace(totals, instance=expand(streets, delay_curves(score)).instance, turns=flow)


def _grade(
    instance: Instance, given: LinkFlows, totals: Totals, split: Split | None, exact: Solution | None, notes: list[str]
) -> Grade:
    proof, streets, verdict = totals.certificate(split), len(instance.links), split.verdict if split else None
    flow, faults = totals.flow[:streets], proof.faults(totals.gap)
    cost = (totals.instance.delay.cost(np.maximum(totals.flow, 0)) if totals.objective == "system" else totals.price)[
        :streets
    ]
    infeasible = bool(proof.infeasibilities(totals.gap))
    if split and verdict == "refuted" and not infeasible:
        infeasible, faults = True, [f"no routes for these trips give these flows: {split.shortage}"]
    if faults:
        cause = likely_cause(totals, exact.flow[:streets] if exact else None)
        faults += [f"likely cause: {cause}"] if cause else []
        notes += _cost_notes(instance, given, cost)
    proved = not infeasible and (verdict == "proved" or totals.self_evident)
    if split and totals.turns_cost:
        notes.append(TURNS_ROUTED if verdict == "proved" else TURNS_JOINED)
    if totals.classes_open and verdict == "proved":
        notes.append(CLASSES_ROUTED)
    if not proved and not infeasible:
        notes.append(UNPROVEN.format("the search for such routes reached its limit" if split else "none were sought"))
    status = "infeasible" if infeasible else "not_converged" if faults else "converged"
    return Grade(instance, status, flow, cost, proof, totals.gap, tuple(faults), tuple(notes), proved, exact)


def _missing_notes(instance: Instance, given: LinkFlows, infeasible: bool) -> list[str]:
    """If the links that have a row do not add up, rows were lost."""
    if not (lack := given.lack(instance)):
        return []
    if infeasible:
        raise InputError(f"{lack}, and flow is not conserved without them: is the file cut off, or another network's?")
    return [f"{lack}: they were taken as empty"]


def _cost_notes(instance: Instance, given: LinkFlows, cost: Floats) -> list[str]:
    """Flows often fail because they were computed with other costs."""
    try:
        stated = given.values("cost", np.nan)
    except InputError:  # the column is optional, whatever it holds
        return []
    differs = (given.row >= 0) & (np.abs(stated - cost) > COST_TOLERANCE * np.maximum(stated, cost))
    if not differs.any():
        return []
    link = int(differs.argmax())
    return [
        f"{given.table.place(given.row[link])}: its cost is {stated[link]:.6g}, and ours at that flow is "
        f"{cost[link]:.6g} ({differs.sum()} links differ): check --toll-weight and --distance-weight"
    ]
