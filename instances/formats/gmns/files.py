"""The GMNS tables that are read, with their columns under our names. `opt_` marks a user's field in GMNS."""

import re
from collections.abc import Container
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from wardrop.instances.arrays import Bools
from wardrop.instances.errors import Problems
from wardrop.instances.formats.folders import chosen_files, table_files
from wardrop.instances.network.headings import CLASSES
from wardrop.instances.signals.headings import SIGNAL_TABLES
from wardrop.instances.signals.parts import OWN_SETTINGS
from wardrop.instances.tables.headings import Headings, Names, alone, known_columns
from wardrop.instances.tables.reading import read_table
from wardrop.instances.tables.table import UNKNOWN, Table, unfloated
from wardrop.instances.trips.headings import DEMAND

DAYS = ("sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "holiday")
#: DTALite's names for the delay function are in wide use. Each may end in the number of a period.
_VDF = {
    "free_flow_time": "vdf_fftt",
    "link_capacity": "vdf_cap",
    "b": "vdf_alpha",
    "power": "vdf_beta",
    "preload": "vdf_preload",
    "peak_load_factor": "vdf_plf",
}


def link_columns(period: int) -> Headings:
    names: dict[str, tuple[str, ...]] = {
        **alone("link_id directed dir_flag length free_speed capacity lanes toll geometry geometry_id name"),
        **alone("travel_time vdf_length_mi vdf_free_speed_mph facility_type link_type link_type_name"),
        # A shapefile cuts names to ten letters.
        "from_node_id": ("from_node",),
        "to_node_id": ("to_node",),
        "allowed_uses": ("allowed_us", "allowed_use"),
        "b": ("bpr_alpha", "alpha"),
        "power": ("bpr_beta", "beta"),
        **{name: (f"opt_{name}",) for name in ("free_flow_time", "function", "period", "preload", "max_flow")},
    }
    plain = {name: (*names.get(name, ()), word) for name, word in _VDF.items()}
    numbered = {name: (f"{word}{period}", *(plain[name] if period == 1 else ())) for name, word in _VDF.items()}
    return Headings(
        names | numbered,
        last_resort=plain | {"allowed_uses": ("modes",)},
        labels=("name", "facility_type", "link_type", "link_type_name"),
    )


COLUMNS: dict[str, Names] = {
    "config": {
        "name": ("dataset_name",),
        **alone("long_length short_length speed crs"),
        "toll_weight": ("opt_toll_weight",),
        "distance_weight": ("opt_distance_weight",),
    },
    "node": alone("node_id x_coord y_coord zone_id node_type is_centroid ctrl_type"),
    "link": link_columns(1),
    "link_tod": alone("link_id timeday_id time_day capacity free_speed lanes allowed_uses toll"),
    "time_set_definitions": {**alone("timeday_id start_time end_time"), **dict.fromkeys(DAYS, ())},
    "classes": CLASSES,
    "mode_type": {"class": ("mode_type", "agent_type"), **alone("pce vot demand_file")},
    "use_definition": {"class": ("use",), "pce": ()},
    "movement": {
        **alone("mvmt_id node_id ib_link_id ob_link_id start_ib_lane end_ib_lane type penalty capacity allowed_uses"),
        **alone("ctrl_type"),
        **{name: (f"opt_{name}",) for name in ("lanes", "storage", "flow", *OWN_SETTINGS)},
    },
    "geometry": alone("geometry_id geometry"),
    "lane": alone("link_id lane_num allowed_uses"),
    "use_group": alone("use_group uses"),
    "signal_timing_plan": alone("timing_plan_id controller_id cycle_length"),
    "signal_timing_phase": alone(
        "timing_phase_id timing_plan_id signal_phase_num min_green max_green clearance walk_time ped_clearance "
        "ring barrier position opt_min_green extension"
    ),
    "signal_phase_mvmt": alone("timing_phase_id mvmt_id link_id protection"),
    "signal_coordination": alone("timing_plan_id controller_id coord_phase coord_ref_to offset"),
}
REQUIRED = {
    "node": ("node_id",),
    "link": ("from_node_id", "to_node_id"),
    "link_tod": ("link_id",),
    "classes": ("class",),
    "mode_type": ("class",),
    "movement": ("mvmt_id", "node_id", "ib_link_id", "ob_link_id"),
    "lane": ("link_id", "lane_num"),
    "use_group": ("use_group", "uses"),
    "signal_timing_plan": ("timing_plan_id", "controller_id"),
    "signal_timing_phase": ("timing_phase_id", "timing_plan_id", "signal_phase_num", "ring", "barrier", "position"),
    "signal_phase_mvmt": ("timing_phase_id", "mvmt_id"),
    "signal_coordination": ("timing_plan_id", "controller_id"),
}
#: Our own tables for what GMNS lacks. They may lie in the same folder.
OWN_TABLES = tuple(name for name in SIGNAL_TABLES if name not in ("movements", "stages", "stage_movements", "plan"))
_TITLES = known_columns(dict.fromkeys([*COLUMNS, *OWN_TABLES], ()) | {"node": ("nodes",), "demand": DEMAND.titles})
_MISSING = frozenset(("NaN", "nan", "NULL", "null"))
_IDS = ("link_id", "node_id", "from_node_id", "to_node_id", "ib_link_id", "ob_link_id")


@dataclass
class Folder:
    """A GMNS folder while it is read: the files read so far, and the faults and notes that they gave."""

    paths: dict[str, Path]
    period: int = 1  # the number that ends the headings of its delay function
    problems: Problems = field(default_factory=Problems)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def around(cls, links: Path, trips: Path | None, period: str | None = None) -> "Folder":
        given = {"link": [links]} | ({"demand": [trips]} if trips else {})
        return cls(
            chosen_files(table_files(links.parent, _TITLES) | given),
            int(period) if period and re.fullmatch("[1-9][0-9]?", period) else 1,
        )

    def table(self, name: str) -> Table:
        """A table with its required columns. One that the folder lacks has no rows."""
        required = REQUIRED.get(name, ())
        if name not in self.paths:
            return Table(str(self.paths["link"].with_name(f"{name}.csv")), dict.fromkeys(required, ()))
        known = link_columns(self.period) if name == "link" else COLUMNS.get(name) or SIGNAL_TABLES[name]
        with self.problems.joining():
            table = read_table(self.paths[name], known, sheet=name)
            table.require(missing := Problems(), *required)
            missing.check()
        self.notes += table.notes
        # Tolls have many headings, so the links keep their other columns.
        kept = (title for title in table.columns if title in known or name == "link")
        columns = {title: _cleaned(title, table.columns[title]) for title in kept}
        return replace(table, columns=columns, notes=())

    def note(self, table: Table, rows: Bools, text: str) -> None:
        """Add a note if any row is marked, at the place of the first."""
        self.notes += table.note_on(rows, text)


def _cleaned(title: str, cells: Any) -> Any:
    """GMNS counts NaN as blank, and the programs that write it through pandas turn ids into 7.0."""
    if title in (
        "length",
        "free_speed",
        "free_flow_time",
        "travel_time",
    ):  # which of these are blank decides how a time is found
        return ["" if str(cell).strip().lower() in UNKNOWN else cell for cell in cells]
    cells = cells if title in _IDS else ["" if cell in _MISSING else cell for cell in cells]
    return unfloated(cells) if title.endswith("_id") else cells


def texts(table: Table, name: str) -> Any:
    """A column as an array of text, "" where it is blank or absent."""
    return table.texts(name)


def among(ids: Any, known: Container[str]) -> Bools:
    return np.fromiter(map(known.__contains__, ids), bool, len(ids))


def flag_unknown(folder: Folder, table: Table, column: str, known: Container[str], kind: str) -> None:
    """Report the ids in a column that are not `kind`, such as "a node of node.csv"."""
    ids = texts(table, column)
    table.flag(folder.problems, ~among(ids, known) & (ids != ""), lambda row: f"{column} '{ids[row]}' is not {kind}")


def natural(id_: str) -> tuple[int, str]:
    """A key that sorts 9 before 10."""
    return len(id_), id_
