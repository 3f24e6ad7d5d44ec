"""Write an instance in another format, and say what that format cannot hold."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from wardrop.instances.arrays import Columns
from wardrop.instances.errors import InputError
from wardrop.instances.formats.flow_columns import class_columns
from wardrop.instances.formats.folders import table_files
from wardrop.instances.formats.geojson import links_geojson, map_notes, nodes_geojson
from wardrop.instances.formats.gmns.writing import gmns_tables
from wardrop.instances.formats.link_flows import LinkFlows, flows_file, read_link_flows
from wardrop.instances.formats.matrices import trip_matrices
from wardrop.instances.formats.plain import check_storable, plain_tables
from wardrop.instances.formats.plan_files import plan_files
from wardrop.instances.formats.tntp.writing import tntp_texts
from wardrop.instances.instance import Instance
from wardrop.instances.tables.workbook import workbook_bytes
from wardrop.instances.tables.writing import Files, csv_text, earlier_results, safe_name, write_results
from wardrop.instances.trips.omx import omx_bytes

_NO_SLOPE = "a matrix cannot hold elastic demand (slope): left out"


@dataclass(frozen=True)
class Conversion:
    """The files of an instance in another format, and notes of what was changed or left out."""

    files: tuple[str, ...]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Job:
    instance: Instance
    flows: Columns  # by link: `flow`, `cost`, any `queue_delay` and any `flow:CLASS`; or empty
    square: bool
    notes: list[str]

    def tables(self) -> dict[str, Columns]:
        if self.square and self.instance.demand.elastic:
            self.notes.append(_NO_SLOPE)
        return plain_tables(self.instance, self.square) | self.flow_tables()

    def flow_tables(self) -> dict[str, Columns]:
        return {"flows": self.instance.link_columns() | self.flows} if self.flows else {}


def convert(
    instance: Instance, to: str, folder: str | PathLike[str] | None = None, *, flows: Any = None, square: bool = False
) -> Conversion:
    """Write an instance as files that `wardrop.load(folder)` reads back.

    Args:
        instance: What to write.
        to: "csv", "xlsx", "gmns", "tntp", "omx" or "geojson".
        folder: Where to write. Without it nothing is written, and the notes say what would be lost.
        flows: Link flows to write too, in any form that `wardrop.check` takes.
        square: Write the trips as a square matrix in place of a list ("csv", "xlsx" and "geojson").
    """
    began, to = time.perf_counter(), {"excel": "xlsx"}.get(to.lower(), to.lower())
    if to not in FORMATS:
        raise InputError(f"unknown format '{to}' (known: {', '.join(FORMATS)})")
    if square and to in ("gmns", "tntp"):
        raise InputError(f"{to.upper()} has its own form for trips, which is not a square matrix")
    if to != "tntp":
        check_storable(instance)
    if to != "tntp" and instance.signals and instance.signals.plan:
        plan_files(instance.signals, instance.signals.plan)  # refuses an unsafe plan
    given = None if flows is None else read_link_flows(instance, flows)
    notes = [*instance.notes, *(given.notes if given else ())]
    if given and (missing := (given.row < 0).sum()):
        notes.append(f"{given.table.source}: {missing} links have no row, and were taken as empty")
    by_link = _flow_columns(instance, given) if given else {}
    files = FORMATS[to](_Job(instance, by_link, square and len(instance.demand) > 0, notes))
    if folder is not None:
        notes += _leftover_notes(Path(folder), files)
        summary = {"status": "converted", "instance": instance.name, "format": to, "iterations": 0, "notes": notes}
        inputs = [*instance.files, *([flows_file(flows)] if isinstance(flows, str | PathLike) else [])]
        write_results(Path(folder), files, summary | {"seconds": time.perf_counter() - began}, inputs)
    return Conversion(tuple(files), tuple(notes))


def _flow_columns(instance: Instance, given: LinkFlows) -> Columns:
    """The flows with the costs that travellers meet: among the buses, and in the queues at hard capacities."""
    flow, queue, links = given.flows(instance), given.values("queue_delay", 0.0), instance.links
    vehicles = given.class_flows(instance)
    if instance.signals:
        instance = replace(
            instance, links=replace(links, preload=links.preload + instance.signals.bus_link_flow(links))
        )
    cost = instance.delay.cost(np.maximum(flow, 0)) + queue
    by_class = {} if vehicles is None else dict(zip(class_columns(instance), vehicles, strict=True))
    return {"flow": flow, "cost": cost} | ({"queue_delay": queue} if queue.any() else {}) | by_class


def _leftover_notes(folder: Path, files: Files) -> list[str]:
    """Tables of the user's own that lie in the folder would be read as part of the new instance."""
    found = (path for paths in table_files(folder).values() for path in paths) if folder.is_dir() else ()
    others = [path.name for path in found if path.name not in files and path not in earlier_results(folder)]
    return [f"{folder} also holds {', '.join(others)}, which may be read with the new files"] if others else []


def _as_csv(tables: Mapping[str, Columns]) -> Files:
    return {f"{name}.csv": csv_text(columns) for name, columns in tables.items()}


def _csv(job: _Job) -> Files:
    return _as_csv(job.tables())


def _xlsx(job: _Job) -> Files:
    return {f"{safe_name(job.instance.name)}.xlsx": workbook_bytes(job.tables())}


def _gmns(job: _Job) -> Files:
    return _as_csv(gmns_tables(job.instance, job.notes) | job.flow_tables())


def _tntp(job: _Job) -> Files:
    if job.flows.keys() & set(class_columns(job.instance)):
        job.notes.append("TNTP cannot hold flows by class: only their total was written")
    return tntp_texts(job.instance, job.flows.get("flow"), job.notes)


def _omx(job: _Job) -> Files:
    if not len(job.instance.demand):
        raise InputError(f"{job.instance.name}: it has no trips to write as a matrix")
    job.notes.append("OMX holds only the trips: the other tables stand beside it as CSV")
    job.notes.extend([_NO_SLOPE] if job.instance.demand.elastic else [])
    tables = replace(job, square=False).tables()
    del tables["demand"]
    zones, matrices = trip_matrices(job.instance)
    names = map(str, job.instance.classes.id) if job.instance.classes else ["trips"]
    return _as_csv(tables) | {"demand.omx": omx_bytes(zones, dict(zip(names, matrices, strict=True)))}


def _geojson(job: _Job) -> Files:
    instance, tables = job.instance, job.tables()
    job.notes.extend(
        [*map_notes(instance.nodes), "GeoJSON holds only links and nodes: the other tables stand beside it as CSV"]
    )
    del tables["nodes"]
    links = links_geojson(instance, tables.pop("links") | tables.pop("flows", {}))
    return {"links.geojson": links, "nodes.geojson": nodes_geojson(instance.nodes)} | _as_csv(tables)


FORMATS: dict[str, Callable[[_Job], Files]] = {
    "csv": _csv,
    "xlsx": _xlsx,
    "gmns": _gmns,
    "tntp": _tntp,
    "omx": _omx,
    "geojson": _geojson,
}
