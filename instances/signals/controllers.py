"""Turn a controller's phases, as GMNS and UTDF files and engineers state them, into rows of the signal tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from wardrop.instances.arrays import Id
from wardrop.instances.errors import checked_number
from wardrop.instances.tables.table import Table

WALKING_SPEED = 1.2  # m/s
USUAL_LEAST_GREEN = 7  # seconds, for a phase that states no minimum
#: Rows by the name of their table.
Rows = dict[str, list[dict[str, Any]]]


@dataclass(frozen=True)
class Phase:
    """Times are whole seconds."""

    id: str
    number: int
    barrier: int
    ring: int
    position: int
    green: int
    least_green: int
    clearance: int
    start: int = 0  # of its green, once laid out

    @property
    def end(self) -> int:
        """Of its clearance."""
        return self.start + self.green + self.clearance

    def beside(self, other: "Phase") -> bool:
        """Whether some timings would show both green at once."""
        return self == other or (self.barrier == other.barrier and self.ring != other.ring)


@dataclass(frozen=True)
class Turn:
    """A movement, and the phases that serve it."""

    id: Id
    node: Id
    enters: Id
    leaves: Id
    kind: str  # "through", "near" for the turn that crosses no traffic, or "far" for one that does
    protected: Sequence[Phase] = ()
    permitted: Sequence[Phase] = ()

    @property
    def phases(self) -> list[Phase]:
        return list(dict.fromkeys([*self.protected, *self.permitted]))

    def meets(self, other: "Turn") -> bool:
        """Whether it would have to give way to the other, were both to move at once."""
        if self.node != other.node or self.enters == other.enters or self.kind == "through":
            return False
        joins = self.leaves == other.leaves
        if other.kind == "through":
            return joins or self.kind == "far"
        return joins and (self.kind, other.kind) == ("far", "near")


def checked_walking_speed(given: float | None) -> float:
    return checked_number("the walking speed", WALKING_SPEED if given is None else given, True)


def add_controller(
    rows: Rows, junction: Id, phases: Sequence[Phase], offset: int, turns: Sequence[Turn], **columns: Any
) -> None:
    """Add the rows of `stages`, `plan`, `stage_movements` and `give_way`. The phases are laid out from `offset`."""
    cycle = max(phase.end for phase in phases)
    lags = {(turn.id, phase): _lag(turn, phase, phases, cycle) for turn in turns for phase in turn.phases}
    overhanging = [turn for turn in turns if any(lags[turn.id, phase] for phase in turn.phases)]
    for phase in phases:
        name = {"junction": junction, "stage": phase.number}
        place = {"barrier": phase.barrier, "ring": phase.ring, "position": phase.position}
        place["swappable"] = _swappable(phase, phases, turns, overhanging)
        place["short_by"] = max(phase.least_green - phase.green, 0)
        rows["stages"].append(name | {"min_green": phase.least_green, "clearance": phase.clearance} | place | columns)
        rows["plan"].append(name | {"cycle": cycle, "offset": offset % cycle, "green": phase.green})
        rows["stage_movements"] += (
            name | {"movement": turn.id, "protected": phase in turn.protected, "lag": lags[turn.id, phase]}
            for turn in turns
            if phase in turn.phases
        )
    rows["give_way"] += ({"movement": turn.id, "yields_to": other.id} for turn, other in _conflicts(turns))


def as_tables(rows: Rows, source: str) -> dict[str, Table]:
    return {
        name: Table(source, {column: [row[column] for row in found] for column in found[0]}, unit="")
        for name, found in rows.items()
        if found
    }


def _lag(turn: Turn, phase: Phase, phases: Sequence[Phase], cycle: int) -> int:
    """A turn stays green through a clearance if its ring's next phase serves it too, and in the same way."""
    one_ring = len({other.ring for other in phases}) == 1
    runs_on = any(
        (other.ring, other.start) == (phase.ring, phase.end % cycle)
        and other != phase
        and (one_ring or (other in turn.protected) == (phase in turn.protected))
        for other in turn.phases
    )
    return phase.clearance * runs_on


def _swappable(phase: Phase, phases: Sequence[Phase], turns: Sequence[Turn], overhanging: Sequence[Turn]) -> bool:
    """Whether this is a protected turn across traffic that could safely lead or lag the through phase of its ring.

    It is not safe if the opposite turn is permitted in that through phase. Its drivers would see amber while oncoming
    traffic keeps its green, which is known as the yellow trap.
    """
    pair = [other for other in phases if (other.barrier, other.ring) == (phase.barrier, phase.ring)]
    if len(pair) != 2 or len({other.ring for other in phases}) == 1 or len({turn.node for turn in turns}) > 1:
        return False
    kinds = {turn.kind for turn in turns if phase in turn.phases}
    trapped = [turn for turn in turns if turn.kind == "far" and set(pair) & set(turn.permitted)]
    pinned = any(set(pair) & set(turn.phases) for turn in (*trapped, *overhanging))
    # A phase without through traffic may be a walk, or what clears the turn, and must then stay where it is.
    through = any(set(pair) & set(turn.phases) for turn in turns if turn.kind == "through")
    return "far" in kinds and "through" not in kinds and through and not pinned


def _conflicts(turns: Sequence[Turn]) -> Iterator[tuple[Turn, Turn]]:
    """A permitted turn gives way to the traffic that it meets, if the two can be green together."""
    for turn, other in product(turns, turns):
        permitted = set(turn.permitted) - set(turn.protected)
        if turn.meets(other) and any(phase.beside(own) for own, phase in product(permitted, other.phases)):
            yield turn, other
