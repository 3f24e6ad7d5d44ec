"""Write a plan back into the UTDF file that the signals came from, changing nothing but its timings."""

import codecs
import csv
import io
import re
from dataclasses import replace

from wardrop.instances.errors import InputError, Problems
from wardrop.instances.formats.utdf.safety import breaches
from wardrop.instances.formats.utdf.sections import Records, Section, key, read_sections
from wardrop.instances.formats.utdf.timings import (
    Timing,
    held_phases,
    in_whole_seconds,
    laid_out,
    nodes_of,
    read_timing,
    reference,
)
from wardrop.instances.signals import Plan, Signals
from wardrop.instances.tables.cells import Cells, split_cells

FILE_NAME = "timings.utdf.csv"
#: By a record's name, its new values by column.
Changes = dict[str, dict[str, float]]


def utdf_files(signals: Signals, plan: Plan) -> dict[str, str | bytes]:
    """timings.utdf.csv, if the signals came from such a file. A plan that breaks its safety rules is refused."""
    if not signals.utdf:
        return {}
    # Latin-1 keeps every byte of any 8-bit encoding, and the cells that change are plain digits.
    marks = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
    encoding = marks.get(signals.utdf[:2], "utf-16-le" if b"\0" in signals.utdf[:2] else "latin-1")
    lines = re.findall(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", signals.utdf.decode(encoding))
    cells = _cells(lines)
    old, style = read_sections(cells), (cells.delimiter or ",", _decimal_mark(cells))
    for junction, id_ in enumerate(map(str, plan.junctions.id)):
        if id_ not in old.get("timeplans", {}) or id_ not in old.get("phases", {}):
            raise InputError(f"junction '{id_}' is not in the UTDF file, so its plan cannot be written there")
        if timing := _retimed(old, plan, junction):
            own, phases = old["timeplans"][id_], old["phases"][id_]
            offset = (timing.zero + reference(own, timing.splits)) % timing.cycle
            _change(lines, style, own, {"Cycle Length": {"DATA": timing.cycle}, "Offset": {"DATA": offset}})
            _change(lines, style, phases, _phase_times(own, phases, timing, offset))
    problems = Problems()
    for breach in breaches(old, read_sections(_cells(lines))):
        problems.add(f"{FILE_NAME} would be unsafe: {breach}")
    problems.check()
    return {FILE_NAME: "".join(lines).encode(encoding)}


def _cells(lines: list[str]) -> Cells:
    return split_cells("".join(line.rstrip("\r\n") + "\n" for line in lines), FILE_NAME)


def _retimed(sections: dict[str, Section], plan: Plan, junction: int) -> Timing | None:
    """The plan's splits with the file's own tenths, or None if the file has this plan already."""
    id_, own, lanes = str(plan.junctions.id[junction]), plan.junctions.stages(junction), sections["lanes"]
    records = sections["timeplans"][id_]
    old = read_timing(records, sections["phases"][id_])
    phases, offset = in_whole_seconds(old, held_phases([lanes[node] for node in nodes_of(records) if node in lanes]))
    ends = plan.start + plan.green + plan.stages.clearance
    times = {int(plan.stages.number[s]): (int(plan.start[s]), int(ends[s])) for s in range(own.start, own.stop)}
    if times.keys() != {phase.number for phase in phases}:
        raise InputError(f"junction '{id_}': its stages are not the phases of the UTDF file")
    if all(times[phase.number] == (phase.start, phase.end) for phase in phases):
        # Rounding may have taken a split below its minimum, so those that a plan only shifts stay as they are written.
        shift = int(plan.offset[junction]) - offset
        return Timing(old.splits, old.zero + shift) if shift else None
    order = sorted(old.splits, key=lambda split: (split.barrier, split.ring, times[split.number]))
    splits = [
        replace(split, position=place.position, length=times[split.number][1] - times[split.number][0])
        for split, place in zip(order, old.splits, strict=True)
    ]
    return Timing(laid_out(splits), int(plan.offset[junction]))


def _phase_times(plan: Records, phases: Records, timing: Timing, offset: float) -> Changes:
    changes: Changes = {}
    for split in timing.splits:
        start, end, column = timing.zero + split.start, timing.zero + split.end, split.column
        early = phases.number("Yield", column, 0) - phases.number("Yield170", column, 0)
        times = {"Start": start, "Yield": end - split.clearance}
        times["Yield170"] = times["Yield"] - early % plan.number("Cycle Length")
        times |= {f"Local{name}": time - offset for name, time in times.items()} | {"End": end}
        values = {name: round(time, 1) % timing.cycle for name, time in times.items()}
        values |= {"MaxGreen": split.length - split.clearance}
        for name, value in (values | {"BRP": 100 * split.barrier + 10 * split.ring + split.position}).items():
            changes.setdefault(name, {})[column] = value
    return changes


def _change(lines: list[str], style: tuple[str, str], records: Records, changes: Changes) -> None:
    """Replace the cells that the file has and whose value differs, and keep the rest of their lines."""
    delimiter, point = style
    for name, values in changes.items():
        values = {
            column: value
            for column, value in values.items()
            if records.text(name, column) and abs(records.number(name, column, signed=True) - value) > 0.01
        }
        if values:
            record = records.rows[key(name)]
            text = lines[record.line - 1].rstrip("\r\n")
            row = next(csv.reader([text], delimiter=delimiter))
            for column, value in values.items():
                row[record.headings.index(column)] = f"{round(value, 2):g}".replace(".", point)
            ending = lines[record.line - 1][len(text) :]
            csv.writer(line := io.StringIO(), delimiter=delimiter, lineterminator=ending).writerow(row)
            lines[record.line - 1] = line.getvalue()


def _decimal_mark(cells: Cells) -> str:
    """That of the network's settings, which open the file."""
    return "," if any(re.fullmatch(r"\d+,\d+", cell) for row in cells.rows[:30] for cell in row) else "."
