"""Splits and cycle from the Pyomo models, in whole seconds."""

from typing import Any

import numpy as np

from wardrop.instances.arrays import Floats, Ints
from wardrop.instances.errors import InputError
from wardrop.instances.signals import Plan, Signals
from wardrop.instances.signals.arguments import checked_cycle, cycle_range
from wardrop.instances.signals.plan import one_each, timed
from wardrop.instances.views.stop_lines import Measured, StopLines, stop_lines
from wardrop.models.equal_pressure import equal_pressure_model
from wardrop.models.least_delay import least_delay_model
from wardrop.models.reserve_capacity import reserve_capacity_model
from wardrop.solvers.backends.bridge import solve_model
from wardrop.solvers.interrupts import pass_on_ctrl_c
from wardrop.solvers.timing.policies import POLICIES
from wardrop.solvers.timing.starts import fitted_greens

#: Webster's delay is infinite at capacity. A junction that would be fuller than this is timed for flows scaled down.
MOST_SATURATION = 0.95


def split_plan(
    signals: Signals,
    flow: Floats,
    *,
    cycle: int | Ints | None = None,
    policy: str = "delay",
    measured: Measured | None = None,
) -> Plan:
    """A legal plan without offsets. `cycle` is common or by junction; None chooses one for each group."""
    if policy not in POLICIES:
        raise InputError(f"unknown policy '{policy}' (known: {', '.join(POLICIES)})")
    lines = stop_lines(signals, flow, measured)
    if cycle is None:
        cycle = np.zeros(len(signals.junctions), np.int64)
        for name in set(signals.junctions.group):
            members = np.flatnonzero(signals.junctions.group == name)
            cycle[members] = common_cycle(lines.only(members), policy)
    cycles = one_each(cycle, "cycle", len(signals.junctions), "junctions")
    green = np.zeros(len(signals.stages))
    for own in np.unique(cycles).tolist():
        group = lines.only(np.flatnonzero(cycles == own))
        own = checked_cycle(signals, own, group.junctions)
        model = solved_splits(group, (own, own), policy)
        green[group.stages] = [own * model.green[stage].value for stage in group.stages]
    return timed(signals.junctions, signals.stages, fitted_greens(signals, cycles.astype(np.int64), green), 0)


def common_cycle(lines: StopLines, policy: str) -> int:
    """Webster's cycle for the busiest junction under equal saturation, and otherwise the cycle of least delay."""
    shortest, longest = cycle_range(lines.signals, lines.junctions)
    if policy == "equal-saturation":
        cycle = webster_cycles(lines)[lines.junctions].max()
    else:
        cycle = 1 / solved_splits(lines, (shortest, longest), "delay").frequency.value
    return round(min(max(cycle, shortest), longest))


def webster_cycles(lines: StopLines) -> Floats:
    """By junction, (1.5 L + 5) / (1 − Y), or infinity. A lane's flow ratio is shared among the stages that serve it."""
    signals, serves = lines.signals, lines.serves.tocoo()
    critical = np.zeros(len(signals.stages))
    np.maximum.at(critical, serves.col, (lines.ratio / lines.serves.sum(axis=1))[serves.row] * serves.data)
    clearance = signals.stages.clearance
    lost = np.where(clearance > 0, clearance + signals.settings.start_lag - signals.settings.end_lag, 0)
    spare = 1 - signals.stages.by_cycle(critical)
    return np.divide(1.5 * signals.stages.by_cycle(lost) + 5, spare, np.full(len(spare), np.inf), where=spare > 0)


def solved_splits(lines: StopLines, cycles: tuple[float, float], policy: str) -> Any:
    """The policy's model, solved. That of reserve capacity comes first: it finds a start, and any overload."""
    reserve = _with_constant_data(reserve_capacity_model(lines, cycles))
    run = solve_model(reserve, solver="highs")
    pass_on_ctrl_c(run.status)
    if not run.feasible:
        raise InputError(f"HiGHS found no splits for a cycle of {cycles[0]:g} to {cycles[1]:g} s")
    if policy == "equal-saturation" or not lines.lanes:
        return reserve
    scale = np.ones(len(lines.signals.junctions))
    for junction, multiplier in reserve.multiplier.items():
        scale[junction] = min(MOST_SATURATION * multiplier.value, 1.0)
    lines = lines.scaled(scale)
    model = least_delay_model(lines, cycles) if policy == "delay" else equal_pressure_model(lines, cycles[0])
    _with_constant_data(model)
    for name in ("frequency", "green", "effective_green"):
        model.component(name).set_values(reserve.component(name).extract_values(), skip_validation=True)
    for lane in model.lanes:
        model.spare[lane] = max(model.effective_green[lane].value - model.ratio[lane](), 0)
    run = solve_model(model, options={"bound_push": 1e-6, "tol": 1e-7}, max_iterations=200, retry=False)
    pass_on_ctrl_c(run.status)
    # Ipopt finds no interior where the minimum greens fill the cycle, for one. The start is legal, and then stands.
    return model if run.feasible else reserve


def _with_constant_data(model: Any) -> Any:
    """The lanes' data as plain numbers. Nobody will change this model, and it is then read far more quickly."""
    for name in ("ratio", "discharge", "weight"):
        for expression in model.component(name).values():
            expression.set_value(expression())
    return model
