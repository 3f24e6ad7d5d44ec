from itertools import product

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from support.decisions import bounds_hold

import wardrop
from wardrop.solvers.bilevel.anticipation.single_level import fitted_delays
from wardrop.solvers.bilevel.greens.cuts import Cuts
from wardrop.solvers.bilevel.greens.link_times import by_webster
from wardrop.solvers.bilevel.greens.route_choice import RouteChoice
from wardrop.solvers.bilevel.greens.routes import list_routes
from wardrop.solvers.bilevel.greens.splits import all_splits, covering_splits


@pytest.fixture(scope="module")
def bypass():
    roads = wardrop.load("two-routes")
    return roads.with_tables(links=roads.tables()["links"].assign(free_flow_time=[40, 100, 10], b=[0.1, 0.02, 0]))


@pytest.fixture(scope="module")
def town():
    """Four signals with shared lanes and route choice, at equilibrium."""
    return wardrop.assign_signals(wardrop.signal_grid(2, 2, load=0.45, seed=1))


def dickson_time(green):
    """By hand: 2 + x/g = 2 (10 − x)."""
    return 10 * 2 * (10 - 18 / (2 + 1 / green)) + 10 * 20 / (20 - green)


def test_dicksons_junction(run):
    done = run("design", "dickson", "--method", "exact", "--delay", "link", "--step", 0.02, "--gap", 0)
    greens, summary = pd.read_csv(done.out / "greens.csv").iloc[0], done.summary
    assert (done.code, summary["status"]) == (0, "optimal")
    assert (greens["anticipation"], greens["alternation"]) == pytest.approx((7.7306, 7.4725), abs=0.015)
    assert summary["objective"] == pytest.approx(dickson_time(np.arange(1, 19, 0.02)).min(), rel=1e-8)
    assert (summary["objective"], summary["alternation"]) == pytest.approx((47.2355, 47.2537), abs=2e-3)
    x, green = np.linspace(0, 10, 2001)[:, None], np.arange(1, 19, 0.02)
    least = (x * (2 + x / green) + 2 * (10 - x) ** 2 + 200 / (20 - green)).min()
    assert summary["system_optimum"] == pytest.approx(least, rel=1e-6)


def test_the_bound_between_the_steps_holds_where_the_steps_own_bound_does_not():
    found = wardrop.design("dickson", "exact", delay="link", step=3)
    best = dickson_time(np.linspace(1, 19, 10_000)).min()
    assert 0.98 * best < found.summary()["lower_bound_any_split"] < best < found.lower_bound
    assert "proved optimal among greens in steps of 3 s" in found.finding()


def test_the_best_split_is_that_of_the_pyomo_model_at_every_green(bypass):
    start = wardrop.assign_signals(bypass)
    model, times = wardrop.design_model(start, 1e-4), {}
    for green in range(24, 6, -1):
        model.green[model.stage["X", 1]].fix(green)
        times[green] = wardrop.solve_model(model).objective
    found = wardrop.design(bypass, "exact", start=start, grade=bypass.signals.plan.retimed(green=[20, 28]))
    assert (found.status, found.plan.green[0]) == ("optimal", min(times, key=times.get))
    assert (found.objective, found.graded.objective) == pytest.approx((min(times.values()), times[20]), rel=1e-6)
    assert found.system_optimum.total_time < found.objective < 0.99 * found.alternation.total_time
    assert found.simulated.total_time == pytest.approx(found.objective, rel=1e-3)
    bounds_hold(found, min(times.values()))
    assert 0.98 * found.system_optimum.total_time < found.lower_bound_any_split < found.system_optimum.total_time


def test_the_formulas_are_those_of_the_pyomo_model_with_shared_lanes(town):
    green = town.plan.green + np.array([2, -2, -1, 1, 0, 0, 1, -1])
    model = wardrop.design_model(town, 1.0)
    for stage, seconds in enumerate(green.tolist()):
        model.green[stage].fix(seconds)
    for model.epsilon in (10, 0.1, 1e-3):
        run = wardrop.solve_model(model, options={"bound_push": 1e-9, "bound_frac": 1e-9}, retry=False)
    flows = RouteChoice(
        by_webster(town.instance, fitted_delays(town.score)), list_routes(town.solution.instance), "user"
    )
    assert flows.solve(green) == pytest.approx(run.objective, rel=1e-5)
    assert flows.certified(green).ok


def test_a_grid_matches_enumeration_and_no_cut_passes_a_plan(town):
    times, routes = by_webster(town.instance, fitted_delays(town.score)), list_routes(town.solution.instance)
    splits = all_splits(town.plan, 18)
    cuts, flows, optima = Cuts(times, routes, splits), *(RouteChoice(times, routes, own) for own in ("user", "system"))
    optima.solve(town.plan.green)
    for price in (optima.price, optima.price * np.random.default_rng(0).uniform(0.5, 2, len(optima.price))):
        cuts.add(price)
    totals = {}
    for choice in product(range(1, 4), repeat=4):
        green = np.concatenate([own[split] for own, split in zip(splits, choice, strict=True)])
        totals[tuple(green)] = flows.solve(green)
        assert flows.solved
        assert cuts.values(choice).max() <= optima.solve(green) <= totals[tuple(green)] * (1 + 1e-9)
    found = wardrop.design(town.instance, "exact", start=town, step=18, gap=0)
    assert (found.status, tuple(found.green)) == ("optimal", min(totals, key=totals.get))
    bounds_hold(found, min(totals.values()))


