"""One ME2 problem, with the routes held fixed, solved in two ways. models/entropy.py states it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import csr_array, diags_array

from wardrop.instances.arrays import Floats
from wardrop.solvers.interrupts import pass_on_ctrl_c

BALANCED = 1e-8  # the GEH by which a count may differ from its optimal flow
MAX_SWEEPS = 200
LEAST_SHARE = 1e-9  # of its prior that a pair keeps, so that it keeps a route


class Fit(NamedTuple):
    trips: Floats
    log_factors: Floats  # by count: its dual
    solved: bool


@dataclass(frozen=True, eq=False)
class Entropy:
    prior: Floats
    shares: csr_array  # counts × pairs
    counts: Floats
    variance: Floats  # above 0
    reach: Floats | float = np.inf  # by count: a method may give up once the logarithm of a factor is this large

    def trips(self, log_factors: Floats) -> Floats:
        """T = t Π X^p."""
        with np.errstate(over="ignore"):
            return self.prior * np.exp(log_factors @ self.shares)

    def imbalance(self, trips: Floats, log_factors: Floats) -> Floats:
        """By count: its flow, plus the residual that its factor allows, less the count. It is 0 at the optimum."""
        return self.shares @ trips + self.variance * log_factors - self.counts


def multiplicative(problem: Entropy, log_factors: Floats) -> Fit:
    """Balance the counts one after another, each by a factor on the trips that it sees.

    Counts that see nearly the same trips undo each other's work, so each sweep ends with a step on all factors at once.
    """
    log_factors, slack = log_factors.copy(), BALANCED * np.sqrt(np.maximum(problem.counts, 1))
    trips = problem.trips(log_factors)
    for _ in range(MAX_SWEEPS):
        if (abs(problem.imbalance(trips, log_factors)) <= slack).all():
            return Fit(trips, log_factors, True)
        for count in range(len(log_factors)):
            _balance(problem, count, trips, log_factors)
        log_factors += _joint_step(problem, trips, log_factors)
        trips = problem.trips(log_factors)
        if (abs(log_factors) > problem.reach).any():
            break
    return Fit(trips, log_factors, False)


def _balance(problem: Entropy, count: int, trips: Floats, log_factors: Floats) -> None:
    """Multiply each pair's trips by (count / flow)^p. As p ≤ 1, that never overshoots."""
    row = slice(problem.shares.indptr[count], problem.shares.indptr[count + 1])
    pairs, share, variance = problem.shares.indices[row], problem.shares.data[row], problem.variance[count]
    flow, wanted = share @ trips[pairs], problem.counts[count] - variance * log_factors[count]
    if min(flow, wanted) <= 0 or flow == wanted:
        return
    # A soft count wants less as its factor grows. Dividing by the logarithmic mean keeps the step short of that.
    mean = (wanted - flow) / np.log1p((wanted - flow) / flow) if wanted > 1e-12 * flow else flow
    step = (wanted - flow) / (mean + variance)
    trips[pairs] *= np.exp(step * share)
    log_factors[count] += step


def _joint_step(problem: Entropy, trips: Floats, log_factors: Floats) -> Floats:
    """Newton's step on the dual, halved until the dual improves."""
    shares, imbalance = problem.shares, problem.imbalance(trips, log_factors)
    curvature = (shares @ diags_array(trips) @ shares.T).toarray()
    curvature[np.diag_indices_from(curvature)] = curvature.diagonal() * (1 + 1e-12) + problem.variance
    step = -cho_solve(cho_factor(curvature.T, overwrite_a=True, check_finite=False), imbalance, check_finite=False)
    for _ in range(60):
        growth = step @ shares
        with np.errstate(over="ignore", invalid="ignore"):
            beyond_linear = trips @ (np.expm1(growth) - growth) + problem.variance @ step**2 / 2
        if beyond_linear <= -0.75 * (imbalance @ step):
            return step
        step /= 2
    return 0 * step


def by_ipopt(problem: Entropy, log_factors: Floats) -> Fit:
    """Solve the Pyomo model."""
    from wardrop.models.entropy import entropy_model  # noqa: PLC0415 (Pyomo)
    from wardrop.solvers.backends.bridge import solve_model  # noqa: PLC0415 (Pyomo)

    model = entropy_model(problem.prior, problem.shares, problem.counts, problem.variance)
    run = solve_model(model, options={"tol": 1e-9})
    pass_on_ctrl_c(run.status)
    trips = np.array([model.trips[pair].value for pair in model.pairs])
    return Fit(trips, np.array([model.dual[model.count[count]] for count in model.counts]), run.ok)


METHODS = {"multiplicative": multiplicative, "ipopt": by_ipopt}
