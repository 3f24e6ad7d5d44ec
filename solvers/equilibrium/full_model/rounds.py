"""Ipopt's successive solves of one instance, with one clock, one history and the best flows so far."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from wardrop.instances.arrays import Bools
from wardrop.instances.instance import Instance
from wardrop.models.barrier import barrier_model
from wardrop.models.beckmann import beckmann_model
from wardrop.models.logit import logit_model
from wardrop.solvers.backends.bridge import solve_model
from wardrop.solvers.certificate.gap import link_prices, link_totals
from wardrop.solvers.certificate.lapses import Lapse, choice_tolerance
from wardrop.solvers.equilibrium.assignment import Assignment, Settings, Stop, proved
from wardrop.solvers.equilibrium.full_model import model_values as flows
from wardrop.solvers.equilibrium.full_model.full_links import JUST_FULL, load_least_queues, widen, without_idle_queues
from wardrop.solvers.equilibrium.full_model.working_set import closure_delays, prices, usual_costs
from wardrop.solvers.progress import Step
from wardrop.solvers.routing.circuits import split_circuits

LIMITS: dict[str, Stop] = {
    "time_limit": "time_limit",
    "iteration_limit": "iteration_limit",
    "interrupted": "interrupted",
}
ITERATIONS_A_ROUND, ITERATIONS_A_RETRY = 500, 200
DAMPING = 1e-8


class Rounds:
    def __init__(self, instance: Instance, settings: Settings, feasible: Assignment, fullness: float = 0.0) -> None:
        """`fullness` is the least ratio of flow to `max_flow` that is known to carry the trips."""
        self.instance, self.settings = instance, settings
        self.best = feasible
        self._fullness = fullness
        self.stop: Stop | None = None  # set by a limit or by Ctrl-C
        self.proved = self.exhausted = False  # the second: the last round used all its iterations
        self.worst = Lapse()  # the worst choice in the last round
        self._shortfall, self._began, self._iterations, self._round = np.inf, time.perf_counter(), 0, 0
        self._history: list[Step] = []

    def result(self) -> Assignment:
        return replace(self.best, stop=self.stop or "converged", iterations=self._iterations, history=self._history)

    def solve(self, pairs: Bools, start: Assignment, caution: int) -> Assignment:
        """Solve the model on some pairs. Each step of `caution` tightens Ipopt's tolerances."""
        instance, settings = self.instance, self.settings
        model = self._model(pairs)
        flows.start_from(model, start.origin_flows, start.trips_made)
        tuning = ipopt_settings(instance, start, settings, len(model.pairs), caution)
        allowed = np.inf if settings.max_iterations is None else settings.max_iterations - self._iterations
        most = ITERATIONS_A_RETRY if caution else ITERATIONS_A_ROUND
        self._round += 1
        run = solve_model(
            model,
            **tuning,
            retry=False,  # the certificate judges the flows, and says when to try again
            time_limit=None if settings.time_limit is None else settings.time_limit - self._seconds(),
            max_iterations=int(min(allowed, most)),
            progress=lambda step: self._record(step, len(model.pairs)),
        )
        self._iterations += run.iterations
        self.exhausted = run.status == "iteration_limit"
        if not self.exhausted or allowed <= most:
            self.stop = LIMITS.get(run.status)
        solved = self._read(model)
        self.keep_if_best(solved, run.status in ("optimal", "inaccurate"))
        return solved

    def _model(self, pairs: Bools) -> Any:
        instance, settings = self.instance, self.settings
        if settings.epsilon is not None:
            return barrier_model(instance, settings.epsilon, objective=settings.objective)
        if settings.theta is not None:
            model = logit_model(instance, settings.theta, dial=settings.dial)
        else:
            model = beckmann_model(instance, objective=settings.objective, pairs=pairs)
        if self._fullness > 1 - JUST_FULL:  # leave an interior, with less room than the certificate would notice
            widen(model, max(self._fullness, 1) + min(settings.gap, 1e-9) / 4)
        return model

    def _seconds(self) -> float:
        return time.perf_counter() - self._began

    def _record(self, step: Step, variables: int) -> None:
        if step["iteration"] or not self._history:
            own = {"iteration": self._iterations + step["iteration"], "seconds": self._seconds()}
            self._history.append(step | own | {"round": self._round, "variables": variables})
            if self.settings.progress:
                self.settings.progress(self._history[-1])

    def _read(self, model: Any) -> Assignment:
        instance, settings, limit = self.instance, self.settings, self.instance.links.max_flow
        by_origin, made = flows.origin_flows(model), flows.trips_made(model)
        if model.form == "beckmann":
            # An interior point leaves flow on circuits, and much of it on those that cost nothing.
            by_origin = flows.without_traces(instance, split_circuits(instance, by_origin)[0], settings.objective)
            if self._fullness > 1 - JUST_FULL and self.stop is None:
                load_least_queues(model, link_prices(instance, link_totals(by_origin), settings.objective))
        queue = flows.queue_delays(model)
        if settings.epsilon is not None and np.isfinite(limit).any():
            room = limit - link_totals(by_origin)
            queue = np.divide(settings.epsilon, room, out=np.zeros(len(room)), where=room > 0)
        duals = None if settings.theta else flows.dual_costs(model)
        solved = Assignment(by_origin, "stalled", 0, queue_delay=queue, trips_made=made, dual_costs=duals)
        if queue is None:
            return solved
        price = prices(instance, solved, settings.objective)
        if settings.epsilon is None:
            queue = without_idle_queues(queue, price, link_totals(by_origin), limit, settings.gap)
        closures = closure_delays(instance, price)
        return replace(solved, queue_delay=queue + closures)

    def keep_if_best(self, solved: Assignment, converged: bool) -> None:
        """An unfinished solve's last iterate need not carry all trips. Earlier flows that do are then worth more."""
        gap, solved = self.settings.gap, proved(self.instance, solved, self.settings)
        assert solved.proof is not None
        proof = solved.proof.certificate
        self.worst = proof.worst
        if proof.infeasibilities(gap):
            return
        shortfall = max(abs(proof.relative_gap) / gap, proof.choice_gap / choice_tolerance(gap))
        if self.settings.epsilon is not None:
            self.best, self.proved = solved, converged
        elif shortfall <= self._shortfall:
            self.best, self._shortfall, self.proved = solved, shortfall, not proof.faults(gap)


