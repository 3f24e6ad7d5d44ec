"""Prove that a model's present values solve it as it now stands.

There are two checks. The optimality conditions are tested on the model as written. Then the flows are certified like
those of `solve`, at the model's own link prices, which also tries the routes that the model does not list.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from wardrop.instances.arrays import Bools, Columns, Floats
from wardrop.instances.instance import Instance
from wardrop.instances.views.usable import usable_pairs
from wardrop.solvers.backends.optimality import TOLERANCE
from wardrop.solvers.certificate.gap import Certificate, certify, link_totals
from wardrop.solvers.certificate.logit import certify_logit
from wardrop.solvers.equilibrium.forms.prices import Prices
from wardrop.solvers.equilibrium.forms.reading import Reading, barred_links
from wardrop.solvers.equilibrium.forms.standing import Standing, form_of, is_own_row
from wardrop.solvers.equilibrium.full_model.full_links import without_idle_queues

FOLLOWERS = ("origin_flow", "flow", "trips_made", "potential", "reduced_cost", "queue")  # the travellers' variables
TRACE = 1e-4  # of the gap
DATA = ("free_flow_time", "link_capacity", "b", "period", "toll")


@dataclass
class Evidence:
    """What the two checks found. Arrays are by link."""

    origin_flows: csr_array
    trips_made: Floats | None
    cost: Floats
    queue: Floats
    price: Floats
    side_toll: Floats
    closed: Bools
    goal: str = "user"
    tables: dict[str, Columns] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    uncertifiable: str | None = None  # why the second check does not apply
    certificate: Certificate = field(init=False)

    @property
    def paid(self) -> Floats:
        return self.cost + self.queue if self.goal == "user" else self.cost


def examine(reading: Reading, gap: float) -> Evidence:
    m = reading.m
    standing = Standing(m, max(gap, TOLERANCE))
    found = (_with_potentials if m.form in ("dual", "complementarity") else _with_prices)(reading, standing)
    if m.form not in ("logit", "barrier"):
        found.origin_flows = _without_traces(found.origin_flows, TRACE * min(gap, TOLERANCE))
    flow = link_totals(found.origin_flows)
    if m.form != "dual" and not np.allclose(
        flow, [x.value for x in m.flow.values()], 0, max(gap, TOLERANCE) * (flow.sum() or 1.0)
    ):
        found.faults = found.faults or ["the link flows are not the sums of the flows by origin or by route"]
    queue = without_idle_queues(found.queue, found.price, flow, reading.instance.links.max_flow, gap)
    found.queue, found.price = queue, found.price - found.queue + queue
    lowest = -reading.instance.class_charges.min(axis=0)
    if (subsidised := ~found.closed & (found.price < lowest - gap * np.abs(found.price).max())).any():
        link = m.instance.links.id[subsidised.argmax()]
        found.uncertifiable = found.uncertifiable or f"link {link} has a price below 0"
    found.price = np.maximum(found.price, lowest)
    found.certificate = certificate = _certified(reading, found)
    if found.uncertifiable:
        found.faults = found.faults or certificate.infeasibilities(gap)
        found.notes.append(
            f"there is no relative gap, since {found.uncertifiable}. The proof is the model's optimality conditions: "
            "they show a local optimum, and a global one if the model is convex"
        )
    else:
        found.faults = found.faults or certificate.faults(gap)
    if found.uncertifiable and m.form == "routes":
        found.notes.append("routes that the model does not list were not tried")
    if standing.whole:
        found.notes.append("whole-number variables were held at their values: the solver's bound says if they are best")
    return found


def _with_prices(reading: Reading, standing: Standing) -> Evidence:
    """For the forms that minimise over flows."""
    m, faults = reading.m, standing.optimality_faults()
    prices, flows = Prices(standing), reading.origin_flows(standing.duals)
    cost = reading.costs(link_totals(flows))
    price, side_toll = prices.total(cost)
    found = Evidence(flows, reading.trips_made(), cost, prices.queue, price, side_toll, prices.closed, prices.goal)
    found.tables, found.faults = prices.tables(cost), prices.stale_integrals() + faults
    found.uncertifiable = _unlike_the_network(m) or prices.differ_by_origin()
    if prices.goal == "own":
        found.notes.append("the objective is neither Beckmann's F nor total cost, so these flows are no equilibrium")
    if prices.goal == "user" and (free := _decisions(m)):
        found.notes.append(
            f"{free[0].name} is unfixed, so it was chosen to make Beckmann's F least, which is nobody's aim. "
            "To choose it for a goal of your own, unfix it in complementarity_model"
        )
    return found


def _with_potentials(reading: Reading, standing: Standing) -> Evidence:
    """For the dual and the complementarity form, whose queues are variables."""
    m, notes, programme = reading.m, [], standing.programme
    leader = [variable for variable in programme.variables if not _is_followers(variable)] + standing.whole
    optimised = m.form == "dual" or (leader and standing.duals)
    faults = standing.optimality_faults() if optimised else standing.infeasibilities
    if m.form == "complementarity" and leader:
        best = "are a local optimum" if standing.duals else "were not checked here"
        notes.append(f"the decisions, such as {leader[0].name}, {best}: only a solver's bound can prove them the best")
    if m.form == "complementarity" and not all(map(is_own_row, programme.constraints)):
        notes.append("in this form a side constraint only limits the decisions, and puts no toll on any link")
    flows, queue = reading.origin_flows(standing.duals), np.zeros(len(m.links))
    queue[m.instance.links.positions(m.bounded_links)] = [max(m.queue[a].value, 0) for a in m.bounded_links]
    cost, closed = reading.costs(link_totals(flows)), barred_links(m)
    found = Evidence(
        flows, reading.trips_made(), cost, queue, cost + queue, 0 * cost, closed, faults=faults, notes=notes
    )
    found.uncertifiable = _unlike_the_network(m)
    return found


def _without_traces(flows: csr_array, share: float) -> csr_array:
    """An interior-point method leaves a trace on every unused link. Drop those below a share of the origin's most."""
    dense = flows.toarray()
    return csr_array(np.where(dense > share * dense.max(axis=1, keepdims=True, initial=0), dense, 0.0))


