"""Signal data and flows, laid out as the arrays that the kernels read. Flows here are pcu per second.

An approach is a link that movements leave. It is the unit of work: its arrivals, its lanes' queues, its departures.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from wardrop.instances.arrays import Bools, Floats, Ids, Ints
from wardrop.instances.instance import Instance
from wardrop.instances.signals import Signals
from wardrop.instances.signals.lanes import TRACE, Streams, binding_rules, lane_patterns
from wardrop.instances.signals.parts import OWN_SETTINGS
from wardrop.solvers.traffic.entries import entries

#: A lane whose flow varies by less than this share has one slice: more would cut its random queue short.
EVEN = 1e-6
LEAST_LANE_SHARE = 1e-3  # of an approach's flow: a lane with less never fills


class Network(NamedTuple):
    """Arrays of records, whose fields `lay_out` names."""

    approaches: np.ndarray
    lanes: np.ndarray
    streams: np.ndarray
    movements: np.ndarray
    stages: np.ndarray
    greens: np.ndarray
    junctions: np.ndarray
    entries: np.ndarray
    pattern: Floats  # by lane: its flow in each slice of the period, over its mean
    platoons: Floats  # the profiles of traffic from signals outside the network, one after another
    items: Ints  # the lists that records point into, each as a range [start, stop)
    settings: np.ndarray  # one record


def records(**columns: np.ndarray) -> np.ndarray:
    """Columns as one array of records, which a kernel receives far more cheaply than many arrays."""
    kinds = [(name, column.dtype, column.shape[1:]) for name, column in columns.items()]
    table = np.zeros(len(next(iter(columns.values()))), np.dtype(kinds, align=True))
    for name, column in columns.items():
        table[name] = column
    return table


def ranges(owner: Ints, count: int) -> Ints:
    """For sorted owners, the [start, stop) of each one's rows."""
    first = np.searchsorted(owner, np.arange(count + 1))
    return np.column_stack([first[:-1], first[1:]])


class _Items:
    """Collects lists into one array."""

    def __init__(self) -> None:
        self.all = np.zeros(0, np.int64)

    def add(self, owner: Ints, item: Ints, count: int) -> Ints:
        """Append each owner's distinct items, and return their ranges."""
        pairs = np.unique(np.column_stack([owner, item]).astype(np.int64), axis=0)
        spans = ranges(pairs[:, 0], count) + len(self.all)
        self.all = np.concatenate([self.all, pairs[:, 1]])
        return spans


