"""Choose each controller's timing plan, and read its phases."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from wardrop.instances.errors import InputError
from wardrop.instances.formats.gmns.files import Folder, among, natural, texts
from wardrop.instances.formats.gmns.phases import Phases, Purposes, read_phases, seconds
from wardrop.instances.formats.gmns.rings import as_nema, laid_out, shrunk, stretched
from wardrop.instances.signals.cells import MAX_SECONDS
from wardrop.instances.signals.controllers import Phase
from wardrop.instances.tables.table import Table

#: GMNS does not split a clearance into amber and red.
AMBER = 3


@dataclass(frozen=True)
class Program:
    """One controller's phases, laid out over its cycle."""

    controller: str
    plan: str
    phases: list[Phase]
    cycle: int
    zero: int  # when the cycle starts, on the clock common to all


@dataclass(frozen=True)
class Coordination:
    phase: float = np.nan
    event: str = "begin_of_green"
    offset: float = 0.0


def read_programs(folder: Folder, wanted: str | None, purposes: Purposes) -> list[Program]:
    plans = folder.table("signal_timing_plan")
    plans.ids(folder.problems, "timing_plan_id", unique=True)
    plans.ids(folder.problems, "controller_id")
    ids, controllers = texts(plans, "timing_plan_id"), texts(plans, "controller_id")
    cycles = np.rint(seconds(folder, plans, "cycle_length"))
    read, coordination = read_phases(folder, set(ids), purposes), _coordination(folder)
    phases = read.by_plan
    folder.problems.check()
    programs: dict[str, Program] = {}
    chosen = _chosen(folder, plans, cycles, [bool(phases[plan]) for plan in ids], wanted)
    folder.note(
        plans, ~among(controllers, set(controllers[chosen])), "its controller has no phases, so it was left out"
    )
    for row in chosen:
        plan, place = ids[row], f"{plans.place(row)}: timing plan '{ids[row]}'"
        others = sorted(coordination[plan].keys() - set(controllers[chosen]) - programs.keys(), key=natural)
        parts = _by_controller(phases[plan], 1 + len(others))
        if repeats := others[: len(parts) - 1]:
            folder.notes.append(f"{place} repeats phase numbers: the repeats went to controller {', '.join(repeats)}")
        for controller, own in zip([controllers[row], *others], parts, strict=False):
            timing = coordination[plan].get(controller, Coordination())
            where = f"{place}, controller '{controller}'"
            running = _running(folder, where, own, cycles[row], read)
            own, cycle = _fitted(folder, where, running, cycles[row], timing, read.floor)
            own = [replace(phase, least_green=min(phase.least_green, phase.green)) for phase in own]
            if not np.isnan(timing.phase) and timing.phase not in {phase.number for phase in own}:
                folder.notes.append(f"{place} has no 'coord_phase' {timing.phase:g}: the offset is its first phase's")
            programs[controller] = Program(controller, plan, own, cycle, _zero(own, timing))
    return list(programs.values())


def _chosen(folder: Folder, plans: Table, cycles: np.ndarray, filled: list[bool], wanted: str | None) -> list[int]:
    """One row for each controller: a wanted plan, or else its first with a fixed cycle."""
    ids, asked = texts(plans, "timing_plan_id"), {word.strip() for word in str(wanted or "").split(",")} - {""}
    if unknown := sorted(asked - set(usable := ids[filled])):
        found = ", ".join(usable[:20]) or "none"
        raise InputError(f"{plans.source}: there is no timing plan '{unknown[0]}' with phases (found: {found})")
    options = defaultdict(list)
    for row, controller in enumerate(texts(plans, "controller_id")):
        if filled[row]:
            options[controller].append(row)
    chosen, notes = [], []
    for controller in sorted(options, key=natural):
        rows = options[controller]
        chosen.append(row := min(rows, key=lambda row: (ids[row] not in asked, not cycles[row] > 0, natural(ids[row]))))
        if len(rows) > 1 and ids[row] not in asked:
            used = f"timing plan '{ids[row]}' was used, of {', '.join(ids[rows])}"
            notes.append(f"{plans.place(row)}: {used}: --timing-plan chooses another")
    folder.notes += notes[:1]
    return chosen


