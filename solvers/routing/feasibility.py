"""Whether any flow meets the hard capacities: find the least ρ with xₐ ≤ ρ·Kₐ on every link.

That linear programme is solved by column generation. A column is one origin's all-or-nothing flow, and a link gets a
row only once it is overfull. Any link prices p ≥ 0 prove ρ ≥ Σ trips × least route price / Σ p·K.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, vstack

from wardrop.instances.arrays import Bools, Floats, Ints
from wardrop.instances.errors import InputError
from wardrop.instances.instance import Instance
from wardrop.solvers.routing.all_or_nothing import all_or_nothing, free_flow_costs

ROUNDING = 1e-9
LP_TOLERANCE = 1e-7
DIGITS = 1e-5  # how closely the least ratio is found, once it is known to be above 1
ROUNDS = 300
ROUNDS_TO_REFINE = 40  # after the verdict, which needs no more
SMALL = 50_000  # the most origins × links for which those rounds are quick
NAMED_LINKS = 5


class Loading(NamedTuple):
    """Flows whose fullest link is at `ratio` × its bound, and prices which prove that none gets below `floor`."""

    flows: csr_array
    ratio: float
    floor: float
    price: Floats


def refute(instance: Instance, price: Floats, slack: float = ROUNDING) -> float:
    """Raise an InputError if these prices prove the bounds short by more than `slack`. Else return their floor."""
    price = np.where(np.isfinite(instance.links.max_flow), np.maximum(price, 0), 0.0)
    flows, floor = _cheapest(instance, price)
    if floor > 1 + slack:
        if _is_small(instance):
            feasible_loading(instance)  # its refusal names the least ratio
        raise InputError(_refusal(instance, Loading(flows, np.inf, floor, price)))
    return floor


def feasible_loading(instance: Instance) -> Loading:
    """Flows for the trips that must be made, strictly within the bounds if that is possible."""
    loading = _least_ratio(instance, _cheapest(instance, free_flow_costs(instance))[0])
    if loading.floor > 1 + ROUNDING:
        raise InputError(_refusal(instance, loading))
    return loading


def _cheapest(instance: Instance, price: Floats) -> tuple[csr_array, float]:
    """The trips that must be made, on their cheapest routes; and the floor that prices on bounded links prove."""
    trips, limit = np.where(instance.demand.slope > 0, 0.0, instance.demand.trips), instance.links.max_flow
    flows, least = all_or_nothing(_without_charges(instance), price, trips)
    for pair in np.flatnonzero(np.isinf(least) & (trips > 0))[:1]:
        names = {name: ids[pair] for name, ids in instance.pair_columns().items()}
        whose = f" that class {names['class']} may take" if instance.classes else ""
        routes = f"every route from {names['origin']} to {names['destination']}{whose}"
        raise InputError(f"{instance.name}: {routes} has a link whose max_flow is 0")
    worth = float(price @ np.where(np.isfinite(limit), limit, 0.0))
    return flows, float(trips @ np.where(trips > 0, least, 0.0)) / worth if worth else 0.0


def _without_charges(instance: Instance) -> Instance:
    """Bans bear on what is feasible. What a class pays does not."""
    return instance.adjusted(toll_weight=0, distance_weight=0) if instance.classes else instance


def _is_small(instance: Instance) -> bool:
    return len(instance.demand.origins) * len(instance.links) <= SMALL


def _least_ratio(instance: Instance, flows: csr_array) -> Loading:
    limit = instance.links.max_flow
    share = np.divide(1, limit, out=np.zeros(len(limit)), where=limit > 0)  # of a link's bound, per vehicle
    columns, owner = flows, np.arange(flows.shape[0])
    rows, dual = np.zeros(len(limit), bool), np.zeros(len(limit))
    floor, proof, refining, refinements = 0.0, dual, 0, ROUNDS_TO_REFINE if _is_small(instance) else 0
    undecided = 0
    for turn in range(ROUNDS):
        fullness = share * flows.sum(axis=0)
        ratio = float(fullness.max())
        refining += floor > 1 + ROUNDING
        precision = DIGITS if refining else LP_TOLERANCE
        close = ratio <= floor * (1 + precision)
        # Just above 1, close is not yet a verdict. Each of the three prices below gets a turn to prove one.
        undecided += close
        close &= refining > 0 or ratio <= 1 + ROUNDING or undecided > 3
        if ratio < 1 - 1e3 * ROUNDING or close or refining > refinements:
            break
        # Duals price only the tightest links. A price on every full link keeps the new routes off the next tightest.
        crowding = (fullness / ratio) ** 4
        price = share * (dual + crowding / crowding.sum() * (0.3, 0.03, 1e-12)[turn % 3])
        cheapest, bound = _cheapest(instance, price)
        floor, proof = (bound, price) if bound > floor else (floor, proof)
        columns, owner = vstack([columns, cheapest], format="csr"), np.append(owner, np.arange(flows.shape[0]))
        rows |= fullness > 0.9 * ratio
        if not (mix := _best_mix(columns, owner, share, rows)):
            break
        flows, weight, dual = mix
        kept = (weight > 0) | (np.arange(len(owner)) >= len(owner) - 10 * flows.shape[0])
        columns, owner = columns[kept], owner[kept]
    return Loading(flows, float((share * flows.sum(axis=0)).max()), floor, proof)


def _best_mix(columns: csr_array, owner: Ints, share: Floats, rows: Bools) -> tuple[csr_array, Floats, Floats] | None:
    """The mix of each origin's columns with the least ρ, its weights and its duals. Links that bind join `rows`.

    There is none if HiGHS refuses the programme, as it does where a flow is 1e15 times its bound.
    """
    from scipy.optimize import linprog  # noqa: PLC0415

    belongs = eye_array(owner.max() + 1, format="csc")[:, owner]
    while True:
        load = (columns * share).tocsc()[:, rows].T
        answer = linprog(
            np.append(np.zeros(len(owner)), 1),
            A_ub=hstack([load, -np.ones((load.shape[0], 1))]),
            b_ub=np.zeros(load.shape[0]),
            A_eq=hstack([belongs, np.zeros((belongs.shape[0], 1))]),
            b_eq=np.ones(belongs.shape[0]),
        )
        if answer.x is None:
            return None
        weight = np.maximum(answer.x[:-1], 0)
        weight /= (belongs @ weight)[owner]
        flows = csr_array((belongs * weight) @ columns)
        overfull = ~rows & (share * flows.sum(axis=0) > answer.x[-1])
        if not overfull.any():
            dual = np.zeros(len(share))
            dual[rows] = np.maximum(-answer.ineqlin.marginals, 0)
            return flows, weight, dual
        rows |= overfull


def _refusal(instance: Instance, loading: Loading) -> str:
    links, floor = instance.links, loading.floor
    bounded = np.isfinite(links.max_flow) & (links.max_flow > 0)
    exact = "" if loading.ratio <= floor * (1 + 10 * DIGITS) else "at least "
    need = f"they would have to be {exact}{floor:.4g} times as large"
    if floor < 1.001:
        need = f"they would have to be {exact}{100 * (floor - 1):.2g}% larger"
    per_limit = links.capacity[bounded] / links.max_flow[bounded]
    if per_limit.min() > 0 and np.allclose(per_limit, per_limit[0], rtol=1e-9, atol=0):
        need += f" (the least feasible ratio of flow to capacity is {exact}{floor / per_limit[0]:.4g})"
    weight = loading.price * np.where(bounded, links.max_flow, 0)
    tightest = [link for link in np.argsort(-weight, kind="stable")[:NAMED_LINKS] if weight[link] > weight.max() / 10]
    names = ", ".join(str(links.id[link]) for link in tightest)
    verdict = "infeasible: no flow carries the trips within the hard capacities"
    return f"{instance.name}: {verdict}; {need}. Tightest links: {names}"
