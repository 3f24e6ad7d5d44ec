"""The immutable data of a network's turning movements and signals."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from wardrop.instances.arrays import Columns, Floats, Frozen, Ints
from wardrop.instances.network.parts import Links
from wardrop.instances.signals.build import build_signals, unit_notes
from wardrop.instances.signals.parts import (
    OWN_SETTINGS,
    Buses,
    Counts,
    GiveWay,
    GmnsPhase,
    Junctions,
    Movements,
    Platoons,
    SignalSettings,
    StageMovements,
    Stages,
    SumoPhases,
)
from wardrop.instances.signals.plan import Plan, read_plan
from wardrop.instances.tables.columns import DataFrame, frame

#: An `Instance`, which holds its signals and so cannot be named here.
AnInstance = TypeVar("AnInstance", bound=Any)


@dataclass(frozen=True, eq=False, repr=False)
class Signals(Frozen):
    """Movements, stages, the existing plan, buses and counts. Add them to an instance with `Signals.attach`.

    Links are named by the user's ids, so the data outlives changes to the network.
    """

    movements: Movements
    flow_pattern: Floats  # by movement: its flow in each slice of the period, over its mean
    give_way: GiveWay
    junctions: Junctions
    stages: Stages
    stage_movements: StageMovements
    plan: Plan | None
    buses: Buses
    counts: Counts
    settings: SignalSettings
    sumo_phases: SumoPhases
    platoons: Platoons
    utdf: bytes = b""  # the UTDF file that they came from, to write a plan back into
    gmns: tuple[GmnsPhase, ...] = ()  # the GMNS phases that their stages came from

    @staticmethod
    def attach(instance: AnInstance, **tables: Any) -> AnInstance:
        """A copy of the instance with the tables of docs/signal-data.md, as DataFrames or dicts of columns, checked.

        Tables that the instance has and that are not named are kept. None removes one.
        """

        kept = instance.signals.columns() if instance.signals else {}
        signals = Signals(*build_signals(instance.links, kept | tables))
        if kept:  # stages that are given here no longer come from GMNS
            signals = replace(
                signals, utdf=instance.signals.utdf, gmns=() if "stages" in tables else instance.signals.gmns
            )
        # SUMO's times are always seconds.
        doubts = (
            () if len(signals.sumo_phases.phase) else unit_notes(instance.links, signals.movements, signals.settings)
        )
        notes = dict.fromkeys(instance.notes + doubts)
        return replace(instance, signals=signals, notes=tuple(notes))

    def __repr__(self) -> str:
        return (
            f"<Signals: {len(self.junctions)} junctions, {len(self.movements)} movements, "
            f"{len(self.buses)} bus routes, {len(self.counts)} counts>"
        )

    def scaled(self, factor: float) -> Signals:
        """A copy with the movements' given flows multiplied. Buses and counts stay."""
        return replace(self, movements=replace(self.movements, flow=factor * self.movements.flow))

    def plan_from(self, table: Any) -> Plan:
        """Check a table with the columns of plan.csv, or a plan made for other signal data, against these stages."""
        return read_plan(table, self.junctions, self.stages, self.plan, self.sumo_phases)

    @property
    def least_cycle(self) -> Ints:
        """By junction: its minimum greens and clearances."""
        return self.stages.by_cycle(self.stages.min_green + self.stages.clearance)

    def by_movement(self, setting: str) -> Floats:
        """One of the `OWN_SETTINGS`: each movement's own value, or else the network's."""
        own = getattr(self.movements, setting)
        return np.where(np.isnan(own), getattr(self.settings, setting), own)

    @cached_property
    def _bus_turns(self) -> tuple[Ints, Ints]:
        """The route and the movement of each turn that a bus makes."""
        route, link = self.buses.route, self.buses.link
        movement = self.movements.between(link[:-1], link[1:])
        made = (route[:-1] == route[1:]) & (movement >= 0)
        return route[1:][made], movement[made]

    def bus_movement_flow(self, per_bus: Floats | None = None) -> Floats:
        """The buses' pcu per hour on each movement, or their total of another value given by route."""
        route, movement = self._bus_turns
        load = self.buses.frequency * (self.buses.pcu if per_bus is None else per_bus)
        return np.bincount(movement, load[route], len(self.movements)).astype(float)

    def bus_link_flow(self, links: Links) -> Floats:
        """The buses' pcu per hour on each link."""
        link, load = links.positions(self.buses.link), (self.buses.frequency * self.buses.pcu)[self.buses.route]
        return np.bincount(link[link >= 0], load[link >= 0], len(links)).astype(float)

    def columns(self) -> dict[str, Columns]:
        """Every table that has rows, as plain columns. `attach` makes the same data from them."""
        moves, stages, greens, buses = self.movements, self.stages, self.stage_movements, self.buses
        junction = self.junctions.id[stages.junction]
        values = ("from_link", "to_link", "saturation_flow", "lanes", "storage", "penalty", "flow", "bus_only")
        # Saved runs are known by these tables, so what came after the first release is stated only where it is used.
        later = "stop_delay", "blocking", "cycle_penalty"  # left out at 0, so that stored runs' digests still match
        settings = {name: value for name, value in asdict(self.settings).items() if value or name not in later}
        own = tuple(name for name in OWN_SETTINGS if not np.isnan(getattr(moves, name)).all())
        spread = np.ptp(self.flow_pattern, axis=1, keepdims=True)
        varying, slice_ = np.nonzero(np.broadcast_to(spread, self.flow_pattern.shape))
        tables = {
            "movements": {"movement": moves.id} | {name: getattr(moves, name) for name in values + own},
            "flow_pattern": {
                "movement": moves.id[varying],
                "slice": slice_ + 1,
                "share": self.flow_pattern[varying, slice_] / self.flow_pattern.shape[1],
            },
            "platoons": asdict(self.platoons),
            "give_way": {"movement": moves.id[self.give_way.movement], "yields_to": moves.id[self.give_way.yields_to]},
            "stages": {
                "junction": junction,
                "stage": stages.number,
                "min_green": stages.min_green,
                "clearance": stages.clearance,
                **self._stage_options(),
            },
            "stage_movements": {
                "junction": junction[greens.stage],
                "stage": stages.number[greens.stage],
                "movement": moves.id[greens.movement],
                "protected": greens.protected,
                "lead": greens.lead,
                "lag": greens.lag,
            },
            "plan": self.plan.columns() if self.plan else {},
            "bus_routes": {"route": buses.id, "frequency": buses.frequency, "pcu": buses.pcu, "weight": buses.weight},
            "bus_links": {
                "route": buses.id[buses.route],
                "order": np.arange(len(buses.route)) - np.searchsorted(buses.route, buses.route) + 1,
                "link": buses.link,
            },
            "counts": asdict(self.counts),
            "signal_settings": {name: [value] for name, value in settings.items()},
            "sumo_phases": asdict(self.sumo_phases) | {"junction": self.junctions.id[self.sumo_phases.junction]},
        }
        return {name: table for name, table in tables.items() if len(next(iter(table.values()), ()))}

    def _stage_options(self) -> Columns:
        """The optional columns of `stages` that are in use."""
        stages, junctions = self.stages, self.junctions
        rings = () if stages.plain else ("barrier", "ring", "position", "swappable")
        own = {"group": junctions.group[stages.junction], "locked": junctions.locked[stages.junction]}
        own |= {"fixed": stages.fixed, "short_by": stages.short_by}
        return {name: getattr(stages, name) for name in rings} | {name: at for name, at in own.items() if any(at)}

    def tables(self) -> dict[str, DataFrame]:
        """Copies of the tables, to edit and pass to `attach`."""
        return {name: frame(columns) for name, columns in self.columns().items()}
