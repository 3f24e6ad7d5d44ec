"""The delay functions of `wardrop.instances.network.delay`, as compiled kernels read them."""

from typing import Any

import numpy as np

from wardrop.instances.network import delay as terms
from wardrop.instances.network.delay import Delay
from wardrop.solvers.compiling import lean_helper

SAME_AS_DELAY = ("constant", "scale", "power", "preload", "queue", "tilt", "bend")
#: An empty link is evaluated at this load, which keeps the slope finite where the power is below 1.
LEAST_LOAD = 1e-100

_queue_term = lean_helper(terms.queue_term)


def curve_type(*own: str) -> np.dtype:
    """A link's record: a solver's own fields, then the coefficients."""
    return np.dtype([(name, "f8") for name in (*own, *SAME_AS_DELAY, "per_capacity", "marginal")])


def link_curves(delay: Delay, marginal: bool, dtype: np.dtype) -> np.ndarray:
    """With `marginal`, the cost is c + x·c′, whose equilibrium is the system optimum."""
    curve = np.zeros(len(delay.constant), dtype)
    for name in SAME_AS_DELAY:
        curve[name] = getattr(delay, name)
    curve["per_capacity"], curve["marginal"] = 1 / delay.capacity, marginal
    return curve


@lean_helper
def evaluate(curve: Any, flow: float) -> tuple[float, float, float]:
    """The cost, its slope, and about how far the flow may move before the slope has changed by its own size."""
    r = max((flow + curve.preload) * curve.per_capacity, LEAST_LOAD)
    # Powers are dear, so one serves the cost and both derivatives.
    if curve.power == 4:
        rise = curve.scale * r * r * r
    elif curve.power == 1:
        rise = curve.scale
    else:
        rise = curve.scale * r ** (curve.power - 1)
    cost, slope = curve.constant + rise * r, rise * curve.power * curve.per_capacity
    curvature = slope * (curve.power - 1) * curve.per_capacity / r
    if curve.queue > 0:  # the orders are not literals, for each of which numba would compile the term again
        cost += curve.queue * _queue_term(r, curve.tilt, curve.bend, np.int64(0))
        slope += curve.queue * _queue_term(r, curve.tilt, curve.bend, np.int64(1)) * curve.per_capacity
        curvature += curve.queue * _queue_term(r, curve.tilt, curve.bend, np.int64(2)) * curve.per_capacity**2
    span = abs(slope / curvature) if curvature else np.inf if curve.power == 1 else 0.0
    if curve.marginal:
        cost, slope = cost + flow * slope, 2 * slope + flow * curvature
    return max(cost, 0.0), slope, span
