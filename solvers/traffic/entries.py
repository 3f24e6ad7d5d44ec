"""The ways by which traffic reaches each approach from the signals before it. A long queue stands back along them."""

import numpy as np

from wardrop.instances.arrays import Bools, Columns, Ints

MOST_LINKS = 16  # that a queue is followed back over
LEAST_SHARE = 0.01  # of an approach's traffic: a way that brings less is followed no further


def entries(approaches: np.ndarray, movements: np.ndarray, items: Ints, followed: Bools) -> Columns:
    """A row for each movement on a way back from the `followed` approaches, sorted by approach and then by distance.

    `following` is the entry that its traffic takes next, counted from the approach's first, or −1 if it leads straight
    there. `share` of its flow is bound for the approach, and arrives `lag` seconds later. The links between have
    `room` for that many such pcu, and a `length` of that many pcu in one lane. `onward` says if others follow it.
    """
    at = np.flatnonzero(followed)
    tails = {"approach": at, "following": np.full(len(at), -1), "share": np.ones(len(at))}
    tails |= {name: np.zeros(len(at)) for name in ("room", "length", "lag")}
    levels: list[Columns] = []
    for depth in range(1, MOST_LINKS + 1):
        tail, item = _each(approaches["feeders"][at])
        level, feeders = {name: column[tail] for name, column in tails.items()}, movements[items[item]]
        bound = level["share"] * feeders["flow"]
        onward = bound > LEAST_SHARE * approaches["inflow"][level["approach"]]
        onward &= (feeders["junction"] < 0) & feeders["used"] & (depth < MOST_LINKS)
        lag = level["lag"] + approaches["lag"][at[tail]] + feeders["penalty"]
        level |= {"movement": items[item], "lag": lag, "onward": onward}
        at = feeders["approach"]
        tails = level | {
            "following": np.arange(len(at)) + sum(len(earlier["lag"]) for earlier in levels),
            "share": bound / approaches["inflow"][at],
            "room": level["room"] + feeders["storage"] * bound / feeders["lane_flow"],
            "length": level["length"] + feeders["storage"],
        }
        tails, at = {name: column[onward] for name, column in tails.items()}, at[onward]
        levels.append(level)
        if not len(at):
            break
    return _by_approach({name: np.concatenate([level[name] for level in levels]) for name in levels[0]})


def _each(spans: Ints) -> tuple[Ints, Ints]:
    """Every member of the ranges [start, stop): the number of its range, and itself."""
    sizes = spans[:, 1] - spans[:, 0]
    owner = np.repeat(np.arange(len(spans)), sizes)
    return owner, np.arange(len(owner)) + (spans[:, 1] - np.cumsum(sizes))[owner]


def _by_approach(rows: Columns) -> Columns:
    order = np.argsort(rows["approach"], kind="stable")
    place = np.argsort(order) - np.searchsorted(rows["approach"][order], rows["approach"])
    rows["following"] = np.where(rows["following"] < 0, -1, place[rows["following"]])
    rows["lag"] = (rows["lag"] + 0.5).astype(np.int64)
    return {name: column[order] for name, column in rows.items()}
