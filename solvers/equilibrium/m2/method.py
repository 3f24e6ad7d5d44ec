"""The method `m2`: search for regions and balance them, until the certificate is met."""

import math
import time

import numpy as np
from scipy.sparse import csr_array

from wardrop.instances.instance import Instance
from wardrop.solvers.certificate.gap import Certificate
from wardrop.solvers.compiling import CompileWatch, watch_compiling
from wardrop.solvers.equilibrium.assignment import Assignment, Settings, Start, Stop, proved
from wardrop.solvers.equilibrium.m2.capacities import HardCapacities
from wardrop.solvers.equilibrium.m2.kernel_network import kernel_network
from wardrop.solvers.equilibrium.m2.preloading import kernels_for
from wardrop.solvers.equilibrium.m2.solver import Solver
from wardrop.solvers.equilibrium.m2.translation import earlier_flows, only_costs_differ, origin_flows, trips_made
from wardrop.solvers.progress import Step

#: The certificate rounds differently, so aim a little below the gap asked.
MARGIN = 0.9
#: A run has stalled if its best gap has not fallen by a tenth in this many iterations, or in a few once it is
#: down to rounding.
PATIENCE, FEW, ROUNDING = 50, 3, 1e-14
#: Below this gap, and after a fall to this share of the gap before, a search seldom finds a route that is new.
LATE, LEAP = 1e-6, 0.05
#: The rounding of millions of swaps can lose this share of the trips. Loading them again on the same routes mends it.
DRIFT = 1e-13
#: A label this many times a choice's cost has too few digits left to make that choice.
BLURRING = 1e6


def assign(instance: Instance, settings: Settings) -> Assignment:
    if not len(instance.demand.origins):
        return Assignment(csr_array((0, len(instance.links))), "converged", 0)
    began = time.perf_counter()
    # Parts of the certificate and of the search are compiled only when an answer is in doubt.
    with kernels_for(instance, settings), watch_compiling() as compiling:
        return _Run(instance, settings, time.perf_counter() - began, compiling).finish()


