"""The instance and the flows that a model now holds, whatever its form."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import csr_array

from wardrop.instances.arrays import Bools, Floats
from wardrop.instances.errors import InputError
from wardrop.instances.instance import Instance
from wardrop.instances.network.parts import Demand
from wardrop.models.delay import link_cost
from wardrop.models.network import NO_CAPACITY, class_charge
from wardrop.solvers.equilibrium.full_model.model_values import cells

TOLLS_LEFT_OUT = "the model's tolls count in its costs, but its instance lacks them, since each class weighs a toll"


class Reading:
    """Arrays have a row for each origin that still sends trips, as `instance` has."""

    def __init__(self, m: Any) -> None:
        self.m = m
        self.ends, demand = _demand(m)
        self.instance = replace(_with_link_data(m), demand=demand)
        self.origins = list(dict.fromkeys(o for o, _ in self.ends))
        sending = set(self.origins)
        self._rows = np.array([o in sending for o in m.origins], bool)

    @property
    def pairs(self) -> Bools:
        """By origin and link: whether the model has such a flow."""
        return self._matrix(np.ones(len(self.m.pairs)), cells(self.m)).toarray() > 0

    def origin_flows(self, duals: Any) -> csr_array:
        m = self.m
        if m.form == "dual":
            return self._matrix([duals.get(row, 0.0) for row in m.no_short_cut.values()], cells(m))
        if m.form == "routes":
            steps = [(r, a) for r, links in m.links_of.items() for a in links]
            flows = [m.route_flow[r].value for r, _ in steps]
            return self._matrix(flows, cells(m, [(r[0], a) for r, a in steps]))
        return self._matrix([variable.value for variable in m.origin_flow.values()], cells(m))

    def trips_made(self) -> Floats | None:
        """By pair, under elastic demand."""
        demand = self.instance.demand
        if not demand.elastic:
            return None
        made = demand.trips.copy()
        made[demand.routed] = [pyo.value(self._made(pair)) for pair in self.ends]
        return np.clip(made, 0, demand.trips)

    def costs(self, flow: Floats | None = None) -> Floats:
        """By link: the model's own cost, without any queue. The dual has no flows, so it is given them."""
        m = self.m
        if m.form == "dual" and flow is not None:
            return np.array([pyo.value(link_cost(m, a, x)) for a, x in zip(m.links, flow.tolist(), strict=True)], float)
        return np.array([pyo.value(cost) for cost in m.cost.values()], float)

    def class_cost(self, flows: csr_array) -> float:
        """What the vehicle classes pay on top of the links' costs."""
        m, used = self.m, flows.tocoo()
        cells = zip(used.row, m.instance.links.id[used.col], used.data, strict=True) if m.class_of else ()
        return sum(flow * class_charge(m, self.origins[row], a).value for row, a, flow in cells)

    def _made(self, pair: tuple[Any, Any]) -> Any:
        m = self.m
        if pair not in m.elastic:
            return m.trips[pair]
        return m.trips[pair] - m.slope[pair] * m.price[pair] if m.form == "dual" else m.trips_made[pair]

    def _matrix(self, values: Any, places: Any) -> csr_array:
        values = np.maximum(np.nan_to_num(np.array(values, float)), 0)
        return csr_array((values, places), shape=(len(self.m.origins), len(self.m.links)))[self._rows]


def closed_links(m: Any) -> Bools:
    """By link: whether the model holds its flow at 0."""
    return np.array([(flow.value if flow.fixed else flow.ub) == 0 for flow in m.flow.values()])


def barred_links(m: Any) -> Bools:
    """By link, in the forms with potentials: whether it has no flow, and drivers do not weigh it against others."""
    if m.form == "dual":
        return np.array([a not in m.usable_links for a in m.links])
    return closed_links(m) & np.array([not any(m.reduced[o, a].active for o in m.users.get(a, ())) for a in m.links])


def _with_link_data(m: Any) -> Instance:
    instance, links = m.instance, m.instance.links
    names = {"free_flow_time": "free_flow_time", "capacity": "link_capacity", "b": "b", "power": "power"}
    data = {column: _values(m.component(name)) for column, name in (names | {"period": "period"}).items()}
    data["capacity"][(links.capacity == 0) & (data["capacity"] == NO_CAPACITY)] = 0
    data["max_flow"] = links.max_flow.copy()
    data["max_flow"][links.positions(m.bounded_links)] = _values(m.max_flow)
    toll = np.array([variable.value for variable in m.toll.values()], float)
    if (toll == instance.toll_weight * links.toll).all():
        return replace(instance, links=replace(links, **data))
    if instance.classes:
        return replace(instance, links=replace(links, **data), notes=(*instance.notes, TOLLS_LEFT_OUT))
    weight = instance.toll_weight or 1.0
    return replace(instance, links=replace(links, **data, toll=toll / weight), toll_weight=weight)


def _values(component: Any) -> Floats:
    for own in component.values():
        if own.value is None or not own.value >= 0:
            raise InputError(f"{own.name} must be a number of at least 0, not {own.value}")
    return np.array([own.value for own in component.values()], float)


def _demand(m: Any) -> tuple[list[tuple[Any, Any]], Demand]:
    """The index of each pair that has trips on the network, and those pairs together with the trips within zones."""
    instance, old = m.instance, m.instance.demand
    row, node = {o: at for at, o in enumerate(m.origins)}, instance.nodes.position
    ends = sorted((p for p, trips in m.trips.items() if trips.value > 0), key=lambda p: (row[p[0]], node(p[1])))
    rows, within = np.array([row[o] for o, _ in ends], np.int64), old.take(~old.routed)
    demand = Demand(
        np.append(old.origins[rows], within.origin),
        np.append(np.array([node(n) for _, n in ends], np.int64), within.destination),
        np.append([m.trips[p].value for p in ends], within.trips).astype(float),
        np.append([m.slope[p].value if p in m.elastic else 0.0 for p in ends], within.slope).astype(float),
        np.append(old.row_class[rows], within.vehicle_class),
    )
    return ends, demand.take(np.lexsort((demand.destination, demand.origin, demand.vehicle_class)))
