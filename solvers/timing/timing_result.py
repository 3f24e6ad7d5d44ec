"""What `wardrop signals` returns."""

from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, ClassVar

import numpy as np

from wardrop.instances.arrays import Bools, Columns, Floats
from wardrop.instances.formats.plan_files import plan_files
from wardrop.instances.instance import Instance
from wardrop.instances.signals import Plan, Signals
from wardrop.instances.signals.arguments import cycle_range
from wardrop.instances.tables.columns import DataFrame, rows_to_columns
from wardrop.solvers.result import Result
from wardrop.solvers.text import aligned, lined_up
from wardrop.solvers.timing.climbing import LONG_CYCLE
from wardrop.solvers.timing.service import level_of_service, mean_delay, service_tables
from wardrop.solvers.traffic.model import Score

SHOWN_JUNCTIONS = 8


def cycle_notes(signals: Signals, plan: Plan, name: str = "the plan") -> tuple[str, ...]:
    """For a plan whose cycle was left to choose: why it is outside the instance's limits, or was held back."""
    least, most, cycles = signals.settings.min_cycle, signals.settings.max_cycle, plan.cycle
    if cycles.min() < least or cycles.max() > cycle_range(signals)[1]:
        cause = "it comes from the starting plan, which none tried within them beat. --cycle sets another"
    elif most < cycles.max() == signals.least_cycle.max():
        cause = "a junction's minimum greens and clearances need it"
    elif signals.settings.cycle_penalty and LONG_CYCLE <= cycles.max() < most:
        return (f"{name} keeps a cycle of {cycles.max()} s: a longer one must also gain what 'cycle_penalty' asks",)
    else:
        return ()
    cycle = cycles.min() if cycles.min() < least else cycles.max()
    return (f"{name} has a cycle of {cycle} s, outside the limits of {least:g} to {most:g} s: {cause}",)


@dataclass(frozen=True, eq=False, repr=False)
class Timing(Result):
    """A plan and what it does to the traffic, beside what the plan before it did."""

    instance: Instance
    mode: str  # "simple", "complete", or "score" if nothing was optimised
    before: Score | None
    after: Score
    history: list[dict[str, Any]]
    solve_seconds: float
    links: Columns | None = None  # the assignment that gave the flows, if one did
    faults: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    timed: Bools | None = None  # by junction, if only some were to be timed
    status: str = field(init=False)
    headline_keys: ClassVar[tuple[str, ...]] = (
        "index_before",
        "index_after",
        "max_saturation_before",
        "max_saturation_after",
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "status", "not_converged" if self.faults else "converged")

    @property
    def plan(self) -> Plan:
        return self.after.plan

    @property
    def index(self) -> float:
        """The performance index, in pcu·h/h."""
        return self.after.index

    @property
    def flow(self) -> Floats:
        """The flows that the plan was scored for: by movement, in pcu/h and without buses."""
        return self.after.model.flow.copy()

    @property
    def movements(self) -> DataFrame:
        """Each movement's flow, capacity, degree of saturation, delay, stops and longest queue."""
        return self.table("movements")

    def summary(self) -> dict[str, Any]:
        after, before, cycles = self.after, self.before, self.plan.cycle
        figures = {"index": "index", "delay": "total_delay", "stops": "total_stops", "max_saturation": "max_saturation"}
        compared = {
            f"{name}_{when}": score and getattr(score, figure)
            for name, figure in figures.items()
            for when, score in (("before", before), ("after", after))
        }
        return {
            "status": self.status,
            "instance": self.instance.name,
            "mode": self.mode,
            "iterations": len(self.history) - 1,
            "junctions": len(cycles),
            "cycle": int(cycles.max()),
            "double_cycled": int((2 * cycles == cycles.max()).sum()),
            **compared,
            "delay_per_vehicle_before": before and mean_delay(before, self.timed),
            "delay_per_vehicle": (delay := mean_delay(after, self.timed)),
            "level_of_service": level_of_service(delay),
            "flows": "given" if self.links is None else "assigned",
            "solve_seconds": self.solve_seconds,
            "faults": list(self.faults),
            "notes": [*self.instance.notes, *self.notes],
        }

    def columns(self) -> dict[str, Columns]:
        movements = self.after.columns()
        if self.before is not None:
            movements |= {"saturation_before": self.before.saturation, "delay_before": self.before.delay}
        tables = {"plan": self.plan.columns(), "movements": movements, "history": rows_to_columns(self.history)}
        tables |= service_tables(self.after, self.before)
        return tables | ({} if self.links is None else {"links": self.links})

    def files(self) -> dict[str, str | bytes]:
        return plan_files(self.after.model.signals, self.plan)

    def finding(self) -> str:
        cycles = self.plan.cycle[self._shown]
        where = f"{len(cycles)} signals" if len(cycles) > 1 else "the signal"
        cycle = f"a cycle of {cycles[0]} s" if np.ptp(cycles) == 0 else f"cycles of {cycles.min()} to {cycles.max()} s"
        after = mean_delay(self.after, self.timed)
        delay = f"{after:.1f} s (level of service {level_of_service(after)})"
        if self.before is None:
            return f"With {cycle}, the mean delay at {where} of {self.instance.name} is {delay} for each vehicle."
        if self.before.plan == self.plan:
            return f"No better plan was found for {where} of {self.instance.name}. A vehicle's mean delay is {delay}."
        before = mean_delay(self.before, self.timed)
        change = f"from {before:.1f} s to {delay}"
        return f"With {cycle}, the new plan takes a vehicle's mean delay at {where} of {self.instance.name} {change}."

    def __str__(self) -> str:
        units = "Times are in seconds. The index counts all traffic's delay and stops."
        return "\n\n".join([self.finding(), self._junction_table(), f"{lined_up(self._lines())}\n{units}"])

    @property
    def _shown(self) -> Bools:
        return np.ones(len(self.plan.cycle), bool) if self.timed is None else self.timed

    def _junction_table(self) -> str:
        """The greens of every junction, or of those with the most delay."""
        table, plan = service_tables(self.after, self.before)["junctions"], self.plan
        rows = np.flatnonzero(self._shown)
        rest = max(len(rows) - SHOWN_JUNCTIONS, 0)
        if rest:
            rows = rows[np.argsort(-(table["flow"] * table["delay"])[rows], kind="stable")[:SHOWN_JUNCTIONS]]
        shown = {
            "junction": [name if len(name) <= 14 else f"{name[:11]}..." for name in map(str, table["junction"][rows])],
            "cycle": plan.cycle[rows],
            "offset": plan.offset[rows],
            "greens": [greens_text(plan, junction) for junction in rows.tolist()],
            **({} if self.before is None else {"delay_before": table["delay_before"][rows]}),
            "delay": table["delay"][rows],
            "level": table["level_of_service"][rows],
        }
        more = f"\nThese have the most delay. The other {rest} are in plan.csv and junctions.csv." if rest else ""
        return aligned(shown, delay=".1f", delay_before=".1f") + more


def greens_text(plan: Plan, junction: int) -> str:
    """In running order, with | at a barrier and / before the next ring, such as "9 31 | 40 / 15 25 | 40"."""
    stages, own = plan.stages, np.flatnonzero(plan.stages.junction == junction)
    own = own[np.lexsort((plan.start[own], stages.ring[own]))]
    rings = (groupby(ring, stages.barrier.__getitem__) for _, ring in groupby(own, stages.ring.__getitem__))
    return " / ".join(" | ".join(" ".join(map(str, plan.green[list(run)])) for _, run in ring) for ring in rings)
