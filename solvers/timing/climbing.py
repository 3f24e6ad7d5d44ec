"""Hill climbing from one plan: on offsets and splits, and on single junctions' cycles and orders of stages."""

from collections.abc import Callable

import numpy as np

from wardrop.instances.arrays import Bools, Ints
from wardrop.instances.signals import Plan
from wardrop.instances.signals.transfers import transfers
from wardrop.solvers.timing.moves import Moves, climb_group
from wardrop.solvers.timing.starts import fitted_greens
from wardrop.solvers.traffic.model import Score, TrafficModel
from wardrop.solvers.traffic.state import State, copied, periods
from wardrop.solvers.traffic.steady import new_agenda, settle

LEAST_GAIN = 1e-3  # the share of the index that a new plan must save, to replace the old one
LONG_CYCLE = 120  # seconds
PASSES = 8
SETTLED = 1e-3  # pcu
LEAST_BEAT = 15  # seconds: against a cycle that shares no longer divisor with theirs, platoons are all but even
Step = Callable[[Score], Score]
NO_MOVES = Moves(np.zeros((0, 0), np.int64), np.zeros((0, 0), np.int64), np.zeros(0, np.int64))


def better(new: Score, old: Score) -> bool:
    return new.index * max(handicap(new) / handicap(old), 1) < old.index * (1 - LEAST_GAIN)


def handicap(score: Score) -> float:
    """A factor on the index of a plan with a long cycle, whose queues do more harm than the model sees."""
    return float(max(score.plan.cycle.max() / LONG_CYCLE, 1) ** score.model.signals.settings.cycle_penalty)


def repeated(step: Step, score: Score) -> Score:
    """Take steps while they gain. A step depends on the plan alone, so starting from the answer changes nothing."""
    while better(following := step(score), score):
        score = following
    return score


def with_orders(step: Step, only: Bools | None = None) -> Step:
    """A step that goes on to other orders of stages, where the given one gains nothing."""
    return lambda score: following if better(following := step(score), score) else reorder(score, only)


def climb(model: TrafficModel, plan: Plan, greens: bool = True) -> Score:
    """The nearest plan with the same cycles that no move improves. Without `greens`, only its offsets move."""
    return repeated(lambda score: descend(score, greens=greens), model.score(plan))


def descend(
    score: Score,
    passes: int = PASSES,
    groups: bool = True,
    greens: bool = True,
    scan: bool = True,
    only: Bools | None = None,
) -> Score:
    """Try every move once, and then the small ones again near those that gained. `only` marks who may move."""
    model, state = score.model, copied(score.state)
    agenda, due = new_agenda(state), np.ones(len(state.cycle), bool)
    free = ~model.signals.junctions.locked if only is None else only
    # A shift of all the offsets changes nothing, except against platoons from outside that keep step with the cycle.
    in_step = any(np.gcd(outside, state.cycle.max()) >= LEAST_BEAT for outside in model.outside_cycles)
    together = [np.arange(len(due))] if in_step and scan and len(due) > 1 else []
    everyone = [*together, *np.arange(len(due))[:, None], *(model.groups if groups else ())]
    everyone = [group for group in everyone if free[group].all()]
    for done in range(passes):
        moved, before = np.zeros(len(due), bool), state.cost.sum()
        for group in everyone:
            if due[group].any():
                moves = moves_at(model, state, group[0]) if greens and len(group) == 1 else NO_MOVES
                moved[group] |= climb_group(model.network, state, agenda, group, moves, scan and not done)
        due = moved | (model.coupling @ moved > 0)
        if state.cost.sum() > before * (1 - LEAST_GAIN / 2):
            break
    return _scored(score, state)


