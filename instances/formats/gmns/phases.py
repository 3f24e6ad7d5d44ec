"""Read signal_timing_phase.csv in whole seconds, rounding every time that keeps people safe upwards."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from wardrop.instances.arrays import Bools, Floats, Ids
from wardrop.instances.formats.gmns.files import Folder, among, flag_unknown, texts
from wardrop.instances.formats.gmns.movements import Turns
from wardrop.instances.formats.gmns.units import METRES, length_unit_of
from wardrop.instances.signals.cells import MAX_SECONDS
from wardrop.instances.signals.controllers import USUAL_LEAST_GREEN, Phase, checked_walking_speed
from wardrop.instances.tables.table import Table


def seconds(folder: Folder, table: Table, name: str, default: float = np.nan) -> Floats:
    values = table.numbers(folder.problems, name, default)
    table.flag(folder.problems, values > MAX_SECONDS, lambda _: f"'{name}' is over the limit of {MAX_SECONDS}")
    return values


@dataclass(frozen=True)
class Purposes:
    """What the phases are for, by their ids."""

    movements: Mapping[str, Mapping[str, str]]  # those of cars and buses that get a green, with their types
    crossings: Mapping[str, float]  # seconds to walk the longest crosswalk
    unmeasured: Set[str]  # those with a crosswalk of unknown length


@dataclass(frozen=True)
class Phases:
    by_plan: dict[str, list[Phase]]  # a `least_green` may exceed its green, which is only known once it is laid out
    floor: dict[str, int]  # by id: the green that a phase may be cut to, if its plan's stated cycle is too short
    bare: set[str]  # the ids of those that state only a clearance, which stands as their green


def read_phases(folder: Folder, plans: set[str], purposes: Purposes) -> Phases:
    """An actuated phase runs to its maximum, and one with only pedestrians' times for those."""
    table, problems = folder.table("signal_timing_phase"), folder.problems
    table.ids(problems, "timing_phase_id", unique=True)
    plan, ids = texts(table, "timing_plan_id"), texts(table, "timing_phase_id")
    flag_unknown(folder, table, "timing_plan_id", plans, "a plan of signal_timing_plan.csv")
    places = [table.numbers(problems, name) for name in ("signal_phase_num", "barrier", "ring", "position")]
    low, high, own = (seconds(folder, table, name) for name in ("min_green", "max_green", "opt_min_green"))
    names = "clearance", "extension", "walk_time", "ped_clearance"
    stated, extension, walk, flashing = (seconds(folder, table, name, 0) for name in names)
    problems.check()

    high = np.where(np.isnan(high), low + extension, np.fmax(low, high))  # the specification's default
    actuated, green = low < high, np.ceil(np.where(high > 0, high, walk + flashing))
    bare = (green == 0) & (stated > 0) & ~among(ids, purposes.movements)
    green, stated = np.where(bare, np.ceil(stated), green), np.where(bare, 0, stated)
    clearance, crossing = np.ceil(stated), np.array([purposes.crossings.get(id_, 0) for id_ in ids], float)
    walking = np.maximum(walk + flashing, crossing - clearance)
    # Nothing says how long such a phase must be. It may be an all-red, or a walk.
    served = [purposes.movements.get(id_, {}) if runs else {} for id_, runs in zip(ids, green > 0, strict=True)]
    idle = _idle(served, plan, stated, *places[:3])
    unsaid = np.isnan(own) & ~actuated & (walk + flashing == 0) & (green > 0)
    idle &= unsaid & (walking <= 0)
    held = bare | idle | (unsaid & among(ids, purposes.unmeasured))
    usual = np.select([held, actuated], [green, low], USUAL_LEAST_GREEN)
    least = np.ceil(np.maximum(np.where(np.isnan(own) | bare, usual, own), walking))
    blank = np.isnan(table.numbers(problems, "clearance", np.nan))
    for rows, text in (
        (idle & ~bare, "it is no stream's own green and states no pedestrians' times, so it is never cut"),
        (held & ~idle & ~bare, "nothing says how long its crosswalk takes, so it is never cut"),
        (green == 0, "it has no green, so it was left out, with any clearance and crosswalk that it has"),
        (blank & (green > 0) & ~idle, "it has no 'clearance', so a plan gives it no amber or all-red"),
        ((green > 0) & (clearance > stated), "its clearance was rounded up to whole seconds"),
        ((green > 0) & (green < walking), "its green is less than its pedestrians need, and is never cut"),
    ):
        folder.note(table, rows, text)
    # A fixed green gives back only what rounding added to its phase.
    rounded = np.floor(np.where(high > 0, high, green) + stated) - clearance
    floor = np.maximum(np.minimum(least, green), np.where(actuated, 1, rounded))
    phases = defaultdict(list)
    for row in np.flatnonzero(green > 0):
        values = (*(place[row] for place in places), green[row], least[row], clearance[row])
        phases[plan[row]].append(Phase(ids[row], *(int(value) for value in values)))
    return Phases(phases, {id_: max(int(value), 1) for id_, value in zip(ids, floor, strict=True)}, set(ids[bare]))


