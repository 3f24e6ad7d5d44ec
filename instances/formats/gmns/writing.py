"""Write an instance as GMNS tables."""

import numpy as np

from wardrop.instances.arrays import Columns, Floats
from wardrop.instances.formats.gmns.files import OWN_TABLES
from wardrop.instances.formats.gmns.movements import turn_types
from wardrop.instances.formats.gmns.reading import TIME_UNIT
from wardrop.instances.formats.plain import without_defaults
from wardrop.instances.instance import Instance, with_road_names
from wardrop.instances.network.classes import class_lists
from wardrop.instances.network.units import LENGTH_WORDS, METRES, METRES_PER_HOUR, USUAL_SPEED, Units
from wardrop.instances.signals import Signals
from wardrop.instances.signals.parts import OWN_SETTINGS, SECONDS

VERSION = 0.96
ALWAYS = "11111111_0000_2359"
TYPICAL_METRES_PER_HOUR = 55_000
_DEMAND = {"origin": "o_zone_id", "destination": "d_zone_id", "trips": "volume"}


def gmns_tables(instance: Instance, notes: list[str]) -> dict[str, Columns]:
    nodes, links, signals = instance.nodes, instance.links, instance.signals
    hours = links.free_flow_time * SECONDS[signals.settings.time_unit if signals else TIME_UNIT] / 3600
    units = _likeliest_units(links.length, hours)
    notes.append(
        f"GMNS states units: lengths were taken as {LENGTH_WORDS[units.length][0]} and times as "
        f"{signals.settings.time_unit if signals else TIME_UNIT}, with one lane of the whole capacity on each link"
    )
    if np.isnan(nodes.x + nodes.y).any():
        notes.append("GMNS requires coordinates, and some nodes have none: they were left blank")
    zone = np.isin(np.arange(len(nodes)), instance.demand.zones)
    demand = without_defaults(instance.columns()["demand"])
    tables = {
        "config": _config(instance, units),
        "node": {
            "node_id": nodes.id,
            "x_coord": nodes.x,
            "y_coord": nodes.y,
            "node_type": np.where(nodes.through, "", "centroid"),
            "zone_id": np.where(zone, nodes.id, None),  # type: ignore[call-overload]
        },
        "link": _links(instance, units, hours),
        "demand": {_DEMAND.get(name, name): column for name, column in demand.items()},
    }
    if classes := instance.classes:
        tables["use_definition"] = {"use": classes.id, "persons_per_vehicle": [1] * len(classes), "pce": classes.pce}
        tables["link"]["allowed_uses"] = class_lists(classes.id, classes.allowed, ",")
        tables["classes"] = instance.columns()["classes"]
        notes.append("GMNS has no table for the classes' weights: classes.csv stands beside it in our own form")
    return tables | (_signal_tables(instance, signals, notes) if signals else {})


def _likeliest_units(length: Floats, hours: Floats) -> Units:
    """An instance's lengths have no unit. Whichever is stated, length over speed gives the same time."""
    rows = (length > 0) & (hours > 0)
    speed = np.median(length[rows] / hours[rows]) if rows.any() else TYPICAL_METRES_PER_HOUR / 1000
    unit = min(METRES, key=lambda unit: abs(np.log(speed * METRES[unit] / TYPICAL_METRES_PER_HOUR)))
    return Units(unit, USUAL_SPEED[unit])


def _config(instance: Instance, units: Units) -> Columns:
    row = {
        "dataset_name": instance.name,
        "short_length": "foot" if units.speed == "mph" else "meter",
        "long_length": {"ft": "foot", "m": "meter", "km": "kilometer", "mi": "mile"}[units.length],
        "speed": units.speed,
        "version_number": VERSION,
        "id_type": "integer"
        if all(isinstance(id_, int) for id_ in (*instance.nodes.id, *instance.links.id))
        else "string",
        "opt_toll_weight": instance.toll_weight,
        "opt_distance_weight": instance.distance_weight,
    }
    return {name: [value] for name, value in row.items()}


def _links(instance: Instance, units: Units, hours: Floats) -> Columns:
    links, own = instance.links, without_defaults(with_road_names(instance, instance.columns())["links"])
    # A time is written only where no speed could give it, so that an edited speed is never ignored.
    moving = (links.length > 0) & (hours > 0)
    speed = np.full(len(links), np.nan)
    speed[moving] = links.length[moving] / hours[moving] * (METRES[units.length] / METRES_PER_HOUR[units.speed])
    return {
        "link_id": own["link"],
        **({"name": own["name"]} if "name" in own else {}),
        "from_node_id": own["from"],
        "to_node_id": own["to"],
        "directed": ["true"] * len(links),
        "length": links.length,
        "capacity": links.capacity,
        "free_speed": speed,
        "lanes": [1] * len(links),
        "toll": links.toll,
        "vdf_alpha": links.b,
        "vdf_beta": links.power,
        **({} if moving.all() else {"opt_free_flow_time": np.where(moving, np.nan, links.free_flow_time)}),
        **{f"opt_{name}": own[name] for name in ("function", "period", "preload", "max_flow") if name in own},
    }


