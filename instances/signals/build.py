"""Turn tables into signal data, with every check that it must pass."""

import re
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from wardrop.instances.arrays import Ints
from wardrop.instances.errors import InputError, Problems
from wardrop.instances.network.parts import Links
from wardrop.instances.signals import cells
from wardrop.instances.signals.parts import (
    LANE_SATURATION_FLOW,
    OWN_SETTINGS,
    SECONDS,
    GiveWay,
    Junctions,
    Movements,
    SignalSettings,
    SumoPhases,
)
from wardrop.instances.signals.plan import read_plan
from wardrop.instances.signals.stage_tables import read_stage_movements, read_stages
from wardrop.instances.signals.traffic_tables import flag_gaps, read_buses, read_counts, read_pattern, read_platoons
from wardrop.instances.tables.table import Table

#: The names of the tables. Each is optional.
TABLES = (
    "movements",
    "flow_pattern",
    "give_way",
    "stages",
    "stage_movements",
    "plan",
    "bus_routes",
    "bus_links",
    "counts",
    "signal_settings",
    "sumo_phases",
    "platoons",
)
REQUIRED = {
    "movements": ("from_link", "to_link"),
    "flow_pattern": ("movement", "slice", "share"),
    "give_way": ("movement", "yields_to"),
    "stages": ("junction", "stage", "min_green", "clearance"),
    "stage_movements": ("junction", "stage", "movement"),
    "bus_routes": ("route", "frequency"),
    "bus_links": ("route", "link"),
    "signal_settings": (),
    "sumo_phases": ("junction", "phase", "state", "duration"),
    "platoons": ("link", "cycle", "start", "duration"),
}


def build_signals(links: Links, given: Mapping[str, Any]) -> tuple[Any, ...]:
    """The fields of `Signals`, in order."""
    if unknown := sorted(given.keys() - TABLES):
        raise InputError(f"there is no signal table '{unknown[0]}' (known: {', '.join(TABLES)})")
    problems = Problems()
    tables = {name: cells.table_of(problems, given.get(name), name, *needs) for name, needs in REQUIRED.items()}
    problems.check()

    movements = _movements(problems, tables["movements"], links)
    junctions, stages = read_stages(problems, tables["stages"])
    settings = _settings(problems, tables["signal_settings"])
    problems.check()

    greens = read_stage_movements(problems, tables["stage_movements"], movements, junctions, stages)
    give_way = _give_way(problems, tables["give_way"], movements)
    pattern = read_pattern(problems, tables["flow_pattern"], movements)
    platoons = read_platoons(problems, tables["platoons"], links)
    buses = read_buses(problems, tables["bus_routes"], tables["bus_links"], links, movements)
    phases = _sumo_phases(problems, tables["sumo_phases"], junctions)
    problems.check()

    junction = np.full(len(movements), -1)
    junction[greens.movement] = stages.junction[greens.stage]
    queues = (junction >= 0) | np.isin(np.arange(len(movements)), give_way.movement)
    usual = LANE_SATURATION_FLOW * np.array([max(len(lanes.split()), 1) for lanes in movements.lanes])
    saturation = np.where(queues & np.isinf(movements.saturation_flow), usual, movements.saturation_flow)
    movements = replace(movements, junction=junction, saturation_flow=saturation)
    plan = None if given.get("plan") is None else read_plan(given["plan"], junctions, stages)
    counts = read_counts(given.get("counts"), links, movements)
    return movements, pattern, give_way, junctions, stages, greens, plan, buses, counts, settings, phases, platoons


def unit_notes(links: Links, movements: Movements, settings: SignalSettings) -> tuple[str, ...]:
    """A warning if the streets that lead to signals take an implausible time."""
    approaches = links.positions(movements.from_link[movements.junction >= 0])
    times = links.free_flow_time[approaches] * settings.unit_seconds
    typical = np.median(times[times > 0]) if times.any() else 0
    if typical == 0 or 2 <= typical <= 600:
        return ()
    return (
        f"a typical street before a signal takes {typical:.3g} s, with link times read as "
        f"{settings.time_unit}: check 'time_unit' in signal_settings",
    )


