"""Turn the GMNS signal tables into the stages and the plan of docs/signal-data.md."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from wardrop.instances.formats.gmns.files import Folder, among, flag_unknown, texts
from wardrop.instances.formats.gmns.movements import Turns
from wardrop.instances.formats.gmns.phases import Purposes, protections, read_purposes, stated_cells
from wardrop.instances.formats.gmns.programs import Program, read_programs
from wardrop.instances.signals.controllers import Phase, Rows, Turn, add_controller, as_tables
from wardrop.instances.signals.parts import GmnsPhase
from wardrop.instances.tables.table import Table

#: By row of the movements table: the phases that serve it, each with its protection.
Served = dict[int, list[tuple[Phase, str]]]
KINDS = {"left": "far", "uturn": "far", "right": "near", "merge": "near"}
GIVING_WAY = ("yield", "stop", "stop_2_way", "stop_4_way")


def read_signals(
    folder: Folder,
    turns: Turns,
    timing_plan: str | None,
    length_unit: str | None = None,
    walking_speed: float | None = None,
) -> tuple[dict[str, Table], tuple[GmnsPhase, ...]]:
    """The tables `stages`, `stage_movements`, `plan` and `give_way` of the controllers for cars, and their source."""
    purposes = read_purposes(folder, turns, length_unit, walking_speed)
    programs, cells, source = read_programs(folder, timing_plan, purposes), stated_cells(folder), []
    served, rows = _served(folder, turns, programs), defaultdict[str, list](list)
    listed = {row for own in served for row in own}
    for program, own in zip(programs, served, strict=True):
        if own:
            stage = _as_stages(program.phases)
            signalled = [_turn(turns, row, [(stage[phase], how) for phase, how in own[row]]) for row in sorted(own)]
            others = _without_phase(folder, turns, signalled, listed, rows)
            add_controller(rows, program.controller, list(stage.values()), program.zero, signalled + others)
            source += [_source(program.controller, phase, cells[phase.id], purposes) for phase in stage.values()]
    if unused := [program.controller for program, own in zip(programs, served, strict=True) if not own]:
        folder.notes.append(
            f"{folder.table('signal_phase_mvmt').source}: it gives {len(unused)} of the controllers (such as "
            f"'{unused[0]}') no movement of cars or buses, so they were left out, and no plan times them"
        )
    _note_unopposed(folder, turns, listed, rows)
    return as_tables(rows, str(folder.paths.get("signal_timing_phase"))), tuple(source)


def _source(controller: str, phase: Phase, cells: dict[str, Any], purposes: Purposes) -> GmnsPhase:
    given = {"movements": purposes.movements.get(phase.id, {}), "unmeasured": phase.id in purposes.unmeasured}
    cells = cells | given | {"laid_out": phase.green}
    return GmnsPhase(controller, phase.number, cells, purposes.crossings.get(phase.id, 0))


def _note_unopposed(folder: Folder, turns: Turns, at_signal: set[int], rows: Rows) -> None:
    """The movements that would be held up on the street, and are not in the model."""
    table, nodes = turns.table, folder.table("node")
    served = {turns.node[str(id_)] for id_ in np.asarray(table.columns["movement"])[list(at_signal)]}
    lights = np.array([kind.lower().startswith("signal") for kind in texts(nodes, "ctrl_type")], bool)
    unplanned = lights & among(texts(nodes, "node_id"), turns.road_nodes - served)
    folder.note(nodes, unplanned, "its 'ctrl_type' is signal, but no timing plan serves it, so it holds nobody up")
    control, elsewhere = table.columns["control"], ~np.isin(np.arange(len(table)), list(at_signal))
    unserved = elsewhere & (control == "signal")
    folder.note(table, unserved, "its 'ctrl_type' is signal, but no timing plan serves its node, so it runs freely")
    if "give_way" not in folder.paths:
        signed = elsewhere & among(control, GIVING_WAY)
        folder.note(table, signed, "a stop or yield sign away from a signal is not read: give_way.csv can state it")
        permitted = {row["movement"] for row in rows["stage_movements"] if not row["protected"]}
        blind = among(table.columns["movement"], permitted) & (table.columns["type"] == "")
        folder.note(table, blind, "neither a 'type' nor coordinates say which way it turns, so it gives way to nobody")


def _as_stages(phases: list[Phase]) -> dict[Phase, Phase]:
    """Each phase as a stage. It keeps its number unless that is repeated, or out of order in a single ring."""
    numbers, single = [phase.number for phase in phases], len({phase.ring for phase in phases}) == 1
    kept = all(a < b for a, b in pairwise(numbers)) if single else len(set(numbers)) == len(numbers)
    place = {"barrier": 1, "ring": 1} if single else {}
    return {
        phase: replace(phase, number=phase.number if kept else at, position=at, **place)  # type: ignore[arg-type]
        for at, phase in enumerate(phases, 1)
    }


def _served(folder: Folder, turns: Turns, programs: list[Program]) -> list[Served]:
    table, problems = folder.table("signal_phase_mvmt"), folder.problems
    movement, phase_id = texts(table, "mvmt_id"), texts(table, "timing_phase_id")
    protection = protections(folder, table)
    flag_unknown(folder, table, "mvmt_id", turns.node, "a movement of movement.csv")
    phases = set(texts(folder.table("signal_timing_phase"), "timing_phase_id"))
    flag_unknown(folder, table, "timing_phase_id", phases, "a phase of signal_timing_phase.csv")
    problems.check()
    owner = {phase.id: (index, phase) for index, program in enumerate(programs) for phase in program.phases}
    used = among(phase_id, owner) & (movement != "")
    folder.note(table, used & (protection == "rtor"), "a right turn on red was left out")
    rows = np.flatnonzero(used & (protection != "rtor"))
    # Where one plan holds several controllers' phases, a node belongs to the last that names one of its movements.
    home: dict[tuple[str, str], int] = {}
    for row in sorted(rows, key=lambda row: owner[phase_id[row]][0]):
        index = owner[phase_id[row]][0]
        home[programs[index].plan, turns.node[movement[row]]] = index
    served: list[Served] = [defaultdict(list) for _ in programs]
    for row in rows:
        index, phase = owner[phase_id[row]]
        moved = home[programs[index].plan, turns.node[movement[row]]]
        if moved != index and (twins := [twin for twin in programs[moved].phases if twin.number == phase.number]):
            index, phase = moved, twins[0]
        if movement[row] in turns.row:
            served[index][turns.row[movement[row]]].append((phase, protection[row]))
    return served


def _turn(turns: Turns, row: int, served: list[tuple[Phase, str]]) -> Turn:
    """A turn whose protection is not stated is taken as permitted, which is the safe reading."""
    id_, enters, leaves, kind = (
        turns.table.columns[name][row] for name in ("movement", "from_link", "to_link", "type")
    )
    protected, permitted = (
        [phase for phase, how in served if (how == "protected") == wanted] for wanted in (True, False)
    )
    return Turn(id_, turns.node[str(id_)], enters, leaves, KINDS.get(kind, "through"), protected, permitted)


def _without_phase(folder: Folder, turns: Turns, signalled: list[Turn], listed: set[int], rows: Rows) -> list[Turn]:
    """The movements at these signals that no phase names. They move with their approach, or give way as signed."""
    ids, control = turns.table.columns["movement"], turns.table.columns["control"]
    at_signal = among([turns.node.get(str(id_)) for id_ in ids], {str(turn.node) for turn in signalled})
    found, guessed, free = [], np.zeros(len(ids), bool), np.zeros(len(ids), bool)
    for row in sorted(set(np.flatnonzero(at_signal).tolist()) - listed):
        turn = _turn(turns, row, [])
        approach = [other for other in signalled if other.enters == turn.enters]
        if control[row] in GIVING_WAY:
            foes = [other for other in signalled if other.enters != turn.enters and other.leaves == turn.leaves]
            foes += [other for other in signalled if turn.meets(other) and other not in foes]
            rows["give_way"] += ({"movement": turn.id, "yields_to": other.id} for other in foes)
        elif control[row] == "signal" and approach:
            found.append(replace(turn, permitted=max(approach, key=lambda other: other.kind == "through").phases))
            guessed[row] = True
        else:
            free[row] = control[row] != "no_control"
        listed.add(row)
    folder.note(turns.table, guessed, "no phase serves this movement, so it is permitted in those of its approach")
    folder.note(turns.table, free, "no phase serves this movement at a signal, so nothing ever holds it up")
    return found
