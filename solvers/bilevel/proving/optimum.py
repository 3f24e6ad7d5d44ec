"""A design with its proof: what the results of tolls, investments and exact greens have in common."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from wardrop.instances.arrays import Columns, Floats
from wardrop.instances.errors import InputError
from wardrop.instances.instance import Instance
from wardrop.instances.tables.columns import rows_to_columns
from wardrop.solvers.bilevel.proving.equilibria import total_time
from wardrop.solvers.bilevel.proving.search import Outcome, Search
from wardrop.solvers.equilibrium.solution import Solution
from wardrop.solvers.progress import Step
from wardrop.solvers.result import Result

WHY_NOT_PROVED = {
    "local": "only a local search was made; the method 'exact' goes on to a proof, which may take very long",
    "time_limit": "the time ran out",
    "interrupted": "the search was interrupted",
    "stalled": "the search ended without closing the gap",
    "failed": "the solver failed",
}
MOST_LISTED = 6  # choices in a finding


@dataclass(frozen=True, eq=False)
class Proof:
    """Where a search ended."""

    status: str
    best: Outcome
    lower_bound: float
    gap_target: float
    steps: tuple[Step, ...]
    equilibria: int
    seconds: float
    notes: tuple[str, ...]

    @staticmethod
    def of(search: Search, instance: Instance) -> "Proof":
        if not search.found:
            why = WHY_NOT_PROVED[search.status]
            raise InputError(f"{instance.name}: no design with a certified equilibrium was found: {why}")
        ended = search.status, search.best, search.lower_bound, search.gap, tuple(search.history)
        return Proof(*ended, search.equilibria, search.seconds, tuple(search.notes))


@dataclass(frozen=True, eq=False, repr=False)
class Optimum(Result):
    """The best design found, and a bound that no design can beat. `status` is "optimal" only if the two meet."""

    instance: Instance
    proof: Proof
    before: Solution | None  # the equilibrium with nothing done, if there is one
    graded: Outcome | None  # the user's own design

    headline_keys: ClassVar[tuple[str, ...]] = ("objective", "lower_bound", "gap", "solve_seconds")

    @property
    def status(self) -> str:  # type: ignore[override]
        return self.proof.status

    @property
    def objective(self) -> float:
        """That of the best design, at its certified equilibrium."""
        return self.proof.best.objective

    @property
    def lower_bound(self) -> float:
        """No design has a lower objective."""
        return self.proof.lower_bound

    @property
    def gap(self) -> float:
        """The largest share of the objective that a better design could still save."""
        return 1 - self.lower_bound / self.objective if self.objective else 0.0

    @property
    def equilibrium(self) -> Solution:
        """The flows under the best design. Its `instance` is the network so changed."""
        return self.proof.best.equilibrium

    @abstractmethod
    def choice(self) -> str:
        """A sentence that says what was chosen, and what it achieves."""

    @abstractmethod
    def figures(self) -> dict[str, Any]:
        """The problem's own keys of the summary."""

    @abstractmethod
    def chosen(self) -> dict[str, Columns]:
        """The table that holds the design, under its name."""

    def by_link(self) -> dict[str, Floats]:
        """The design as columns of the links table."""
        return {}

    def scope(self) -> str:
        """The designs that the proof covers, as the end of a sentence, if they are not all that one might choose."""
        return ""

    def saving(self, what: str = "total time") -> str:
        """The end of a sentence whose subject is the design."""
        if self.before is None:
            return f"give a {what} of {number(self.objective)}"
        before = total_time(self.before)
        return (
            f"cut {what} by {percent(1 - self.objective / before)}, from {number(before)} to {number(self.objective)}"
        )

    def verdict_on_own(self) -> str:
        figures = self.graded_figures()
        excess = figures["graded_excess"]
        more = "" if excess is None else f", which is {percent(excess)} more" if excess > 1e-8 else ", which is as good"
        if figures["graded_objective"] < self.objective * (1 - 1e-6):
            more = ", which is less"
        return f"your own design gives {number(figures['graded_objective'])}{more}"

    def finding(self) -> str:
        """What was chosen, how much of that is proved, and how the user's own design compares."""
        proved = (
            f"This is proved optimal{self.scope()}{f' to within {percent(self.gap)}' if self.gap > 1e-7 else ''}"
            if self.ok
            else f"This is not proved optimal: the bound is {number(self.lower_bound)}, {percent(self.gap)} lower"
        )
        return f"{self.choice()} {proved}{'' if self.graded is None else f', and {self.verdict_on_own()}'}."

    def summary(self) -> dict[str, Any]:
        proof = self.proof
        fault = f"the gap {self.gap:.3g} is above {proof.gap_target:g}: {WHY_NOT_PROVED.get(self.status)}"
        others = {"with nothing done": self.before, "of your own design": self.graded and self.graded.equilibrium}
        doubts = [f"the equilibrium {name} is not certified" for name, own in others.items() if own and not own.ok]
        return {
            "status": self.status,
            "instance": self.instance.name,
            "objective": self.objective,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "gap_target": proof.gap_target,
            **self.figures(),
            **self.graded_figures(),
            "relative_gap": self.equilibrium.relative_gap,
            "iterations": proof.equilibria,
            "solve_seconds": proof.seconds,
            "faults": [] if self.ok else [fault],
            "notes": list(dict.fromkeys([*self.instance.notes, *proof.notes, *doubts])),
        }

    def columns(self) -> dict[str, Columns]:
        tables = self.equilibrium.columns()
        tables["links"] |= self.by_link()
        if self.before is not None:
            earlier = self.before.columns()["links"]
            flow = dict(zip(earlier["link"], earlier["flow"], strict=True))
            tables["links"]["flow_change"] = tables["links"]["flow"] - [flow.get(a, 0) for a in tables["links"]["link"]]
        return self.chosen() | tables | {"history": rows_to_columns(list(self.proof.steps))}

    def graded_figures(self) -> dict[str, Any]:
        """The true excess over the optimum lies between the two shares."""
        if self.graded is None:
            return {}
        own = self.graded.objective
        least, most = (max(own / base - 1, 0.0) if base else None for base in (self.objective, self.lower_bound))
        return {"graded_objective": own, "graded_excess": least, "graded_excess_at_most": most}


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e6 else f"{value:,.7g}"


def percent(share: float) -> str:
    return f"{100 * share:.0f}%" if share >= 0.1 else f"{float(f'{100 * share:.2g}'):.8f}".rstrip("0").rstrip(".") + "%"


def listed(items: list[str], most: int = MOST_LISTED) -> str:
    """The items as a phrase, with a long list cut short."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
