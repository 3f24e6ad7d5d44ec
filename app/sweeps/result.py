"""The result of a sweep."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wardrop.instances.arrays import Columns
from wardrop.instances.errors import MAX_LISTED
from wardrop.instances.instance import Instance
from wardrop.instances.tables.columns import DataFrame, frame, rows_to_columns
from wardrop.solvers.result import Result
from wardrop.solvers.text import aligned
from wardrop.sweeps.comparing import TOTALS, Rows, figure, link_table, pair_table, stranded_table, totals
from wardrop.sweeps.outcomes import FIGURES, Outcome
from wardrop.sweeps.scenarios import Scenario
from wardrop.sweeps.wording import amount, effect, sentence, time_unit, title_of

MAX_LINK_ROWS = 5_000_000
MAX_SHEET_ROWS = 30_000  # of links in the workbook, which takes a hundred times as long to write as a CSV file
NO_BASE = "the unchanged instance was not solved, so no scenario can be set against it"
MAX_PRINTED, MOVED_PRINTED = 12, 4


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """Every scenario's outcome. `status` is "optimal" only if each one, and the base, met its tolerance."""

    instance: Instance  # with the new links too
    status: str
    cases: list[Scenario]
    outcomes: list[Outcome]
    base: Outcome | None  # of the unchanged instance, if it has an equilibrium
    reused: int
    seconds: float
    notes: tuple[str, ...]

    headline_keys = ("scenarios", "reused", "largest_relative_gap")

    def __post_init__(self) -> None:
        if self.base is None and self.status == "optimal":
            object.__setattr__(self, "status", "incomplete")

    @property
    def scenarios(self) -> DataFrame:
        """One row per scenario: its varied values, `status`, totals with their changes, and a failure's `cause`."""
        return frame(self._scenarios())

    @property
    def links(self) -> DataFrame:
        """`scenario, link, from, to, flow, cost, flow_change, time_change, …`, with closed links too."""
        return frame(link_table(self.instance, self.rows, self.base))

    @property
    def od_changes(self) -> DataFrame:
        """`scenario, origin, destination, trips, cost, cost_change, …` for the pairs that gain and lose most."""
        return frame(pair_table(self.instance, self.rows, self.base))

    @property
    def stranded(self) -> DataFrame:
        """`scenario, origin, destination, trips` for the pairs that a closure leaves with no route."""
        return frame(stranded_table(self.instance, self.rows))

    @property
    def rows(self) -> Rows:
        return list(zip(self.cases, self.outcomes, strict=True))

    def finding(self) -> str:
        """The scenarios with the least and the most travel time. Those that strand trips are told apart."""
        solved = [(case, totals(done, self.base)) for case, done in self.rows if done.ok]
        solved = [(case, row) for case, row in solved if np.isfinite(row["total_time_change"])]
        if not solved or self.base is None:
            return f"{sum(done.ok for done in self.outcomes)} of {len(self.cases)} scenarios were solved."
        before = self.base.figures["total_time"]
        whole = sorted((pair for pair in solved if not pair[1]["stranded_trips"]), key=lambda p: p[1]["total_time"])
        moved = [pair for pair in whole if abs(pair[1]["total_time_change"]) > 1e-9 * before] or whole[:1]
        ends = zip(moved[:1] + moved[1:][-1:], ("total travel time", "it"), strict=False)
        told = [f"{title_of(case)} {effect(row['total_time_change'], before, what)}" for (case, row), what in ends]
        if len(moved) > 2:
            told = [f"{len(moved)} scenarios have an effect. At best, {told[0]}. At worst, {told[1]}"]
        case, row = max(solved, key=lambda pair: pair[1]["stranded_trips"])
        cut = f"{title_of(case)} leaves {amount(row['stranded_trips'])} trips with no route"
        if np.isfinite(served := row["served_cost_change"]):
            cut += f", and {effect(served, row['total_cost'] - served, 'the cost of the others')}"
        sentences = [", and ".join(told)] * bool(told) + [cut] * bool(row["stranded_trips"])
        base = f"unchanged, total travel time is {amount(before)} ({time_unit(self.instance, self.base)})"
        return " ".join(map(sentence, [*sentences, base]))

    def summary(self) -> dict[str, Any]:
        short = [(case, done) for case, done in self.rows if not done.ok]
        gaps = [done.figures["relative_gap"] for done in self.outcomes if done.figures.get("relative_gap") is not None]
        stranding = sum(done.ok and bool(done.figures.get("stranded_trips")) for done in self.outcomes)
        notes = {
            f"links.csv is left out, since it would pass {MAX_LINK_ROWS:,} rows": not self._links_fit,
            f"{stranding} of the scenarios strand trips, which their totals leave out": stranding,
        }
        return {
            "status": self.status,
            "instance": self.instance.name,
            "scenarios": len(self.cases),
            "succeeded": len(self.cases) - len(short),
            "failed": len(short),
            "reused": self.reused,
            "iterations": sum(done.figures.get("iterations", 0) for done in self.outcomes),
            "largest_relative_gap": max(gaps, default=None),
            **{f"base_{name}": self.base.figures[name] if self.base else None for name in TOTALS},
            "seconds": self.seconds,
            "faults": [NO_BASE] * (self.base is None) + _faults(short),
            "notes": [*self.instance.notes, *self.notes, *(note for note, applies in notes.items() if applies)],
        }

    def columns(self) -> dict[str, Columns]:
        tables = {"scenarios": self._scenarios()}
        tables |= {"links": link_table(self.instance, self.rows, self.base)} if self._links_fit else {}
        pairs = {
            "od_changes": pair_table(self.instance, self.rows, self.base),
            "stranded": stranded_table(self.instance, self.rows),
        }
        return tables | {name: table for name, table in pairs.items() if table["scenario"]}

    def sheets(self) -> dict[str, Columns]:
        """In a large sweep, the sheet of links keeps those whose flow changes most, and the summary says so."""
        sheets, most = super().sheets(), max(MAX_SHEET_ROWS // len(self.cases), 1)
        if "links" in sheets and most < len(self.instance.links):
            sheets["links"] = link_table(self.instance, self.rows, self.base, most)
            sheets["summary"]["key"].append("notes")
            sheets["summary"]["value"].append(
                f"for each scenario, the sheet 'links' has the {most} links whose flow changes most: links.csv has all"
            )
        return sheets

    def __str__(self) -> str:
        rows = self._scenarios()
        shown = {name: rows[name] for name in ("scenario", *self.cases[0].values)}
        shown |= {} if self.ok else {"status": rows["status"]}
        shown |= {"total time": rows["total_time"], "change": rows["total_time_change"]}
        shown |= {"%": rows["total_time_change_percent"]}
        shown |= {"distance %": rows["total_distance_change_percent"]} if self.instance.links.length.any() else {}
        shown |= {"stranded": rows["stranded_trips"]} if np.nansum(rows["stranded_trips"]) else {}
        digits = "z,.0f" if np.nanmax([0, *rows["total_time"]]) >= 1e4 else "z,.2f"
        styles = {"total time": digits, "change": f"+{digits}", "%": "+z.2f", "distance %": "+z.2f", "stranded": ",.6g"}
        table = aligned({name: column[:MAX_PRINTED] for name, column in shown.items()}, **styles)
        more = f"\nand {len(self.cases) - MAX_PRINTED} more in scenarios.csv" if len(self.cases) > MAX_PRINTED else ""
        return f"{super().__str__()}\n\n{table}{more}{self._moved_links() if len(self.cases) == 1 else ''}"

    def _moved_links(self) -> str:
        links = link_table(self.instance, self.rows, self.base)
        order = np.argsort(links["flow_change"], kind="stable")
        ends = dict.fromkeys([*order[::-1][:MOVED_PRINTED], *order[:MOVED_PRINTED][::-1]])
        rows = [row for row in ends if abs(links["flow_change"][row]) > 1e-6 * links["flow"].max()]
        names = (name for name in ("link", "road", "from", "to", "base_flow", "flow", "flow_change") if name in links)
        styles = {"base_flow": ",.1f", "flow": ",.1f", "flow_change": "+,.1f"}
        table = aligned({name: links[name][rows] for name in names}, **styles)
        return f"\n\nWhere flow changes most:\n{table}" if rows else ""

    @property
    def _links_fit(self) -> bool:
        return len(self.cases) * len(self.instance.links) <= MAX_LINK_ROWS

    def _scenarios(self) -> Columns:
        figures = [*FIGURES, *(["index"] if any(done.timed for done in self.outcomes) else [])]
        return rows_to_columns(
            [
                {"scenario": case.name, **case.values, "status": done.status}
                | totals(done, self.base)
                | {name: figure(done, name) for name in figures}
                | {"cause": done.cause}
                for case, done in self.rows
            ]
        )


def _faults(short: Rows) -> list[str]:
    """One line for each cause."""
    names: dict[str, list[Any]] = {}
    for case, done in short:
        names.setdefault(done.cause, []).append(case.name)
    return [
        f"scenario {first}{f' and {len(others)} more' if others else ''}: {cause}"
        for cause, (first, *others) in list(names.items())[:MAX_LISTED]
    ]
