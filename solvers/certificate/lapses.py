"""Errors judged at their own scale, which one very large cost or flow would hide in a sum. See docs/certificate.md."""

import math
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from wardrop.instances.arrays import Floats, Ints
from wardrop.instances.instance import Instance

#: A choice gap up to this always passes. Below it, the figure is an upper bound that no search has sharpened.
RESOLUTION = 1e-6
#: Rounding may move a flow by this share of the trips that it is mixed with.
FLOW_ROUNDING = 1e-12
#: A link is to blame for hiding other errors if its flow × cost is this many times the median link's.
OUTSIZED = 1000
LINKS_NAMED = 4


class Lapse(NamedTuple):
    """An error as a share of its own scale. One in a route choice has its row of flows by origin, and its two sides."""

    size: float = 0.0
    text: str = ""
    row: int = -1
    dear: tuple[int, ...] = ()
    cheap: tuple[int, ...] = ()


NO_LAPSE = Lapse()


def choice_tolerance(gap: float) -> float:
    """The largest choice gap that passes. Flows settle with the square root of the relative gap."""
    return max(math.sqrt(gap), RESOLUTION)


def worst(*lapses: Lapse) -> Lapse:
    return max(lapses, key=attrgetter("size"), default=NO_LAPSE)


def median(values: Floats) -> float:
    """The lower median, so that of two values the huge one is not chosen. It is 0 if there are none."""
    middle = (len(values) - 1) // 2
    return float(np.partition(values, middle)[middle]) if len(values) else 0.0


def least_scale(trips: Floats) -> Floats:
    """The fewest vehicles that a flow is judged against, where this many trips travel together."""
    return np.maximum(np.minimum(trips, 1.0), 1e-9 * trips)


def typical_trips(trips: Floats, made: Floats) -> float:
    """What these pairs would send if each were the median pair, and at most what they do send."""
    size = np.maximum(made, 1e-3 * trips)  # an elastic pair may make none
    return min(max(len(size) * median(size), float(least_scale(size.sum()))), float(size.sum()))


def origin_name(instance: Instance, row: int) -> str:
    demand = instance.demand
    whose = f" (class '{instance.classes.id[demand.row_class[row]]}')" if instance.classes else ""
    return f"'{instance.nodes.id[demand.origins[row]]}'{whose}"


def route_lapse(instance: Instance, size: float, row: int, dear: Ints, cheap: Ints, cost: Floats, flow: float) -> Lapse:
    saving = math.fsum([*cost[dear], *-cost[cheap]])
    instead = (
        f"{saving:.3g} more than on {_named(instance, cheap)}" if len(cheap) else "in a circuit that leads nowhere"
    )
    paid = f"{flow:.6g} trips from {origin_name(instance, row)} pay {cost[dear].sum():.6g} on {_named(instance, dear)}"
    return Lapse(size, f"{paid}, {instead}", row, tuple(dear.tolist()), tuple(cheap.tolist()))


def demand_lapse(instance: Instance, made: Floats, least: Floats) -> Lapse:
    """The elastic pair whose trips are farthest from those that its cost calls for."""
    demand, ids = instance.demand, instance.nodes.id
    elastic = (demand.slope > 0) & demand.routed
    wanted = np.where(elastic, np.maximum(demand.trips - demand.slope * least, 0), made)
    error = np.abs(made - wanted) / np.where(elastic, demand.trips, 1.0)
    pair = int(error.argmax())
    if not error[pair] > 0:
        return Lapse()
    whose = f"from {origin_name(instance, demand.row[pair])} to '{ids[demand.destination[pair]]}'"
    return Lapse(float(error[pair]), f"{made[pair]:.6g} trips go {whose}, whose cost calls for {wanted[pair]:.6g}")


def queue_lapse(instance: Instance, flow: Floats, queue: Floats, price: Floats) -> Lapse:
    """The queue that stands on the emptiest link."""
    limit = instance.links.max_flow
    queued = (queue > 0) & (limit > 0)
    error = np.where(queued, queue / np.maximum(price, queue) * np.maximum(1 - flow / limit, 0), 0.0)
    link = int(error.argmax())
    text = f"has a queue delay of {queue[link]:.6g}, but carries {flow[link]:.6g} of its max_flow of {limit[link]:.6g}"
    return Lapse(float(error[link]), f"link '{instance.links.id[link]}' {text}")


def overflow_lapse(instance: Instance, by_class: Floats, made: Floats) -> Lapse:
    """The worst flow above a `max_flow`, against a ban or below 0, as a share of the bound or an origin's trips."""
    flow, limit, demand = by_class.sum(axis=0), instance.links.max_flow, instance.demand
    if instance.classes:
        banned = np.where(instance.classes.allowed, 0.0, by_class).sum(axis=0)
        flow, limit = np.where(banned > 0, banned, flow), np.where(banned > 0, 0.0, limit)
    outside = np.maximum(flow - limit, -by_class.min(axis=0))
    if not outside.max() > 0:
        return Lapse()
    origin = typical_trips(demand.trips[demand.routed], made[demand.routed]) / max(len(demand.origins), 1)
    error = np.where(outside > 0, outside / np.where(flow > limit, np.maximum(limit, origin), origin), 0.0)
    link = int(error.argmax())
    side = f"more than the {limit[link]:.6g} that it may" if flow[link] > limit[link] else "less than none"
    text = f"carries {outside[link]:.6g} vehicles {side}"
    return Lapse(float(error[link]), f"link '{instance.links.id[link]}' {text}")


def totals_lapse(excess: float, flow: Floats, price: Floats, trips: float, swamped: bool) -> Lapse:
    """Link totals do not show who chooses what. So set the whole excess against a total cost without its outliers.

    If one link swamps the total cost, the relative gap says nothing, and this share must be as small in its place.
    """
    ordinary = np.minimum(flow, trips) @ np.minimum(price, 10 * median(price[(flow > 0) & (price > 0)]))
    text = f"the trips pay {excess:.6g} more than on their cheapest routes, and {ordinary:.6g} at ordinary costs"
    return Lapse(min(abs(excess) / float(ordinary), 1.0) ** (0.5 if swamped else 1), text) if ordinary > 0 else Lapse()


def blame(instance: Instance, flow: Floats, price: Floats, queue: Floats | None) -> str:
    """Name the link that swamps the total cost, if one does."""
    spent = flow * price
    link = int(spent.argmax())
    if spent[link] < spent.sum() / 10 or not spent[link] > OUTSIZED * median(spent[spent > 0]):
        return ""
    capacity = instance.links.capacity[link]
    if queue is not None and queue[link] > price[link] / 2:
        cause = f"its queue delay is {queue[link]:.3g}"
    else:
        cause = f"it costs {price[link]:.3g} at a flow of {flow[link]:.6g}"
        cause += f" and a capacity of {capacity:.6g}" if capacity > 0 else ""
    return f"link '{instance.links.id[link]}' alone is {spent[link] / spent.sum():.0%} of the total cost: {cause}"


def _named(instance: Instance, links: Ints) -> str:
    names = ", ".join(f"'{name}'" for name in instance.links.id[links[:LINKS_NAMED]])
    more = f" and {len(links) - LINKS_NAMED} more" if len(links) > LINKS_NAMED else ""
    return f"link {names}" if len(links) == 1 else f"links {names}{more}"
