"""The ways in which each junction can share its green."""

import math
from itertools import combinations, product

import numpy as np

from wardrop.instances.arrays import Floats, Ints
from wardrop.instances.errors import InputError
from wardrop.instances.signals import Plan
from wardrop.models.design_data import held_stages

MOST_SPLITS, FEW_SPLITS = 50_000, 500  # of one junction
FEW_PLANS = 2_000_000
FINEST_STEP = 0.02  # seconds


def all_splits(plan: Plan, step: float, most: int = MOST_SPLITS, covering: bool = False) -> list[Floats]:
    """For each junction, a row of greens for each split. Cycles and barriers stay where the plan has them.

    A green is its minimum plus a multiple of `step`, except that the last of a ring takes what is left. With
    `covering`, all but the last get a step more. Then no split of any fractions has more green than one of the rows.
    """
    stages, held = plan.stages, held_stages(plan)
    # Rounding may have left a green under its minimum. That is safe only in a junction that stays as it is.
    lacking = stages.by_sequence(np.where(held, 0, plan.green - stages.min_green))[stages.sequence] < 0
    free = ~held & (plan.junctions.total(lacking) == 0)[stages.junction]
    least = np.where(free, stages.min_green, plan.green)
    spare = stages.by_sequence(plan.green - least)
    found = []
    for junction, id_ in enumerate(plan.junctions.id):
        own = plan.junctions.stages(junction)
        sequences = np.unique(stages.sequence[own][free[own]])
        members = [np.flatnonzero((stages.sequence[own] == sequence) & free[own]) for sequence in sequences]
        steps = [int(spare[sequence] / step + 1e-9) for sequence in sequences]
        count = math.prod(math.comb(n + len(ring) - 1, n) for n, ring in zip(steps, members, strict=True))
        if count > most:
            raise InputError(
                f"junction '{id_}' has {count:,} splits in steps of {step:g} s, and the method 'exact' takes "
                f"{most:,} at most: give a longer step"
            )
        rows = np.tile(least[own].astype(float), (count, 1))
        shares = [_shares(n, len(ring)) * step for n, ring in zip(steps, members, strict=True)]
        picks = np.array(list(product(*(range(len(share)) for share in shares))), int).reshape(count, -1)
        for sequence, ring, share, pick in zip(sequences, members, shares, picks.T, strict=True):
            rows[:, ring] += np.column_stack([share + step * covering, spare[sequence] - share.sum(axis=1)])[pick]
        found.append(rows.round(9))
    return found


def covering_splits(plan: Plan) -> list[Floats]:
    """Rows that cover all splits, in the finest steps that leave few rows and few plans."""
    step, most = FINEST_STEP, min(FEW_SPLITS, int(FEW_PLANS ** (1 / len(plan.cycle))))
    while True:
        try:
            return all_splits(plan, step, most, covering=True)
        except InputError:
            step *= 1.1


def _shares(steps: int, stages: int) -> Ints:
    """The steps of all stages but the last, in every way that they sum to `steps` at most."""
    bars = list(combinations(range(steps + stages - 1), stages - 1))
    return np.diff(np.array(bars, int).reshape(len(bars), stages - 1), axis=1, prepend=-1) - 1
