"""The equilibria of one matrix after another."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from wardrop.instances.arrays import Floats
from wardrop.instances.errors import InputError
from wardrop.instances.instance import Instance, has_plan
from wardrop.solvers.equilibrium.solution import Solution
from wardrop.solvers.equilibrium.solving import solve
from wardrop.solvers.interrupts import pass_on_ctrl_c
from wardrop.solvers.signalised.rounds import assign_signals

HALVINGS = 6  # of a step that the hard capacities cannot carry


def with_trips(instance: Instance, trips: Floats) -> Instance:
    return replace(instance, demand=replace(instance.demand, trips=trips))


def assigned(instance: Instance, start: Solution | None, **limits: Any) -> Solution:
    solution = solve(instance, start=start, **limits)
    pass_on_ctrl_c(solution.status)
    return solution


class Assigner:
    """Assigns each matrix from the last one's flows, so that a pair keeps its routes where it has a choice."""

    def __init__(self, signal_gap: float) -> None:
        self.signal_gap = signal_gap
        self.last: Any = None

    def __call__(self, instance: Instance) -> Solution:
        if not has_plan(instance):
            self.last = assigned(instance, self.last)
            return self.last
        self.last = assign_signals(instance, gap=self.signal_gap, start=self.last)
        return self.last.solution

    def towards(self, instance: Instance, trips: Floats) -> tuple[Instance, Solution] | None:
        """Assign these trips, or ones nearer the instance's if the hard capacities cannot carry them."""
        for _ in range(HALVINGS):
            trial = with_trips(instance, trips)
            with suppress(InputError):  # only the trips differ from an instance that was assigned
                solution = self(trial)
                if not solution.certificate.infeasibilities(solution.gap_target):
                    return trial, solution
            trips = (instance.demand.trips + trips) / 2
        return None