class _Run:
    def __init__(self, instance: Instance, settings: Settings, loading: float, compiling: CompileWatch) -> None:
        self.instance, self.settings, self.loading, self.began = instance, settings, loading, time.perf_counter()
        self.compiling = compiling
        self.network = kernel_network(instance, marginal=settings.objective == "system")
        bounded = instance.links.max_flow.min() < np.inf
        self.capacities = HardCapacities(instance, self.network, settings.gap) if bounded else None
        self.solver = Solver(self.network, settings.threads, settings.start and settings.start.memo)
        self._set_deadline()
        self.history: list[Step] = []
        self.gaps: list[float] = []  # since the certificate last refused the flows
        self.refusals: list[float] = []  # the choice gap of each refusal

    def _set_deadline(self) -> None:
        if self.settings.time_limit is not None:
            self.solver.deadline = self.began + self.compiling.seconds + self.settings.time_limit

    def finish(self) -> Assignment:
        with self.solver.crew:
            self._begin(self.settings.start)
            try:
                answer = self._iterate()
            except KeyboardInterrupt:
                return self._answer("interrupted")  # no step leaves the flows half changed, and the latest are the best
        self.solver.memory.give_back()
        return answer

    def _begin(self, start: Start | None) -> None:
        flows = earlier_flows(self.instance, self.network, start)
        if start and only_costs_differ(start, self.instance) and start.astray <= DRIFT * self.solver.all_trips:
            self.solver.flows = flows
        else:
            self.solver.load(flows)

    def _iterate(self) -> Assignment:
        solver, capacities, settings = self.solver, self.capacities, self.settings
        if capacities:
            capacities.start(solver)
        elif not (settings.start or self.instance.demand.elastic or settings.max_iterations == 0):
            solver.spread(settings.gap)
        while True:
            gap, drifted = self._search(), False
            if gap <= MARGIN * settings.gap:
                answer, certificate = self._attempt()
                if answer:
                    return answer
                self._look_closer(certificate)
                drifted = certificate.conservation_error > DRIFT * certificate.routed_trips
            if stop := self._reason_to_stop(gap):
                if capacities and stop == "stalled":
                    capacities.refute_finally()
                return self._answer(stop)
            self._set_deadline()
            if drifted:
                solver.load(solver.flows)
            elif capacities:
                capacities.balance(solver)
            elif solver.balance(solver.gap, settings.gap) and self._nearly_there():
                # The next search would most likely only confirm the gap, and the certificate searches anyway.
                answer, certificate = self._attempt(unrecorded=1)
                if answer:
                    self._record(abs(certificate.relative_gap))
                    return answer

    def _attempt(self, unrecorded: int = 0) -> tuple[Assignment | None, Certificate]:
        """The flows if the certificate accepts them, and the certificate."""
        answer = self._answer("converged", unrecorded)
        assert answer.proof is not None
        return None if answer.proof.certificate.faults(self.settings.gap) else answer, answer.proof.certificate

    def _nearly_there(self) -> bool:
        """Whether the pool seems to hold every region: the gap is small, and it did not get there by creeping."""
        gaps = self.gaps
        return not self.refusals and gaps[-1] < LATE and (len(gaps) == 1 or gaps[-1] < LEAP * gaps[-2])

    def _search(self) -> float:
        self.solver.search()
        gap = self.capacities.gap(self.solver) if self.capacities else self.solver.gap
        self._record(gap)
        return gap

    def _record(self, gap: float) -> None:
        self.gaps.append(gap)
        self.history.append({"iteration": len(self.history), "seconds": self._seconds(), "relative_gap": gap})
        if self.settings.progress:
            self.settings.progress(self.history[-1])

    def _seconds(self) -> float:
        return time.perf_counter() - self.began - self.compiling.seconds

    def _look_closer(self, certificate: Certificate) -> None:
        """The relative gap is met, but it hides an error. From here on, the certificate measures the progress."""
        self.gaps.clear()
        self.refusals.append(max(certificate.choice_gap, certificate.stray.size))
        if dear := list(certificate.worst.dear):
            cost = self.solver.cost[self.network.trips.vehicle_class[certificate.worst.row]]
            blurred, before = BLURRING * float(cost[self.network.position[dear]].sum()), self.solver.blurred
            self.solver.blurred = blurred if before is None else min(blurred, before)

    def _reason_to_stop(self, gap: float) -> Stop | None:
        settings = self.settings
        if not math.isfinite(gap):
            return "failed"
        if settings.max_iterations is not None and len(self.history) > settings.max_iterations:
            return "iteration_limit"
        if settings.time_limit is not None and self._seconds() >= settings.time_limit:
            return "time_limit"
        return "stalled" if _has_stalled(self.gaps) or _has_stalled(self.refusals) else None

    def _answer(self, stop: Stop, unrecorded: int = 0) -> Assignment:
        """`unrecorded` counts the iterations that have no row in the history yet."""
        instance, solver = self.instance, self.solver
        if instance.demand.elastic:
            solver.add_up()
        solver.free_spare()
        assignment = Assignment(
            origin_flows=origin_flows(instance, self.network, solver.flows),
            stop=stop,
            iterations=max(len(self.history) + unrecorded - 1, 0),
            history=self.history,
            queue_delay=self.capacities.queue_delay if self.capacities else None,
            trips_made=trips_made(instance, self.network),
            untimed_seconds=self.loading + self.compiling.seconds,
            memo=solver.batches,
        )
        # After Ctrl-C, another thread may still be writing to the trees.
        return assignment if stop == "interrupted" else proved(instance, assignment, self.settings, solver.offer_labels)


def _has_stalled(gaps: list[float]) -> bool:
    if len(gaps) <= FEW:
        return False
    lately = FEW if gaps[-1] < ROUNDING else PATIENCE
    return min(gaps[-lately:]) >= 0.9 * min(gaps[:-lately], default=math.inf)