def ipopt_settings(
    instance: Instance, start: Assignment, settings: Settings, variables: int, caution: int
) -> dict[str, Any]:
    """Arguments of `solve_model` that follow the start's flows and costs, so that the user's units do not matter."""
    flow = link_totals(start.origin_flows)
    mean_flow = float(flow.sum()) / max(variables, 1) or 1.0
    mean_cost, ordinary_cost = usual_costs(instance, start, settings.objective, caution)
    unit = mean_flow / 100
    # The gap is about μ / (mean flow × mean cost), and flows settle only with its square root: hence the margin.
    tolerance = settings.gap
    if settings.epsilon is not None:
        tolerance = min(1e-10, 1e-3 * settings.epsilon / (unit * mean_cost))
    options = {
        "obj_scaling_factor": 1 / (unit * mean_cost),
        "tol": max(min(tolerance, 1e-6) / 100**caution, 1e-14),
        **dict.fromkeys(("dual_inf_tol", "constr_viol_tol", "compl_inf_tol"), 1e20),  # these ignore the scaling
        "mu_strategy": "monotone",  # the adaptive rule drops μ too early for MUMPS where origins can trade places
        "mu_init": 1.0,
        "mumps_pivot_order": 2,  # approximate minimum fill
        "jac_c_constant": "yes",
        "jac_d_constant": "yes",
    }
    # Origins can trade places at no cost. Undamped, those directions are singular to rounding once μ is small,
    # and the last iterations are many and slow.
    damping = 0.0 if settings.epsilon or settings.theta else DAMPING / 100**caution * ordinary_cost / unit
    return {"options": options, "unit": unit, "damping": damping}
