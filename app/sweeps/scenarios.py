"""Turn a grid, a table of scenarios, or both into a checked list of scenarios."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from wardrop.instances.errors import InputError, Problems
from wardrop.instances.instance import Instance
from wardrop.instances.tables.cells import key
from wardrop.instances.tables.headings import TOTALS
from wardrop.instances.tables.reading import read_table
from wardrop.instances.tables.table import UNKNOWN, Table, as_id, unfloated
from wardrop.sweeps.changes import BY_LINK, NAMES, Changes, Knob, find_knobs
from wardrop.sweeps.naming import BOTH, find_links

MAX_SCENARIOS = 100_000
_HEADINGS = {
    "scenario": ("name", "id", "scenario_id", "scenario_name", "case"),
    "note": ("notes", "comment", "comments", "remark", "remarks", "description"),
}
#: The cells that change nothing.
_UNSET = ("", "none", *UNKNOWN)


@dataclass(frozen=True)
class Scenario:
    name: Any  # the table's own, or else its number
    values: dict[str, Any]  # by varied name, as the user gave it; None where it is left alone
    changes: Changes


def list_scenarios(
    instance: Instance, vary: Mapping[str, Any], source: Any, new: range = range(0)
) -> tuple[list[Scenario], tuple[str, ...]]:
    """Each row of the table at each point of the grid, the last name changing fastest; and notes.

    `new` holds the rows of the links that exist only where a scenario adds them.
    """
    tables = [] if source is None else [read_table(source, _HEADINGS, sheet="scenarios")]
    tables += [_axis(name, values) for name, values in vary.items()]
    if new and not any(key(name.partition(":")[0]) == "add" for table in tables for name in table.columns):
        tables.append(_axis("add", ["none"] * bool(tables) + _roads(instance, new)))
    if not tables:
        raise InputError(f"there is nothing to sweep: vary a name, or give a table of scenarios (names: {NAMES})")
    if (count := math.prod(map(len, tables))) > MAX_SCENARIOS:
        raise InputError(f"the sweep has {count:,} scenarios, and the limit is {MAX_SCENARIOS:,}")
    problems, seen = Problems(), dict[Knob, str]()
    axes = [_rows(problems, instance, table, seen, new) for table in tables]
    problems.check()
    scenarios = [_joined(parts, number) for number, parts in enumerate(product(*axes), 1)]
    notes = tables[0].notes + _one_way_notes(instance, axes)
    # It may be meant: all the measures above at once are also their sum.
    if key(last := axes[0][-1].name) in TOTALS:
        notes += (f"{tables[0].place(len(tables[0]) - 1)}: '{last}' was run as a scenario: remove it if it holds sums",)
    return [replace(case, changes=_with_additions(case.changes, new)) for case in scenarios], notes


def _axis(name: str, values: Any) -> Table:
    values = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    return Table(f"vary {name}", {str(name): values}, range(1, len(values) + 1), unit="value")


def _roads(instance: Instance, rows: range) -> list[str]:
    """What each road among these links is called."""
    ids = [str(instance.links.id[row]) for row in rows]
    ways = (id_ + BOTH * (f"{id_}:reverse" in ids) for id_ in ids if not id_.endswith(":reverse"))
    return list(dict.fromkeys(instance.roads.get(way.removesuffix(BOTH), way) for way in ways))


def _with_additions(changes: Changes, new: range) -> Changes:
    """The changes, with each new link that is not added as a closure."""
    added = {knob.row for knob in changes if knob.kind == "add"}
    closures = {Knob("close", row): 1.0 for row in new if row not in added}
    return {knob: value for knob, value in changes.items() if knob.kind != "add"} | closures


def _check_new(instance: Instance, kind: str, rows: list[int], new: range) -> None:
    """Each name to add must stand for some new link. A road's name may also cover the links that it has already."""
    if kind == "add" and rows and not any(row in new for row in rows):
        raise InputError(f"link '{instance.links.id[rows[0]]}' exists already: list links to add with --new-links")


