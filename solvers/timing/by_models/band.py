"""The widest green band, for an arterial given by its figures or by the links of an instance."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from wardrop.instances.arrays import Floats, Id, Ints
from wardrop.instances.errors import InputError
from wardrop.instances.instance import Instance, signals_of
from wardrop.instances.signals import Plan
from wardrop.instances.views.coordination import Arterial
from wardrop.models.maxband import maxband_model
from wardrop.solvers.backends.bridge import solve_model
from wardrop.solvers.interrupts import pass_on_ctrl_c
from wardrop.solvers.traffic.model import TrafficModel


@dataclass(frozen=True, eq=False)
class Band:
    """The optimum of MAXBAND, unrounded."""

    outbound: float  # the bands' widths, as shares of the cycle
    inbound: float
    cycle: float  # seconds
    offset: Floats  # seconds from the first signal's outbound green to each one's
    outbound_speed: Floats  # by block, m/s
    inbound_speed: Floats


def green_band(arterial: Arterial) -> Band:
    """The cycle, offsets and speeds that give the widest bands in both directions."""
    model = maxband_model(arterial)
    run = solve_model(model, solver="highs", gap=0.0)
    pass_on_ctrl_c(run.status)
    if run.status == "infeasible":
        raise InputError("arterial: at these speeds and cycles, no offsets let a vehicle through in both directions")
    if not run.ok:
        raise InputError(f"arterial: HiGHS did not prove a widest band ({run.status})")
    cycle = 1 / model.frequency.value
    out, back = (cycle * np.array([model.time[way, i].value for i in model.blocks]) for way in model.ways)
    wait = cycle * np.array([model.wait["out", i].value for i in model.signals])
    offset = (np.append(0, np.cumsum(out)) + wait[0] - wait) % cycle
    spacing = np.array(arterial.spacing)
    return Band(model.band["out"].value, model.band["in"].value, cycle, offset, spacing / out, spacing / back)


def band_plan(instance: Instance, links: Sequence[Id], plan: Any = None, *, ratio: float = 1.0) -> Plan:
    """A plan with the offsets of the widest band along a two-way road, at its free-flow times and turn penalties.

    Args:
        instance: A network with signals.
        links: The road's links in the outbound direction, from before its first signal to beyond its last.
        plan: The cycle and greens to keep, as a `Plan` or a table. By default the instance's own.
        ratio: Of the inbound band's width to the outbound's.
    """
    signals = signals_of(instance)
    plan = signals.plan if plan is None else signals.plan_from(plan)
    if plan is None:
        raise InputError(f"{instance.name}: it has no plan whose greens the band could use")
    out = np.array([instance.links.position(link) for link in links], np.int64)
    (turns, times), (turns_back, times_back) = _passed(instance, out), _passed(instance, _way_back(instance, out))
    junction = signals.movements.junction[turns]
    if junction.tolist() != signals.movements.junction[turns_back[::-1]].tolist():
        raise InputError(f"{instance.name}: the road does not pass the same signals in both directions")
    if len(set(junction)) < max(len(junction), 2) or np.ptp(plan.cycle[junction]):
        raise InputError(f"{instance.name}: the road must pass two signals or more, each once, that share a cycle")

    cycle = int(plan.cycle[junction[0]])
    score = TrafficModel(instance, np.zeros(len(signals.movements))).score(plan)
    (start, green), (start_back, green_back) = (
        np.transpose([max(score.green_windows(turn), key=lambda window: window[1]) for turn in way])
        for way in (turns, turns_back[::-1])
    )
    # Only a block's round trip limits the band. Its mean time serves as its length, at a speed of 1.
    mean = (times + times_back[::-1]) / 2
    road = Arterial(
        spacing=mean.tolist(),
        green=(green / cycle).tolist(),
        inbound_green=(green_back / cycle).tolist(),
        inbound_start=((start_back - start) / cycle).tolist(),
        cycle=(cycle, cycle),
        speed=(1, 1),
        ratio=ratio,
    )
    offset = plan.offset.astype(float)
    offset[junction] += start[0] - start + green_band(road).offset + np.append(0, np.cumsum(times - mean))
    return plan.retimed(offset=offset)


def _way_back(instance: Instance, road: Ints) -> Ints:
    links = instance.links
    back = [np.flatnonzero((links.tail == links.head[link]) & (links.head == links.tail[link])) for link in road]
    for link, found in zip(road, back, strict=True):
        if not len(found):
            raise InputError(f"{instance.name}: link '{links.id[link]}' is one-way, and a two-way band needs both")
    return np.array([found[0] for found in reversed(back)], np.int64)


def _passed(instance: Instance, road: Ints) -> tuple[Ints, Floats]:
    """The movements with a signal along a road, and the seconds from each to the next."""
    links, signals = instance.links, signals_of(instance)
    for before, after in pairwise(road):
        if links.head[before] != links.tail[after]:
            raise InputError(f"link '{links.id[after]}' does not start where link '{links.id[before]}' ends")
    turns = signals.movements.between(links.id[road[:-1]], links.id[road[1:]])
    stops = (turns >= 0) & (signals.movements.junction[turns] >= 0)
    crossing = np.append(signals.movements.penalty, 0)[turns]  # it is spent beyond the stop line
    clock = np.cumsum(links.free_flow_time[road[:-1]] * signals.settings.unit_seconds + crossing) - crossing
    return turns[stops], np.diff(clock[stops])
