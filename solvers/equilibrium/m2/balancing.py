"""Balance the pool: projected Gauss–Seidel, over-relaxed, with momentum from round to round.

Under congestion, regions that share a steep link undo each other's swaps and creep along together. Over-relaxation
and momentum speed that creep up. Every step is a swap, so the flows are feasible whenever the kernel returns.

A pass lasts microseconds, too short for a lock. So two threads meet at a board of atomic words, where the leader
offers one group of each pair, and takes it back if no one has started it. Who sweeps a group changes no result.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from wardrop.instances.arrays import Floats, Ints
from wardrop.solvers.compiling import fixed_kernel, lean_helper
from wardrop.solvers.equilibrium.m2.atomics import exchange, pause, read
from wardrop.solvers.equilibrium.m2.costs import set_flow
from wardrop.solvers.equilibrium.m2.crew import Crew
from wardrop.solvers.equilibrium.m2.sweeps import FALL, PUSH, REPEAT, SETTLE, SWEEP, Task, pass_over

#: A round sweeps all regions once, and then those that moved this many times more.
REPEATS = 6
RELAXATION = 1.7
#: In a large pool with more regions than links, most regions are sums of others, and the worst swaps mend them too.
#: After a few rounds, a sweep skips those whose error is below this share of the last sweep's root mean square.
WORTH_SWAPPING, FULL_ROUNDS = 0.8, 3
#: The board's words: the group on offer (0 for none), and whether the assistant has finished it.
OFFERED, FINISHED = 0, 1
DISMISSED = -1
#: After this many visits of links the kernel pauses, which keeps Ctrl-C and the time limit within seconds.
#: It then goes on at the same pace, since momentum that had to build up again would never get far on a large pool.
WORK_AT_ONCE = 5 * 10**8
FIRST_PACE = np.array([(0, 0, 1.0, 0.0)], [("rounds", "i8"), ("streak", "i8"), ("relaxation", "f8"), ("error", "f8")])
SPENT, BALANCED, PAUSED = range(3)


class Board(NamedTuple):
    words: Ints
    order: Floats  # the kind of pass, and its factor
    pace: np.ndarray  # one record


def balance(task: Task, budget: int, crew: Crew | None, deadline: float = math.inf) -> bool:
    """Sweep until no region is off by more than the tolerance (True), or about `budget` links have been visited.

    A `crew` lends the second thread. The `deadline` is a time on the clock `perf_counter`.
    """
    shared = crew and crew.size > 1 and len(task.groups.group) > 1
    board = Board(np.zeros(16, np.int64), np.zeros(16), FIRST_PACE.copy())
    try:
        assistant = crew.submit(_balance, task, board, False, budget) if crew and shared else None
        while (outcome := _balance(task, board, True, budget)) == PAUSED and time.perf_counter() < deadline:
            pass
    finally:
        board.words[OFFERED] = DISMISSED
    if assistant:
        assistant.result()
    return outcome == BALANCED


@fixed_kernel
def _balance(task: Task, board: Board, leads: bool, budget: int) -> int:
    """Both roles are one kernel, so that the passes are compiled once."""
    while not leads:
        number = exchange(board.words, OFFERED, 0) if read(board.words, OFFERED) else 0
        if number == DISMISSED:
            return SPENT
        if number:
            pass_over(task, number, np.int64(board.order[0]), board.order[1])
            exchange(board.words, FINISHED, 1)
        else:
            pause()
    outcome = _lead(task, board, budget)
    _pass(task, board, np.int64(SETTLE), 0.0)
    return outcome


@lean_helper
def _lead(task: Task, board: Board, budget: int) -> int:
    groups, links, pace = task.groups.group, task.links, board.pace[0]
    began = work = -1
    while work - began < WORK_AT_ONCE:
        pace.rounds += 1
        rounds = pace.rounds
        if rounds != 2 and rounds & (rounds - 1) == 0:  # now and then, since swaps may bring flow to spent regions
            _pass(task, board, np.int64(SETTLE), 0.0)
            for group in groups:
                group.live = group.end - group.start
        _pass(task, board, np.int64(SWEEP), WORTH_SWAPPING * pace.error if rounds > FULL_ROUNDS else 0.0)
        errors, live, work = 0.0, 0, rounds * len(links.state)
        for group in groups:
            errors, live, work = errors + group.error, live + group.live, work + group.work
        began = work if began < 0 else began
        if errors == 0:
            return BALANCED
        pace.error = np.sqrt(errors / live) if len(groups) > 1 and live > len(links.state) else 0.0
        for _ in range(REPEATS):
            _pass(task, board, np.int64(REPEAT), 1.0 if work > budget else pace.relaxation)
        if work > budget:
            return SPENT
        pace.relaxation += 0.4 * (RELAXATION - pace.relaxation)

        # As in Nesterov's method the momentum grows, and it restarts when it points uphill.
        fall = 0.0
        if rounds > 1:
            _pass(task, board, np.int64(FALL), 0.0)
            for group in groups:
                fall += group.fall
        pace.streak = pace.streak + 1 if fall > 0 else 0
        _pass(task, board, np.int64(PUSH), pace.streak / (pace.streak + 1))
        for index in range(len(links.state)):
            if links.state[index].flow != links.curve[index].exact_at:
                set_flow(links.state[index], links.curve[index], links.state[index].flow)
    return PAUSED


@lean_helper
def _pass(task: Task, board: Board, kind: int, factor: float) -> None:
    """One pass over every group, a pair at a time."""
    board.order[0], board.order[1] = kind, factor
    last = len(task.groups.group) - 1
    for first in range(0, last, 2):
        exchange(board.words, OFFERED, first + 1)
        pass_over(task, first, kind, factor)
        if exchange(board.words, OFFERED, 0):
            pass_over(task, first + 1, kind, factor)
        else:
            while not read(board.words, FINISHED):
                pause()
            exchange(board.words, FINISHED, 0)
    pass_over(task, last, kind, factor)