def test_every_split_of_three_stages_is_listed_once_and_any_other_is_covered(bypass):
    stages = {"junction": ["X"] * 3, "stage": [1, 2, 3]}
    tables = {"stages": stages | {"min_green": [7, 5, 6], "clearance": [3] * 3}}
    plan = wardrop.Signals.attach(bypass, **tables, plan=stages | {"cycle": [34] * 3, "green": [9, 8, 8]}).signals.plan
    legal = [greens for greens in product(range(7, 26), range(5, 26), range(6, 26)) if sum(greens) == 25]
    assert sorted(map(tuple, all_splits(plan, 1)[0])) == legal
    between = [7, 5, 6] + 7 * np.random.default_rng(0).dirichlet([0.5] * 3, 200)
    assert (covering_splits(plan)[0] >= between[:, None] - 1e-9).all(axis=2).any(axis=1).all()


def test_a_time_limit_leaves_a_plan_and_a_bound(town):
    found = wardrop.design(town.instance, "exact", start=town, time_limit=0)
    assert (found.status, found.summary()["optimum"]) == ("time_limit", None)
    assert found.lower_bound < found.objective <= town.total_time * (1 + 1e-4)


def test_ctrl_c_before_the_first_cut_leaves_alternations_plan(bypass, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("wardrop.solvers.bilevel.greens.cuts._group", interrupt)
    found = wardrop.design(bypass, "exact", start=bypass.signals.plan)
    assert (found.status, found.lower_bound, found.lower_bound_any_split) == ("interrupted", 0, None)
    assert found.objective <= found.alternation.total_time


def test_a_large_network_is_refused_at_once(run):
    done = run("design", "downtown", "--method", "exact")
    assert done.code == 2
    assert "use 'descent'" in done.stderr


def test_the_design_models_data_can_be_changed_by_the_users_ids(bypass):
    model = wardrop.design_model(wardrop.assign_signals(bypass), 0.1)
    model.min_green["X", 1], model.clearance["X", 2] = 15, 8
    assert wardrop.solve_model(model).ok
    assert [model.green[model.stage["X", stage]].value for stage in (1, 2)] == pytest.approx([15, 31], abs=1e-4)
    before = pyo.value(model.objective)
    model.discharge["long"] = 1500
    assert wardrop.solve_model(model).objective > 1.01 * before


def test_a_start_between_the_steps_that_beats_them_all_is_named():
    dickson = wardrop.load("dickson")
    found = wardrop.design(dickson, "exact", delay="link", step=5, start=dickson.signals.plan.retimed(green=[8, 12]))
    assert found.objective > dickson_time(8)
    assert any("better than the plan found" in note for note in found.summary()["notes"])


def with_stages(green, least, **columns):
    """Dickson's junction with a stage for nobody between its two."""
    stages = {"junction": ["X"] * 3, "stage": [1, 2, 3], "clearance": [0] * 3}
    served = {"junction": ["X"] * 2, "stage": [1, 3], "movement": ["main", "cross"]}
    plan = stages | {"green": green, "cycle": [sum(green)] * 3}
    tables = {"stages": stages | {"min_green": least} | columns, "stage_movements": served, "plan": plan}
    return wardrop.Signals.attach(wardrop.load("dickson"), **tables)


@pytest.mark.parametrize("cycle", [20, 22])
def test_half_seconds_are_rounded_without_cutting_a_minimum(cycle):
    found = wardrop.design(with_stages([5, 3, cycle - 8], [1, 3, 1]), "exact", delay="link", step=0.5)
    assert found.plan.green[1] == 3 and abs(found.plan.green - found.green).max() <= 0.5


@pytest.mark.parametrize(("least", "middle"), [([1, 4, 1], 4), ([5, 4, 12], 3)])
def test_a_green_that_rounding_left_short_is_raised_or_else_its_junction_is_kept(least, middle):
    found = wardrop.design(with_stages([5, 3, 12], least, short_by=[0, 1, 0]), "exact", delay="link")
    assert found.plan.green[1] == middle


def test_ctrl_c_during_the_starting_alternation_leaves_its_best_plan(bypass, monkeypatch):
    def interrupt(step):
        if step["iteration"] == 1:
            raise KeyboardInterrupt

    def iterate(*given, **options):
        return wardrop.iterate(*given, **options | {"progress": interrupt})

    monkeypatch.setattr("wardrop.solvers.bilevel.anticipation.search.iterate", iterate)
    found = wardrop.design(bypass, "exact")
    assert (found.status, found.lower_bound) == ("interrupted", 0)
    assert found.plan == iterate(bypass).best.plan and "not proved" in str(found)
