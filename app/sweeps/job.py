"""Solve one scenario, in whichever process is asked to."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

import wardrop
from wardrop.instances.arrays import Floats
from wardrop.instances.errors import InputError, checked_number
from wardrop.instances.instance import Instance
from wardrop.solvers.equilibrium.solution import Solution
from wardrop.solvers.equilibrium.solving import solve
from wardrop.solvers.interrupts import pass_on_ctrl_c
from wardrop.solvers.result import Result
from wardrop.sweeps.changes import CYCLE, EPSILON, SIGNALS, Changes, Variant, variant
from wardrop.sweeps.outcomes import Outcome, failure, outcome_of


@dataclass(frozen=True, eq=False)
class Job:
    """What all scenarios share. Each starts from `start`, so none depends on which ran before it, or where."""

    instance: Instance
    method: str | None
    settings: dict[str, Any]
    base: Changes = field(default_factory=dict)  # of the unchanged instance: it closes new links, and may count signals
    totals_only: bool = False  # whether the scenarios' arrays are dropped
    start: Solution | None = None
    base_pair_cost: Floats | None = None
    version: str = wardrop.__version__

    def with_base(self) -> tuple["Job", Outcome]:
        """The job with what its scenarios need of the unchanged instance, and that instance's outcome."""
        try:
            own = variant(self.instance, self.base)
            result = self._result(own.instance, self.base)
        except InputError as error:
            return self, failure(error)
        pass_on_ctrl_c(result.status)
        base = outcome_of(result, own, None)
        start = result if isinstance(result, Solution) and result.method == "m2" else None
        return replace(self, start=start, base_pair_cost=base.pair_cost) if base.ok else self, base

    def compile(self) -> None:
        """Fill the cache before workers start, or each would compile what a small base did without."""
        if self.start:
            from wardrop.solvers.equilibrium.m2.preloading import load_kernels  # noqa: PLC0415 (numba)

            load_kernels()

    def method_for(self, changes: Changes) -> str:
        return self.method or ("m2-barrier" if EPSILON in changes else "m2")

    def starts_warm(self, changes: Changes) -> bool:
        return self.method_for(changes) == "m2" and CYCLE not in changes and SIGNALS not in changes

    def outcome(self, changes: Changes) -> Outcome:
        own = variant(self.instance, changes)
        if own.stranded.any() and not own.instance.demand.routed.any():
            found = self._nothing_left(own)
        else:
            found = outcome_of(self._result(own.instance, changes), own, self.base_pair_cost)
        figures = found.figures | ({"stranded_cost": self._stranded_cost(own)} if own.stranded.any() else {})
        if self.totals_only:
            return Outcome(found.status, found.cause, figures)
        return replace(found, figures=figures, pair_cost=None)

    def _result(self, instance: Instance, changes: Changes) -> Result:
        if CYCLE in changes:
            return _alternated(instance, changes[CYCLE])
        if SIGNALS in changes:
            return self._signalised(instance)
        start, method = self.start if self.starts_warm(changes) else None, self.method_for(changes)
        return solve(instance, method, epsilon=changes.get(EPSILON), start=start, threads=1, **self.settings)

    def _signalised(self, instance: Instance) -> Result:
        from wardrop.solvers.signalised.rounds import assign_signals  # noqa: PLC0415 (numba)

        names = {"gap": "gap", "max_iterations": "max_rounds"}
        settings = {names[name]: value for name, value in self.settings.items() if name in names}
        return assign_signals(instance, method=self.method or "m2", **settings)

    def _nothing_left(self, own: Variant) -> Outcome:
        """A ranking of closures wants this row too. A scenario without any traffic is a mistake."""
        figures = {"stranded_trips": float(own.stranded.sum())}
        if self.totals_only:
            return Outcome("optimal", "", figures | dict.fromkeys(("total_cost", "total_time", "total_distance"), 0.0))
        origin, destination, *_ = (ids[own.stranded.argmax()] for ids in self.instance.pair_columns().values())
        cause = (
            f"the closure leaves all {own.stranded.sum():g} trips with no route, such as those "
            f"from zone '{origin}' to zone '{destination}'"
        )
        return Outcome("failed", cause, figures)

    def _stranded_cost(self, own: Variant) -> float:
        """What the stranded pairs' trips cost in the base."""
        if self.base_pair_cost is None:
            return np.nan
        lost = own.stranded > 0
        demand, cost = self.instance.demand, self.base_pair_cost[lost]
        return float(np.maximum(demand.trips[lost] - demand.slope[lost] * cost, 0) @ cost)


def run_scenario(job: Job, changes: Changes) -> Outcome:
    """One scenario's outcome. Whatever goes wrong becomes its cause, and the sweep goes on."""
    if job.version != wardrop.__version__:
        return Outcome("failed", f"the worker has wardrop {wardrop.__version__}, and the sweep {job.version}")
    try:
        return job.outcome(changes)
    except Exception as error:
        return failure(error)


def _alternated(instance: Instance, cycle: float) -> Result:
    """Time the signals and assign in turn, at a fixed cycle."""
    from wardrop.solvers.bilevel.alternation.iterate import iterate  # noqa: PLC0415 (numba)

    if checked_number("the cycle", cycle, positive=True) % 1:
        raise InputError(f"the cycle must be whole seconds, not {cycle:g}")
    return iterate(instance, "simple", cycle=int(cycle))
