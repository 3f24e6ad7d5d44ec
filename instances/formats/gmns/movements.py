"""Turn movement.csv into the movements table of docs/signal-data.md."""

from dataclasses import dataclass, replace

import numpy as np

from wardrop.instances.arrays import Bools, Id, Ids, Ints
from wardrop.instances.formats.gmns.files import Folder, among, flag_unknown, natural, texts
from wardrop.instances.formats.gmns.links import REVERSE
from wardrop.instances.formats.gmns.uses import BUSES, CARS, Uses
from wardrop.instances.instance import Instance
from wardrop.instances.signals.parts import OWN_SETTINGS
from wardrop.instances.tables.table import Table, as_typed

MAX_LANE = 50
TYPES = ("left", "right", "uturn", "thru", "merge", "diverge")
_SIDES = {"ib_link_id": "head", "ob_link_id": "tail"}


@dataclass(frozen=True)
class Turns:
    """`table` has one row for each pair of links. The rest is by the ids of movement.csv."""

    table: Table
    node: dict[str, str]  # of every movement, also those that cars do not make
    row: dict[str, int]  # in `table`, of those that were kept
    road_nodes: set[str]  # the nodes that cars or buses reach


def read_movements(folder: Folder, instance: Instance, all_links: Ids, uses: Uses) -> Turns:
    table, problems, known = folder.table("movement"), folder.problems, set(map(str, all_links))
    ids, nodes = table.ids(problems, "mvmt_id", unique=True), table.ids(problems, "node_id")
    (enters, ends_here), (leaves, starts_here) = (_links(folder, table, instance, known, side) for side in _SIDES)
    cars = uses.allow(table, CARS)
    kept = (enters >= 0) & (leaves >= 0) & (cars | uses.allow(table, BUSES))
    table.flag(
        problems,
        kept & ~(ends_here & starts_here),
        lambda row: (
            f"link '{instance.links.id[enters[row]]}' does not lead to link '{instance.links.id[leaves[row]]}' "
            f"at node '{nodes[row]}'"
        ),
    )
    folder.note(table, ~kept, "not for cars or buses, so left out")
    capacity, lanes = table.numbers(problems, "capacity", np.nan), _lanes(folder, table)
    stated = np.array([kind.lower().replace("through", "thru") for kind in texts(table, "type")], object)
    typed = among(stated, TYPES)
    folder.note(table, kept & ~typed & (stated != ""), f"its 'type' is none of {', '.join(TYPES)}, so it was not read")
    controls = [kind.lower().replace("signal_with_rtor", "signal") for kind in texts(table, "ctrl_type")]
    columns = {
        "movement": as_typed(ids),
        "from_link": instance.links.id[enters],
        "to_link": instance.links.id[leaves],
        "saturation_flow": np.where(capacity > 0, capacity, np.nan),  # programs write 0 for "unknown"
        "penalty": table.numbers(problems, "penalty", 0.0),
        "lanes": lanes,
        "bus_only": ~cars,
        "type": np.where(typed, stated, turn_types(instance, enters, leaves, unknown="")),
        "control": np.array(controls, object),
        **{name: table.numbers(problems, name, np.nan) for name in ("storage", "flow", *OWN_SETTINGS)},
    }
    problems.check()
    rank = 2 * ~cars + _in_other_lanes(folder, table, lanes, uses)
    merged, rows = _merged(replace(table, columns=columns, headings={}).rows(kept), rank[kept])
    named = texts(table, "mvmt_id")
    node, row = dict(zip(named, map(str, nodes), strict=True)), dict(zip(named[kept], rows, strict=True))
    return Turns(merged, node, row, set(map(str, instance.nodes.id)))


def turn_types(instance: Instance, enters: Ints, leaves: Ints, unknown: str = "thru") -> Ids:
    """By the angle between the two links. Without coordinates, all but U-turns get the type `unknown`."""
    links, place = instance.links, instance.nodes.x + 1j * instance.nodes.y
    course = place[links.head] - place[links.tail]
    bend = course[leaves] * course[enters].conj()
    angle = np.angle(bend, deg=True)
    kinds = [links.head[leaves] == links.tail[enters], angle > 40, angle < -40, abs(bend) > 0]
    return np.select(kinds, ["uturn", "left", "right", "thru"], unknown).astype(object)


def _links(folder: Folder, table: Table, instance: Instance, known: set[str], side: str) -> tuple[Ints, Bools]:
    """Each movement's link (−1 if cars do not use it) in the direction that meets its node, and whether one does."""
    table.ids(folder.problems, side)
    flag_unknown(folder, table, side, known, f"a link of {folder.paths['link']}")
    ids, node = texts(table, side), instance.nodes.positions(texts(table, "node_id"))
    ends = getattr(instance.links, _SIDES[side])
    forward, back = instance.links.positions(ids), instance.links.positions(ids + REVERSE)
    link = np.where((ends[forward] == node) | (back < 0), forward, back)
    return link, ends[link] == node


def _lanes(folder: Folder, table: Table) -> Ids:
    """Lanes count from 1, and pockets on the left from −1."""
    ends = [table.numbers(folder.problems, name, np.nan, signed=True) for name in ("start_ib_lane", "end_ib_lane")]
    low, high = np.clip(np.nan_to_num([np.fmin(*ends), np.fmax(*ends)]), -MAX_LANE, MAX_LANE).astype(int).tolist()
    spans = (" ".join(str(lane) for lane in range(a, b + 1) if lane) for a, b in zip(low, high, strict=True))
    return np.array([own or span for own, span in zip(texts(table, "lanes"), spans, strict=True)], object)


def _in_other_lanes(folder: Folder, table: Table, lanes: Ids, uses: Uses) -> Bools:
    """The movements whose lanes lane.csv gives to bicycles or parking. At the junction such a lane may be a pocket."""
    listed = folder.table("lane")
    listed = listed.rows(~uses.allow(listed, CARS))
    other = set(zip(texts(listed, "link_id"), texts(listed, "lane_num"), strict=True))
    rows = zip(texts(table, "ib_link_id"), lanes, strict=True)
    return np.array([bool(own) and all((link, lane) in other for lane in own.split()) for link, own in rows], bool)


def _merged(table: Table, rank: Ints) -> tuple[Table, list[int]]:
    """GMNS may list a turn once for each lane. Its rows of the lowest rank become one, under the least of their ids.

    Returns that table, and where each row went.
    """
    given, ids = table.columns, texts(table, "movement")
    turns = list(zip(given["from_link"], given["to_link"], strict=True))
    leader: dict[tuple[Id, Id], int] = {}
    for row in sorted(range(len(table)), key=lambda row: (rank[row], natural(ids[row]))):
        leader.setdefault(turns[row], row)
    own = {name: np.array(column) for name, column in given.items()}
    for row, turn in enumerate(turns):
        if (first := leader[turn]) != row and rank[row] == rank[first]:
            own["lanes"][first] = " ".join(sorted({*own["lanes"][first].split(), *given["lanes"][row].split()}))
            own["penalty"][first] = min(own["penalty"][first], given["penalty"][row])
            for name in ("saturation_flow", "flow"):
                own[name][first] += given[name][row]
    kept = np.array(sorted(leader.values()), int)
    return replace(table, columns=own).rows(kept), np.searchsorted(kept, [leader[turn] for turn in turns]).tolist()
