"""Signal programs as stages: the phases that a plan may time are stages, and the others are their clearances."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, takewhile
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from wardrop.instances.formats.sumo.crossings import walking_minimums
from wardrop.instances.formats.sumo.elements import Item
from wardrop.instances.formats.sumo.network import Network
from wardrop.instances.formats.sumo.phases import (
    GO,
    PRIORITY,
    Phase,
    read_phases,
    running_order,
    seconds,
    side_links,
    timed_phases,
)
from wardrop.instances.signals.cells import MAX_SECONDS

HELD_GREEN = 30  # in place of one that lasts for hours


@dataclass(frozen=True)
class Program:
    """Its `phases` are those that run, in their running order. A place is a position among them."""

    item: Item
    loop: list[int]  # each one's number in the file
    phases: list[Phase]
    offset: float  # when the first starts
    turns: set[int]  # the links of vehicles
    crossings: dict[int, float]  # those of pedestrians, with their lengths
    walking_speed: float
    side: set[int]  # the links of slip lanes and cycle lanes

    @property
    def responds(self) -> bool:
        return self.item.get("type", "static") != "static"

    @property
    def obstacle(self) -> str:
        """Why it cannot be timed, if it cannot."""
        if self.item.get("type") == "NEMA":
            return "run a NEMA controller"
        if self.item.get("type") == "off" or not self.phases:
            return "are switched off"
        if self.responds and any(len(phase.following) > 1 for phase in self.phases):
            return "choose their 'next' phase by the traffic"
        if not self._timed:
            return "have no green that begins and ends"
        return "have a cycle of over an hour" if self.stage_rows()[0]["cycle"] > MAX_SECONDS else ""

    @property
    def is_held(self) -> bool:
        """Whether a green lasts for hours, as in a scenario whose lights another program switches."""
        return any(self.phases[place].duration > MAX_SECONDS for place in self._timed)

    @property
    def walks_suffice(self) -> bool:
        return self._minimums[1]

    @cached_property
    def never_green(self) -> set[int]:
        return self.turns.difference(*(phase.links(GO) for phase in self.phases))

    @cached_property
    def _timed(self) -> list[int]:
        return timed_phases(self.phases, self.crossings, self.side)

    @cached_property
    def _minimums(self) -> tuple[dict[int, int], bool]:
        needs = {link: length / self.walking_speed for link, length in self.crossings.items()}
        return walking_minimums(self.phases, self._timed, needs)

    @cached_property
    def stages(self) -> dict[int, list[Phase]]:
        """Each stage's place, with the clearance phases that follow it.

        A clearance that holds some turn's only green is a stage too, of a fixed length.
        """
        unserved = self.turns.difference(*(self.phases[place].links(GO) for place in self._timed))
        places = [p for p, phase in enumerate(self.phases) if p in self._timed or phase.links(GO) & unserved]
        ends = [*places[1:], places[0] + len(self.phases)]
        return {place: (self.phases * 2)[place + 1 : end] for place, end in zip(places, ends, strict=True)}

    def number(self, place: int) -> int:
        """A phase's number in the tables: its own, unless `next` runs the phases out of their order."""
        return sorted(self.loop)[place]

    def stage_rows(self) -> list[dict[str, Any]]:
        """Rows for both `stages` and `plan`."""
        rows: list[dict[str, Any]] = []
        for place, clearance in self.stages.items():
            duration = self.phases[place].duration
            least = self._minimums[0].get(place, max(math.ceil(duration), 1))
            green = max(HELD_GREEN if duration > MAX_SECONDS else round(duration), least)
            times = {"min_green": least, "green": green, "clearance": math.ceil(seconds(clearance))}
            rows.append({"stage": self.number(place), "fixed": place not in self._timed} | times)
        cycle = sum(row["green"] + row["clearance"] for row in rows)
        offset = round(self.offset + seconds(self.phases[: min(self.stages)])) % cycle
        return [row | {"cycle": cycle, "offset": offset} for row in rows]

    def phase_rows(self, begin: float) -> list[dict[str, Any]]:
        """Rows of `sumo_phases`. The first keeps the program as it was written, to check plans against."""
        loop = " ".join(map(str, self.loop))
        source = Element("source", begin=str(begin), walkingSpeed=str(self.walking_speed), loop=loop)
        for link, length in self.crossings.items():
            SubElement(source, "crossing", link=str(link), length=str(length))
        source.set("side", " ".join(map(str, sorted(self.side))))
        source.append(self.item.copy())
        name, text = self.item.get("programID"), tostring(source, "unicode")
        return [
            {"program": name, "phase": self.number(place), "state": phase.state, "duration": phase.duration}
            | {"source": "" if place else text}
            for place, phase in enumerate(self.phases)
        ]

    def red_share(self, link: int) -> float:
        """The part of the cycle in which a link is not green."""
        red = seconds(phase for phase in self.phases if phase.state[link] not in GO)
        return red / max(seconds(self.phases), 1)

    def ends_permitted(self, link: int) -> bool:
        """Whether one of a link's greens ends while it still gives way."""
        shown = [phase.state[link] for phase in self.phases]
        return any(now in GO and now != "G" and then not in GO for now, then in pairwise([*shown, shown[0]]))

    def green_rows(self, links: list[int]) -> Iterator[dict[str, Any]]:
        """Rows of `stage_movements` for a movement that has these places in the states."""
        clearances = list(self.stages.values())
        for order, (place, after) in enumerate(self.stages.items()):
            if self.phases[place].shows(links, GO):
                lead, lag = (
                    math.ceil(seconds(takewhile(lambda phase: phase.shows(links, GO), phases)))
                    for phases in (clearances[order - 1][::-1], after)
                )
                runs_on = self.phases[list(self.stages)[order - 1]].shows(links, GO)
                lead = 0 if runs_on and all(phase.shows(links, GO) for phase in clearances[order - 1]) else lead
                protected = self.phases[place].shows(links, PRIORITY)
                yield {"stage": self.number(place), "protected": protected, "lead": lead, "lag": lag}


