"""The lower level: the equilibria of one design after another, and the total time by which they are judged."""

from dataclasses import replace
from typing import Any

import numpy as np

from wardrop.instances.arrays import Floats
from wardrop.instances.instance import Instance
from wardrop.instances.network.objective import Objective
from wardrop.solvers.equilibrium.solution import Solution
from wardrop.solvers.equilibrium.solving import solve
from wardrop.solvers.interrupts import pass_on_ctrl_c

GAP = 1e-11
NO_SIGNALS = "turning movements cost their penalty alone, with no delay from signals"


class Equilibria:
    """Solves changed copies of a network, each from the flows of the one before."""

    def __init__(self, objective: Objective = "user", gap: float = GAP) -> None:
        self.objective, self.gap = objective, gap
        self.last: Solution | None = None

    def __call__(self, instance: Instance) -> Solution:
        found = solve(instance, objective=self.objective, gap=self.gap, start=self.last, threads=1)
        pass_on_ctrl_c(found.assignment.stop)
        self.last = found
        return found


def with_links(instance: Instance, **columns: Any) -> Instance:
    """A copy with some columns of its links replaced, unchecked."""
    return replace(instance, links=replace(instance.links, **columns))


def with_tolls(instance: Instance, toll: Floats) -> Instance:
    """A copy with further tolls, in units of cost."""
    return replace(with_links(instance, toll=instance.toll_weight * instance.links.toll + toll), toll_weight=1.0)


def without_charges(instance: Instance) -> Instance:
    """A copy whose costs are times alone. Its system optimum has the least total time of any flow."""
    return replace(instance, toll_weight=0.0, distance_weight=0.0)


def total_time(solution: Solution) -> float:
    """Σ flow × time. Tolls and distance steer the drivers, and do not count."""
    network = solution.instance
    return float(solution.flow @ (network.delay.cost(solution.flow) - network.charges))


def assumptions(instance: Instance, tolled: Any = ()) -> list[str]:
    """What a result must say about the total time of this instance, with new tolls on the links `tolled`."""
    charged, notes = instance.charges != 0, []
    if charged.any():
        notes.append("the instance's own tolls and distance weight steer the drivers, and do not count as time")
    charged[np.asarray(tolled, int)] = True
    if (charged & ~instance.delay.rising).any():
        notes.append(
            "a charged link has a constant cost, so equilibria may differ in total time: the objective is that of "
            "the equilibrium given, and the bound holds for all of them"
        )
    if instance.signals:
        notes.append(NO_SIGNALS)
    return notes
