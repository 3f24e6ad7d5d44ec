"""Put a SUMO scenario together as an instance with signals, flows and trips."""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import chain, pairwise
from pathlib import Path

import numpy as np

from wardrop.instances.arrays import Floats
from wardrop.instances.errors import InputError
from wardrop.instances.formats.sumo.configuration import Configuration, read_configuration
from wardrop.instances.formats.sumo.demand import Demand
from wardrop.instances.formats.sumo.elements import Item, top_items
from wardrop.instances.formats.sumo.network import Network, Turn, read_network, turn_id
from wardrop.instances.formats.sumo.platoons import platoon_rows
from wardrop.instances.formats.sumo.programs import active_programs, program_notes
from wardrop.instances.formats.sumo.routing import Traffic, close_red_turns, routed
from wardrop.instances.formats.sumo.turns import Row, Turns
from wardrop.instances.formats.sumo.vehicles import END_LAG, PUBLIC_TRANSPORT, driver_notes, typical_car
from wardrop.instances.formats.sumo.window import Window, window_of, without_stragglers
from wardrop.instances.instance import Instance
from wardrop.instances.signals import Signals
from wardrop.instances.signals.cells import MAX_SECONDS
from wardrop.instances.signals.controllers import checked_walking_speed
from wardrop.instances.signals.parts import SignalSettings
from wardrop.instances.tables.columns import rows_to_columns
from wardrop.instances.tables.table import Table

#: How SUMO's default drivers behave, where that differs from the textbook's. See docs/sumo.md.
SETTINGS = {
    "end_lag": END_LAG,
    "blocking": 1,
    "alpha": 0.25,
    "beta": 0.95,
    "critical_gap": 7.0,
    "sneakers": 0.5,
    "stop_penalty": 0.0,
    "spill_penalty": 0.0,
    "cycle_penalty": 0.4,
}
SPARE_GREEN = 60  # seconds: the longest cycle leaves every junction at least this much to share out
Rows = dict[str, list[Row]]


def read_sumo(path: Path, walking_speed: float | None = None) -> Instance:
    """The scenario of a .sumocfg, with its flows and trips as hourly rates over the time in which vehicles depart."""
    speed = checked_walking_speed(walking_speed)
    read: list[Path] = []
    configuration = read_configuration(path, read)
    network = read_network(chain.from_iterable(top_items(file, read) for file in configuration.networks))
    if not network.edges:
        raise InputError(f"{configuration.networks[0]}: it holds no edges")
    demand, logics, notes = _read_additions(configuration, network, read)
    programs = active_programs(logics, network, configuration.begin, speed)
    notes += program_notes(programs, network)
    programs = {light: program for light, program in programs.items() if not program.obstacle}

    traffic = routed(demand, programs)
    remarks = [f"{count} {what} are left out" for what, count in demand.left_out.items()]
    if not traffic:
        until = f"until its end at {configuration.end:g} s" if math.isfinite(configuration.end) else "on"
        remarks.append(f"no vehicle departs from its begin at {configuration.begin:g} s {until}")
    remarks += close_red_turns(network, programs, traffic)
    traffic, trimmed = without_stragglers(traffic)
    fleet = [(kind, sum(batch.vehicles for batch in batches)) for (kind, _), batches in traffic.items()]
    notes += [f"{path}: {remark}" for remark in remarks + trimmed + driver_notes(fleet)]

    window, car = window_of(traffic), typical_car(fleet)
    rows: Rows = defaultdict(list)
    turns = Turns(network, programs, car, {key: count for key, (_, count) in zip(traffic, fleet, strict=True)})
    _add_traffic(rows, turns, traffic, window, configuration.scale)
    rows["platoons"], found = platoon_rows(traffic, {row["link"] for row in rows["links"]})
    notes += [f"{path}: {remark}" for remark in found]
    if demand.picks_lane[True] > demand.picks_lane[False]:
        _spread_departures(rows, network)
    _add_streets(rows, network, turns)
    _add_signals(rows, turns, configuration.begin)
    longest = min(max(SignalSettings.max_cycle, _least_cycle(rows["stages"]) + SPARE_GREEN), MAX_SECONDS)
    drivers = {name: round(getattr(car, name), 1) for name in ("start_lag", "stop_delay")}
    rows["signal_settings"].append({"period": window.period, "max_cycle": longest} | drivers | SETTINGS)

    tables = {name: Table(f"{path}, {name}", rows_to_columns(table)) for name, table in rows.items() if table}
    trips = tables.pop("demand", dict.fromkeys(("origin", "destination", "trips"), ()))
    streets = Instance.from_tables(tables.pop("links"), trips, tables.pop("nodes"), name=_name(path))
    return Signals.attach(replace(streets, notes=tuple(notes), files=tuple(read)), **tables)


def _read_additions(own: Configuration, network: Network, read: list[Path]) -> tuple[Demand, list[Item], list[str]]:
    """The demand, all programs in the order of their loading, and notes."""
    demand, logics, notes = Demand(network, own.begin, own.end), list(network.programs), list(own.notes)
    for file in own.additional + own.routes:
        demand.latest = -math.inf if own.in_order and file in own.routes else None
        for item in top_items(file, read):
            if item.tag == "tlLogic":
                logics.append(item)
            elif item.tag == "WAUT":
                notes.append(f"{item.place}: its switches between programs are not read, and would override a plan")
            else:
                demand.add(item)
    return demand, logics, notes