def _coordination(folder: Folder) -> dict[str, dict[str, Coordination]]:
    """By plan and controller."""
    table, problems = folder.table("signal_coordination"), folder.problems
    events = table.words(
        problems, "coord_ref_to", ("begin_of_green", "begin_of_yellow", "begin_of_red"), "begin_of_green"
    )
    rows = zip(
        table.numbers(problems, "coord_phase", np.nan),
        events,
        np.rint(seconds(folder, table, "offset", 0)),
        strict=True,
    )
    found: dict[str, dict[str, Coordination]] = defaultdict(dict)
    for plan, controller, row in zip(texts(table, "timing_plan_id"), texts(table, "controller_id"), rows, strict=True):
        found[plan][controller] = Coordination(*row)
    return found


def _by_controller(phases: list[Phase], controllers: int) -> list[list[Phase]]:
    """A plan that coordinates several controllers may list their phases one controller after another."""
    parts: list[list[Phase]] = [[]]
    for phase in sorted(phases, key=lambda phase: natural(phase.id)):
        if len(parts) < controllers and phase.number in {other.number for other in parts[-1]}:
            parts.append([])
        parts[-1].append(phase)
    return parts


def _running(folder: Folder, place: str, phases: list[Phase], stated: float, read: Phases) -> list[Phase]:
    """A phase that states only a clearance is an all-red, unless the stated cycle shows that it is skipped."""
    others = [phase for phase in phases if phase.id not in read.bare]
    if len(others) == len(phases):
        return phases
    skipped = bool(others) and laid_out(others)[1] == stated != laid_out(phases)[1]
    fate = "were left out, since the others fill the cycle" if skipped else "are kept as all-reds"
    folder.notes.append(f"{place}: its phases that have only a clearance {fate}")
    return others if skipped else phases


def _fitted(
    folder: Folder, place: str, phases: list[Phase], stated: float, timing: Coordination, floor: Mapping[str, int]
) -> tuple[list[Phase], int]:
    """The phases laid out to fill the stated cycle. If they cannot, the cycle is the one that they do fill."""
    laid, cycle = laid_out(phases)
    if cycle > MAX_SECONDS:
        raise InputError(f"{place}: its phases take {cycle} s, over the limit of {MAX_SECONDS}")
    if not stated > 0 or cycle == stated:
        return laid, cycle
    mismatch = f"{place}: its rings and barriers take {cycle} s, not its 'cycle_length' of {stated:.0f} s"
    if (standard := laid_out(as_nema(phases)))[1] == stated:
        folder.notes.append(f"{mismatch}, which the standard dual ring of its phase numbers does take: that was used")
        return standard
    if cycle > stated:
        fitted = laid_out(shrunk(phases, int(stated), floor))
        cut = fitted[1] == stated
        folder.notes.append(f"{mismatch}: " + ("its greens were cut to fit" if cut else f"the cycle is {cycle} s"))
        return fitted if cut else (laid, cycle)
    favoured = max(laid, key=lambda phase: (phase.number == timing.phase, phase.green))
    folder.notes.append(f"{mismatch}: phase {favoured.number} got the rest")
    return laid_out(stretched(laid, int(stated) - cycle, favoured))


def _zero(phases: list[Phase], timing: Coordination) -> int:
    """The offset says when the coordinated phase turns green, amber or red."""
    phase = next((phase for phase in phases if phase.number == timing.phase), phases[0])
    after = {
        "begin_of_green": 0,
        "begin_of_yellow": phase.green,
        "begin_of_red": phase.green + min(AMBER, phase.clearance),
    }
    return int(timing.offset) - phase.start - after[timing.event]
