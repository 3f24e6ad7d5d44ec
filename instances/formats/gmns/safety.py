"""Check a plan against the GMNS phases that it times. It sees only their cells and the rows of plan.csv."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from wardrop.instances.arrays import Columns
from wardrop.instances.errors import Problems
from wardrop.instances.signals.parts import GmnsPhase

ROUNDING = 1e-6
FIXED_MINIMUM = 7  # seconds, as the manual promises for a phase that states none


def check_plan(source: Sequence[GmnsPhase], plan: Columns) -> None:
    """Refuse a plan that drops a phase, or cuts a clearance, an all-red, a minimum green or a walk."""
    keys = zip(map(str, plan["junction"]), plan["stage"], strict=True)
    rows = dict(zip(keys, zip(plan["green"], plan["clearance"], strict=True), strict=True))
    problems, by_plan = Problems(), defaultdict(list)
    for phase in source:
        by_plan[phase.cells["timing_plan_id"]].append(phase)
    for phase in source:
        times = rows.get((phase.junction, phase.stage))
        all_red = _may_be_all_red(phase, by_plan[phase.cells["timing_plan_id"]])
        for breach in _breaches(phase, all_red, *times) if times else ["it is missing"]:
            place = f"controller '{phase.junction}', timing phase '{phase.cells['timing_phase_id']}'"
            problems.add(f"the plan is not safe, so it is not written: {place}: {breach}")
    problems.check()


def _may_be_all_red(phase: GmnsPhase, plan: list[GmnsPhase]) -> bool:
    """Whether at most slip lanes move in it, unless its whole ring only waits for another."""
    own = phase.cells
    used = [other.cells for other in plan if other.cells["movements"]]
    rings = {other["ring"] for other in used if other["barrier"] == own["barrier"]}
    others = [other for other in used if other["signal_phase_num"] != own["signal_phase_num"]]
    for movement, kind in own["movements"].items():
        elsewhere = any(movement in other["movements"] for other in others)
        no_amber = not own.get("clearance")
        if not ((elsewhere or no_amber) if kind in ("right", "merge") else (elsewhere and no_amber)):
            return False
    return bool(used) and (not rings or own["ring"] in rings)


def _breaches(phase: GmnsPhase, all_red: bool, green: float, clearance: float) -> Iterator[str]:
    low, high, own = (phase.cells.get(name) for name in ("min_green", "max_green", "opt_min_green"))
    names = "extension", "walk_time", "ped_clearance", "clearance"
    extension, walk, flashing, stated = (phase.cells.get(name, 0) for name in names)
    longest = max(high, low or 0) if high is not None else 0 if low is None else low + extension
    # A phase that states nothing but a clearance has it as its green.
    if (lasts := clearance if longest + walk + flashing else green + clearance) < stated:
        yield f"its clearance is {lasts:g} s, not {stated:g} s"
    if not longest + walk + flashing:
        return
    needs = {"its walk and pedestrian clearance": walk + flashing, "its crosswalk": phase.crossing - clearance}
    if own is not None:
        needs["its minimum"] = own
    elif low is not None and low < longest:
        needs["its minimum"] = low
    elif walk + flashing == 0 and (phase.cells["unmeasured"] or (all_red and phase.crossing <= math.ceil(stated))):
        needs["a phase that may be an all-red or a walk"] = longest
    else:  # a fixed-time phase states its whole green as min_green
        needs["its minimum"] = FIXED_MINIMUM
    for name, needed in needs.items():
        # A green that was too short in the source may stay as it was.
        if green < min(needed, max(longest, phase.cells["laid_out"])) - ROUNDING:
            yield f"its green is {green:g} s, and {name} needs {needed:g} s"
