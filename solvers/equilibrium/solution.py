"""A certified equilibrium."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from wardrop.instances.arrays import Columns, Floats
from wardrop.instances.instance import Instance
from wardrop.instances.network.objective import Objective
from wardrop.instances.network.plausibility import load_notes
from wardrop.instances.tables.columns import DataFrame, frame, rows_to_columns
from wardrop.instances.views.expansion import Expansion
from wardrop.solvers.certificate.barrier import certify_barrier
from wardrop.solvers.certificate.gap import Certificate, class_totals, link_prices, link_totals
from wardrop.solvers.certificate.least_costs import least_costs
from wardrop.solvers.equilibrium.assignment import Assignment, Settings, proof_of
from wardrop.solvers.result import Result
from wardrop.solvers.text import aligned

PLAN_IGNORED = "the signal plan was left out, so junctions cost only their turn penalties: --signals counts its delays"
CLASS_FLOWS = "total flows are unique, but the flows of each class are not: classes can trade places at equal cost"
LINKS_SHOWN = 8


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Result):
    """Flows with their certificate. `status` is "optimal" only if the certificate meets the tolerance asked."""

    instance: Instance
    status: str
    method: str
    assignment: Assignment
    certificate: Certificate
    gap_target: float
    solve_seconds: float
    goal: Objective = "user"
    epsilon: float | None = None
    faults: tuple[str, ...] = ()  # why the status is not "optimal"
    extras: dict[str, float] | None = None  # further keys of the summary
    #: Set if the network has turning movements. `instance` and every array are then those of the expanded graph,
    #: whose first links are the streets, and the tables list streets and movements apart.
    expansion: Expansion | None = None
    certificate_seconds: float = 0.0  # what the proof took, which `solve_seconds` leaves out
    notes: tuple[str, ...] = ()  # what this solve left out or assumed
    theta: float | None = None  # set for logit route choice
    dial: bool = False

    headline_keys = (
        *("method", "iterations", "objective", "lower_bound", "total_cost", "relative_gap", "choice_gap"),
        *("epsilon", "barrier_objective", "barrier_gap", "theta", "price_of_anarchy", "solve_seconds"),
    )

    @property
    def objective(self) -> float:
        """Beckmann's F, or total cost for the system optimum."""
        return self.certificate.objective

    @property
    def total_cost(self) -> float:
        return self.certificate.total_cost

    @property
    def relative_gap(self) -> float:
        return self.certificate.relative_gap

    @property
    def iterations(self) -> int:
        return self.assignment.iterations

    @property
    def origin_flows(self) -> csr_array:
        """One row for each of `instance.demand.origins`, one column for each link. Unlike the totals, not unique."""
        return self.assignment.origin_flows

    @cached_property
    def flow(self) -> Floats:
        """Link flows in input order, in passenger car equivalents and without preloads."""
        flow = np.maximum(link_totals(self.origin_flows), 0)
        flow.flags.writeable = False
        return flow

    @property
    def class_flows(self) -> Floats:
        """By vehicle class and link, in vehicles of that class. Unlike `flow`, they are not unique."""
        return np.maximum(class_totals(self.instance, self.origin_flows), 0) / self.instance.pce[:, None]

    @property
    def cost(self) -> Floats:
        """What a traveller meets on each link, before the charges of a vehicle class.

        At user equilibrium that includes the queue at a hard capacity.
        """
        return self.price if self.goal == "user" else self.instance.delay.cost(self.flow)

    @property
    def price(self) -> Floats:
        """The link costs that used routes minimise: with queueing delays, and the system optimum's marginal tolls."""
        return link_prices(self.instance, self.flow, self.goal, self.assignment.queue_delay)

    @property
    def trips_made(self) -> Floats:
        """By pair. Fewer than the instance's trips only under elastic demand."""
        made = self.assignment.trips_made
        return self.instance.demand.trips if made is None else made

    @property
    def pair_costs(self) -> Floats:
        """By pair: the least `price` of its routes, with the charges of its vehicle class."""
        least = self.certificate.least
        return least_costs(self.instance, self.price) if least is None else least.copy()

    @property
    def links(self) -> DataFrame:
        """`link, from, to, flow, cost` and `volume_to_capacity`, and the further columns of docs/output.md."""
        return self.table("links")

    @property
    def history(self) -> DataFrame:
        """One row per iteration."""
        return self.table("history")

    @property
    def od_costs(self) -> DataFrame:
        """`origin, destination, trips, cost`: each pair's trips and the least `price` of its routes. Unique."""
        return frame(self._pairs())

    def finding(self) -> str:
        instance, trips = (
            self.instance,
            float(self.instance.vehicles(self.trips_made)[self.instance.demand.routed].sum()),
        )
        kind = "system optimum" if self.goal == "system" else "logit equilibrium" if self.theta else "user equilibrium"
        kind = f"optimum of P_ε with ε = {self.epsilon:g}" if self.epsilon else kind
        unit = self.expansion.signals.settings.time_unit if self.expansion else "the unit of the links' times"
        each = "" if instance.classes or not trips else f", or {self.total_cost / trips:,.6g} each"
        costs = f"{trips:,.8g} trips cost {self.total_cost:,.8g} in all{each} (in {unit})"
        if self.ok:
            return f"At the {kind} of {instance.name}, {costs}."
        return f"The {kind} of {instance.name} was not reached. With the flows found, {costs}."

    def __str__(self) -> str:
        links = self._link_table()
        names = "link", "from", "to", "flow", "cost", "volume_to_capacity"
        streets = len(self.expansion.streets.links) if self.expansion else len(self.flow)
        rows, title = np.arange(streets), ""
        if streets > LINKS_SHOWN:
            rows = np.lexsort((-self.flow[:streets], -links["volume_to_capacity"]))[: LINKS_SHOWN // 2 + 1]
            title = f"The fullest of {streets:,} links:\n"
        table = aligned({name: links[name][rows] for name in names}, flow=",.6g", cost=",.6g", volume_to_capacity=".2f")
        return f"{super().__str__()}\n\n{title}{table}"

    def summary(self) -> dict[str, Any]:
        loads = load_notes(self.instance.links, self.instance.delay, self.flow)
        classes = [CLASS_FLOWS] if len(self.instance.pce) > 1 and not (self.theta or self.epsilon) else []
        return {
            "status": self.status,
            "instance": self.instance.name,
            "method": self.method,
            "iterations": self.iterations,
            **self.certificate.figures(),
            "intrazonal_trips": self.instance.intrazonal_trips,
            "gap_target": self.gap_target,
            "epsilon": self.epsilon,
            **({"theta": self.theta, "dial": self.dial} if self.theta else {}),
            **(self.extras or {}),
            "solve_seconds": self.solve_seconds,
            "faults": list(self.faults),
            "notes": list(dict.fromkeys([*self.instance.notes, *self.notes, *classes, *loads])),
        }

    def columns(self) -> dict[str, Columns]:
        tables = {"links": self._link_table(), "history": rows_to_columns(self.assignment.history) or {"iteration": []}}
        if turns := self.expansion:
            values = {"flow": self.flow, "cost": self.cost} | class_columns(self.instance, self.class_flows)
            by_movement = {name: turns.movement_values(column) for name, column in values.items()}
            tables["movements"] = turns.movement_columns() | by_movement
        return tables | ({"od_costs": self._pairs()} if self.instance.demand.elastic else {})

    def _link_table(self) -> Columns:
        instance = self.instance
        values = {"flow": self.flow, "cost": self.cost}
        if self.assignment.queue_delay is not None:
            values["queue_delay"] = self.assignment.queue_delay
        if self.goal == "system":
            values["marginal_toll"] = instance.delay.marginal_toll(self.flow)
        values["volume_to_capacity"] = volume_to_capacity(instance, self.flow)
        values |= class_columns(instance, self.class_flows) if instance.classes else {}
        streets = self.expansion.streets if self.expansion else instance
        return streets.link_columns() | {name: column[: len(streets.links)] for name, column in values.items()}

    def _pairs(self) -> Columns:
        instance = self.instance
        values = {"trips": instance.vehicles(self.trips_made), "cost": self.pair_costs}
        return instance.pair_columns() | values


def volume_to_capacity(instance: Instance, flow: Floats) -> Floats:
    """By link, with its preload. It is NaN on a link that states no capacity."""
    links = instance.links
    return np.divide(flow + links.preload, links.capacity, out=np.full(len(flow), np.nan), where=links.capacity > 0)


def class_columns(instance: Instance, vehicles: Floats) -> dict[str, Floats]:
    """A column `flow:CLASS` for each vehicle class."""
    names = instance.classes.id if instance.classes else ()
    return {f"flow:{name}": flow for name, flow in zip(names, vehicles, strict=False)}


def graded(
    instance: Instance, assignment: Assignment, settings: Settings, method: str, seconds: float, **more: Any
) -> Solution:
    """Certify an assignment. The method's own word never makes it optimal. `more` are further fields of the result."""
    proof = proof_of(instance, assignment, settings)
    certificate = proof.certificate
    extras: dict[str, float] = {}
    if settings.epsilon is None:
        faults = certificate.faults(settings.gap)
    else:
        extras, faults = certify_barrier(instance, assignment.origin_flows, settings.epsilon, settings.objective)
        faults = certificate.infeasibilities(settings.gap) + faults
    status = "optimal" if not faults else "stalled" if assignment.stop == "converged" else assignment.stop
    return Solution(
        instance,
        status,
        method,
        replace(assignment, proof=None),
        certificate,
        settings.gap,
        seconds,
        settings.objective,
        settings.epsilon,
        tuple(faults),
        extras,
        certificate_seconds=proof.seconds,
        theta=settings.theta,
        dial=settings.dial,
        **more,
    )
