"""The passes over one group of regions, of which balancing is made."""

from typing import Any, NamedTuple

import numpy as np

from wardrop.instances.arrays import Floats
from wardrop.solvers.compiling import lean_helper
from wardrop.solvers.equilibrium.m2.costs import Links
from wardrop.solvers.equilibrium.m2.groups import Groups
from wardrop.solvers.equilibrium.m2.members import move_origins, settle
from wardrop.solvers.equilibrium.m2.pool import Pool
from wardrop.solvers.equilibrium.m2.swaps import measure, move_totals, swap

#: A difference below this share of the two paths' costs is rounding.
ROUNDING = 4e-16
#: Swap in the regions that are not spent; in those that moved last time; measure the fall of the objective along the
#: round's moves; repeat a share of those moves; put the reserves back.
SWEEP, REPEAT, FALL, PUSH, SETTLE = range(5)


class Task(NamedTuple):
    pool: Pool
    groups: Groups
    flow: Floats
    links: Links
    tolerance: float  # a region is balanced if its paths differ by less than this,
    own_tolerance: float  # and by less than this share of their own costs


@lean_helper
def pass_over(task: Task, number: int, kind: int, factor: float) -> None:
    """`factor` is the least error that a sweep acts on, the over-relaxation of a repeat, or the share of a push."""
    group = task.groups.group[number]
    live, active = task.groups.chosen[group.start : group.start + group.live], task.groups.active[group.start :]
    if kind == FALL:
        group.fall = _fall(task, live)
    elif kind == SETTLE:
        for region in task.pool.regions[group.start : group.end]:
            settle(task.pool, region, task.flow)
            region.busy = False
    elif kind == PUSH:
        group.work += _push(task, live, factor)
    else:
        _sweep(task, group, live if kind == SWEEP else active[: group.kept], active, factor, kind == SWEEP)


@lean_helper
def _sweep(task: Task, group: Any, chosen: np.ndarray, active: np.ndarray, factor: float, whole: bool) -> None:
    """List in `active` the regions that moved. A `whole` sweep puts last those whose dear path has nothing to give.

    A region's error is the difference of its paths' costs, as a share of those costs.
    """
    pool, links = task.pool, task.links
    least_error, relaxation = (factor, 1.0) if whole else (0.0, factor)
    kept = live = work = 0
    errors = 0.0
    for place in range(len(chosen)):
        index = chosen[place]
        region = pool.regions[index]
        first, second, slope = measure(pool, region, links)
        work += region.end - region.start
        both, difference = abs(first + second), abs(first - second)
        if difference > max(min(task.tolerance, task.own_tolerance * both), ROUNDING * both):
            error = difference / (both + difference) if whole else 0.0
            if not error < least_error:
                if swap(pool, region, task.flow, links, first - second, slope / relaxation) == 0:
                    work += 4 * region.members
                    continue
                active[kept] = index
                kept += 1
                work += 2 * (region.end - region.start)
            errors += error * error
        if whole:
            chosen[place], chosen[live] = chosen[live], index
            live += 1
    group.kept, group.work = kept, group.work + work
    if whole:
        group.live, group.error = live, errors


@lean_helper
def _fall(task: Task, chosen: np.ndarray) -> float:
    fall = 0.0
    for index in chosen:
        region = task.pool.regions[index]
        if region.moved:
            first, second, _ = measure(task.pool, region, task.links)
            fall += (first - second) * region.moved
    return fall


@lean_helper
def _push(task: Task, chosen: np.ndarray, share: float) -> int:
    work = 0
    for index in chosen:
        region = task.pool.regions[index]
        wanted, region.moved = share * region.moved, 0.0
        if wanted:
            region.moved = np.copysign(move_origins(task.pool, region, task.flow, wanted > 0, abs(wanted)), wanted)
            move_totals(task.pool, region, task.links, region.moved)
            work += 3 * (region.end - region.start)
    return work