def moves_at(model: TrafficModel, state: State, junction: int) -> Moves:
    """Each transfer in two ways: the taker ends later, or starts earlier. The stages between move with it."""
    stages, own = model.signals.stages, model.signals.junctions.stages(junction)
    green = transfers(stages, own, state.green)
    green = green[~(green[:, ~model.network.stages["takes"][own]] > 0).any(axis=1)]
    section, sequence, start = stages.section[own], stages.sequence[own], state.start[own]
    first_ring = sequence == sequence[np.searchsorted(section, section)]
    delays = ((sequence[:, None] == sequence) & (start[:, None] < start)) | (
        first_ring[:, None] & (section[:, None] < section)
    )
    # The offset follows the first stage, which moves if the way from giver to taker leads round the cycle's end.
    earliest = green[np.arange(len(green)), (green != 0).argmax(axis=1)]
    offset = np.column_stack([earliest < 0, -1 * (earliest > 0)])
    # Beside another ring, moving the offset would move that ring too.
    within_ring = (green @ (sequence[:, None] == sequence) == 0).all(axis=1) & ~first_ring.all()
    move, way = np.nonzero((offset == 0) | ~within_ring[:, None])
    return Moves(green[move], green[move] @ delays, offset[move, way])


def _scored(old: Score, state: State) -> Score:
    """The plan that a state has reached, run afresh."""
    stages, position = old.plan.stages, np.zeros_like(state.start)
    position[np.lexsort((state.start, stages.sequence))] = stages.position
    return old.model.score(old.plan.retimed(green=state.green, offset=state.offset, position=position))


def recycle(score: Score, choices: Callable[[int], list[int]]) -> Score:
    """Try each junction at its other `choices` of cycle, with its own splits and offset climbed to suit."""
    model, state = score.model, score.state
    for junction in range(len(state.cycle)):
        for cycle in choices(junction):
            if cycle != state.cycle[junction]:
                trial = _with_cycle(model, state, junction, cycle, score.plan.position)
                state = trial if trial.cost.sum() < state.cost.sum() else state
    return score if state is score.state else _scored(score, state)


def reorder(score: Score, only: Bools | None = None) -> Score:
    """Try each swappable stage first and last in its ring, as a leading and as a lagging left turn."""
    model, state, stages, position = score.model, score.state, score.plan.stages, score.plan.position
    for stage in np.flatnonzero(stages.swappable & (True if only is None else only[stages.junction])):
        own = np.flatnonzero(stages.sequence == stages.sequence[stage])
        for place in sorted({1, len(own)} - {position[stage]}):
            moved, others = position.copy(), own[own != stage]
            moved[np.insert(others[np.argsort(position[others])], place - 1, stage)] = stages.position[own]
            trial = _climbed(model, state, copied(state), stages.junction[stage], moved)
            if trial.cost.sum() < state.cost.sum() - SETTLED:
                state, position = trial, moved
    return score if state is score.state else _scored(score, state)


def _with_cycle(model: TrafficModel, old: State, junction: int, cycle: int, position: Ints) -> State:
    state, own = copied(old), model.signals.junctions.stages(junction)
    state.cycle[junction] = cycle
    state.green[own] = fitted_greens(model.signals, state.cycle, old.green * cycle / old.cycle[junction])[own]
    state.offset[junction] %= cycle
    state.period[:] = periods(model.network, state.cycle)
    return _climbed(model, old, state, junction, position)


def _climbed(model: TrafficModel, old: State, state: State, junction: int, position: Ints) -> State:
    """A state in which one junction has new timings, settled, and with that junction's splits and offset climbed."""
    network, stages, one = model.network, model.signals.stages, np.array([junction])
    state.start[:] = stages.starts(state.green + stages.clearance, position)
    agenda, changed = new_agenda(state), np.flatnonzero(state.period != old.period)
    retimed = np.union1d(one, network.approaches["junction"][changed])
    settle(network, state, agenda, retimed[retimed >= 0], changed, SETTLED)
    start, stop = network.junctions["approaches"][junction]
    if state.cost.sum() - old.cost.sum() < old.cost[network.items[start:stop]].sum():  # or else there is no hope
        climb_group(network, state, agenda, one, moves_at(model, state, junction), True)
    return state
