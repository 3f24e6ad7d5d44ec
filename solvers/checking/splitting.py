"""Split link totals into flows by origin that take each trip to its own destination, or prove that none exist."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array, eye_array, hstack, vstack

from wardrop.instances.arrays import Floats
from wardrop.instances.errors import InputError
from wardrop.instances.instance import Instance
from wardrop.solvers.certificate.gap import link_totals
from wardrop.solvers.certificate.least_costs import least_costs
from wardrop.solvers.equilibrium.assignment import Settings, Start, proof_of
from wardrop.solvers.equilibrium.m2 import method as m2
from wardrop.solvers.interrupts import pass_on_ctrl_c
from wardrop.solvers.routing.all_or_nothing import all_or_nothing

MISFIT = 100.0  # what a vehicle that does not fit the totals costs, as a multiple of the dearest turn or charge
WORK = 150_000  # the most variables of all rounds together: some seconds
SMALL = 3000  # the most flows by origin for which the programme is quick
VISITS = 3e7  # origins × links × iterations of M²: likewise some seconds


class Split(NamedTuple):
    """The flows carry every trip. They stay within the totals only if the verdict is "proved"."""

    verdict: Literal["proved", "refuted", "unknown"]
    flows: csr_array
    shortage: str = ""  # where the totals fall short, if they are refuted


def split_totals(
    instance: Instance, totals: Floats, made: Floats, price: Floats, guess: csr_array, slack: float
) -> Split:
    """Route the trips within the totals of the streets, which are the instance's first links.

    Args:
        instance: The network, with its turns as links.
        totals: By street: one row for all classes together, or a row for each.
        made: The trips of each pair.
        price: By link. Of the routes that fit, those are chosen whose turns and class charges cost least.
        guess: An equilibrium's flows by origin, whose links are tried first.
        slack: The vehicles by which a street's total may be passed.
    """
    if len(totals) == 1:
        return _split(instance, totals[0], made, price, guess, slack)
    demand, parts = instance.demand, []
    for kind in np.unique(demand.row_class):
        mine = demand.vehicle_class == kind
        own = replace(instance, demand=demand.take(mine))
        parts.append(_split(own, totals[kind], made[mine], price, guess[demand.row_class == kind], slack))
    worst = max(parts, key=lambda part: ("proved", "unknown", "refuted").index(part.verdict))
    return worst._replace(flows=vstack([part.flows for part in parts], format="csr"))


def _split(instance: Instance, totals: Floats, made: Floats, price: Floats, guess: csr_array, slack: float) -> Split:
    """The linear programme is exact, and finds the cheapest turns and charges. M² is far quicker on a large network."""
    streets = len(totals)
    if np.abs(link_totals(guess)[:streets] - totals).max() <= slack / 10 and not instance.demand.elastic:
        return Split("proved", guess)
    charged = price[streets:].any() or instance.class_charges[np.isfinite(instance.class_charges)].any()
    if charged or guess.nnz <= SMALL:
        split = _by_programme(instance, totals, made, price, guess, slack)
        if split.verdict != "unknown":
            return split
    if np.prod(guess.shape) > VISITS:
        return Split("unknown", guess)
    return _by_assignment(instance, totals, made, price if charged else 0 * price, guess, slack)


def _by_assignment(
    instance: Instance, totals: Floats, made: Floats, price: Floats, guess: csr_array, slack: float
) -> Split:
    """Assign the trips at fixed prices, with the totals as hard capacities."""
    links, demand, zeros = instance.links, instance.demand, np.zeros(len(price))
    bound = np.pad(np.maximum(totals, 0) + slack / 2, (0, len(price) - len(totals)), constant_values=np.inf)
    fixed = {"function": np.full(len(price), "bpr", object), "free_flow_time": price, "b": zeros}
    links = replace(links, **fixed, max_flow=np.where(links.max_flow > 0, bound, 0.0))
    demand = replace(demand, trips=np.maximum(made, 1e-15 * demand.trips), slope=0 * demand.slope)
    bounded = replace(instance, links=links, demand=demand, toll_weight=0.0, distance_weight=0.0)
    iterations = int(np.clip(VISITS / np.prod(guess.shape), 5, 100))
    settings = Settings(slack / 2 / demand.trips.sum(), max_iterations=iterations, start=Start(instance, guess, False))
    try:
        found = m2.assign(bounded, settings)
    except InputError:  # raised only with link prices that prove it
        return Split("refuted", guess, "some links carry too few vehicles for the trips that must use them")
    pass_on_ctrl_c(found.stop)
    proof = proof_of(bounded, found, settings).certificate
    return Split(
        "proved" if max(proof.conservation_error, proof.bound_violation) <= slack / 2 else "unknown", found.origin_flows
    )


def _by_programme(
    instance: Instance, totals: Floats, made: Floats, price: Floats, flows: csr_array, slack: float
) -> Split:
    """A linear programme on some (origin, link) pairs, which gains those that its duals call for."""
    streets = len(totals)
    # The streets' own prices are the same for every split. They need only keep a rebate from making a cost negative.
    penalty = np.append(np.zeros(streets), price[streets:]) + np.maximum(-instance.class_charges.min(axis=0), 0)
    charged = penalty + instance.class_charges
    dearest = float(charged[np.isfinite(charged)].max(initial=0))
    trace = 1e-9 * (dearest or 1.0) * price / (price.max() or 1.0)  # keeps the new routes from wandering
    pairs, work, fits = (flows + all_or_nothing(instance, price, made)[0]) > 0, 0, False
    while 0 < (work := work + pairs.nnz) <= WORK:
        if not (best := _least_penalty(instance, totals, made, charged / (dearest or 1.0), pairs)):
            break
        flows, scarcity = best
        fits = (link_totals(flows)[:streets] - totals).max() <= slack
        if fits and not dearest:
            break
        if not fits and (shortage := _shortage(instance, totals, made, scarcity, slack)):
            return Split("refuted", flows, shortage)
        wider = (pairs + all_or_nothing(instance, penalty + (dearest or 1.0) * scarcity + trace, made)[0]) > 0
        if wider.nnz == pairs.nnz:
            break
        pairs = wider
    return Split("proved" if fits else "unknown", flows)


def _shortage(instance: Instance, totals: Floats, made: Floats, scarcity: Floats, slack: float) -> str:
    """Any link prices refute the totals if the trips' cheapest routes cost more than the totals do (Farkas)."""
    uncharged = instance.adjusted(toll_weight=0, distance_weight=0) if instance.classes else instance
    needed = made @ np.where(made > 0, least_costs(uncharged, scarcity), 0)
    lack = (needed - scarcity[: len(totals)] @ totals) / (scarcity.sum() or 1.0)
    if not lack > slack:
        return ""
    scarce = np.flatnonzero(scarcity > 1e-9 * scarcity.max())
    names = ", ".join(f"'{name}'" for name in instance.links.id[scarce[np.argsort(-scarcity[scarce])][:5]])
    where = f"link {names}" if len(scarce) == 1 else f"one of {len(scarce)} links, such as {names}"
    return f"they need at least {lack:.6g} more vehicles on {where}"