def _least_cycle(stages: list[Row]) -> int:
    needed: dict[str, int] = defaultdict(int)
    for row in stages:
        needed[row["junction"]] += row["min_green"] + row["clearance"]
    return max(needed.values(), default=0)


def _name(path: Path) -> str:
    return path.resolve().parent.name if path.stem in ("run", "osm", "sumo") else path.stem


def _add_traffic(rows: Rows, turns: Turns, traffic: Traffic, window: Window, scale: float) -> None:
    """The movements with their flows, the trips, and the routes of vehicles that cannot be assigned like cars."""
    sliced = {key: scale * window.hourly(batches) for key, batches in traffic.items()}
    vehicles = {key: float(rates.mean()) for key, rates in sliced.items()}
    flow: dict[str, Floats] = defaultdict(lambda: np.zeros(window.slices))
    trips: dict[Turn, float] = defaultdict(float)
    fixed: dict[tuple[str, float, tuple[str, ...]], float] = defaultdict(float)
    for (kind, route), count in vehicles.items():
        pcu = kind.pcu(turns.car)
        if kind.vehicle_class in PUBLIC_TRANSPORT or not all(turns.open[turn] for turn in pairwise(route)):
            fixed[kind.vehicle_class, pcu, route] += count
            continue
        trips[route[0], route[-1]] += pcu * count
        for turn in pairwise((f"from {route[0]}", *route, f"to {route[-1]}")):
            flow[turn_id(turn)] += pcu * sliced[kind, route]
    rows["movements"] = list(turns.movements())
    _add_zones(rows, turns.network, trips)
    for row in rows["movements"]:
        rates = flow[row["movement"]]
        row["flow"] = rates.mean() if vehicles else None
        if "saturation_flow" in row and rates.any():
            shares = enumerate(rates / rates.sum(), 1)
            rows["flow_pattern"] += [{"movement": row["movement"], "slice": k, "share": share} for k, share in shares]
    for number, ((vehicle_class, pcu, route), frequency) in enumerate(fixed.items(), 1):
        name = f"{vehicle_class} {number}"
        rows["bus_routes"].append({"route": name, "frequency": frequency, "pcu": pcu, "weight": 1})
        rows["bus_links"] += [{"route": name, "link": edge} for edge in route]


def _add_zones(rows: Rows, network: Network, trips: dict[Turn, float]) -> None:
    """Trips start and end on edges. So each such edge has a zone, with a connector that leads to it alone."""
    rows["demand"] = [{"origin": f"from {a}", "destination": f"to {b}", "trips": n} for (a, b), n in trips.items()]
    connectors = {(f"from {a}", a): (f"from {a}", network.edges[a].tail) for a, _ in trips}
    connectors |= {(b, f"to {b}"): (network.edges[b].head, f"to {b}") for _, b in trips}
    for turn, ends in connectors.items():
        zone, node = ends if turn[0] == ends[0] and turn[0] not in network.edges else ends[::-1]
        rows["nodes"].append(_node(network, zone, node, through=False))
        rows["links"].append(_link(zone, *ends, 0.0, 0.0, 0.0))
        rows["movements"].append({"movement": turn_id(turn), "from_link": turn[0], "to_link": turn[1]})


def _spread_departures(rows: Rows, network: Network) -> None:
    """Let vehicles depart in any lane of their first edge, so that a queue in one does not hold up the others."""
    for row in rows["movements"]:
        if row["from_link"] not in network.edges:
            row["lanes"] = " ".join(map(str, range(len(network.edges[row["to_link"]].lanes))))


def _add_streets(rows: Rows, network: Network, turns: Turns) -> None:
    """The edges that a movement or a route uses, ahead of the connectors. Delay arises only at their ends."""
    car = turns.car
    named = {row[end] for row in rows["movements"] for end in ("from_link", "to_link")}
    named |= {row["link"] for row in rows["bus_links"]}
    edges = {name: edge for name, edge in network.edges.items() if name in named} or network.edges
    rows["links"][:0] = [
        _link(name, e.tail, e.head, e.length / car.speed(e.speed), len(e.lanes) * 3600 / car.headway(e.speed), e.length)
        for name, e in edges.items()
    ]
    heads = {row["link"]: row["to"] for row in rows["links"]}
    passable = {heads[row["from_link"]] for row in rows["movements"]}
    nodes = dict.fromkeys(node for edge in edges.values() for node in (edge.tail, edge.head))
    rows["nodes"][:0] = [_node(network, node, node, through=node in passable) for node in nodes]


def _link(name: str, tail: str, head: str, time: float, capacity: float, length: float) -> Row:
    values = {"free_flow_time": time, "capacity": capacity, "b": 0, "power": 1, "length": length}
    return {"link": name, "from": tail, "to": head} | values


def _node(network: Network, name: str, at: str, through: bool) -> Row:
    x, y = network.positions.get(at, (math.nan, math.nan))
    return {"node": name, "x": x, "y": y, "through": through}


def _add_signals(rows: Rows, turns: Turns, begin: float) -> None:
    rows["give_way"] = list(turns.give_way())
    rows["stage_movements"] = list(chain.from_iterable(turns.greens.values()))
    for light in dict.fromkeys(row["junction"] for row in rows["stage_movements"]):
        program, name = turns.programs[light], {"junction": light}
        rows["stages"] += [name | row for row in program.stage_rows()]
        rows["sumo_phases"] += [name | row for row in program.phase_rows(begin)]
    rows["plan"] = rows["stages"]
