"""Run every method on every instance of a suite."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from wardrop.benchmarking.entrants import Limits, entrant
from wardrop.benchmarking.judging import Judge, Run
from wardrop.benchmarking.result import Benchmark
from wardrop.instances.errors import InputError, checked_number
from wardrop.instances.instance import Instance, require_one_class
from wardrop.instances.loading import load
from wardrop.instances.network.objective import Objective, check_objective
from wardrop.solvers.equilibrium.assignment import GAP
from wardrop.solvers.equilibrium.solving import solve
from wardrop.solvers.interrupts import pass_on_ctrl_c

OURS = ("m2", "biconjugate", "frank-wolfe", "msa")
Source = Instance | str | PathLike[str]


def benchmark(
    instance: Instance | str | PathLike[str] | Iterable[Source] | Mapping[str, Source],
    methods: Mapping[str, Any] | Iterable[Any] | None = None,
    *,
    gap: float = GAP,
    time_limit: float = 60.0,
    max_iterations: int = 1000,
    objective: Objective = "user",
    progress: Callable[[dict[str, Any]], None] | None = None,
) -> Benchmark:
    """Run assignment algorithms side by side, and grade every iterate against the exact equilibrium.

    Grading is off the methods' clocks. A method that fails, or passes a limit, gets a row that says so.

    Args:
        instance: An instance, its name or its path; or a list or dict of them, for a suite.
        methods: By name: one of `solve`'s methods, a function of the instance that yields link flows, or a folder with
            a file of link flows for each iteration. By default "m2" and the three textbook methods.
        gap: A method is stopped once its flows are certified at this relative gap.
        time_limit: The seconds that each method gets on each instance.
        max_iterations: Likewise, the iterations. A method's first flows are iteration 0.
        objective: "system" grades the flows as a system optimum.
        progress: Called with the method, its iteration and its gap, after each iterate.
    """
    check_objective(objective)
    limits = Limits(
        checked_number("the gap", gap, positive=True),
        checked_number("the time limit", time_limit, positive=True),
        int(checked_number("the iteration limit", max_iterations)),
        objective,
    )
    suite, named = _suite(instance), _named(OURS if methods is None else methods)
    entrants = {name: entrant(name, method, len(suite) > 1) for name, method in named.items()}
    judges, runs = list[Judge](), list[Run]()
    with suppress(KeyboardInterrupt):
        for name, own in suite.items():
            judges.append(Judge(name, own, solve(own, objective=objective, gap=min(max(gap, GAP / 100), GAP)), limits))
            for method, entered in entrants.items():
                pass_on_ctrl_c(judges[-1].exact.status, *(run.status for run in runs[-1:]))
                runs.append(judges[-1].run(method, entered, progress))
    if not runs:
        raise KeyboardInterrupt
    folders = [Path(method) for method in named.values() if isinstance(method, str | PathLike)]
    folders += [at / own.name for at in folders for own in suite.values()]
    inputs = [file for own in suite.values() for file in own.files] + [f for at in folders for f in at.glob("*.*")]
    first = replace(next(iter(suite.values())), files=tuple(inputs))
    return Benchmark(first, _status(judges, runs, len(suite) * len(entrants)), judges, runs)


def _status(judges: list[Judge], runs: list[Run], planned: int) -> str:
    if len(runs) < planned or runs[-1].status == "interrupted":
        return "interrupted"
    graded = all(judge.exact.ok for judge in judges) and not any(run.status in ("failed", "infeasible") for run in runs)
    return "converged" if graded else "incomplete"


def _suite(given: Any) -> dict[str, Instance]:
    """The instances by name. A second one of the same name gets a number."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    sources = list(given.values() if isinstance(given, Mapping) else given if several else [given])
    if not sources or not all(isinstance(source, Instance | str | PathLike) for source in sources):
        raise InputError("a benchmark needs an instance, its name or its path, or a list of them")
    instances = [source if isinstance(source, Instance) else load(source) for source in sources]
    if isinstance(given, Mapping):
        instances = [replace(own, name=str(name)) for name, own in zip(given, instances, strict=True)]
    suite, seen = {}, Counter[str]()
    for own in instances:
        _require_plain(own)
        seen[own.name] += 1
        suite[own.name if seen[own.name] == 1 else f"{own.name} ({seen[own.name]})"] = own
    return suite


def _require_plain(instance: Instance) -> None:
    """Link flows alone are graded, and they do not show a class's routes, the trips made, or the queues."""
    require_one_class(instance, "benchmark")
    if not instance.demand.routed.any():
        raise InputError(f"{instance.name}: it has no trips to assign")
    if instance.demand.elastic or (np.isfinite(instance.links.max_flow) & (instance.links.max_flow > 0)).any():
        lacks = "elastic demand" if instance.demand.elastic else "hard capacities (max_flow)"
        raise InputError(f"{instance.name}: benchmark cannot take {lacks}: grade the final flows with check")


def _named(methods: Any) -> dict[str, Any]:
    if isinstance(methods, Mapping):
        pairs = [(str(name), method) for name, method in methods.items()]
    else:
        listed = methods if isinstance(methods, Iterable) and not isinstance(methods, str) else [methods]
        pairs = [(getattr(method, "__name__", None) or Path(str(method)).name, method) for method in listed]
    if not pairs or len(dict(pairs)) < len(pairs):
        raise InputError('a benchmark needs methods with distinct names, such as {"mine": my_function, "M²": "m2"}')
    return dict(pairs)
