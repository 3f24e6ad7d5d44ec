"""Save a solution whole, and open it again. docs/output.md#saved-solutions describes the file."""

import io
import json
import zipfile
import zlib
from dataclasses import asdict, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from wardrop import __version__
from wardrop.instances.errors import InputError
from wardrop.instances.formats.plain import check_storable
from wardrop.instances.instance import Instance
from wardrop.instances.network.parts import Classes, Demand, Links, Nodes
from wardrop.instances.signals import Signals
from wardrop.instances.signals.parts import GmnsPhase
from wardrop.instances.tables.archives import open_archive
from wardrop.instances.tables.writing import write_files
from wardrop.instances.views.expansion import Expansion
from wardrop.solvers.certificate.lapses import Lapse
from wardrop.solvers.equilibrium.assignment import Assignment, Settings, proof_of
from wardrop.solvers.equilibrium.solution import Solution
from wardrop.solvers.result import Result

FORMAT, VERSION = "wardrop-solution", 2
FILE_NAME, INDEX = "solution.npz", "solution.json"
_SOLUTION = ("status", "method", "gap_target", "solve_seconds", "goal", "epsilon", "faults", "extras")
_SOLUTION_SINCE_2 = ("notes", "theta", "dial")
_ASSIGNMENT = ("stop", "iterations", "history", "queue_delay", "trips_made", "dual_costs")
_RECORDS = {"nodes": Nodes, "links": Links, "demand": Demand}
#: Another machine's rounding may move a gap by this much.
_ROUNDING = 1e-13


def save_solution(solution: Solution, path: str | PathLike[str]) -> None:
    """Write one file that holds the instance, the flows by origin and the history. A folder gets solution.npz."""
    file = solution_file(path)
    write_files(file.parent, {file.name: solution_bytes(solution)}, solution.instance.files)


def open_solution(path: str | PathLike[str]) -> Solution:
    """Read what `save_solution` or `wardrop solve --save` wrote, and certify its flows afresh."""
    file = solution_file(path)
    with open_archive(file, "a saved solution") as archive:
        try:
            _check_version(file, json.loads(index := archive.read(INDEX)))
            return _solution(json.loads(index, object_hook=lambda entry: _unpacked(entry, archive)), file)
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError, EOFError, MemoryError, RuntimeError, OSError,
                zipfile.BadZipFile, zlib.error) as error:  # fmt: skip
            raise InputError(f"{file}: is not a saved solution, or is damaged ({error})") from None


def solution_file(path: str | PathLike[str]) -> Path:
    return Path(path, FILE_NAME) if Path(path).is_dir() else Path(path)


def solution_bytes(solution: Result) -> bytes:
    if not isinstance(solution, Solution):
        raise InputError(f"only a Solution can be saved, not a {type(solution).__name__}")
    flows, expansion = solution.origin_flows, solution.expansion
    check_storable(expansion.streets if expansion else solution.instance)
    content = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        "solution": {name: getattr(solution, name) for name in _SOLUTION + _SOLUTION_SINCE_2},
        "assignment": {name: getattr(solution.assignment, name) for name in _ASSIGNMENT},
        "origin_flows": {"flow": flows.data, "link": flows.indices, "first": flows.indptr},
        "instance": _instance_content(solution.instance),
        "streets": expansion and _instance_content(expansion.streets),
        "movement_link": expansion and expansion.movement_link,
    }
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(INDEX, json.dumps(content, default=lambda value: _packed(value, archive)))
    return data.getvalue()


def _packed(value: Any, archive: zipfile.ZipFile) -> Any:
    """An array of numbers becomes a member of the archive. Ids stay in the JSON, so nothing is pickled."""
    if not isinstance(value, np.ndarray):
        return value.item()
    if value.dtype == object:
        return {"$ids": value.tolist()}
    name = f"{len(archive.namelist())}.npy"
    with archive.open(name, "w", force_zip64=True) as member:
        np.lib.format.write_array(member, value, allow_pickle=False)
    return {"$array": name}


def _unpacked(entry: dict[str, Any], archive: zipfile.ZipFile) -> Any:
    if "$ids" in entry:
        return np.fromiter(entry["$ids"], object)
    if "$array" in entry:
        with archive.open(entry["$array"]) as member:
            return np.lib.format.read_array(member, allow_pickle=False)
    return entry


