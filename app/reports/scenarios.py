"""Pictures of a sweep: how total cost varies, and where flow moves."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import plotly.graph_objects as go

from wardrop.reports.curves import panels
from wardrop.reports.drawing import Canvas
from wardrop.reports.maps import difference_traces, load_map
from wardrop.reports.style import PALETTE, Figures, View, add_choice, bar_rows, short, text, words
from wardrop.sweeps.changes import changed

if TYPE_CHECKING:
    from wardrop.sweeps.job import Outcome
    from wardrop.sweeps.result import Sweep
    from wardrop.sweeps.scenarios import Scenario

    Solved = list[tuple[Scenario, Outcome]]

MAX_BARS = 40
#: The maps of differences hold at most this many scenarios, and this many links in all.
MAX_MAPS, MAX_DRAWN_LINKS = 24, 80_000


def sweep_figures(sweep: Sweep) -> Figures:
    """Only scenarios that met their tolerance are drawn."""
    solved = [(case, done) for case, done in zip(sweep.cases, sweep.outcomes, strict=True) if done.ok]
    if not solved:
        return {}
    base = sweep.base or solved[0][1]
    name = "the unchanged instance" if sweep.base else f"scenario {solved[0][0].name}"
    others = [(case, done) for case, done in solved if done is not base]
    ranked = sorted(others, key=lambda pair: -abs(_change(pair[1], base)))
    found = _response(solved)
    if others:
        shown = {id(case) for case, _ in ranked[:MAX_BARS]}
        bars = [(case, done) for case, done in others if id(case) in shown]
        found["scenarios"] = bar_rows(
            "Change in total cost",
            f"Against {name}.{_cut(len(bars), len(others))}",
            "change in total cost",
            [_label(case) for case, _ in bars],
            {"": [_change(done, base) for _, done in bars]},
        )
        found["differences"] = _differences(Canvas.of(sweep.instance), base, ranked, name)
    instance = sweep.instance if sweep.base else changed(sweep.instance, solved[0][0].changes)
    rows = sweep.instance.links.positions(instance.links.id)
    load = load_map(Canvas.of(instance), {column: getattr(base, column)[rows] for column in ("flow", "cost")})
    return found | {"map": load.update_layout(title_text=f"Network load in {text(name)}")}


def _response(solved: Solved) -> Figures:
    """Results against the number with the most values, one curve for each setting of the other names."""
    values = {name: [case.values[name] for case, _ in solved] for name in solved[0][0].values}
    counts = {name: len(set(column)) for name, column in values.items() if all(type(v) is float for v in column)}
    if max(counts.values(), default=0) < 2:
        return {}
    along = max(counts, key=counts.__getitem__)
    curves: dict[str, Solved] = {}
    for case, done in sorted(solved, key=lambda pair: pair[0].values[along]):
        curves.setdefault(_settings(case, along), []).append((case, done))
    if len(curves) > len(PALETTE) or len(curves) == len(solved):
        return {}
    charts = {
        words(measure): {
            name: (np.array([c.values[along] for c, _ in rows]), np.array([d.figures[measure] for _, d in rows]))
            for name, rows in curves.items()
        }
        for measure in ("total_cost", "objective")
    }
    return {"response": panels(f"Response to {text(along)}", "", text(along), charts)}


def _differences(canvas: Canvas, base: Any, ranked: list[tuple[Scenario, Any]], name: str) -> go.Figure:
    shown = ranked[: int(np.clip(MAX_DRAWN_LINKS // len(base.flow), 1, MAX_MAPS))]
    views: list[View] = [(_label(case), difference_traces(canvas, base.flow, done.flow), {}) for case, done in shown]
    title = "Change in flow" + (f": {views[0][0]}" if len(views) == 1 else "")
    figure = canvas.figure(title, f"Against {name}.{_cut(len(shown), len(ranked))}")
    add_choice(figure, views)
    return figure


def _change(outcome: Outcome, base: Outcome) -> float:
    return outcome.figures["total_cost"] - base.figures["total_cost"]


def _settings(case: Scenario, without: str | None = None) -> str:
    given = ((name, value) for name, value in case.values.items() if value is not None and name != without)
    return short(
        ", ".join(f"{name} = {format(value, 'g' if type(value) is float else '')}" for name, value in given), 60
    )


def _label(case: Scenario) -> str:
    return short(case.name, 60) if isinstance(case.name, str) else f"{case.name}: {_settings(case)}"


def _cut(shown: int, count: int) -> str:
    return "" if shown == count else f" Shown: the {shown} of {count} scenarios whose total cost changes most."
