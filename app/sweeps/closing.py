"""Rank links by what closing each would cost: a sweep with one scenario for each."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np

from wardrop.instances.arrays import Columns
from wardrop.instances.errors import InputError
from wardrop.instances.instance import Instance
from wardrop.instances.tables.columns import DataFrame, rows_to_columns
from wardrop.solvers.result import Result
from wardrop.solvers.text import aligned
from wardrop.sweeps.changes import Knob
from wardrop.sweeps.comparing import Rows, figure, named_links, totals
from wardrop.sweeps.job import Job
from wardrop.sweeps.naming import find_links, opposite
from wardrop.sweeps.result import Sweep
from wardrop.sweeps.running import run_cases
from wardrop.sweeps.scenarios import Scenario
from wardrop.sweeps.wording import UNCHANGED, amount, effect, sentence

PRINTED = 5  # of the closures that strand trips, and of the others


def closures(
    instance: Instance,
    links: Iterable[Any] | None = None,
    *,
    both_ways: bool = False,
    signals: bool = False,
    gap: float | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    store: str | PathLike[str] | None = None,
    progress: Callable[[dict[str, int]], None] | None = None,
) -> "Closures":
    """Close each link in turn, find the new equilibrium, and rank the links by the harm.

    Closures that strand trips come first, by those trips. The rest follow by the rise in total cost.

    Args:
        instance: The network and its trips.
        links: The links or roads to close, by id or name. By default, every link.
        both_ways: Close the two directions of a road together.
        signals: As in `sweep`.
        gap: As in `sweep`.
        workers: As in `sweep`.
        scheduler: As in `sweep`.
        store: As in `sweep`.
        progress: As in `sweep`.
    """
    if links is None:
        named = [(id_, [row]) for row, id_ in enumerate(instance.links.id)]
    else:
        names = links if isinstance(links, Iterable) and not isinstance(links, str) else [links]
        named = [(name, find_links(instance, name)) for name in names]
    cases: dict[frozenset[int], Scenario] = {}
    for name, rows in named:
        rows = rows + [other for row in rows if both_ways for other in opposite(instance, row)]
        cases.setdefault(frozenset(rows), Scenario(name, {}, {Knob("close", row): 1.0 for row in rows}))
    if not cases:
        raise InputError("there is no link to close")
    job = Job(instance, None, {"objective": "user"} | ({} if gap is None else {"gap": gap}), totals_only=True)
    swept = run_cases(job, list(cases.values()), signals, workers, scheduler, store, progress)
    return Closures(instance, swept.status, swept)


@dataclass(frozen=True, eq=False, repr=False)
class Closures(Result):
    """Links in the order of the harm that closing them does. `status` is "optimal" if every closure is certified."""

    instance: Instance
    status: str
    swept: Sweep

    headline_keys = ("closures", "stranding", "helpful", "largest_relative_gap")

    @property
    def ranking(self) -> DataFrame:
        """`rank, link, from, to, flow, stranded_trips, served_cost_change`, and the totals of a sweep's scenarios."""
        return self.table("closures")

    def closed(self) -> list[list[int]]:
        """By rank: the rows of the links that are closed."""
        return [[knob.row for knob in case.changes if knob.kind == "close"] for case, _ in self._ranked]

    def names(self) -> list[str]:
        """By rank: what the user knows the link as."""
        names = []
        for rows in self.closed():
            ids = [str(id_) for id_ in self.instance.links.id[rows]]
            listed, road = "+".join(ids[:3]) + "+…" * (len(ids) > 3), self.instance.roads.get(ids[0])
            names.append(f"{listed} ({road})" if road and road != listed else listed)
        return names

    def finding(self) -> str:
        table, names = self.columns()["closures"], self.names()
        stranded, change = table["stranded_trips"], table["total_cost_change"]
        names = [f"link{'s' * (len(rows) > 1)} {name}" for rows, name in zip(self.closed(), names, strict=True)]
        told, whole = [], np.flatnonzero((stranded == 0) & np.isfinite(change))
        if count := int((stranded > 0).sum()):
            told.append(
                f"{count} of {len(names)} closures strand trips. Closing {names[0]} strands most: {amount(stranded[0])}"
            )
        if len(whole) and (base := self.swept.base):
            harm = effect(change[whole[0]], base.figures["total_cost"], "total cost (flow × cost)")
            told.append(f"{'of the rest, ' * bool(count)}closing {names[whole[0]]} costs most: it {harm}")
        return " ".join(map(sentence, told)) or "No closure could be set against the unchanged instance."

    def summary(self) -> dict[str, Any]:
        table, summary = self.columns()["closures"], self.swept.summary()
        least = -100 * UNCHANGED * figure(self.swept.base, "total_cost")
        counts = {
            "closures": summary.pop("scenarios"),
            "stranding": int((table["stranded_trips"] > 0).sum()),
            "helpful": int(((table["stranded_trips"] == 0) & (table["total_cost_change"] < least)).sum()),
        }
        notes = [*self.instance.notes, *self.swept.notes]
        return {"status": self.status} | counts | summary | {"status": self.status, "notes": notes}

    def columns(self) -> dict[str, Columns]:
        base, closed = self.swept.base, self.closed()
        flow = np.full(len(self.instance.links), np.nan) if base is None or base.flow is None else base.flow
        figures = rows_to_columns([totals(done, base) for _, done in self._ranked])
        table = {"rank": np.arange(1, len(closed) + 1), **named_links(self.instance, np.array([r[0] for r in closed]))}
        if any(len(rows) > 1 for rows in closed):
            table["closed"] = ["+".join(map(str, self.instance.links.id[rows])) for rows in closed]
        table["flow"] = np.array([flow[rows].sum() for rows in closed])
        table |= {name: np.array(figures[name]) for name in ("stranded_trips", "served_cost_change", *figures)}
        outcomes = [done for _, done in self._ranked]
        table |= {"status": [done.status for done in outcomes], "cause": [done.cause for done in outcomes]}
        return {"closures": table | {"relative_gap": [figure(done, "relative_gap") for done in outcomes]}}

    def __str__(self) -> str:
        table = self.columns()["closures"]
        strands = table["stranded_trips"] > 0
        rows = [*np.flatnonzero(strands)[:PRINTED], *np.flatnonzero(~strands)[: PRINTED * (2 - strands.any())]]
        shown: Columns = {name: table[name] for name in ("rank", "link", "road", "from", "to", "flow") if name in table}
        shown |= {"stranded": table["stranded_trips"]} if strands.any() else {}
        shown["cost change"] = table["served_cost_change"]
        styles = {"flow": ",.1f", "stranded": ",.1f", "cost change": "+z,.1f"}
        text = aligned({name: column[rows].tolist() for name, column in shown.items()}, **styles)
        return f"{super().__str__()}\n\n{text}"

    @cached_property
    def _ranked(self) -> Rows:
        """Closures that were not solved come last."""

        def harm(row: Any) -> tuple[float, ...]:
            figures = totals(row[1], self.swept.base)
            return row[1].ok, *np.nan_to_num([figures["stranded_trips"], figures["served_cost_change"]])

        return sorted(self.swept.rows, key=harm, reverse=True)