def _idle(
    served: list[Mapping[str, str]], plan: Ids, clearance: Floats, number: Floats, barrier: Floats, ring: Floats
) -> Bools:
    """The phases that are no stream's own green, in plans that serve some movement.

    A ring that has no movement between two barriers only waits for the ring beside it, so its phases do not count.
    """
    greens, places = defaultdict(set), list(zip(plan, barrier, ring, strict=True))
    for row, movements in enumerate(served):
        for movement in movements:
            greens[plan[row], movement].add(number[row])
    busy = {place for place, movements in zip(places, served, strict=True) if movements}
    sections, plans = {place[:2] for place in busy}, {place[0] for place in busy}
    idle = np.zeros(len(served), bool)
    for row, place in enumerate(places):
        # A slip lane in an all-red shows two of three signs: it turns right, has another green, has no amber here.
        signs = (
            (kind in ("right", "merge")) + (len(greens[plan[row], movement]) > 1) + int(clearance[row] == 0)
            for movement, kind in served[row].items()
        )
        waits = place not in busy and place[:2] in sections
        idle[row] = all(count >= 2 for count in signs) and not waits and plan[row] in plans
    return idle


def stated_cells(folder: Folder) -> dict[str, dict[str, Any]]:
    """By phase id: its ids, and the numbers that are not blank, before any rounding."""
    table = folder.table("signal_timing_phase")
    names = "min_green", "max_green", "opt_min_green", "extension", "clearance", "walk_time", "ped_clearance"
    places = "signal_phase_num", "barrier", "ring"
    times = {name: table.numbers(folder.problems, name, np.nan).tolist() for name in (*names, *places)}
    ids = zip(texts(table, "timing_phase_id"), texts(table, "timing_plan_id"), strict=True)
    return {
        id_: {"timing_phase_id": id_, "timing_plan_id": plan}
        | {name: own[row] for name, own in times.items() if not np.isnan(own[row])}
        for row, (id_, plan) in enumerate(ids)
    }


def read_purposes(folder: Folder, turns: Turns, length_unit: str | None, walking_speed: float | None) -> Purposes:
    """What signal_phase_mvmt.csv gives each phase."""
    served, movements = folder.table("signal_phase_mvmt"), defaultdict[str, dict](dict)
    phases, crosswalk = texts(served, "timing_phase_id"), texts(served, "link_id")
    for phase, movement, how in zip(phases, texts(served, "mvmt_id"), protections(folder, served), strict=True):
        if movement in turns.row and how != "rtor":
            movements[phase][movement] = str(turns.table.columns["type"][turns.row[movement]])
    _lend_to_repeats(folder, movements)
    speed, times = checked_walking_speed(walking_speed), defaultdict[str, float](float)
    if not any(crosswalk):
        return Purposes(dict(movements), {}, set())
    links, unit = folder.table("link"), length_unit_of(folder.table("config"), length_unit)
    lengths = links.numbers(folder.problems, "length", np.nan) * METRES.get(unit or "", np.nan)
    metres = dict(zip(texts(links, "link_id"), lengths, strict=True))
    needed = np.array([metres.get(link, np.nan) for link in crosswalk]) / speed
    unknown = (crosswalk != "") & ~(needed > 0)
    folder.note(
        served, unknown, "this crosswalk has no length in a stated unit, so only its phase's own times protect it"
    )
    for phase, time in zip(phases, np.nan_to_num(needed).tolist(), strict=True):
        times[phase] = max(times[phase], time)
    return Purposes(dict(movements), times, set(phases[unknown]))


def _lend_to_repeats(folder: Folder, movements: dict[str, dict]) -> None:
    """A plan of several controllers may list all their movements under the first phase of each number."""
    table, coordination = folder.table("signal_timing_phase"), folder.table("signal_coordination")
    pairs = set(zip(texts(coordination, "timing_plan_id"), texts(coordination, "controller_id"), strict=True))
    controllers = Counter(plan for plan, _ in pairs)
    keys = list(zip(texts(table, "timing_plan_id"), texts(table, "signal_phase_num"), strict=True))
    phases = list(zip(texts(table, "timing_phase_id"), keys, strict=True))
    listed = {key: movements[id_] for id_, key in phases if id_ in movements and controllers[key[0]] > 1}
    movements |= {id_: listed[key] for id_, key in phases if id_ not in movements and key in listed}


def protections(folder: Folder, served: Table) -> Ids:
    return served.words(folder.problems, "protection", ("protected", "permitted", "rtor", "unstated"), "unstated")
