"""Three plans for one algebraic model of delay: alternation's, the proved best, and the system optimum's."""

from functools import reduce

import numpy as np

from wardrop.instances.errors import InputError
from wardrop.instances.signals import Plan
from wardrop.solvers.bilevel.greens.branching import Tree
from wardrop.solvers.bilevel.greens.cuts import Cuts
from wardrop.solvers.bilevel.greens.greens_result import ProvedGreens, Timing
from wardrop.solvers.bilevel.greens.link_times import LinkTimes
from wardrop.solvers.bilevel.greens.route_choice import RouteChoice
from wardrop.solvers.bilevel.greens.routes import Routes
from wardrop.solvers.bilevel.greens.splits import all_splits, covering_splits
from wardrop.solvers.bilevel.proving.optimum import Proof
from wardrop.solvers.bilevel.proving.search import OVERSHOOT, Search
from wardrop.solvers.interrupts import pass_on_ctrl_c
from wardrop.solvers.signalised.rounds import assign_signals

MOST_CUTS, MOST_JUNCTIONS = 60, 8  # for the bound between the steps
WORSE = 1.001
COVERS = {
    "webster": "the algebraic delay, fitted at the start; it does not cover the flow-profile model or offsets",
    "link": "each approach's own delay function at flow ÷ green share; movements cost their penalty alone",
}


def prove_greens(times: LinkTimes, routes: Routes, step: float, own: Plan | None, search: Search) -> ProvedGreens:
    start, instance = times.plan, times.expansion.streets
    if own is not None and (own.stages.by_sequence(own.green) != start.stages.by_sequence(start.green)).any():
        raise InputError("the plan to grade must have the cycles and barriers of the start")
    splits = all_splits(start, step)
    tree = Tree(Cuts(times, routes, splits), splits, "user", search)
    before = tree.outcome(start.green.astype(float))
    graded = None if own is None else tree.outcome(own.green.astype(float))
    search.notes += _scope(times, step)
    alternation = system = any_split = None
    if search.stop == "interrupted":  # while the start was sought, so that is the best plan so far
        search.offer(before)
    with search.running():
        pass_on_ctrl_c(search.stop)
        choice, total, consistent = tree.alternate(tree.nearest(before.design))
        alternation = Timing(tree.greens(choice), total)
        search.notes += ["alternation did not settle, so its figure is that of its last plan"] * (not consistent)
        tree.run()
        system = _system_optimum(tree)
        if len(splits) <= MOST_JUNCTIONS and search.stop != "interrupted":
            any_split = _bound_on_any_split(times, routes, search)
            search.notes.append(f"between those steps, no split of green gives a total time below {any_split:.6g}")
    green, simulated = Proof.of(search, instance).best.design, None
    # Halves all go up, so that a green of whole seconds keeps its length.
    plan = start.retimed(green=np.diff(np.floor(np.cumsum(green).round(6) + 0.5), prepend=0))
    if before.equilibrium.ok and before.objective < search.objective * (1 - OVERSHOOT):
        search.notes.append(f"the start, at {before.objective:.6g}, is better than the plan found: try a shorter step")
    if times.model == "webster" and search.stop != "interrupted":
        simulated = assign_signals(instance, plan)
        if simulated.total_time > WORSE * before.objective:
            search.notes.append(
                f"in the flow-profile model this plan is worse than the start ({simulated.total_time:.6g} against "
                f"{before.objective:.6g}): the algebraic delay keeps the platoons as they are at the start"
            )
    timings = Timing(before.design, before.objective), alternation, system
    own_figures = times.model, step, any_split, plan, *timings, simulated
    return ProvedGreens(instance, Proof.of(search, instance), before.equilibrium, graded, *own_figures)


def _system_optimum(user: Tree) -> Timing | None:
    """The least total time if the planner chose the routes too. The same cuts bound it."""
    search = Search(user.search.gap, user.search.seconds_left, lambda _: user.search.report())
    tree = Tree(user.cuts, user.splits, "system", search)
    with search.running():
        tree.alternate(user.nearest(user.search.best.design))
        tree.run()
    if search.stop == "interrupted":
        user.search.stop = search.stop
    if search.status != "optimal":
        user.search.notes.append(f"the system optimum is the best found, and may be as low as {search.lower_bound:.6g}")
    return Timing(search.best.design, search.objective) if search.found else None


def _bound_on_any_split(times: LinkTimes, routes: Routes, search: Search) -> float:
    """A bound for greens of any fractions of a second, on any routes. At given flows, more green never adds delay.

    Each cut is made at the covering plan whose bound is the least, until that plan has had one.
    """
    splits = covering_splits(times.plan)
    cuts, optima = Cuts(times, routes, splits), RouteChoice(times, routes, "system")
    bounds, seen = np.zeros([len(own) for own in splits]), set[int]()
    while (least := int(bounds.argmin())) not in seen and len(seen) < MOST_CUTS:
        search.tick()
        seen.add(least)
        choice = np.unravel_index(least, bounds.shape)
        optima.solve(np.concatenate([own[split] for own, split in zip(splits, choice, strict=True)]))
        cuts.add(optima.price)
        np.fmax(bounds, reduce(np.add.outer, (own[-1] for own in cuts.terms), cuts.constant[-1]), out=bounds)
    return float(bounds.min())


def _scope(times: LinkTimes, step: float) -> list[str]:
    notes = [f"the proof covers greens in steps of {step:g} s at the start's cycles, for {COVERS[times.model]}"]
    if not times.plan.stages.plain:
        notes.append("barriers, and the order of the stages, stay as they are at the start")
    shared = np.count_nonzero(times.sharing) > np.count_nonzero(times.sharing.diagonal())
    if shared or times.charges.any():
        notes.append(
            "with shared lanes or charges, a plan's equilibria could differ in total time: "
            "each plan is judged by the one that Newton's method reaches"
        )
    return notes