def _movements(problems: Problems, table: Table, links: Links) -> Movements:
    ends = {name: table.ids(problems, name) for name in ("from_link", "to_link")}
    enters, leaves = (cells.find(problems, table, name, links, ids) for name, ids in ends.items())
    flag_gaps(problems, table, links, enters, leaves)
    cells.flag_repeats(problems, table, "this pair of links", enters, leaves)
    saturation = table.numbers(problems, "saturation_flow", np.inf, infinite=True)
    table.flag(problems, saturation == 0, lambda _: "'saturation_flow' is zero: leave the row out to ban the turn")
    lanes = (dict.fromkeys(re.findall(r"[^\s,;]+", str(cell))) for cell in cells.optional_ids(table, "lanes"))
    has_ids = "movement" in table.columns
    return Movements(
        id=table.ids(problems, "movement", unique=True) if has_ids else np.arange(1, len(table) + 1).astype(object),
        from_link=ends["from_link"],
        to_link=ends["to_link"],
        saturation_flow=saturation,
        lanes=np.array([" ".join(names) for names in lanes], object),
        storage=table.numbers(problems, "storage", np.inf, infinite=True),
        penalty=table.numbers(problems, "penalty", 0.0),
        flow=table.numbers(problems, "flow", np.nan),
        bus_only=table.truths(problems, "bus_only", False),
        **{name: table.numbers(problems, name, np.nan) for name in OWN_SETTINGS},
        junction=np.full(len(table), -1),
    )


def _give_way(problems: Problems, table: Table, movements: Movements) -> GiveWay:
    movement, yields_to = (cells.find(problems, table, name, movements) for name in ("movement", "yields_to"))
    table.flag(problems, (movement == yields_to) & (movement >= 0), lambda _: "a movement cannot give way to itself")
    cells.flag_repeats(problems, table, "this rule", movement, yields_to)
    order: Ints = np.lexsort((yields_to, movement))
    return GiveWay(movement[order], yields_to[order])


def _settings(problems: Problems, table: Table) -> SignalSettings:
    if len(table) != 1:
        if len(table):
            problems.add(f"{table.source}: it must have one row, not {len(table)}")
        return SignalSettings()
    values = asdict(SignalSettings())
    unit = table.words(problems, "time_unit", list(SECONDS), values.pop("time_unit"))[0]
    values = {name: float(table.numbers(problems, name, default)[0]) for name, default in values.items()}
    for broken, cause in (
        *((values[name] == 0, f"'{name}' must be above 0") for name in ("period", "follow_up", "min_cycle")),
        (values["beta"] == 0 or values["beta"] > 1, "'beta' must be above 0 and at most 1"),
        (values["blocking"] not in (0, 1), "'blocking' must be 0 or 1"),
        (values["min_cycle"] > values["max_cycle"], "'min_cycle' is above 'max_cycle'"),
        (values["max_cycle"] > cells.MAX_SECONDS, f"'max_cycle' is over the limit of {cells.MAX_SECONDS}"),
    ):
        if broken:
            problems.add(f"{table.place(0)}: {cause}")
    return SignalSettings(unit, **values)


def _sumo_phases(problems: Problems, table: Table, junctions: Junctions) -> SumoPhases:
    junction, phase = cells.find(problems, table, "junction", junctions), cells.ordinals(problems, table, "phase")
    cells.flag_repeats(problems, table, "this phase", junction, phase)
    state, duration = table.ids(problems, "state"), table.numbers(problems, "duration")
    program, source = (cells.optional_ids(table, name) for name in ("program", "source"))
    order = np.lexsort((phase, junction))
    return SumoPhases(junction[order], phase[order], state[order], duration[order], program[order], source[order])
