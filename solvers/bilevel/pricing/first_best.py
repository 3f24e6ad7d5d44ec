"""Among all tolls that make the system optimum an equilibrium: the least revenue, largest toll or number of tolls."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from wardrop.instances.arrays import Bools, Floats
from wardrop.instances.decisions.plain import check_plain
from wardrop.instances.errors import InputError, checked_number
from wardrop.instances.instance import Instance
from wardrop.models.toll_set import tolls_for_flows
from wardrop.solvers.backends.bridge import solve_model
from wardrop.solvers.backends.runs import ModelRun
from wardrop.solvers.bilevel.proving.branch_and_bound import early_stop, run_scip
from wardrop.solvers.bilevel.proving.equilibria import Equilibria, with_tolls
from wardrop.solvers.bilevel.proving.search import Outcome, Search, Stopped
from wardrop.solvers.equilibrium.solution import Solution

OPTIMUM_GAP, TOLLED_GAP = 1e-12, 1e-9
SAME_COST = 1e-7  # tolls reach the system optimum if their equilibrium costs at most this share more
NO_TOLL = 1e-9  # a toll below this share of the mean trip's cost is rounding
REWEIGHTINGS = 6


def toll_set_model(instance: Instance, minimise: str = "revenue", *, max_toll: float | None = None) -> Any:
    """Solve the system optimum, and build the linear model of the tolls `m.new_toll[a]` that make it an equilibrium.

    Args:
        instance: The network and its trips.
        minimise: "revenue", "largest" for the largest toll, or "count" for the number of tolled links.
        max_toll: The largest toll allowed, in units of cost.
    """
    check_plain(instance, "the choice of tolls")
    most = None if max_toll is None else checked_number("the largest toll", max_toll)
    return tolls_for_flows(instance, system_optimum(instance).origin_flows, minimise, most)


def system_optimum(instance: Instance) -> Solution:
    optimum = Equilibria("system", OPTIMUM_GAP)(instance)
    if not optimum.ok:
        raise InputError(f"{instance.name}: its system optimum could not be certified: {'; '.join(optimum.faults)}")
    return optimum


class FirstBest:
    """A design is a toll for every link of the instance."""

    def __init__(self, instance: Instance, minimise: str, max_toll: float | None, search: Search) -> None:
        self.instance, self.minimise, self.max_toll, self.search = instance, minimise, max_toll, search
        self.optimum, self._streets = system_optimum(instance), len(instance.links)
        self.marginal = self.optimum.instance.delay.marginal_toll(self.optimum.flow)[: self._streets]
        self._rounding = NO_TOLL * self.optimum.total_cost / instance.demand.trips.sum()

    def outcome(self, toll: Floats) -> Outcome:
        """Solve the equilibrium under tolls. Where it is not unique, the one at the system optimum is kept."""
        equilibria = Equilibria(gap=TOLLED_GAP)
        equilibria.last = self.optimum
        found = equilibria(with_tolls(self.instance, toll))
        measures = {"revenue": found.flow[: self._streets] @ toll, "largest": toll.max(), "count": (toll > 0).sum()}
        return Outcome(toll, float(measures[self.minimise]), found)

    def excess(self, outcome: Outcome) -> float:
        """The share by which an equilibrium's cost, without the new tolls, is above the system optimum's."""
        flow = outcome.equilibrium.flow
        return float(flow @ self.optimum.instance.delay.cost(flow)) / (self.optimum.total_cost or math.inf) - 1

    def run(self) -> None:
        if self.max_toll is None or self.marginal.max() <= self.max_toll:
            self._offer(self.marginal)
        if self.search.closed:
            return
        model = self._model("revenue" if self.minimise == "count" else self.minimise)
        run, toll = self._solve(model)
        # Tolls on empty links raise nothing, so the least revenue may have some where none is needed.
        idle = self.minimise != "largest" and toll.any() and run.objective <= SAME_COST * self.optimum.total_cost
        if idle and not self._solve(self._model("largest"), timed=False)[1].any():
            toll = 0 * toll
        if self.minimise == "count":
            self._fewest(model, toll)
            return
        if run.bound is not None:
            self.search.prove(run.bound)
        try:
            if self.minimise == "largest":  # many tolls share the least largest, so take those of least sum
                model.largest.setub(toll.max())
                model.objective.expr = sum(model.new_toll.values())
                toll = self._solve(model)[1]
        finally:
            self._offer(toll, tidier=True)

    def _fewest(self, linear: Any, toll: Floats) -> None:
        """Weighting each toll by its inverse drives the small ones to 0. That gives branch and bound a good start."""
        self._offer(toll)
        self.search.prove(float(toll.any()))
        for _ in range(REWEIGHTINGS * (not self.search.closed)):
            weights = toll.max() / (toll + 0.01 * toll.max())
            linear.objective.expr = pyo.sum_product(dict(zip(linear.streets, weights, strict=True)), linear.new_toll)
            self._offer(toll := self._solve(linear)[1])
        if self.search.closed:
            return
        self._cheapest_on(linear, self.search.best.design > 0)
        model = self._model("count")
        for o, n in model.visits:
            model.potential[o, n].value = linear.potential[o, n].value
        for a, toll_ in zip(model.streets, self._tolls(linear).tolist(), strict=True):
            model.new_toll[a].set_value(toll_, skip_validation=True)
            model.untolled[a].value = int(not toll_)
        run = run_scip(model, self.search, self.search.gap, {}, lambda bound: math.ceil(bound - 1e-6))
        if np.isfinite(run.objective):
            self._cheapest_on(linear, np.array([own.value < 0.5 for own in model.untolled.values()]), timed=False)
        if stop := early_stop(run):
            raise Stopped(stop)

    def _cheapest_on(self, linear: Any, tolled: Bools, timed: bool = True) -> None:
        """The tolls of least revenue on these links. The simplex method is also more exact than branch and bound."""
        for variable, allowed in zip(linear.new_toll.values(), tolled, strict=True):
            variable.setub(self.max_toll if allowed else 0)
        linear.objective.expr = linear.revenue
        self._offer(self._solve(linear, timed)[1], tidier=True)

    def _model(self, minimise: str) -> Any:
        return tolls_for_flows(self.instance, self.optimum.origin_flows, minimise, self.max_toll)

    def _solve(self, model: Any, timed: bool = True) -> tuple[ModelRun, Floats]:
        if timed := timed and self.search.found:
            self.search.tick()
        run = solve_model(model, solver="highs", time_limit=self.search.seconds_left if timed else None)
        if run.status == "infeasible" and not self.search.found and self.max_toll is not None:
            raise InputError(
                f"{self.instance.name}: no tolls of at most {self.max_toll:g} make the system optimum an equilibrium. "
                "Minimise 'largest' to see how high they must go"
            )
        if not run.ok:
            raise Stopped(early_stop(run) or "failed")
        return run, self._tolls(model)

    def _tolls(self, model: Any) -> Floats:
        toll = np.array([variable.value for variable in model.new_toll.values()], float)
        return np.where(toll > self._rounding, toll, 0.0)

    def _offer(self, toll: Floats, tidier: bool = False) -> None:
        """Tolls count only if their own equilibrium is the system optimum. Tidier ones also replace their equals."""
        outcome = self.outcome(toll)
        if self.excess(outcome) <= SAME_COST:
            self.search.offer(outcome, or_equal=tidier)