def _least_penalty(
    instance: Instance, totals: Floats, made: Floats, penalty: Floats, pairs: csr_array
) -> tuple[csr_array, Floats] | None:
    """The best flows on these (origin, link) pairs, and the duals of the streets' totals."""
    links, demand, streets = instance.links, instance.demand, len(totals)
    (row, link), column, routed = pairs.nonzero(), np.arange(pairs.nnz), demand.routed
    unit = made[routed].mean() / 1e3 or 1.0  # so that the solver's tolerance is a trace of a pair's trips
    owner = np.append(np.tile(row, 2), np.tile(demand.row[routed], 2)).astype(np.int64)
    node = np.concatenate([links.head[link], links.tail[link], demand.destination[routed], demand.origin[routed]])
    places = np.unique(owner * len(instance.nodes) + node, return_inverse=True)[1]
    arc_ends, trip_ends = np.split(places, [2 * len(link)])
    wanted = np.bincount(trip_ends, np.append(made[routed], -made[routed]), arc_ends.max() + 1)
    by_link = csr_array((np.ones(len(link)), (link, column)), shape=(len(links), len(link)))
    signs = np.repeat([1.0, -1.0], len(link))
    best = linprog(
        np.append(penalty[demand.row_class[row], link], np.full(streets, MISFIT)),
        A_ub=hstack([by_link[:streets], -eye_array(streets)]),
        b_ub=totals / unit,
        A_eq=csr_array((signs, (arc_ends, np.tile(column, 2))), shape=(len(wanted), len(link) + streets)),
        b_eq=wanted / unit,
    )
    if not best.success:
        return None
    flows = csr_array((unit * np.maximum(best.x[: len(link)], 0), (row, link)), shape=pairs.shape)
    return flows, np.pad(np.maximum(-best.ineqlin.marginals, 0), (0, len(links) - streets))
