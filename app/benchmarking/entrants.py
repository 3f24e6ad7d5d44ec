"""The three kinds of method that can be entered. Each gives its iterates with the time on its own clock."""

import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wardrop.benchmarking.flow_files import flow_files
from wardrop.instances.errors import InputError
from wardrop.instances.instance import Instance
from wardrop.instances.network.objective import Objective
from wardrop.solvers.equilibrium.m2.preloading import load_kernels
from wardrop.solvers.equilibrium.solution import Solution
from wardrop.solvers.equilibrium.solving import METHODS, solve
from wardrop.solvers.equilibrium.textbook.biconjugate import biconjugate
from wardrop.solvers.equilibrium.textbook.frank_wolfe import frank_wolfe
from wardrop.solvers.equilibrium.textbook.iterating import Problem
from wardrop.solvers.equilibrium.textbook.parts import with_turns
from wardrop.solvers.equilibrium.textbook.successive_averages import successive_averages
from wardrop.solvers.interrupts import pass_on_ctrl_c

NAMED = tuple(name for name in METHODS if name != "logit")  # which solves another problem
TEXTBOOK = {"msa": successive_averages, "frank-wolfe": frank_wolfe, "biconjugate": biconjugate}
#: A method that shows only its last flows is run again for each earlier iterate, while that takes fewer seconds.
#: Otherwise it is run again for 1, 2, 4, 8, … iterations.
REPLAY_SECONDS = 20.0


class Iterate(NamedTuple):
    iteration: int
    seconds: float  # NaN if the method does not say
    flow: Any
    notes: tuple[str, ...] = ()  # on how its file was read


class OutOfTime(BaseException):
    """No Exception, so that a method's own handlers let it pass."""


@dataclass(frozen=True)
class Limits:
    gap: float
    seconds: float
    iterations: int
    objective: Objective


Iterates = Generator[Iterate, None, None]
Entrant = Callable[[Instance, Limits], Iterates]


def entrant(name: str, method: Any, suite: bool) -> Entrant:
    """In a suite, a folder of flow files holds one folder for each instance."""
    if callable(method):
        return lambda instance, limits: _clocked(partial(method, with_turns(instance)), limits)
    if isinstance(method, str) and method in NAMED:
        return partial(_textbook if method in TEXTBOOK else _replayed, method)
    if isinstance(method, str | PathLike) and Path(method).is_dir():
        return lambda instance, limits: (
            Iterate(*row) for row in flow_files(Path(method), instance, suite, limits.objective == "system")
        )
    raise InputError(
        f"method '{name}': {method!r} is not a function that yields link flows, a folder of flow files, "
        f"or one of {', '.join(NAMED)}"
    )


def _clocked(start: Callable[[], Any], limits: Limits) -> Iterates:
    """The clock runs only while the method does. It may also return its last flows in place of yielding any."""
    seconds, iterates = 0.0, None
    for iteration in count():
        with _alarm(limits.seconds - seconds):
            began = time.perf_counter()
            if iterates is None:
                given = start()
                iterates = iter([given] if _is_flow(given) or given is None else given)
            flow = next(iterates, iterates)
            seconds += time.perf_counter() - began
        if flow is iterates:
            return
        if seconds > limits.seconds:
            raise OutOfTime
        yield Iterate(iteration, seconds, flow)


def _is_flow(given: Any) -> bool:
    return getattr(given, "ndim", 0) == 1 or (isinstance(given, list | tuple) and all(map(np.isscalar, given)))


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    """Stop a method that never yields. Only the main thread on Unix can, and only if nobody else has set an alarm."""
    main = threading.current_thread() is threading.main_thread()
    if not main or not hasattr(signal, "setitimer") or signal.getitimer(signal.ITIMER_REAL)[0]:
        yield
        return

    def ring(*_: Any) -> None:
        raise OutOfTime

    before = signal.signal(signal.SIGALRM, ring)
    try:
        signal.setitimer(signal.ITIMER_REAL, float(np.clip(seconds, 1e-3, 1e8)))
        yield
    finally:
        try:
            signal.setitimer(signal.ITIMER_REAL, 0)
        finally:  # the alarm may ring just now
            signal.signal(signal.SIGALRM, before or signal.SIG_DFL)


def _textbook(name: str, instance: Instance, limits: Limits) -> Iterates:
    problem = Problem(with_turns(instance), limits.objective, by_origin=False)
    return _clocked(lambda: (flow for flow, _ in TEXTBOOK[name](problem)), limits)


def _replayed(name: str, instance: Instance, limits: Limits) -> Iterates:
    """Our other methods repeat themselves exactly, so a run that is cut short shows an earlier iterate."""

    def run(iterations: int) -> Solution:
        settings: dict[str, Any] = {"gap": limits.gap, "objective": limits.objective, "time_limit": limits.seconds}
        solution = solve(instance, name, max_iterations=iterations, threads=1, **settings)
        pass_on_ctrl_c(solution.status)
        return solution

    if name == "m2":
        load_kernels()  # or else a small network might be timed in the interpreter
    whole = run(limits.iterations)
    every = whole.iterations * whole.solve_seconds / 2 < REPLAY_SECONDS and whole.iterations <= 50
    cuts = [cut for cut in range(whole.iterations) if every or not cut & (cut - 1)]
    runs = [(cut, (part := run(cut)).solve_seconds, part.flow) for cut in cuts]
    runs.append((whole.iterations, whole.solve_seconds, whole.flow))
    # No iterate is reached later than the next one, whatever else the machine was doing.
    seconds = np.minimum.accumulate([own for _, own, _ in runs][::-1])[::-1]
    for (cut, _, flow), reached in zip(runs, seconds.tolist(), strict=True):
        if reached > limits.seconds:
            raise OutOfTime
        yield Iterate(cut, reached, flow)
    if whole.status == "time_limit":
        raise OutOfTime
