"""Write a result's files."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from wardrop.instances.errors import InputError
from wardrop.instances.formats.geojson import links_geojson, map_notes
from wardrop.instances.tables.workbook import workbook_bytes
from wardrop.instances.tables.writing import SUMMARY, Files, csv_text, write_results
from wardrop.solvers.result import Result
from wardrop.storage import FILE_NAME, solution_bytes


def write(
    result: Result,
    folder: str | PathLike[str],
    *,
    report: bool = False,
    geojson: bool = False,
    save: bool = False,
    excel: bool = False,
    seconds: float | None = None,
    inputs: Iterable[str | PathLike[str]] = (),
    settings: Mapping[str, Any] | None = None,
) -> list[Path]:
    """Write summary.json and a CSV file for each table, whole or not at all, and never over an input.

    Args:
        result: What any command's function returned.
        folder: Where to write. What an earlier run wrote there is replaced.
        report: Add report.html, one self-contained page.
        geojson: Add links.geojson, the links table for a GIS.
        save: Add solution.npz, which `open_solution` reads. The result must be a Solution.
        excel: Add results.xlsx, one workbook with the summary and every table.
        seconds: The whole command's time, for the summary.
        inputs: Files to protect besides the instance's own.
        settings: What the run was asked to do, by name, for the report to state.

    Returns:
        The files written.
    """
    summary, tables = result.summary(), result.columns()
    summary["seconds"] = summary.get("seconds", summary.get("solve_seconds")) if seconds is None else seconds
    if (signals := result.instance.signals) and (signals.gmns or signals.utdf or len(signals.sumo_phases.phase)):
        from wardrop.instances.formats.plan_files import check_plans  # noqa: PLC0415 (three formats' readers)

        check_plans(signals, tables)
    files: Files = {f"{name}.csv": csv_text(columns) for name, columns in tables.items()}
    files |= result.files()
    if geojson:
        if "link" not in tables.get("links", {}):
            raise InputError(f"a {type(result).__name__} has no table of links to write as GeoJSON")
        summary["notes"] = [*summary.get("notes", ()), *map_notes(result.instance.nodes)]
        files["links.geojson"] = links_geojson(result.instance, tables["links"])
    if save:
        files[FILE_NAME] = solution_bytes(result)
    if excel:
        files["results.xlsx"] = workbook_bytes(result.sheets())
    if report:
        from wardrop.reports import report_page  # noqa: PLC0415 (plotly)

        files["report.html"] = report_page(result, settings)
    write_results(Path(folder), files, summary, protect=[*result.instance.files, *map(Path, inputs)])
    return [Path(folder, name) for name in (*files, SUMMARY)]
