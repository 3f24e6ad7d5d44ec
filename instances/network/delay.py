"""Delay functions, defined once for numpy, numba and Pyomo.

With r = (flow + preload) / capacity, every link's cost has the form

    c = constant + scale · r^power + queue · [(r − 1) + √((r − 1)² + tilt · r + bend)]

BPR and A + B·xⁿ use the power term. Conical and Akçelik functions use the queue term, a hyperbola.
The terms are plain arithmetic, so the same lines serve arrays, compiled kernels and Pyomo expressions.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wardrop.instances.arrays import Bools, Floats, Frozen

#: The values of a link's `function`.
FUNCTIONS = ("bpr", "polynomial", "conical", "akcelik")


def power_term(r: Any, power: Any, order: int = 0) -> Any:
    """The derivative of r^power of the given order: −1 (the integral from 0), 0, 1 or 2."""
    if order == -1:
        return r ** (power + 1) / (power + 1)
    if order == 0:
        return r**power
    if order == 1:
        return power * r ** (power - 1)
    return power * (power - 1) * r ** (power - 2)


def queue_term(r: Any, tilt: Any, bend: Any, order: int = 0) -> Any:
    """The derivative of the hyperbola of the given order: 0, 1 or 2."""
    root = ((r - 1) ** 2 + tilt * r + bend) ** 0.5
    if order == 0:
        return r - 1 + root
    if order == 1:
        return 1 + (r - 1 + tilt / 2) / root
    return (bend + tilt - tilt**2 / 4) / root**3


def queue_integral(r: Any, tilt: Any, bend: Any, log: Callable[[Any], Any] = np.log) -> Any:
    """The integral of the hyperbola from 0 to r. Pyomo passes its own `log`."""
    gap = bend + tilt - tilt**2 / 4  # the root is √(u² + gap), with u = r − 1 + tilt / 2
    u0, root0 = tilt / 2 - 1, (1 + bend) ** 0.5
    u = u0 + r
    root = (u**2 + gap) ** 0.5
    return r**2 / 2 - r + (u * root - u0 * root0 + gap * log((u + root) / (u0 + root0))) / 2


@dataclass(frozen=True, eq=False)
class Delay(Frozen):
    """The coefficients of every link's cost. `scale` and `queue` are 0 where their term is absent."""

    constant: Floats
    scale: Floats
    power: Floats
    queue: Floats
    tilt: Floats
    bend: Floats
    capacity: Floats
    preload: Floats

    @property
    def rising(self) -> Bools:
        """The links whose cost rises with flow. Only their equilibrium flows are unique."""
        return (self.scale > 0) | (self.queue > 0)

    def cost(self, flow: Floats) -> Floats:
        return self.constant + self._terms(flow, 0)

    def slope(self, flow: Floats) -> Floats:
        """dc/dx: infinite on an empty link whose power is below 1."""
        return self._terms(flow, 1) / self.capacity

    def curvature(self, flow: Floats) -> Floats:
        """d²c/dx²."""
        return self._terms(flow, 2) / self.capacity**2

    def integral(self, flow: Floats) -> Floats:
        """Each link's share of Beckmann's F: the integral of its cost from 0 to its flow."""
        preloaded = self._terms(0 * flow, -1) if self.preload.any() else 0.0
        return self.constant * flow + self.capacity * (self._terms(flow, -1) - preloaded)

    def marginal_toll(self, flow: Floats) -> Floats:
        """x · dc/dx: the cost that one more vehicle puts on the others."""
        return flow * np.where(flow > 0, self.slope(flow), 0.0)

    def _terms(self, flow: Floats, order: int) -> Floats:
        r = (flow + self.preload) / self.capacity
        total = np.zeros(len(r))
        on = (self.scale > 0) & ((order < 2) | (self.power != 1))
        with np.errstate(divide="ignore", over="ignore"):
            total[on] = self.scale[on] * power_term(r[on], self.power[on], order)
        if not (on := self.queue > 0).any():
            return total
        shape = r[on], self.tilt[on], self.bend[on]
        total[on] += self.queue[on] * (queue_integral(*shape) if order == -1 else queue_term(*shape, order))
        return total


def delay_from_parameters(
    function: Any,
    time: Floats,
    capacity: Floats,
    b: Floats,
    power: Floats,
    period: Floats,
    preload: Floats,
    fixed: Floats,
) -> Delay:
    """Coefficients from the parameters that users know (docs/instances.md). `fixed` is the weighted toll and length."""
    bpr = function == "bpr"  # comparing words is slow, and most networks have no other
    polynomial, conical, akcelik = (~bpr if bpr.all() else function == name for name in FUNCTIONS[1:])
    scale = np.where(bpr, time * b, np.where(polynomial, b, 0.0))
    flat = power == 0  # r⁰ = 1: a constant
    constant = time + fixed + np.where(flat, scale, 0.0)
    scale = np.where(flat, 0.0, scale)
    alpha = np.where(conical, power, 2.0)
    beta = (2 * alpha - 1) / (2 * alpha - 2)
    queue = np.where(conical, time * alpha, np.where(akcelik, period / 4, 0.0))
    capacity = np.where(((scale > 0) & bpr) | (queue > 0), capacity, 1.0)
    return Delay(
        constant=constant + np.where(conical, time * (1 - beta), 0.0),
        scale=scale,
        power=np.where(scale > 0, power, 1.0),
        queue=queue,
        tilt=np.where(akcelik, 8 * b / capacity, 0.0),
        bend=np.where(conical, (beta / alpha) ** 2, 0.0),
        capacity=capacity,
        preload=preload,
    )
