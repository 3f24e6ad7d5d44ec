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
        preloaded = self._terms(0 * flow, -1) if np.count_nonzero(self.preload) else 0.0
        return self.constant * flow + self.capacity * (self._terms(flow, -1) - preloaded)

    def marginal_toll(self, flow: Floats) -> Floats:
        """x · dc/dx: the cost that one more vehicle puts on the others."""
        return flow * np.where(flow > 0, self.slope(flow), 0.0)

    @np.errstate(all="ignore")  # where a term is absent, its formula may have no value
    def _terms(self, flow: Floats, order: int) -> Floats:
        r = (flow + self.preload) / self.capacity
        on = self.scale > 0 if order < 2 else (self.scale > 0) & (self.power != 1)
        total = np.where(on, self.scale * power_term(r, self.power, order), 0.0)
        if not np.count_nonzero(on := self.queue > 0):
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
    bpr = function == "bpr"
    others = np.count_nonzero(bpr) < len(bpr)  # most networks have no other function, and are spared that work
    scale = np.where(bpr, time * b, np.where(function == "polynomial", b, 0.0)) if others else time * b
    flat = power == 0  # r⁰ = 1: a constant
    constant = time + fixed + np.where(flat, scale, 0.0)
    scale = np.where(flat, 0.0, scale)
    rising = scale > 0
    queue = tilt = bend = np.zeros(len(bpr))
    if others:
        conical, akcelik = function == "conical", function == "akcelik"
        alpha = np.where(conical, power, 2.0)
        beta = (2 * alpha - 1) / (2 * alpha - 2)
        constant = constant + np.where(conical, time * (1 - beta), 0.0)
        queue = np.where(conical, time * alpha, np.where(akcelik, period / 4, 0.0))
        bend = np.where(conical, (beta / alpha) ** 2, 0.0)
        capacity = np.where((rising & bpr) | (queue > 0), capacity, 1.0)
        tilt = np.where(akcelik, 8 * b / capacity, 0.0)
    else:
        capacity = np.where(rising, capacity, 1.0)
    return Delay(constant, scale, np.where(rising, power, 1.0), queue, tilt, bend, capacity, preload)
