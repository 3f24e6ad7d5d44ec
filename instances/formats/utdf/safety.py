"""Check a written UTDF file against its source. It reads only the two files, and knows nothing of our plans."""

from collections import defaultdict
from collections.abc import Iterator

from wardrop.instances.formats.utdf.sections import Records, Section

KEPT = ("Yellow", "AllRed", "MinGreen", "Walk", "DontWalk", "MinSplit")
TENTH = 0.051
UNSTATED_MINIMUM = 7  # seconds, as the manual promises


def breaches(source: dict[str, Section], written: dict[str, Section]) -> Iterator[str]:
    """A sentence for each rule that a changed plan breaks."""
    for id_, old in source.get("phases", {}).items():
        new, plans = written["phases"][id_], [file["timeplans"].get(id_) for file in (source, written)]
        if plans[1] and (new != old or plans[0] != plans[1]):
            assert plans[0] is not None
            cycles, held = (plans[0].number("Cycle Length"), plans[1].number("Cycle Length")), _held(source, plans[0])
            yield from (f"node {id_}: {breach}" for breach in _at_controller(old, new, *cycles, held))


def _held(source: dict[str, Section], plan: Records) -> set[str]:
    """The phases in which all traffic stands, at any node of a controller."""
    nodes = {plan.id, *(plan.node(f"Node {n}") for n in range(8))} & source["lanes"].keys()
    cells = ((source["lanes"][node], f"Phase{n}") for node in nodes for n in range(1, 5))
    return {f"D{lanes.number(name, 'HOLD', 0, signed=True):g}" for lanes, name in cells}


def _split(phases: Records, phase: str, cycle: float) -> float | None:
    """From Start to End, where both are given. Synchro puts them before MaxGreen."""
    if not (phases.text("Start", phase) and phases.text("End", phase)):
        return None
    return (phases.number("End", phase) - phases.number("Start", phase)) % cycle or cycle


def _at_controller(old: Records, new: Records, old_cycle: float, cycle: float, held: set[str]) -> Iterator[str]:
    if old.cells("MaxGreen").keys() != new.cells("MaxGreen").keys():
        yield "its phases differ"
        return
    yield from (f"its {name} has changed" for name in KEPT if old.cells(name) != new.cells(name))
    rings: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for phase in old.cells("MaxGreen"):
        least, walk, flashing, split, yellow, red = (
            old.number(name, phase, 0) for name in ("MinGreen", "Walk", "DontWalk", "MinSplit", "Yellow", "AllRed")
        )
        if not old.text("MinGreen", phase) and not old.text("MinSplit", phase):
            least = min(UNSTATED_MINIMUM, old.number("MaxGreen", phase))
        had, shown = old.number("MaxGreen", phase), _split(old, phase, old_cycle)
        # A green that was below its minimum in the source may stay as it was.
        had = had if shown is None else min(had, shown - yellow - red)
        needed = had if phase in held else min(max(least, walk + flashing, split - yellow - red), had)
        if (green := new.number("MaxGreen", phase)) < needed - TENTH:
            yield f"phase {phase} has a green of {green:g} s, and needs {needed:g} s"
        if (shown := _split(new, phase, cycle)) is not None and abs(shown - green - yellow - red) > 2 * TENTH:
            yield f"phase {phase} has {shown:g} s from Start to End, and a split of {green + yellow + red:g} s"
        if (place := int(new.number("BRP", phase)) // 10) != int(old.number("BRP", phase)) // 10:
            yield f"phase {phase} has left its ring or barrier"
        rings[place // 10][place] += green + yellow + red
    for barrier, own in rings.items():
        if max(own.values()) - min(own.values()) > TENTH:
            yield f"its rings do not reach barrier {barrier} together"
    if abs((total := sum(max(own.values()) for own in rings.values())) - cycle) > TENTH:
        yield f"its rings take {total:g} s, not the cycle of {cycle:g} s"
