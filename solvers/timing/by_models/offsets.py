"""Offsets from the mixed-integer model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wardrop.instances.arrays import Floats
from wardrop.instances.errors import InputError
from wardrop.instances.instance import Instance
from wardrop.instances.signals import Plan
from wardrop.instances.views.coordination import Loop, Path, Tie, cycle_basis, spanning_paths
from wardrop.models.offsets import offsets_model
from wardrop.solvers.backends.bridge import solve_model
from wardrop.solvers.interrupts import pass_on_ctrl_c
from wardrop.solvers.timing.by_models.ties import measure_ties
from wardrop.solvers.traffic.model import TrafficModel

NODES = 10
#: The relaxation is weak, so good solutions come from heuristics. Strong branching and restarts only cost time.
SEARCH = {"mip_pscost_minreliable": 0, "mip_allow_restart": False}
#: The heuristics that solve smaller programmes are left out above this many loops, since they grow steeply with size.
MANY_LOOPS = 30
COSTLY = ("mip_heuristic_run_rins", "mip_heuristic_run_rens", "mip_heuristic_run_root_reduced_cost")


def coordinate(model: Instance | TrafficModel, plan: Plan, *, nodes: int = NODES, flow: Any = None) -> Plan:
    """Choose a plan's offsets with the mixed-integer model, keeping its cycles and greens.

    Args:
        model: An instance with signals, or its traffic model.
        plan: The plan to coordinate. Its own offsets are ignored.
        nodes: The search stops after this many nodes of branch and bound.
        flow: With an instance, pcu/h on each movement, without buses. By default, that of the movements table.
    """
    model = TrafficModel(model, flow) if isinstance(model, Instance) else model
    plan = plan.retimed(offset=np.zeros(len(plan.cycle)))
    ties = measure_ties(model.score(plan))
    return plan.retimed(offset=solve_offsets(ties, len(plan.cycle), nodes)[0])


def signal_ties(instance: Instance, plan: Any = None, *, flow: Any = None) -> list[Tie]:
    """The data of `offsets_model`: how the delay between each two neighbouring signals depends on their offsets.

    Args:
        instance: A network with signals.
        plan: The cycles and greens, as a `Plan` or a table. By default the instance's own.
        flow: pcu/h on each movement, without buses. By default, that of the movements table.
    """
    model = TrafficModel(instance, flow)
    if (plan := model.signals.plan if plan is None else model.signals.plan_from(plan)) is None:
        raise InputError(f"{instance.name}: it has no plan whose greens the offsets could use")
    return measure_ties(model.score(plan))


def solve_offsets(ties: Sequence[Tie], junctions: int, nodes: int = NODES) -> tuple[Floats, str]:
    """Each junction's offset, and whether the offsets are "optimal" or only "feasible"."""
    paths = spanning_paths(ties, junctions)
    loops = cycle_basis(ties, paths)
    difference, status = [tie.best for tie in ties], "optimal"
    if loops:
        model = offsets_model(ties, loops)
        _start(model, ties, loops, _offsets(paths, difference))
        # A limit on nodes, and none on time, keeps the answer the same on every machine.
        options = SEARCH | dict.fromkeys(COSTLY, len(loops) <= MANY_LOOPS)
        run = solve_model(model, solver="highs", options=options, max_iterations=nodes, gap=1e-4)
        pass_on_ctrl_c(run.status)
        status = "optimal" if run.ok else "feasible"
        difference = [variable.value for variable in model.difference.values()]
    return _offsets(paths, difference), status


def _offsets(paths: Sequence[Path], difference: Sequence[float]) -> Floats:
    return np.array([sum(sign * difference[e] for e, sign in path.items()) for path in paths], float)


def _start(model: Any, ties: Sequence[Tie], loops: Sequence[Loop], offset: Floats) -> None:
    """Give the variables the values that these offsets imply, so that the search has a solution from the outset."""
    for e, tie in enumerate(ties):
        phi = tie.difference[0] + (offset[tie.head] - offset[tie.tail] - tie.difference[0]) % tie.cycle
        model.difference[e], model.delay[e] = phi, np.interp(phi, tie.difference, tie.delay)
    for k, loop in enumerate(loops):
        model.cycles[k] = round(sum(sign * model.difference[e].value / ties[e].cycle for e, sign in loop))
