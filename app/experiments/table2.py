"""The paper's Table 2, redone on any networks. docs/paper-claims.md discusses it."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

from wardrop.instances.arrays import Columns
from wardrop.instances.errors import InputError
from wardrop.instances.instance import Instance
from wardrop.instances.tables.columns import DataFrame, rows_to_columns
from wardrop.solvers.certificate.gap import certify, link_totals
from wardrop.solvers.equilibrium.assignment import Settings
from wardrop.solvers.equilibrium.m2.preloading import load_kernels
from wardrop.solvers.equilibrium.published_m2 import barrier
from wardrop.solvers.equilibrium.published_m2.state import require_supported
from wardrop.solvers.equilibrium.published_m2.stopping import changed_little
from wardrop.solvers.equilibrium.solution import Solution
from wardrop.solvers.equilibrium.solving import solve
from wardrop.solvers.equilibrium.textbook.frank_wolfe import frank_wolfe
from wardrop.solvers.equilibrium.textbook.iterating import Problem
from wardrop.solvers.progress import Step
from wardrop.solvers.result import Result
from wardrop.solvers.text import aligned

EXACT_GAP = 1e-12
SCALES = (1.0, 3.0, 7.0, 10.0, 15.0)
#: Each run of M²(ε): its name, its ε (None sends it to 0), and what it changes in the preset "paper".
RUNS: tuple[tuple[str, float | None, dict[str, Any]], ...] = (
    ("ε = 0.01", 0.01, {}),
    ("ε = 0.05", 0.05, {}),
    ("ε = 0.10", 0.10, {}),
    ("ε → 0", None, {}),
    ("ε = 0.01, basis follows flow", 0.01, {"basis": "flow"}),
)


@dataclass(frozen=True, eq=False, repr=False)
class Table2(Result):
    """`status` is "converged" if every optimum is certified and every other run ended by the paper's 1% rule."""

    instance: Instance
    status: str
    rows: list[dict[str, Any]]
    faults: list[str]

    headline_keys = ("runs",)

    @property
    def runs(self) -> DataFrame:
        """`network, demand_scale, method, epsilon, status, iterations, seconds, objective, optimum, excess, …`."""
        return self.table("table2")

    def summary(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "networks": ", ".join(dict.fromkeys(row["network"] for row in self.rows)),
            "runs": len(self.rows),
            "iterations": sum(row["iterations"] for row in self.rows),
            "solve_seconds": sum(row["seconds"] for row in self.rows),
            "faults": self.faults,
        }

    def columns(self) -> dict[str, Columns]:
        return {"table2": rows_to_columns(self.rows)}

    def finding(self) -> str:
        excess = {
            name: [row["excess"] for row in self.rows if row["method"] in methods]
            for name, methods in (("M² as published", [run[0] for run in RUNS[:4]]), ("Frank–Wolfe", ["Frank–Wolfe"]))
        }
        ranges = [f"{min(own):.1%} to {max(own):.1%} for {name}" for name, own in excess.items() if own]
        if not ranges:
            return "No run of Table 2 has ended."
        return f"Stopped by the paper's 1% rule, the objective is above the optimum by {', and by '.join(ranges)}."

    def __str__(self) -> str:
        rows = [
            {"case": case, **{row["method"].split(", ")[-1]: row["excess"] for row in list(own)[1:]}}
            for case, own in groupby(self.rows, lambda row: f"{row['network']} × {row['demand_scale']:g}")
        ]
        table = rows_to_columns(rows)
        styles = {name: ".1%" for name in table if name != "case"}
        return f"{super().__str__()}\n\nThe objective's excess over the optimum:\n{aligned(table, **styles)}"


def table2(
    *instances: Instance, scales: Iterable[float] = SCALES, progress: Callable[[dict[str, Any]], None] | None = None
) -> Table2:
    """Run the paper's section 4.1 and Frank–Wolfe to its 1% rule, beside the exact optimum, at each demand scale."""
    scales = tuple(scales)
    if not instances or not scales or not all(isinstance(instance, Instance) for instance in instances):
        raise InputError("Table 2 needs one or more instances, each as an argument, and one or more demand scales")
    cases, seen = [], Counter[str]()
    for instance in instances:
        require_supported(instance, "table2")
        seen[instance.name] += 1
        name = instance.name if seen[instance.name] == 1 else f"{instance.name} ({seen[instance.name]})"
        cases += [(name, scale, instance.adjusted(demand_scale=scale)) for scale in scales]
    rows = []
    load_kernels()  # or else a small network might be timed in the interpreter
    for name, scale, instance in cases:
        for row in _rows(solve(instance, gap=EXACT_GAP)):
            rows.append({"network": name, "demand_scale": scale, **row})
            if progress:
                progress({key: rows[-1][key] for key in ("network", "demand_scale", "method")})
            if row["status"] == "interrupted":
                return _table(instances, rows)
    return _table(instances, rows)


def _table(instances: tuple[Instance, ...], rows: list[dict[str, Any]]) -> Table2:
    short = [row for row in rows if row["status"] not in ("optimal", "stopping_rule")]
    faults = ["{network} × {demand_scale:g}, {method}: {status}".format(**row) for row in short]
    inputs = replace(instances[0], files=tuple(file for instance in instances for file in instance.files))
    return Table2(inputs, short[-1]["status"] if short else "converged", rows, faults)


def _rows(exact: Solution) -> Iterator[dict[str, Any]]:
    def row(method: str, epsilon: float | None, status: str, step: Step) -> dict[str, Any]:
        figures = {name: step[name] for name in ("iteration", "seconds", "objective", "relative_gap")}
        excess = step["objective"] / exact.objective - 1 if exact.objective else 0.0
        first = {"method": method, "epsilon": epsilon, "status": status, "iterations": figures.pop("iteration")}
        return first | figures | {"optimum": exact.objective, "excess": excess}

    best = {"objective": exact.objective, "relative_gap": exact.relative_gap, "seconds": exact.solve_seconds}
    yield row("exact (m2)", None, exact.status, best | {"iteration": exact.iterations})
    for name, epsilon, options in RUNS:
        # These runs do not claim to be optimal, so they go without P_ε's costly certificate.
        run = barrier.assign(exact.instance, Settings(exact.gap_target, epsilon=epsilon), preset="paper", **options)
        yield row(name, epsilon, run.stop, run.history[-1])
    yield row("Frank–Wolfe", None, "stopping_rule", _global_method(exact.instance))


def _global_method(instance: Instance) -> Step:
    began, history = time.perf_counter(), list[Step]()
    for flows, _ in frank_wolfe(Problem(instance)):
        flow = link_totals(flows)
        history.append({"iteration": len(history), "objective": float(instance.delay.integral(flow).sum())})
        if changed_little(history):
            break
    return history[-1] | {"seconds": time.perf_counter() - began, "relative_gap": certify(instance, flow).relative_gap}
