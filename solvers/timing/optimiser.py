"""Choose where the hill climber starts, and which cycle it works at."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wardrop.instances.arrays import Bools, Ints
from wardrop.instances.errors import InputError
from wardrop.instances.signals import Plan, Signals
from wardrop.instances.signals.arguments import checked_cycle, cycle_range
from wardrop.solvers.timing.climbing import Step, better, descend, handicap, recycle, repeated, with_orders
from wardrop.solvers.timing.starts import proportional_plan, rescaled
from wardrop.solvers.traffic.model import Score, TrafficModel

MODES = ("simple", "complete")
CYCLE_RATIO = 1.2  # between the cycles that are scanned
CYCLE_STEPS = (4, -4)  # seconds; even, so that a cycle can still be halved
FINALISTS = 2
IN_STEP = (1, 2, 3)  # cycles of our own in one of a signal outside the network


@dataclass
class Search:
    """One optimisation: the best plan's `score`, and a row of `history` for each plan that was climbed to."""

    model: TrafficModel
    score: Score = field(init=False)
    history: list[dict[str, Any]] = field(default_factory=list)

    def note(self, step: str, score: Score) -> Score:
        best = min(score.index, self.history[-1]["best_index"] if self.history else math.inf)
        row = {"iteration": len(self.history), "step": step, "cycle": int(score.plan.cycle.max())}
        self.history.append(row | {"index": score.index, "best_index": best})
        return score


def optimise(
    model: TrafficModel,
    start: Plan | None,
    mode: str = "complete",
    cycle: int | None = None,
    fresh: bool = True,
    lead_lag: bool = False,
) -> Search:
    """The better of a climb from `start` and, if `fresh`, of one from plans that depend on the flows alone.

    The answer is a plan that its own climb cannot improve, and that the fresh one does not beat. So, started from
    its answer, the optimiser returns it unchanged.
    """
    check_mode(mode)
    search = Search(model)
    if cycle is not None:
        cycle = checked_cycle(model.signals, cycle)
        if start is not None and (start.cycle != cycle).any():
            start = rescaled(model.signals, start, np.full(len(start.cycle), cycle))
    free = mode == "complete" and cycle is None
    step: Step = _complete_step if free else descend
    step = with_orders(step) if lead_lag else step
    own = rival = None
    if start is not None:
        own = search.note("start", model.score(start))
        own = search.note("climb from start", trial if better(trial := descend(own), own) else own)
    if fresh or start is None:
        starts = _scan_cycles(search) if free else _at_cycles(search, cycle if start is None else start.cycle)
        if start is not None and (start.position != start.stages.position).any():
            starts = [model.score(score.plan.retimed(position=start.position)) for score in starts]
        rival = search.note("climb", repeated(step, min(map(descend, starts), key=_rank)))
    if rival is not None and (own is None or better(rival, own)):
        search.score = rival
    elif own is not None:
        search.score = search.note("climb from start", repeated(step, own))
    return search


def check_mode(mode: str) -> None:
    if mode not in MODES:
        raise InputError(f"the mode is 'simple' or 'complete', not '{mode}'")


def _rank(score: Score) -> float:
    return score.index * handicap(score)


def _from_models(search: Search, cycle: int | Ints | None) -> Score:
    from wardrop.solvers.timing.by_models.whole_plan import model_plan  # noqa: PLC0415 (Pyomo)

    model = search.model
    return search.note("Pyomo models", model.score(model_plan(model.instance, model.flow, cycle=cycle)))


def _at_cycles(search: Search, cycle: int | Ints | None) -> list[Score]:
    """Starts that keep the given cycles. If none is given, the Pyomo models choose one."""
    modelled = _from_models(search, cycle)
    even = proportional_plan(search.model, modelled.plan.cycle)
    return [modelled, search.note("equal saturation", search.model.score(even))]


def _scan_cycles(search: Search) -> list[Score]:
    """A short climb at cycles across the range, from the Pyomo models' offsets. The best few go on."""
    model, (least, most) = search.model, cycle_range(search.model.signals)
    modelled = _from_models(search, None)
    spread = np.geomspace(least, most, 1 + math.ceil(math.log(most / least, CYCLE_RATIO)))
    scores = [search.note("scan", descend(modelled, 1, groups=False))]
    in_step = [outside // part for outside in model.outside_cycles[:1] for part in IN_STEP if outside % part == 0]
    in_step = [cycle for cycle in in_step if least <= cycle <= most]
    for cycle in np.unique([*np.clip(2 * np.rint(spread / 2).astype(int), least, most), *in_step]):
        plan = proportional_plan(model, cycle).retimed(offset=modelled.plan.offset * cycle / modelled.plan.cycle)
        scores.append(search.note("scan", _double_cycle(descend(model.score(plan), 1, groups=False))))
    return sorted(scores, key=_rank)[:FINALISTS]


def _long_enough(signals: Signals, cycle: int | Ints) -> Bools:
    """By junction."""
    return cycle >= np.maximum(signals.least_cycle, signals.settings.min_cycle)


def _double_cycle(score: Score) -> Score:
    """Let each junction choose between the network's cycle and half of it."""
    signals, cycle = score.model.signals, int(score.plan.cycle.max())
    halves = (cycle % 2 == 0) & _long_enough(signals, cycle // 2)
    return recycle(score, lambda junction: [cycle, cycle // 2] if halves[junction] else [cycle])


def _complete_step(score: Score) -> Score:
    """Better splits and offsets; failing that, other double cycling; failing that, a cycle nearby."""
    for step in (descend, _double_cycle):
        if better(following := step(score), score):
            return following
    model, (least, most) = score.model, cycle_range(score.model.signals)
    longest = int(score.plan.cycle.max())
    for cycle in (longest + change for change in CYCLE_STEPS if least <= longest + change <= most):
        cycles = np.rint(score.plan.cycle * cycle / longest).astype(np.int64)
        if not _long_enough(model.signals, cycles).all():
            continue
        plan = rescaled(model.signals, score.plan, cycles)
        if better(following := descend(model.score(plan), 3, groups=False, scan=False), score):
            return following
    return score