def lay_out(instance: Instance, signals: Signals, streams: Streams) -> Network:
    movements, settings = signals.movements, signals.settings
    count, items = len(movements), _Items()
    leading = np.flatnonzero(np.diff(streams.lane, prepend=-1))  # each lane's first stream
    names = movements.from_link[streams.movement].astype(str)
    approach = np.zeros(count, np.int64)
    approach[streams.movement] = np.cumsum(np.concatenate([[False], names[1:] != names[:-1]]))
    size = int(approach.max()) + 1
    link = np.zeros(size, np.int64)
    link[approach] = instance.links.positions(movements.from_link)

    flow = np.bincount(streams.movement, streams.flow, count) / 3600
    weight = flow + signals.bus_movement_flow(signals.buses.weight - signals.buses.pcu) / 3600
    used = flow > 2 * TRACE / 3600
    yielding, foe = binding_rules(signals)
    across = np.bincount(foe, weight[yielding] * (movements.junction[yielding] < 0), count).astype(float)
    yielding, foe = yielding[used[foe]], foe[used[foe]]
    time, fed, feeder = _feeders(instance, signals, link)
    signalised = movements.junction >= 0
    own = np.full(size, -1)
    own[approach[signalised]] = movements.junction[signalised]
    upstream = _upstream_junctions(own, approach[feeder], fed, flow[feeder])
    lead_time = settings.beta * time
    leaving, entering = np.bincount(approach, flow, size), np.bincount(fed, flow[feeder], size)
    lane_count = np.bincount(streams.movement, minlength=count)
    chooses = lane_count[streams.movement] > 1
    shares = np.bincount(streams.lane)[streams.lane] > 1
    owner = approach[streams.movement[leading]]
    pattern = lane_patterns(signals, streams)
    lanes = _lanes(signals, streams, owner, pattern, chooses)
    source = np.maximum(leaving - entering, 0)
    platoons, platoon_ranges = _platoons(signals, np.where(link >= 0, instance.links.id[link], ""), source)
    approaches = records(
        lanes=ranges(owner, size),
        movements=items.add(approach, np.arange(count), size),
        feeders=items.add(fed, feeder, size),
        affects=items.add(approach[np.concatenate([feeder, foe])], np.concatenate([fed, approach[yielding]]), size),
        source=source,
        platoons=platoon_ranges,
        inflow=np.maximum(leaving, entering),
        has_choice=np.bincount(approach[streams.movement], chooses & shares, size) > 0,
        lag=lead_time,
        smoothing=1 / (1 + settings.alpha * lead_time),
        junction=own,
        upstream=upstream,
        entries=np.zeros((size, 2), np.int64),
        through_lanes=np.bincount(owner, lanes["queues"] & (lanes["behind"] == 0), size),
    )
    stream_records = records(movement=streams.movement, lane=streams.lane)
    greens = signals.stage_movements
    by_movement = np.argsort(greens.movement, kind="stable")
    movement_records = records(
        approach=approach,
        junction=movements.junction,
        penalty=movements.penalty,
        **{name: signals.by_movement(name) for name in OWN_SETTINGS},
        flow=flow,
        lane=streams.lane[np.unique(streams.movement, return_index=True)[1]],  # its first
        enters=np.zeros(count, bool),  # whether it is an entry to a signal
        used=used,
        weight=weight,
        beside=streams_beside(streams, weight),  # that of the others in one of its lanes
        across=across,  # the weight of those that give way to it without a signal
        lane_flow=flow / lane_count + streams_beside(streams, flow),
        storage=movements.storage,
        lanes=lane_count,
        saturation=np.bincount(streams.movement, streams.saturation_flow, count) / lane_count / 3600,
        foes=items.add(yielding, foe, count),
        greens=ranges(greens.movement[by_movement], count),
    )
    followed = np.bincount(owner, np.isfinite(lanes["storage"])) * settings.blocking > 0
    ways = entries(approaches, movement_records, items.all, followed)
    approaches["entries"] = ranges(ways["approach"], size)
    movement_records["enters"][ways["movement"][own[ways["approach"]] >= 0]] = True
    controller, junctions = movements.junction[signalised], len(signals.junctions)
    junction_records = records(
        stages=ranges(signals.stages.junction, junctions),
        movements=items.add(controller, np.flatnonzero(signalised), junctions),
        approaches=items.add(controller, approach[signalised], junctions),
    )
    return Network(
        approaches,
        lanes,
        stream_records,
        movement_records,
        records(min_green=signals.stages.min_green, clearance=signals.stages.clearance, takes=_takers(signals)),
        records(**{name: getattr(greens, name)[by_movement] for name in ("stage", "protected", "lead", "lag")}),
        junction_records,
        records(**ways),
        pattern,
        platoons,
        items.all,
        records(**{name: np.array([float(value)]) for name, value in vars(settings).items() if name != "time_unit"}),
    )


def _platoons(signals: Signals, link: Ids, source: Floats) -> tuple[Floats, Ints]:
    """The flow that starts on each approach in each second of its platoons' cycle, and the approaches' ranges in it."""
    listed = np.flatnonzero(np.isin(link.astype(str), signals.platoons.link.astype(str)) & (source > 10 * TRACE / 3600))
    profiles = [source[approach] * signals.platoons.profile(str(link[approach])) for approach in listed]
    owner = np.repeat(listed, list(map(len, profiles)))
    return np.concatenate([np.zeros(0), *profiles]), ranges(owner, len(link))


