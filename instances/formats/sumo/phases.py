"""A program's phases: the order in which they run, and which of them a plan may lengthen or shorten."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import pairwise, takewhile

from wardrop.instances.formats.sumo.elements import Item
from wardrop.instances.formats.sumo.network import Connection, Network

MIN_GREEN = 5.0  # where a phase has no minDur
GO, PRIORITY = "GgsOo", "GO"


@dataclass(frozen=True)
class Phase:
    state: str
    duration: float
    minimum: int
    adjustable: bool  # the scenario itself lets its duration vary
    following: tuple[int, ...]  # its `next`

    @property
    def has_amber(self) -> bool:
        return not set(self.state.lower()).isdisjoint("yu")

    def links(self, signals: str = "Gg") -> set[int]:
        return {link for link, signal in enumerate(self.state) if signal in signals}

    def shows(self, links: list[int], signals: str) -> bool:
        return any(self.state[link] in signals for link in links)


def read_phases(logic: Item) -> list[Phase]:
    items = logic.children("phase")
    return [_phase(item, len(items), logic.get("type", "static") != "static") for item in items]


def _phase(item: Item, count: int, responds: bool) -> Phase:
    duration, least, most = item.number("duration"), *(item.number(n, -1, signed=True) for n in ("minDur", "maxDur"))
    if responds:  # such a light never ends a phase before its minDur, whatever its duration
        duration = max(duration, least)
    following = tuple(int(item.parsed("next", text, signed=True)) for text in item.get("next").split())
    if max(following, default=0) >= count:
        raise item.error(f"its 'next' is {max(following)}, but the last phase is number {count - 1}")
    minimum = max(math.ceil(min(duration, least if least >= 0 else MIN_GREEN)), 1)
    return Phase(item.text("state"), duration, minimum, 0 <= least != most, tuple(n for n in following if n >= 0))


def seconds(phases: Iterable[Phase]) -> float:
    return round(sum(phase.duration for phase in phases), 3)


def running_order(phases: list[Phase], offset: float, begin: float) -> tuple[list[int], float]:
    """The loop of phases that a program settles into, from its lowest number, and a time at which that one starts.

    SUMO finds the phase at `begin` as if all ran in their written order, and follows `next` from there.
    """
    if not seconds(phases):
        return [], offset
    number, time = 0, begin - (begin - offset) % seconds(phases)
    while time + phases[number].duration <= begin and number + 1 < len(phases):
        number, time = number + 1, time + phases[number].duration
    starts: dict[int, float] = {}
    while number not in starts:
        starts[number], time = time, time + phases[number].duration
        number = (*phases[number].following, (number + 1) % len(phases))[0]
    loop = list(starts)[list(starts).index(number) :]
    first = loop.index(min(loop))
    return loop[first:] + loop[:first], offset if loop_is_plain(loop, len(phases)) else starts[min(loop)]


def loop_is_plain(loop: list[int], count: int) -> bool:
    return all(after == (number + 1) % count for number, after in zip(loop, loop[1:] + loop[:1], strict=True))


def side_links(network: Network) -> dict[str, set[int]]:
    """By light, the links that can run while the junction clears: slip lanes, which only merge, and cycle lanes."""
    every = [connection for own in network.turns.values() for connection in own]
    driven = {connection for connection in every if not _is_cycle_lane(connection)}
    crossing: set[Connection] = set()
    for own in driven:
        for foe in driven.intersection(own.yields_to):
            if own.turn[0] != foe.turn[0] and own.turn[1] != foe.turn[1]:
                crossing |= {own, foe}
    main, side = {(own.signal, own.link_index) for own in crossing}, defaultdict(set)
    for own in every:
        if (own.signal, own.link_index) not in main:
            side[own.signal].add(own.link_index)
    return side


def _is_cycle_lane(connection: Connection) -> bool:
    return connection.admits("bicycle") and not any(map(connection.admits, ("passenger", "bus", "tram")))


def timed_phases(loop: list[Phase], crossings: Collection[int], side: Collection[int] = ()) -> list[int]:
    """The places of the phases whose length is a matter of capacity. All others are there for safety."""
    heads = [place for place, phase in enumerate(loop) if phase.state != loop[place - 1].state]
    timed = {place: _serves_traffic(loop[place:] + loop[:place], set(crossings), set(side)) for place in heads}
    # A phase that only repeats the state before it is of the same kind.
    return [p for p in range(len(loop)) if heads and timed[max((h for h in heads if h <= p), default=heads[-1])]]


def _serves_traffic(loop: list[Phase], crossings: set[int], side: set[int]) -> bool:
    """Whether the loop's first phase is a green for somebody, and not a pause between other greens."""
    own, green = loop[0], loop[0].links()
    if own.has_amber or not green:
        return False
    ambers = list(takewhile(lambda phase: phase.has_amber, loop[::-1]))
    before = loop[-len(ambers) - 1]
    onward = list(takewhile(lambda phase: phase.has_amber or phase.state == own.state, loop))
    leads_on = all(green <= phase.links() for phase in (loop * 2)[: len(onward) + 1])
    begun = green - before.links().intersection(*(phase.links() for phase in ambers))
    promoted = own.links("G") - before.links("G")
    if leads_on and begun <= crossings:  # an all-red beside a slip lane, or a head start for pedestrians
        return False
    if begun <= side | crossings and _only_delays(loop, begun | promoted, crossings, side):
        return False
    if leads_on and not green - loop[-1].links():  # an early start, which began during the amber
        return own.adjustable
    walk_ended = bool(crossings & before.links() - green)
    return bool(begun) or (not walk_ended and (own.adjustable or bool(promoted)))


def _only_delays(loop: list[Phase], gained: set[int], crossings: set[int], side: set[int]) -> bool:
    """Whether the next main stream starts before any main stream, or what has `gained` in the first phase, is stopped.

    That phase is then the all-red before that stream, whatever slips through. A turn's own stage ends in its amber.
    """
    main = set(range(len(loop[0].state))) - side - crossings
    for last, phase in pairwise(loop):
        if phase.links("yY") & main or gained & crossings - phase.links():
            return False
        if (phase.links() - last.links()) & main:
            return bool(gained)
        if phase.links("yY") & gained:
            return False
    return False