def active_programs(items: Iterable[Item], network: Network, begin: float, walking_speed: float) -> dict[str, Program]:
    """The program that each light runs: the last one loaded. One without phases only sets an earlier one's offset."""
    loaded: dict[tuple[str, str], tuple[Item, float]] = {}
    for item in items:
        key = item.text("id"), item.get("programID")
        offset = begin if item.get("offset") == "begin" else item.number("offset", 0.0, signed=True)
        if not item.children("phase") and key in loaded:
            loaded[key] = loaded[key][0], offset
        elif item.children("phase") or key[1] == "off":
            loaded.pop(key, None)
            loaded[key] = item, offset
        else:
            raise item.error(f"it has no phases, and there is no earlier program '{key[1]}'")
    programs, side = {}, side_links(network)
    for light, (item, offset) in {light: last for (light, _), last in loaded.items()}.items():
        phases, turns, crossings = read_phases(item), network.links[light], network.crossings[light]
        if phases and (link := max([*turns, *crossings], default=0)) >= (count := min(len(p.state) for p in phases)):
            raise item.error(f"a connection has link index {link}, but a phase has only {count} signals")
        loop, start = running_order(phases, offset, begin)
        running = [phases[n] for n in loop]
        programs[light] = Program(item, loop, running, start, turns, crossings, walking_speed, side[light])
    return programs


def program_notes(programs: dict[str, Program], network: Network) -> list[str]:
    """What was left out of the lights' programs, or changed."""
    lights: dict[str, list[str]] = {}
    if missing := [light for light in network.links if light and light not in programs]:
        lights["have no program, as at a railway crossing, so they are modelled as unsignalised"] = missing
    for light, program in programs.items():
        if program.obstacle:
            causes = [f"{program.obstacle}, so they are left as they are, and modelled as unsignalised"]
        else:
            causes = program.is_held * [f"have greens of over an hour, which are read as {HELD_GREEN} s"]
            causes += program.responds * [
                "respond to traffic. The figures 'before' are those of their nominal durations, run as fixed time, "
                "which is often far worse. plan.add.xml makes them fixed-time, and may lose to them. "
                "plan.actuated.add.xml keeps them actuated. --simulate tries both"
            ]
            causes += (not program.walks_suffice) * [
                f"give too little time to cross at {program.walking_speed:g} m/s. No plan shortens those walks"
            ]
            if set(program.crossings).difference(*(phase.links(GO) for phase in program.phases)):
                causes.append("have a crossing that is never green. No plan changes that: mend the light's program")
        for cause in causes:
            lights.setdefault(cause, []).append(light)
    return [f"{len(names)} traffic lights (such as '{names[0]}') {cause}" for cause, names in lights.items()]