def _certified(reading: Reading, found: Evidence) -> Certificate:
    m, priced = reading.m, priced_instance(reading, found)
    if m.form == "logit":
        pairs = reading.pairs & ~found.closed
        return certify_logit(priced, found.origin_flows, m.theta.value, m.dial, found.queue, pairs)
    return certify(priced, found.origin_flows, "user", found.queue, found.trips_made)


def priced_instance(reading: Reading, found: Evidence) -> Instance:
    """The network with each link's cost held at its price, apart from the queue."""
    m, instance = reading.m, reading.instance
    limit, none = instance.links.max_flow.copy(), np.zeros(len(found.price))
    if m.form != "dual" and m.form != "barrier":
        limit[instance.links.positions([a for a, row in m.capacity.items() if not row.active])] = np.inf
    links = replace(
        instance.links,
        function=np.full(len(none), "polynomial", object),
        free_flow_time=np.where(found.closed, 0.0, found.price - found.queue),
        b=none,
        max_flow=np.where(found.closed, 0.0, limit),
    )
    return replace(instance, links=links, toll_weight=0.0, distance_weight=0.0)


def _unlike_the_network(m: Any) -> str | None:
    if m.form == "barrier":
        return "the barrier keeps flow on routes that are not the cheapest"
    if m.form == "beckmann" and (missing := int(usable_pairs(m.instance).sum()) - len(m.pairs)) > 0:
        return f"the model leaves out {missing} flows by origin"
    if m.class_of:
        charges = m.instance.class_charges[m.instance.classes.allowed]
        if not np.array_equal([charge.value for charge in m.class_charge.values()], charges):
            return "class_charge was edited"
    return None


def _is_followers(variable: Any) -> bool:
    return variable.parent_component().local_name in FOLLOWERS and form_of(variable.parent_block()) is not None


def _decisions(m: Any) -> list[Any]:
    return [variable for name in DATA for variable in m.component(name).values() if not variable.fixed]
