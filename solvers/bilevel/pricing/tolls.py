"""Choose tolls, and prove how good they are."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from wardrop.instances.decisions.by_link import named_links, read_amounts, summed
from wardrop.instances.decisions.plain import check_plain
from wardrop.instances.errors import InputError, checked_number
from wardrop.instances.instance import Instance
from wardrop.solvers.bilevel.pricing.second_best import SecondBest
from wardrop.solvers.bilevel.pricing.tolls_result import AIMS, Tolls
from wardrop.solvers.bilevel.proving.continuous import check_method
from wardrop.solvers.bilevel.proving.equilibria import NO_SIGNALS, Equilibria, assumptions
from wardrop.solvers.bilevel.proving.optimum import Proof
from wardrop.solvers.bilevel.proving.search import GAP, TIME_LIMIT, Search
from wardrop.solvers.progress import Step

FLAT = (
    "some links have a constant cost, so flows need not be unique: the tolls make the flows given an equilibrium, "
    "the bound is for those flows, and other equilibria may exist beside them"
)


def tolls(
    instance: Instance,
    minimise: Literal["revenue", "largest", "count"] | None = None,
    *,
    on: Any = None,
    max_toll: float | None = None,
    method: Literal["auto", "exact", "local"] = "auto",
    grade: Any = None,
    gap: float = GAP,
    time_limit: float | None = TIME_LIMIT,
    progress: Callable[[Step], None] | None = None,
) -> Tolls:
    """Choose tolls, in units of cost, with a bound that no other tolls can beat.

    Args:
        instance: The network and its trips. New tolls come on top of its own.
        minimise: Among all tolls that make the system optimum an equilibrium, seek the least "revenue" (the default),
            the least "largest" toll, or the least "count" of tolled links.
        on: Instead, toll only the links with these ids, and seek the least total time.
        max_toll: The largest toll allowed. `on` needs it.
        method: With `on`: "local" only descends, "exact" goes on to a proof, and "auto" does so on small networks.
        grade: Your own tolls, to compare: a file or table of `link` and `toll`.
        gap: The share by which the objective may exceed the bound, and still be called optimal.
        time_limit: Seconds after which the best tolls and the bound so far are returned.
        progress: Called with the objective and the bound as they close.
    """
    check_plain(instance, "the choice of tolls")
    check_method(method)
    most = None if max_toll is None else checked_number("the largest toll", max_toll)
    search = Search(gap, time_limit, progress)
    if on is None:
        if method == "local":
            raise InputError("the method 'local' is for tolls on named links")
        return _first_best(instance, minimise or "revenue", most, grade, search)
    if minimise is not None:
        raise InputError("tolls on named links minimise total time, so give either the links or what to minimise")
    if most is None:
        raise InputError("tolls on named links need the largest toll allowed (--max-toll): the proof covers that range")
    return _second_best(instance, on, most, method, grade, search)


def _first_best(instance: Instance, minimise: str, most: float | None, grade: Any, search: Search) -> Tolls:
    from wardrop.solvers.bilevel.pricing.first_best import FirstBest  # noqa: PLC0415 (Pyomo)

    if minimise not in AIMS:
        raise InputError(f"tolls can minimise {', '.join(map(repr, AIMS))}, not '{minimise}'")
    allowed = np.full(len(instance.links), np.inf if most is None else most)
    own = None if grade is None else read_amounts(grade, instance, "toll", allowed)
    before, problem = Equilibria()(instance), FirstBest(instance, minimise, most, search)
    graded = None if own is None else problem.outcome(own)
    search.notes += [FLAT] * (not instance.delay.rising.all()) + [NO_SIGNALS] * bool(instance.signals)
    search.notes += ["the system optimum counts the instance's own tolls and distances"] * bool(instance.charges.any())
    with search.running():
        problem.run()
    missed = None if graded is None else max(problem.excess(graded), 0.0)
    every = np.arange(len(instance.links))
    return Tolls(instance, Proof.of(search, instance), before, graded, minimise, every, problem.optimum, missed)


def _second_best(instance: Instance, on: Any, most: float, method: str, grade: Any, search: Search) -> Tolls:
    links = named_links(instance, on)
    allowed = summed(links, np.full(len(links), most), len(instance.links))
    own = None if grade is None else read_amounts(grade, instance, "toll", allowed)[links]
    problem = SecondBest(instance, links, allowed[links], search)
    before = problem.evaluate(np.zeros(len(links))).equilibrium
    graded = None if own is None else problem.evaluate(own)
    search.notes += assumptions(instance, links)
    with search.running():
        problem.run(method)
    return Tolls(instance, Proof.of(search, instance), before, graded, "time", links, problem.optimum)
