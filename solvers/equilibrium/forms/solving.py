"""`solve_model`, with the upkeep that an equilibrium model needs once a user has changed it.

An edited cost is integrated again, and a route model gains the routes that have become cheaper.
"""

from dataclasses import replace
from functools import wraps
from typing import Any

import numpy as np

from wardrop.instances.arrays import Floats
from wardrop.models.costs import integrate_edits
from wardrop.models.routes import add_routes
from wardrop.solvers.backends import bridge
from wardrop.solvers.backends.optimality import TOLERANCE
from wardrop.solvers.backends.runs import ModelRun
from wardrop.solvers.equilibrium.forms.prices import Prices
from wardrop.solvers.equilibrium.forms.reading import Reading, barred_links, closed_links
from wardrop.solvers.equilibrium.forms.routes import cheaper_routes
from wardrop.solvers.equilibrium.forms.standing import Standing, equilibrium_blocks

MOST_ROUNDS = 50
LISTED_ONLY = (
    "the model lists only some routes, and the solver's bound and verdict hold among those: "
    "route_model(generate=False) and beckmann_model leave none out"
)


@wraps(bridge.solve_model)
def solve_model(model: Any, **settings: Any) -> ModelRun:
    blocks = equilibrium_blocks(model) if hasattr(model, "block_data_objects") else []
    for m in blocks:
        if m.component("integral") is not None and m.goal == "user":
            integrate_edits(m)
    growing = [m for m in blocks if m.form == "routes"]
    for m in growing:
        _gains_routes(m, np.zeros(len(m.links)))  # for the pairs that have no open route
        if any(trips.value > 0 and pair not in m.demand for pair, trips in m.trips.items()):
            add_routes(m, [])  # a pair that can get none still needs its row of demand
    run = bridge.solve_model(model, **settings)
    for _ in range(MOST_ROUNDS):
        if not sum(_gains_routes(m, _route_prices(m, run)) for m in growing):
            unpriced = not run.duals and run.solver != "ipopt" and not all(map(_lists_all_routes, growing))
            notes = [LISTED_ONLY] * unpriced + ([] if run.ok else [note for m in blocks for note in _limit_notes(m)])
            return replace(run, notes=(*run.notes, *notes))
        run = _continued(run, bridge.solve_model(model, **_what_is_left(settings, run)))
    return replace(run, status="iteration_limit", message="Cheaper routes were still being found.")


def _limit_notes(m: Any) -> list[str]:
    """Where the constraints alone give the equilibrium, a limit on a flow has no price that would keep drivers off."""
    if m.form != "complementarity":
        return []
    flows = zip(m.flow.items(), barred_links(m), strict=True)
    limited = [a for (a, flow), barred in flows if not barred and (flow.fixed or flow.has_ub() or flow.lb)]
    return [
        f"the limit on flow[{a}] asks that drivers keep to it of their own choice, which may be impossible. To close "
        "the link, also call reduced[:, a].deactivate(). To cap it, give it a max_flow"
        for a in limited[:1]
    ]


@np.errstate(all="ignore")
def _route_prices(m: Any, run: ModelRun) -> Floats | None:
    """Where the listed routes cannot meet the constraints, the duals price those alone, and show the way round."""
    if not (run.ok or (run.status == "infeasible" and run.duals)):
        return None
    standing = Standing(m, TOLERANCE, run.duals)
    if not run.duals:
        if _lists_all_routes(m):
            return None
        standing.find_duals()
    prices = Prices(standing)
    return prices.total(Reading(m).costs())[0] if run.ok else prices.queue + prices.side_toll


def _lists_all_routes(m: Any) -> bool:
    return all(pair in m.fully_listed for pair in m.demand)


def _gains_routes(m: Any, price: Floats | None) -> bool:
    routes = [] if price is None else cheaper_routes(m, np.where(closed_links(m), np.inf, price))
    if routes:
        add_routes(m, routes)
    return bool(routes)


def _what_is_left(settings: dict[str, Any], run: ModelRun) -> dict[str, Any]:
    used = {"time_limit": run.seconds, "max_iterations": run.iterations}
    return settings | {name: max(settings[name] - used[name], 0) for name in used if settings.get(name) is not None}


def _continued(first: ModelRun, run: ModelRun) -> ModelRun:
    later = [
        step | {"iteration": first.iterations + step["iteration"], "seconds": first.seconds + step["seconds"]}
        for step in run.history
    ]
    return replace(
        run,
        iterations=first.iterations + run.iterations,
        seconds=first.seconds + run.seconds,
        history=first.history + later,
    )
