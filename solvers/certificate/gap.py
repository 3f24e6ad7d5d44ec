"""The proof attached to every answer, computed from its flows alone. docs/certificate.md derives it."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from wardrop.instances.arrays import Floats, largest
from wardrop.instances.instance import Instance, require_one_class
from wardrop.instances.network.objective import Objective
from wardrop.solvers.certificate import lapses
from wardrop.solvers.certificate.lapses import NO_LAPSE, Lapse, choice_tolerance
from wardrop.solvers.certificate.least_costs import Search, least_costs
from wardrop.solvers.certificate.totals import Balance

#: Flows may miss conservation, or pass a bound, by this share of all trips. It is the gap asked, within these limits.
FEASIBILITY = (1e-11, 1e-6)
ROUNDING = 1e-15


@dataclass(frozen=True)
class Certificate:
    """How far flows are from feasible, and from optimal."""

    objective: float  # Beckmann's F, or total cost for the system optimum
    lower_bound: float  # no feasible flow has a lower objective
    total_cost: float
    relative_gap: float
    average_excess_cost: float  # per trip, over its cheapest route
    conservation_error: float  # the most vehicles that appear, vanish or pass where they may not, at one node
    bound_violation: float  # the most vehicles by which a flow is below 0 or above its max_flow
    routed_trips: float
    by_origin: bool  # False if only link totals were given, which cannot show that each trip reaches its own end
    choice_gap: float = 0.0  # the worst error in any one choice, as a share of that choice's own cost and trips
    worst: Lapse = NO_LAPSE  # that choice
    stray: Lapse = NO_LAPSE  # the worst miss of conservation or of a bound, likewise at its own scale
    place: str = "one node"  # where conservation is missed most
    blame: str = ""  # the link that swamps the total cost, if one does
    labelled: bool = True  # False if the node labels of a method's search failed their check
    least: Floats | None = field(default=None, compare=False, repr=False)  # by pair: its cheapest route's price

    def figures(self) -> dict[str, float]:
        """Its keys of summary.json."""
        return {name: value for name, value in vars(self).items() if isinstance(value, float)}

    def infeasibilities(self, gap: float) -> list[str]:
        slack = allowed_infeasibility(gap, self.routed_trips)
        faults = []
        if not self.conservation_error <= slack:
            faults.append(f"flow is not conserved: {self.conservation_error:.6g} vehicles are astray at {self.place}")
        if not self.bound_violation <= slack:
            faults.append(f"a flow is outside its bounds by {self.bound_violation:.6g} vehicles")
        return faults or ([self.stray.text] if self.stray.size > choice_tolerance(gap) else [])

    def faults(self, gap: float) -> list[str]:
        """Why these flows are not an equilibrium to within `gap`. Empty if they are."""
        faults = self.infeasibilities(gap)
        if self.lower_bound == np.inf and math.isfinite(self.objective):
            faults.append("some trips have no route that avoids the links whose max_flow is 0")
        elif not math.isfinite(self.relative_gap):
            faults.append("the flows or their costs are not finite numbers")
        elif not self.labelled:
            faults.append("the node labels that the method's search gave are not the least costs")
        elif gap < ROUNDING:
            faults.append(f"a gap below {ROUNDING:g} cannot be proved in double precision")
        elif self.relative_gap < -max(gap, 100 * ROUNDING):
            faults.append(
                f"the gap is negative ({self.relative_gap:.3g}): the flows cost too little to carry all trips"
            )
        elif not abs(self.relative_gap) <= gap:
            faults.append(f"the relative gap {abs(self.relative_gap):.3g} is above {gap:g}")
        elif self.choice_gap > (allowed := choice_tolerance(gap)):
            faults.append(f"the choice gap {self.choice_gap:.2g} is above {allowed:.2g}: {self.worst.text}")
        return [*faults, self.blame] if faults and self.blame else faults


def allowed_infeasibility(gap: float, trips: float) -> float:
    """In vehicles."""
    return min(max(gap, FEASIBILITY[0]), FEASIBILITY[1]) * trips


@np.errstate(all="ignore")  # costs that overflow fail the gap
def certify(
    instance: Instance,
    flows: csr_array | Floats,
    objective: Objective = "user",
    queue_delay: Floats | None = None,
    trips_made: Floats | None = None,
    search: Search | None = None,
) -> Certificate:
    """Grade flows by origin (a sparse matrix), or link totals (a vector, or a row for each vehicle class).

    `search` may stand in for Dijkstra's. The labels that it finds are checked, and not trusted.
    """
    from wardrop.solvers.certificate.origins import Inspection  # noqa: PLC0415 (numba)

    demand, delay, by_origin = instance.demand, instance.delay, not isinstance(flows, np.ndarray)
    made = demand.trips if trips_made is None else trips_made
    queue = None if queue_delay is None else np.maximum(queue_delay, 0)
    by_class, lowest = _totals_and_lowest(instance, flows)
    flow = np.maximum(by_class.sum(axis=0) if len(by_class) > 1 else by_class[0], 0.0)
    price = link_prices(instance, flow, objective, queue)
    paid = delay.cost(flow) if objective == "system" else price
    charges, banned = _charges(instance, by_class)
    seen: Inspection | Balance
    if by_origin:
        seen = Inspection(instance, flows, made, price, search)
        route_costs, labelled = seen.least, seen.labelled
    else:
        seen, route_costs, labelled = Balance(instance, by_class, made), least_costs(instance, price), True
    least, staying = _with_staying(instance, made, route_costs)
    spent = float((flow * price).sum() + charges)
    total_cost = float((flow * paid).sum() + charges) if objective == "system" else spent
    value = (total_cost if objective == "system" else delay.integral(flow).sum() + charges) + staying / 2
    spent += staying
    # A queue on a link that is not full is an excess too.
    idle = 0.0 if queue is None else (queue * np.abs(instance.links.max_flow - flow))[queue > 0].sum()
    excess = float(spent - (demand.trips * least).sum() + idle)
    blame = lapses.blame(instance, flow, price, queue)
    choice = lapses.worst(
        seen.route_lapse()
        if isinstance(seen, Inspection)
        else lapses.totals_lapse(excess, flow, price, seen.trips, bool(blame)),
        lapses.demand_lapse(instance, made, route_costs) if demand.elastic else NO_LAPSE,
        lapses.queue_lapse(instance, flow, queue, price) if idle and queue is not None else NO_LAPSE,
    )
    lost, fewest = _trip_errors(instance, trips_made)
    outside = float(max(0, -lowest, -fewest, largest(flow - instance.links.max_flow), banned))
    trips = float(demand.sent.sum())
    return Certificate(
        objective=float(value),
        lower_bound=float(value - excess) if labelled else -np.inf,
        total_cost=total_cost,
        relative_gap=excess / spent if spent else (-1.0 if excess else 0.0),
        average_excess_cost=excess / trips if trips else 0.0,
        conservation_error=float(max(seen.astray, lost) if math.isfinite(largest(flow)) else np.nan),
        bound_violation=outside,
        routed_trips=trips,
        by_origin=by_origin,
        choice_gap=float(choice.size),
        worst=choice,
        stray=lapses.worst(
            seen.conservation_lapse(), lapses.overflow_lapse(instance, by_class, made) if outside else NO_LAPSE
        ),
        place=seen.place,
        blame=blame,
        labelled=labelled,
        least=route_costs if labelled else None,
    )


def link_prices(instance: Instance, flow: Floats, objective: Objective, queue_delay: Floats | None = None) -> Floats:
    """The link costs that used routes minimise: with the system optimum's marginal tolls, and queueing delays."""
    price = instance.delay.cost(flow)
    price = price + instance.delay.marginal_toll(flow) if objective == "system" else price
    return price if queue_delay is None else price + queue_delay


