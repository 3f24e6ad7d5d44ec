"""Move flows and duals between arrays and the variables of an equilibrium model."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from wardrop.instances.arrays import Floats, Ints
from wardrop.instances.instance import Instance
from wardrop.instances.network.objective import Objective
from wardrop.models.network import trip_ends
from wardrop.solvers.certificate.gap import link_prices, link_totals
from wardrop.solvers.certificate.lapses import median


def start_from(model: Any, flows: csr_array, trips_made: Floats | None = None) -> None:
    """Give the variables the values of flows by origin."""
    instance = model.instance
    for variable, value in zip(model.origin_flow.values(), flows.toarray()[cells(model)].tolist(), strict=True):
        variable.set_value(value, skip_validation=True)
    for variable, value in zip(model.flow.values(), link_totals(flows).tolist(), strict=True):
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)
    made = np.zeros(len(instance.demand)) if trips_made is None else trips_made
    for variable, value in zip(model.trips_made.values(), made[_elastic(model)].tolist(), strict=True):
        variable.set_value(value, skip_validation=True)


def origin_flows(model: Any) -> csr_array:
    values = np.maximum([variable.value for variable in model.origin_flow.values()], 0.0)
    return csr_array((values, cells(model)), shape=(len(model.origins), len(model.links)))


def without_traces(instance: Instance, flows: csr_array, objective: Objective) -> csr_array:
    """Empty the free links on which an interior point leaves a flow that is mere rounding.

    Under a power of 4 such a flow costs 1e-70, and the certificate cannot judge choices at so small a scale.
    """
    total, rounding, demand = link_totals(flows), np.finfo(float).eps, instance.demand
    price, trips = link_prices(instance, total, objective), demand.trips[demand.routed]
    free = price < rounding * median(price[(total > 0) & np.isfinite(price)])
    trace = free & (price > 0) & (total < rounding * trips.min(initial=np.inf))
    return csr_array(flows.multiply(~trace)) if trace.any() else flows


def trips_made(model: Any) -> Floats | None:
    """By pair, under elastic demand."""
    demand = model.instance.demand
    if not demand.elastic:
        return None
    made = demand.trips.copy()
    made[_elastic(model)] = [variable.value for variable in model.trips_made.values()]
    return np.clip(made, 0, demand.trips)


def queue_delays(model: Any) -> Floats | None:
    """By link: minus the duals of the hard capacities, if the model has such constraints."""
    links = model.instance.links
    if np.isinf(links.max_flow).all() or model.component("capacity") is None:
        return None
    queue = np.zeros(len(links))
    queue[links.positions(model.capacity)] = [-model.dual.get(row, 0.0) for row in model.capacity.values()]
    return np.maximum(queue, 0.0)


def dual_costs(model: Any) -> Floats:
    """By pair: the dual of conservation at its destination."""
    demand, duals = model.instance.demand, np.zeros(len(model.instance.demand))
    duals[demand.routed] = [model.dual.get(model.conservation[pair], np.nan) for pair in trip_ends(model.instance)]
    return duals


def cells(model: Any, pairs: Any = None) -> tuple[Ints, Ints]:
    """The row and column of each (origin, link), by default of each origin flow."""
    row, column = ({id_: place for place, id_ in enumerate(ids)} for ids in (model.origins, model.links))
    places = np.array([(row[o], column[a]) for o, a in (model.pairs if pairs is None else pairs)], np.int64)
    return places.reshape(-1, 2)[:, 0], places.reshape(-1, 2)[:, 1]


def _elastic(model: Any) -> Ints:
    demand = model.instance.demand
    return np.flatnonzero(demand.routed & (demand.slope > 0))
