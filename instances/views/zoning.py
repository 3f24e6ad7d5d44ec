"""Zones and a first matrix of trips, for a network that has only turning counts.

Traffic enters and leaves at the network's boundary, and along each street whose counts at its two ends don't balance.
The first matrix is where vehicles would end up, if each one turned at random in the counted proportions.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array
from scipy.sparse.linalg import splu

from wardrop.instances.arrays import Bools, Columns, Floats, Ints
from wardrop.instances.instance import Instance, require_one_class
from wardrop.instances.signals import Signals
from wardrop.instances.signals.parts import LANE_SATURATION_FLOW, Counts

BALANCED = 1.0  # the GEH by which the counts at a street's two ends may differ without a zone between them
LEAST_TRIPS = 0.2  # an hour: smaller pairs are left out, and their origin's other pairs make up for them
LEAK = 1e-6  # of the vehicles on a street, so that none circles for ever


def zoned(instance: Instance, counts: Counts) -> Instance:
    """The instance with a zone in the middle of each unbalanced street, and with trips. It must list its movements."""
    require_one_class(instance, "finding zones from counts")
    links = instance.links
    turning, entering, leaving = _turning(instance, counts)
    fed, drained = turning.sum(axis=0) > 0, turning.sum(axis=1) > 0
    gain = leaving - entering
    split = fed & drained & (gain**2 > BALANCED**2 * (entering + leaving) / 2)
    starts = np.flatnonzero((gain > 0) & (split | ~fed))
    ending = np.where(drained, split * np.maximum(-gain, 0) / np.maximum(entering, 1e-300), 1.0)

    onward = eye_array(len(links)) - diags_array((1 - LEAK) * (1 - ending)) @ turning
    arriving = splu(onward.T.tocsc()).solve(turning[starts].toarray().T).T
    trips = gain[starts, None] * arriving * ending
    kept = trips * (trips >= np.minimum(LEAST_TRIPS, trips.max(axis=1, keepdims=True, initial=0)))
    kept *= (trips.sum(axis=1) / np.maximum(kept.sum(axis=1), 1e-300))[:, None]

    ends = instance.link_columns()
    middle = np.array([f"street {id_}" for id_ in links.id], object)
    origin, destination = (np.where(split, middle, ends[end]) for end in ("from", "to"))
    pairs: dict[tuple, float] = {}
    for row, link in zip(*np.nonzero(kept), strict=True):
        if (pair := (origin[starts[row]], destination[link]))[0] != pair[1]:
            pairs[pair] = pairs.get(pair, 0.0) + kept[row, link]
    demand = {"origin": [o for o, _ in pairs], "destination": [d for _, d in pairs], "trips": list(pairs.values())}
    note = (
        f"its trips are a first guess from the turning counts, with zones at the boundary and on {split.sum()} streets "
        "whose counts don't balance: calibrate fits them to the counts"
    )
    halved = _halved(instance, split, middle, demand)
    return replace(halved, notes=(*instance.notes, note))


def _turning(instance: Instance, counts: Counts) -> tuple[csr_array, Floats, Floats]:
    """The share of each link's traffic that turns into each other, and the flows that enter and leave each link.

    At a junction without counts, what arrives goes on, mostly by the movements with the most lanes.
    """
    assert instance.signals is not None
    links, movements, size = instance.links, instance.signals.movements, len(instance.links)
    enters, leaves = links.positions(movements.from_link), links.positions(movements.to_link)
    counted, flow = movements.between(counts.from_link, counts.to_link), np.zeros(len(movements))
    flow[counted[counted >= 0]] = counts.count[counted >= 0]
    known = np.isin(links.head, links.head[enters[counted[counted >= 0]]])
    width = np.where(np.isinf(movements.saturation_flow), LANE_SATURATION_FLOW, movements.saturation_flow) ** 2
    weight = np.where(known[enters], flow, width) * ~movements.bus_only
    weight += 1e-9 * width * (np.bincount(enters, weight, size) == 0)[enters] * ~movements.bus_only
    share = weight / np.maximum(np.bincount(enters, weight, size), 1e-300)[enters]
    turning = csr_array((share, (enters, leaves)), shape=(size, size))
    counted_out = np.bincount(enters, flow, size)
    passing = eye_array(size) - diags_array((1 - LEAK) * ~known) @ turning
    entering = np.maximum(splu(passing.T.tocsc()).solve(counted_out @ turning), 0)
    return turning, entering, np.where(known, counted_out, entering)


def _halved(instance: Instance, split: Bools, middle: np.ndarray, demand: Columns) -> Instance:
    """Each marked link keeps its id for its second half, where its queue stands. The first half is "ID:start"."""
    assert instance.signals is not None
    own, at = instance.columns(), np.flatnonzero(split)
    links = {name: _extended(column, at) for name, column in own["links"].items()}
    first = {id_: f"{id_}:start" for id_ in instance.links.id[at]}
    added = np.arange(len(split), len(split) + len(at))
    links["link"][added], links["to"][added], links["from"][at] = list(first.values()), middle[at], middle[at]
    halves = np.append(at, added)
    for name in ("free_flow_time", "length", "toll", "period"):
        links[name][halves] /= 2
    links["b"][halves[links["function"][halves] == "polynomial"]] /= 2  # its rise is no multiple of its time
    tail, head, nodes = instance.links.tail[at], instance.links.head[at], own["nodes"]
    new = {"node": middle[at], "through": split[at]} | {
        axis: (nodes[axis][tail] + nodes[axis][head]) / 2 for axis in "xy"
    }
    nodes = {name: np.concatenate([column, new[name]]) for name, column in nodes.items()}

    # Stages that were given again would no longer be checked against their source.
    tables = {name: own for name, own in instance.signals.columns().items() if name != "stages"}
    for name in tables.keys() & {"movements", "counts"}:
        tables[name]["to_link"] = [first.get(id_, id_) for id_ in tables[name]["to_link"]]
    if buses := tables.get("bus_links"):
        steps = zip(buses["route"], buses["link"], strict=True)
        rows = [(route, part) for route, id_ in steps for part in ([first[id_]] if id_ in first else []) + [id_]]
        tables["bus_links"] = {"route": [route for route, _ in rows], "link": [link for _, link in rows]}
    return Signals.attach(instance.with_tables(links=links, demand=demand, nodes=nodes), **tables)


def _extended(column: np.ndarray, repeated: Ints) -> np.ndarray:
    return np.concatenate([column, column[repeated]])