def _lanes(signals: Signals, streams: Streams, approach: Ints, pattern: Floats, chooses: Bools) -> np.ndarray:
    storage, longest = np.full(streams.lanes, np.inf), np.zeros(approach.max() + 1)
    np.minimum.at(storage, streams.lane, signals.movements.storage[streams.movement])
    flow = streams.by_lane(streams.flow * np.isfinite(streams.saturation_flow))
    queues = flow > LEAST_LANE_SHARE * np.bincount(approach, flow)[approach] + 10 * TRACE
    np.maximum.at(longest, approach, np.where(queues, storage, 0))
    return records(
        streams=ranges(streams.lane, streams.lanes),
        storage=storage,
        # A turning bay's queue has more room behind it, in the lanes that run the link's whole length.
        behind=np.subtract(longest[approach], storage, out=np.zeros(streams.lanes), where=storage < longest[approach]),
        queues=queues,
        rank=np.argsort(np.lexsort((-flow, approach))) - np.searchsorted(approach, approach),  # 0 for the busiest
        escapes=np.bincount(streams.lane, chooses) > 0,
        slices=np.where(np.ptp(pattern, axis=1) > EVEN, pattern.shape[1], 1),
    )


def streams_beside(streams: Streams, values: Floats) -> Floats:
    """By movement: the other movements' part of `values` in the lane that one of its vehicles is in, on average."""
    own = streams.share * values[streams.movement]
    others = np.maximum(streams.by_lane(own)[streams.lane] - own, 0)
    return np.bincount(streams.movement, streams.share * others).astype(float)


def _feeders(instance: Instance, signals: Signals, link: Ints) -> tuple[Floats, Ints, Ints]:
    """Each approach's travel time, and the pairs of an approach and a movement that feeds it.

    A platoon carries on through a node that lists no movements, if just one street leads there.
    """
    links = instance.links
    into: dict[int, list[int]] = {}
    for movement, target in enumerate(links.positions(signals.movements.to_link).tolist()):
        into.setdefault(target, []).append(movement)
    listed = set(links.head[link[link >= 0]].tolist())
    entered = np.bincount(links.head, minlength=len(instance.nodes)) > 0
    streets: dict[int, list[int]] = {}
    for street in np.flatnonzero((instance.nodes.through & entered)[links.tail]).tolist():
        streets.setdefault(int(links.head[street]), []).append(street)

    time, pairs = np.zeros(len(link)), []
    for approach in np.flatnonzero(link >= 0).tolist():
        chain = [int(link[approach])]
        while (node := int(links.tail[chain[-1]])) not in listed and instance.nodes.through[node]:
            before = [street for street in streets.get(node, []) if links.tail[street] != links.head[chain[-1]]]
            if len(before) != 1 or before[0] in chain:
                break
            chain.append(before[0])
        time[approach] = links.free_flow_time[chain].sum() * signals.settings.unit_seconds
        pairs += [(approach, movement) for movement in into.get(chain[-1], [])]
    fed, feeder = np.array(pairs, np.int64).reshape(-1, 2).T
    return time, fed, feeder


def _upstream_junctions(own: Ints, source: Ints, target: Ints, flow: Floats) -> Ints:
    """For each approach, the signal that its traffic last passed, following the heaviest flows; −1 if none."""
    upstream = np.full(len(own), -1)
    onward: list[list[int]] = [[] for _ in own]
    heaviest = np.zeros(len(own))
    np.maximum.at(heaviest, target, flow)
    for pair in np.flatnonzero(flow >= heaviest[target] / 2):
        onward[source[pair]].append(int(target[pair]))
    waiting = deque((approach, int(own[approach])) for approach in np.flatnonzero(own >= 0).tolist())
    while waiting:
        approach, junction = waiting.popleft()
        for following in onward[approach]:
            if upstream[following] < 0:
                upstream[following] = junction
                if own[following] < 0:
                    waiting.append((following, junction))
    return upstream


def _takers(signals: Signals) -> Bools:
    """The stages worth lengthening: not one that runs straight on into a stage with the very same greens."""
    stages, greens = signals.stages, signals.stage_movements
    shown = [
        (greens.movement[start:stop].tolist(), greens.protected[start:stop].tolist())
        for start, stop in ranges(greens.stage, len(stages))
    ]
    same = np.array([after > stage and shown[stage] == shown[after] for stage, after in enumerate(stages.following)])
    return ~(same.astype(bool) & (stages.clearance == 0))