def link_totals(origin_flows: csr_array) -> Floats:
    flows = origin_flows.tocsr()
    return np.bincount(flows.indices, flows.data, flows.shape[1]).astype(float, copy=False)


def class_totals(instance: Instance, flows: csr_array | Floats) -> Floats:
    """Flows by class and link, in passenger car equivalents."""
    return _totals_and_lowest(instance, flows)[0]


def _totals_and_lowest(instance: Instance, flows: csr_array | Floats) -> tuple[Floats, float]:
    if isinstance(flows, np.ndarray):
        if flows.ndim == 1 and len(instance.pce) > 1:
            require_one_class(instance, "grading link totals without the flow of each class")
        return np.atleast_2d(flows), flows.min(initial=0)
    from wardrop.solvers.certificate.origins import totals_and_lowest  # noqa: PLC0415 (numba)

    return totals_and_lowest(instance, flows)


def _charges(instance: Instance, by_class: Floats) -> tuple[float, float]:
    """What the classes pay in tolls and for distance, and the largest flow of a class on a link that bans it."""
    if not instance.classes:
        return 0.0, 0.0
    allowed = instance.classes.allowed
    return float(by_class[allowed] @ instance.class_charges[allowed]), float(by_class[~allowed].max(initial=0))


def _with_staying(instance: Instance, made: Floats, least: Floats) -> tuple[Floats, float]:
    """A trip that is not made takes a route of its own, whose cost is the inverse demand function.

    Returns each pair's least cost with that route, and what all those trips pay.
    """
    demand = instance.demand
    if not demand.elastic:
        return least, 0.0
    elastic = (demand.slope > 0) & demand.routed
    trips, slope, least = demand.trips[elastic], demand.slope[elastic], least.copy()
    # A small slope would magnify the rounding of trips − made, so take the best value that rounding allows.
    unmade, rounding = trips - made[elastic], 4 * ROUNDING * trips
    unmade = np.clip(np.minimum(slope * least[elastic], trips), unmade - rounding, unmade + rounding)
    least[elastic] = np.minimum(least[elastic], unmade / slope)
    return least, float(np.sum(unmade**2 / slope))


def _trip_errors(instance: Instance, made: Floats | None) -> tuple[float, float]:
    """The most trips that a pair with fixed demand lacks, and the lowest of any pair's trips made and not made."""
    if made is None:
        return 0.0, 0.0
    demand = instance.demand
    unmade, fixed = demand.trips - made, (demand.slope == 0) | ~demand.routed
    return np.abs(unmade[fixed]).max(initial=0), min(made.min(initial=0), unmade.min(initial=0))