def _instance_content(instance: Instance) -> dict[str, Any]:
    return {
        "name": instance.name,
        "toll_weight": instance.toll_weight,
        "distance_weight": instance.distance_weight,
        "notes": instance.notes,
        "roads": list((instance.roads or {}).items()),  # JSON would make text of ids that are keys
        "period": instance.period,
        "signals": instance.signals and instance.signals.columns(),
        "signal_source": instance.signals and _source_content(instance.signals),
        **{name: _record_content(getattr(instance, name)) for name in (*_RECORDS, "classes")},
    }


def _source_content(signals: Signals) -> dict[str, Any]:
    """What a plan for the opened instance is checked against."""
    return {"utdf": np.frombuffer(signals.utdf, np.uint8), "gmns": list(map(asdict, signals.gmns))}


def _record_content(record: Any) -> dict[str, Any] | None:
    return None if record is None else {field.name: getattr(record, field.name) for field in fields(record)}


def _check_version(file: Path, content: Any) -> None:
    if content["format"] != FORMAT:
        raise InputError(f"{file}: is not a saved solution")
    if content["version"] > VERSION:
        raise InputError(
            f"{file}: its format is version {content['version']}, written by wardrop {content.get('written_by')}, "
            f"and wardrop {__version__} reads up to version {VERSION}: upgrade wardrop to open it"
        )


def _instance(content: dict[str, Any], file: Path) -> Instance:
    nodes, links, demand = (record(**content[name]) for name, record in _RECORDS.items())
    for record in (nodes, links, demand):
        if any(getattr(record, field.name).shape != (len(record),) for field in fields(record)):
            raise ValueError("its columns differ in length")
    # Compiled code trusts these positions.
    for positions in (links.tail, links.head, demand.origin, demand.destination):
        if positions.dtype.kind != "i" or not ((positions >= 0) & (positions < len(nodes))).all():
            raise ValueError("a link or a pair names no node")
    weights = content["toll_weight"], content["distance_weight"]
    instance = Instance(content["name"], nodes, links, demand, *weights, classes=_classes(content, demand))
    if content["signals"]:
        instance = Signals.attach(instance, **content["signals"])
    if instance.signals and (source := content.get("signal_source")):
        phases = tuple(GmnsPhase(**phase) for phase in source["gmns"])
        instance = replace(instance, signals=replace(instance.signals, utdf=source["utdf"].tobytes(), gmns=phases))
    named = {"roads": dict(content["roads"]), "period": content["period"]} if "roads" in content else {}
    return replace(instance, **named, notes=tuple(content["notes"]), files=(file,))


def _classes(content: dict[str, Any], demand: Demand) -> Classes | None:
    classes, kind = Classes(**content["classes"]) if content.get("classes") else None, demand.vehicle_class
    if kind.dtype.kind != "i" or not ((kind >= 0) & (kind < (len(classes) if classes else 1))).all():
        raise ValueError("a pair names no vehicle class")
    if not np.array_equal(np.lexsort((demand.origin, kind)), np.arange(len(demand))):
        raise ValueError("its pairs are out of order")
    return classes


def _solution(content: dict[str, Any], file: Path) -> Solution:
    instance, stored, parts = _instance(content["instance"], file), content["solution"], content["origin_flows"]
    shape = len(instance.demand.origins), len(instance.links)
    flows = csr_array((parts["flow"], parts["link"], parts["first"]), shape=shape)
    flows.check_format()
    assignment = Assignment(flows, **content["assignment"])
    settings = Settings(stored["gap_target"], stored["goal"], theta=stored.get("theta"), dial=stored.get("dial", False))
    certificate = proof_of(instance, assignment, settings).certificate
    if stored["status"] == "optimal" and stored["epsilon"] is None:
        gap = stored["gap_target"] + _ROUNDING
        if faults := replace(certificate, choice_gap=0.0, stray=Lapse()).faults(gap):
            raise ValueError(f"it says 'optimal', but {faults[0]}")
        if faults := certificate.faults(gap):  # the version that wrote it did not judge each choice at its own scale
            stored |= {"status": "stalled", "faults": faults}
    stored |= {name: tuple(stored.get(name, ())) for name in ("faults", "notes")}
    if content["streets"]:
        streets = _instance(content["streets"], file)
        if streets.signals is None:
            raise ValueError("its movements are missing")
        stored["expansion"] = Expansion(streets, streets.signals, instance, content["movement_link"])
    return Solution(instance=instance, assignment=assignment, certificate=certificate, **stored)