def _signal_tables(instance: Instance, signals: Signals, notes: list[str]) -> dict[str, Columns]:
    own, moves = signals.columns(), signals.movements
    tables = {name: own[name] for name in OWN_TABLES if name in own}
    if len(signals.junctions):  # without this table, a reader would have to guess who gives way
        tables.setdefault("give_way", {"movement": [], "yields_to": []})
    notes.append(f"GMNS has no table for {', '.join(tables)}: they stand beside it in our own form")
    if len(moves):
        enters, leaves = instance.links.positions(moves.from_link), instance.links.positions(moves.to_link)
        tables["movement"] = {
            "mvmt_id": moves.id,
            "node_id": instance.nodes.id[instance.links.head[enters]],
            "ib_link_id": moves.from_link,
            "ob_link_id": moves.to_link,
            "type": turn_types(instance, enters, leaves),
            "ctrl_type": np.where(moves.junction >= 0, "signal", "no_control"),
            "penalty": moves.penalty,
            "capacity": np.where(np.isinf(moves.saturation_flow), np.nan, moves.saturation_flow),
            "allowed_uses": np.where(moves.bus_only, "bus", ""),
            "opt_lanes": moves.lanes,
            "opt_storage": np.where(np.isinf(moves.storage), np.nan, moves.storage),
            "opt_flow": moves.flow,
            **{f"opt_{name}": own["movements"][name] for name in OWN_SETTINGS if name in own["movements"]},
        }
    return tables | (_timing_tables(signals, notes) if len(signals.junctions) else {})


def _timing_tables(signals: Signals, notes: list[str]) -> dict[str, Columns]:
    """One ring for each controller, with a phase for each stage."""
    junctions, stages, greens, plan = signals.junctions, signals.stages, signals.stage_movements, signals.plan
    green = plan.green if plan else stages.min_green
    if not plan:
        notes.append("GMNS states stages only within a plan, and there is none: each got its minimum green")
    key = greens.stage * len(signals.movements) + greens.movement
    runs_on = np.isin(stages.following[greens.stage] * len(signals.movements) + greens.movement, key)
    if greens.lead.any() or (greens.lag != runs_on * stages.clearance[greens.stage]).any():
        notes.append("a GMNS phase has one green for all its movements: their own 'lead' and 'lag' were left out")
    gives_way = np.isin(greens.movement, signals.give_way.movement)
    plans, phases = np.arange(1, len(junctions) + 1), np.arange(1, len(stages) + 1)
    position = plan.position if plan else stages.position
    if stages.fixed.any() or junctions.locked.any() or any(junctions.group):
        notes.append("GMNS cannot hold the stages' 'fixed', 'locked' or 'group': left out")
    return {
        "signal_controller": {"controller_id": junctions.id},
        "signal_timing_plan": {
            "timing_plan_id": plans,
            "controller_id": junctions.id,
            "time_day": [ALWAYS] * len(plans),
            "cycle_length": stages.by_cycle(green + stages.clearance),
        },
        "signal_timing_phase": {
            "timing_phase_id": phases,
            "timing_plan_id": plans[stages.junction],
            "signal_phase_num": stages.number,
            "min_green": green,
            "max_green": green,
            "clearance": stages.clearance,
            "ring": stages.ring,
            "barrier": stages.barrier,
            "position": position,
            "opt_min_green": stages.min_green,
        },
        "signal_phase_mvmt": {
            "signal_phase_mvmt_id": np.arange(1, len(greens.stage) + 1),
            "timing_phase_id": phases[greens.stage],
            "mvmt_id": signals.movements.id[greens.movement],
            "protection": np.where(greens.protected, "protected", np.where(gives_way, "permitted", "")),
        },
        "signal_coordination": {
            "coordination_id": plans,
            "timing_plan_id": plans,
            "controller_id": junctions.id,
            "coord_phase": stages.number[np.lexsort((position, stages.sequence))][junctions.first[:-1]],
            "coord_ref_to": ["begin_of_green"] * len(plans),
            "offset": plan.offset if plan else 0 * plans,
        },
    }