def _one_way_notes(instance: Instance, axes: list[list[Scenario]]) -> tuple[str, ...]:
    """One row of the user's sheet may be both directions of a road, while its id names only the first."""
    for changes in (case.changes for cases in axes for case in cases):
        for knob in (knob for knob in changes if knob.kind in BY_LINK and knob.row >= 0):
            id_ = instance.links.id[knob.row]
            if (back := int(instance.links.positions([f"{id_}:reverse"])[0])) >= 0 and Knob(
                knob.kind, back
            ) not in changes:
                return (f"'{id_}' is one direction of a two-way road: write '{id_}{BOTH}' for both",)
    return ()


def _rows(problems: Problems, instance: Instance, table: Table, seen: dict[Knob, str], new: range) -> list[Scenario]:
    before = len(problems)
    table.require(problems)
    varied = [name for name in table.columns if name not in _HEADINGS]
    if not len(table) or not varied:
        problems.add(f"{table.source}: it holds no values to vary")
    if len(problems) > before:
        return []
    names = table.ids(problems, "scenario", unique=True) if "scenario" in table.columns else [None] * len(table)
    columns = {}
    for name in varied:
        try:
            knobs = find_knobs(instance, name)
            _check_new(instance, knobs[0].kind, [knob.row for knob in knobs if knob.row >= 0], new)
        except InputError as error:
            problems.add(f"{table.source}: {error}" if table.unit == "value" else f"{table.source}, '{name}': {error}")
            continue
        for knob in [knob for knob in knobs if knob in seen][:1]:
            problems.add(f"{table.source}: '{name}' is varied already, as '{seen[knob]}'")
        seen |= dict.fromkeys(knobs, name)
        columns[name] = _cells(problems, instance, table, name, knobs, new)
    return [
        _joined([Scenario(names[row], {name: cells[row][0]}, cells[row][1]) for name, cells in columns.items()])
        for row in range(len(table))
    ]


def _cells(
    problems: Problems, instance: Instance, table: Table, name: str, knobs: list[Knob], new: range
) -> list[tuple[Any, Changes]]:
    """Each cell of one column: its value, and what it changes."""
    kind, column = knobs[0].kind, table.columns[name]
    if knobs[0] in (Knob("close"), Knob("add")):
        return [_listed(problems, instance, kind, cell, table.place(row), new) for row, cell in enumerate(column)]
    cells = [None if str(cell).strip().lower() in _UNSET else cell for cell in column]
    table = replace(table, columns={**table.columns, name: cells})
    if kind in ("close", "add"):
        return [(int(yes), dict.fromkeys(knobs, 1.0) if yes else {}) for yes in table.truths(problems, name, False)]
    numbers = table.numbers(problems, name, np.nan, signed=True).tolist()
    return [(None, {}) if math.isnan(number) else (number, dict.fromkeys(knobs, number)) for number in numbers]


def _listed(
    problems: Problems, instance: Instance, kind: str, cell: Any, place: str, new: range
) -> tuple[str, Changes]:
    """A cell of `close` or `add`: a link or road, several joined by "+" (or in a list), or "none"."""
    if isinstance(cell, list | tuple | set):
        names = [str(as_id(name)) for name in cell]
    else:
        text = str(as_id(cell))
        names = [] if text.lower() in _UNSET else [name.strip() for name in text.split("+")]
        with suppress(InputError):  # an id may hold a "+", or be "none"
            names = [text] if find_links(instance, text) else names
    rows = []
    for name in names:
        try:
            rows += (found := find_links(instance, name))
            _check_new(instance, kind, found, new)
        except InputError as error:
            problems.add(f"{place}: {error}")
    return "+".join(unfloated(names)) or "none", {Knob(kind, row): 1.0 for row in rows}


def _joined(parts: Iterable[Scenario], number: int | None = None) -> Scenario:
    """All the parts' changes in one scenario, with the name that one of them has, or else `number`."""
    name, values, changes = None, dict[str, Any](), dict[Knob, float]()
    named = set[str]()
    for part in parts:
        values |= part.values
        changes |= part.changes
        if part.name is not None:
            name, named = part.name, set(part.values)
    if number is not None and name is not None and named != values.keys():
        name = f"{name} #{number}"  # a named row, crossed with a grid
    return Scenario(number if name is None else name, values, changes)
