"""Check a written program against the scenario's own.

It reads the two as XML. It imports nothing of the reader or the optimiser, so it cannot share their mistakes.
"""

import re
from collections.abc import Iterator
from itertools import compress, groupby, pairwise
from xml.etree.ElementTree import Element

ROUNDING = 1e-3  # seconds: SUMO counts in milliseconds


def breaches(source: Element, written: Element) -> list[str]:
    """What makes the `written` tlLogic less safe than the one in `source`, which also says what its links are."""
    old, new = source.findall("tlLogic/phase"), written.findall("phase")
    if [(p.get("state"), p.get("next")) for p in old] != [(p.get("state"), p.get("next")) for p in new]:
        return ["its phases, or their order, differ from the scenario's"]
    loop = [int(number) for number in source.attrib["loop"].split()]
    if source.findall("tlLogic")[0].get("type", "static") != "static":  # its phases last at least their minDur
        longer = [max(p.attrib["duration"], p.get("minDur") or "0", key=_seconds) for p in old]
        old = [Element("phase", p.attrib, duration=duration) for p, duration in zip(old, longer, strict=True)]
    # A program that responds to traffic may end a phase at its minDur.
    shortest = "duration" if written.get("type") == "static" else "minDur"
    now = {n: _seconds(new[n].get(shortest) or new[n].attrib["duration"]) for n in loop}
    phases = {n: old[n] for n in loop}
    walks = {int(crossing.attrib["link"]) for crossing in source.iter("crossing")}
    side = {int(link) for link in source.get("side", "").split()}  # slip lanes and cycle lanes
    return [*_short_clearances(phases, now, walks, side), *_short_walks(source, phases, now)]


def _short_clearances(old: dict[int, Element], now: dict[int, float], walks: set[int], side: set[int]) -> Iterator[str]:
    """A clearance shows amber, or is no stream's own stage. One that only extends greens may fall to a minDur."""
    runs = [(state, list(numbers)) for state, numbers in groupby(old, lambda n: old[n].attrib["state"])]
    if len(runs) > 1 and runs[0][0] == runs[-1][0]:
        runs[0][1].extend(runs.pop()[1])
    for place, (state, numbers) in enumerate(runs):
        strict = bool(re.search("[yYu]", state)) or "g" not in state.lower()
        states = [other for other, _ in runs[place:] + runs[:place]]
        if strict or not _is_stage(states, walks, side):
            strict |= 0 in _gains(states).values()  # something slips through, so it extends no earlier green
            floors = [_seconds(old[n].attrib["duration"]) for n in numbers]
            if not strict and any(old[n].get("minDur") for n in numbers):
                given = (_seconds(old[n].get("minDur", "0")) for n in numbers)
                floors = list(map(min, floors, given))
            if (lasts := sum(now[n] for n in numbers)) < sum(floors) - ROUNDING:
                yield f"phase {numbers[0]} is a clearance of {sum(floors):g} s, and would last {lasts:g} s"


def _is_stage(states: list[str], walks: set[int], side: set[int]) -> bool:
    """Whether the first of a cycle's states is somebody's own green, and not the wait before the next main stream.

    A main stream's green makes it so. Anything less must be over, with its amber, before a main stream starts.
    """
    gains = _gains(states)
    main = {link for link in range(len(states[0])) if link not in walks | side}
    if not gains or any(link in main and was == 0 for link, was in gains.items()):
        return bool(gains)
    for last, state in pairwise(states):
        amber = {link for link, signal in enumerate(state) if signal in "yY"}
        if amber & main or any(not _rank(state[link]) for link in walks & gains.keys()):
            break
        if any(_rank(state[link : link + 1]) and not _rank(last[link : link + 1]) for link in main):
            return False
        if amber & gains.keys():
            break
    return True


def _gains(states: list[str]) -> dict[int, int]:
    """The links with more right of way in the first state than at some time since the last one without amber.

    Each comes with the least that it had.
    """
    least = list(map(_rank, states[0]))
    for earlier in reversed(states):
        least = list(map(min, least, map(_rank, earlier)))
        if not re.search("[yYu]", earlier):
            break
    return {link: was for link, was in enumerate(least) if was < _rank(states[0][link])}


def _short_walks(source: Element, old: dict[int, Element], now: dict[int, float]) -> Iterator[str]:
    """From a walk's start, and from its end, there must be time to cross before traffic comes, or as much as before."""
    lengths = {int(crossing.attrib["link"]): float(crossing.attrib["length"]) for crossing in source.iter("crossing")}
    numbers, states = 2 * list(old), 2 * [phase.attrib["state"] for phase in old.values()]
    for link, length in lengths.items():
        walk = [_rank(state[link]) > 0 for state in states]
        danger = [_lets_across(state, list(compress(states, walk)), set(lengths)) for state in states]
        for start in (place for place in range(len(old)) if walk[place] != walk[place - 1]):
            end = start + 1 if walk[start] else start
            while end < start + len(old) and not danger[end] and not (walk[end] and not walk[end - 1]):
                end += 1
            had = sum(_seconds(old[n].attrib["duration"]) for n in numbers[start:end])
            has, needs = sum(now[n] for n in numbers[start:end]), length / float(source.attrib["walkingSpeed"])
            if has < min(had, needs) - ROUNDING:
                moment = "start" if walk[start] else "end"
                yield f"crossing {link} takes {needs:.1f} s, and would have {has:g} s from the {moment} of its walk"


def _lets_across(state: str, beside_walk: list[str], crossings: set[int]) -> bool:
    """Whether some vehicles have a right of way that they never have while the crossing is green."""
    return any(
        link not in crossings and all(_rank(signal) > _rank(other[link : link + 1]) for other in beside_walk)
        for link, signal in enumerate(state)
    )


def _rank(signal: str) -> int:
    return {"g": 1, "G": 2}.get(signal, 0)


def _seconds(text: str) -> float:
    return sum(float(part) * unit for part, unit in zip(text.split(":")[::-1], (1, 60, 3600, 86400), strict=False))
