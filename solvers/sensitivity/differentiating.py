"""Differentiate an equilibrium with respect to one parameter, and its total cost with respect to every link."""

import time
from dataclasses import replace

import numpy as np

from wardrop.instances.arrays import Ints
from wardrop.instances.errors import InputError, checked_number
from wardrop.instances.instance import Instance, has_plan
from wardrop.solvers.equilibrium.solution import PLAN_IGNORED, Solution
from wardrop.solvers.equilibrium.solving import solve
from wardrop.solvers.sensitivity.corners import settled
from wardrop.solvers.sensitivity.parameters import (
    Parameter,
    described,
    parameter,
    toll_weights,
    with_pair,
)
from wardrop.solvers.sensitivity.response import Response
from wardrop.solvers.sensitivity.sensitivity_result import Derivatives, Sensitivity
from wardrop.solvers.sensitivity.sides import agree, both_sides, gradients, toll_differences
from wardrop.solvers.sensitivity.signal_response import SignalResponse, tightened
from wardrop.solvers.signalised.signal_equilibrium import SignalEquilibrium

GAP = 1e-12  # a looser equilibrium does not show which links its origins use
TIES_LEFT_OUT = "the rows of the gradient that are marked one_sided assume that no empty route comes into use"
NO_DERIVATIVE = (
    "as the parameter rises, flow jumps to a tied route whose cost has no slope, or a full link has no way round it"
)


def sensitivity(
    subject: Instance | Solution | SignalEquilibrium, wrt: str = "demand-scale", *, demand_scale: float = 1.0
) -> Sensitivity:
    """Exact derivatives of link flows, O-D costs and total cost, and the gradient of total cost for every link.

    Args:
        subject: A user equilibrium, or an instance to solve first. With a signal plan, assignment feels the signals.
        wrt: "demand-scale", "toll:LINK", "capacity:LINK", "free-flow-time:LINK", "trips:ORIGIN:DESTINATION" or
            "green:JUNCTION:STAGE". With vehicle classes, trips are "trips:ORIGIN:DESTINATION:CLASS".
        demand_scale: The scale at which the instance's trips already stand, for "demand-scale".
    """
    instance = _streets(subject)
    chosen = parameter(instance, wrt)
    checked_number("the demand scale", demand_scale, positive=True)
    solution, signalised = _equilibrium(subject)
    began = time.perf_counter()
    solution, pair = with_pair(solution, *chosen.at) if chosen.kind == "trips" else (solution, None)
    response = _response(solution, signalised)
    solution = response.solution
    if chosen.kind == "toll" and len(toll_weights(instance)) > 1:
        right, left = (toll_differences(response, chosen.at[0], sign) for sign in (1, -1))
        same = agree(response, right, left, 1e-2)
    else:
        right, left = both_sides(response, chosen, pair, demand_scale)
        same = agree(response, right, left, 100 * response.noise)
    one_sided = not same or _brink_ignored(response) or response.at_limit(chosen)
    status, faults = _verdict(response, right)
    adjoint, tied = response.adjoint(), response.one_sided_links()
    by_link, exact = gradients(response, adjoint, tied)
    left_out = {PLAN_IGNORED: has_plan(instance) and signalised is None, TIES_LEFT_OUT: not exact}
    return Sensitivity(
        instance=instance,
        status=status,
        solution=solution,
        wrt=wrt,
        parameter=described(instance, chosen),
        right=right,
        left=left,
        one_sided=one_sided,
        adjoint=adjoint,
        by_link=by_link,
        one_sided_links=tied,
        regions=response.directions.shape[1],
        derivative_seconds=time.perf_counter() - began,
        faults=faults,
        notes=_notes(response, chosen, one_sided) + tuple(note for note, applies in left_out.items() if applies),
    )


def _streets(subject: Instance | Solution | SignalEquilibrium) -> Instance:
    if isinstance(subject, Instance):
        return subject
    if isinstance(subject, Solution):
        return subject.expansion.streets if subject.expansion else subject.instance
    if not isinstance(subject, SignalEquilibrium):
        raise InputError(f"expected an Instance or its equilibrium, not {type(subject).__name__}")
    return replace(subject.instance, signals=replace(subject.expansion.signals, plan=subject.plan))


def _equilibrium(subject: Instance | Solution | SignalEquilibrium) -> tuple[Solution, SignalEquilibrium | None]:
    """The subject, solved tightly enough."""
    if isinstance(subject, Solution):
        if subject.goal != "user" or subject.epsilon is not None or subject.theta is not None:
            raise InputError("derivatives are those of the user equilibrium, not of the system optimum, P_ε or logit")
        if (turns := subject.expansion) and _has_delay_curves(subject.instance, turns.movement_link):
            raise InputError(
                "this solution's turns have delay curves that were fitted at its flows, and their slopes are not those "
                "of the signals: pass the result of assign_signals itself, or the instance"
            )
        if subject.ok and subject.method == "m2" and subject.gap_target <= GAP:
            return subject, None
        return replace(solve(subject.instance, gap=GAP, start=subject), expansion=subject.expansion), None
    if isinstance(subject, Instance) and not has_plan(subject):
        return solve(subject, gap=GAP), None
    signalised = tightened(subject)
    return signalised.solution, signalised


def _has_delay_curves(network: Instance, movement_link: Ints) -> bool:
    return bool(network.delay.rising[movement_link[movement_link >= 0]].any())


def _response(solution: Solution, signalised: SignalEquilibrium | None) -> Response:
    if signalised is None:
        return settled(Response(solution), GAP)
    return SignalResponse(replace(signalised, solution=solution))


def _brink_ignored(response: Response) -> bool:
    """With signals, a link that is full and has no queue is treated as if it had no bound."""
    return not response.separable and bool(response.on_the_brink.any())


def _verdict(response: Response, right: Derivatives) -> tuple[str, tuple[str, ...]]:
    solution, limit = response.solution, 100 * response.noise
    if solution.ok and np.isnan(right.residual):
        return "no_derivative", (NO_DERIVATIVE,)
    if solution.ok and right.residual > limit:
        return "stalled", (f"the derivatives' residual {right.residual:.3g} is above {limit:g}",)
    return solution.status, solution.faults


def _notes(response: Response, chosen: Parameter, one_sided: bool) -> tuple[str, ...]:
    instance, notes = response.solution.instance, []
    if len(weights := toll_weights(instance)) > 1:
        how = "these derivatives are differences between two solves" if chosen.kind == "toll" else "d_toll is blank"
        notes.append(f"the classes weigh tolls differently, so {how}")
    elif chosen.kind == "toll" and not weights[0]:
        notes.append("the toll weight is 0, so the toll is taken in units of cost")
    if _brink_ignored(response):
        link = instance.links.id[response.on_the_brink.argmax()]
        notes.append(f"link '{link}' is full and has no queue: derivatives hold only on the side where its flow falls")
    elif response.at_limit(chosen):
        notes.append("this stage or the next is at its minimum green, so the green can change one way only")
    elif one_sided:
        notes.append("only one-sided derivatives exist here: d_flow is for a rise, and d_flow_left for a fall")
    return tuple(notes)
