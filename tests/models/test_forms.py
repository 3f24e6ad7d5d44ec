"""Every form has the same equilibrium as M², follows changes to its data, and behaves as Pyomo users expect."""

import pickle

import pyomo.environ as pyo
import pytest
from hypothesis import assume, given, settings
from pyomo.contrib.latex_printer import latex_printer
from support.forms import FORMS, changed, solved, two_classes, with_link
from support.strategies import instances

import wardrop
from wardrop import InputError, Instance
from wardrop.modelling import (
    barrier_model,
    beckmann_model,
    complementarity_model,
    dual_model,
    logit_model,
    model_flows,
    model_solution,
    route_model,
    solve_model,
)

every_form = pytest.mark.parametrize("form", FORMS)
ALL_MODELS = FORMS | {
    "logit": lambda roads: logit_model(roads, 0.5),
    "barrier": lambda roads: barrier_model(roads, 0.1),
}


def four_functions(slope=0.1):
    links = {"link": range(4), "from": [1] * 4, "to": [2] * 4, "function": ["bpr", "polynomial", "conical", "akcelik"]}
    shared = {"free_flow_time": 2, "capacity": 5, "b": 0.4, "power": 2.5, "period": 9, "preload": 0.5, "max_flow": 3.5}
    links |= {key: [value] * 4 for key, value in shared.items()}
    return Instance.from_tables(links, {"origin": [1], "destination": [2], "trips": [10], "slope": [slope]})


@pytest.mark.parametrize("name", ["nine-node", "nguyen-dupuis", "harker-friesz"])
def test_the_published_networks_have_their_sources_numbers(data, name):
    built_in, source = wardrop.load(name).tables(), wardrop.load(data / "problems" / name).tables()
    assert built_in["links"].equals(source["links"])
    assert built_in["demand"].equals(source["demand"])


@every_form
@settings(max_examples=8)
@given(instance=instances(powers=(0.0, 1.0, 2.0, 4.0)))
def test_the_form_agrees_with_m2_duals_included(form, instance):
    assume(instance.demand.routed.any())
    instance = changed(instance, "links", free_flow_time=instance.links.free_flow_time + 0.5)
    m, exact = FORMS[form](instance), wardrop.solve(instance)
    found = solved(m)
    assert found.cost == pytest.approx(exact.cost, rel=1e-3)
    assert found.total_cost == pytest.approx(exact.total_cost, rel=1e-4)
    if form != "complementarity":
        assert found.objective == pytest.approx(exact.objective, rel=1e-6)
    for o, n, _, cost in exact.od_costs.query("origin != destination").itertuples(index=False):
        row = {"beckmann": m.component("conservation"), "routes": m.component("demand")}.get(form)
        assert (m.potential[o, n].value if row is None else m.dual[row[o, n]]) == pytest.approx(cost, rel=1e-3)


@every_form
@pytest.mark.parametrize("build", [four_functions, two_classes, lambda: wardrop.load("two-routes")])
def test_the_form_takes_every_variant(form, build):
    found, exact = solved(FORMS[form](build())), wardrop.solve(build())
    assert found.links.flow.tolist() == pytest.approx(exact.links.flow.tolist(), abs=1e-3)
    assert found.links.cost.tolist() == pytest.approx(exact.links.cost.tolist(), rel=1e-5)
    assert found.total_cost == pytest.approx(exact.total_cost, rel=1e-5)
    assert set(found.links) == set(exact.links)


@every_form
def test_changed_data_give_the_changed_instances_equilibrium(form):
    instance = wardrop.load("nine-node").adjusted(toll_weight=1, max_flow_ratio=3)
    m = FORMS[form](instance)
    solved(m)
    for name, column, link, value in [
        ("link_capacity", "capacity", 6, 20),
        ("free_flow_time", "free_flow_time", 3, 6),
        ("toll", "toll", 12, 3),
        ("b", "b", 6, 0),
        ("power", "power", 11, 2),
        ("max_flow", "max_flow", 6, 25),
    ]:
        m.component(name)[link] = value
        instance = with_link(instance, link, **{column: value})
        assert not model_solution(m).ok
        assert solved(m).flow == pytest.approx(wardrop.solve(instance).flow, abs=1e-3)
    m.trips[1, 3], m.trips[2, 4], m.trips[1, 9] = 0, 55, 7
    instance = instance.with_tables(
        demand={"origin": [1, 1, 2, 2], "destination": [4, 9, 3, 4], "trips": [20, 7, 30, 55]}
    )
    found = solved(m)
    assert found.flow == pytest.approx(wardrop.solve(instance).flow, abs=1e-3)
    assert found.flow == pytest.approx(wardrop.solve(found.instance).flow, abs=1e-3)


@pytest.mark.parametrize("form", ALL_MODELS)
def test_a_model_clones_pickles_nests_prints_and_exports(form, tmp_path, caplog):
    m = ALL_MODELS[form](four_functions(0 if form in ("logit", "barrier") else 0.1))
    top = pyo.ConcreteModel()
    top.block = pickle.loads(pickle.dumps(m.clone()))
    assert solve_model(top).ok
    assert model_flows(top.block).flow.tolist() == pytest.approx(solved(m).flow, abs=1e-4)
    assert "link\\_capacity[2]" in latex_printer(m)
    m.write(str(tmp_path / "model.nl"))
    assert (tmp_path / "model.nl").read_text().startswith("g3")
    assert not caplog.records


def test_linear_costs_export_to_an_lp_file_that_highs_solves(tmp_path):
    import highspy

    beckmann_model(wardrop.load("braess")).write(file := str(tmp_path / "braess.lp"))
    highs = highspy.Highs()
    highs.readModel(file)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(386)


def test_unfixed_tolls_make_a_bilevel_problem():
    m = complementarity_model(wardrop.load("nine-node"))
    for a in (11, 12):
        m.toll[a].unfix()
        m.toll[a].bounds = 0, 20
    found = solved(m)
    assert found.objective == pytest.approx(2451.0434, abs=1e-3)
    assert found.flow == pytest.approx(wardrop.solve(found.instance).flow, abs=1e-3)
    m.objective.expr = -m.flow[11]
    assert not model_solution(m).ok


def test_the_complementarity_form_takes_costs_that_depend_on_other_links():
    links = {"from": [1, 1], "to": [2, 2]} | {name: [1, 1] for name in ("free_flow_time", "capacity", "b", "power")}
    roads = Instance.from_tables(links, {"origin": [1], "destination": [2], "trips": [10]})

    def cost(m, a, x):
        return 2 + 3 * x + m.flow[2] if a == 1 else 4 + 2 * x

    assert solved(complementarity_model(roads, cost=cost)).flow == pytest.approx([3, 7])
    with pytest.raises(InputError, match=r"depends on flow\[2\].*complementarity_model"):
        beckmann_model(roads, cost=cost)


def test_routes_are_listed_on_a_small_network_and_refused_past_the_limit():
    nguyen_dupuis = wardrop.load("nguyen-dupuis")
    assert len(route_model(nguyen_dupuis).routes) == 25
    with pytest.raises(InputError, match=r"too many routes to list.*at most 24 routes"):
        route_model(nguyen_dupuis, generate=False, max_routes=24)
    with pytest.raises(InputError, match="pairs need a route each"):
        route_model(nguyen_dupuis, max_routes=3)


def test_generated_routes_grow_with_the_changes(data):
    sioux_falls = wardrop.load(data / "tntp/SiouxFalls")
    m = route_model(sioux_falls)
    assert solved(m).objective == pytest.approx(4231335.28710744, rel=1e-9)
    before, m.link_capacity[28] = len(m.routes), 4000
    assert solved(m).flow == pytest.approx(wardrop.solve(with_link(sioux_falls, 28, capacity=4000)).flow, abs=0.01)
    assert len(m.routes) > before


@pytest.mark.parametrize("bound", [0, 2])
def test_generated_routes_find_the_way_round_a_bound_that_the_first_ones_cannot_meet(bound):
    instance = wardrop.load("nine-node").adjusted(demand_scale=0.1)
    m = route_model(instance, generate=True)
    m.flow[6].setub(bound)
    assert solved(m).flow == pytest.approx(wardrop.solve(with_link(instance, 6, max_flow=bound)).flow, abs=1e-4)


def test_the_dual_has_beckmanns_optimum_on_sioux_falls(data):
    assert solved(dual_model(wardrop.load(data / "tntp/SiouxFalls"))).objective == pytest.approx(4231335.287, rel=1e-8)


def test_a_flow_fixed_at_zero_is_a_goal_in_the_complementarity_form_until_its_rows_are_dropped():
    m = complementarity_model(wardrop.load("braess"))
    m.flow["bridge"].fix(0)
    run = solve_model(m)
    assert not run.ok and "reduced[:, a].deactivate()" in run.notes[-1]
    m.reduced[:, "bridge"].deactivate()
    assert solve_model(m).ok
    closed = model_solution(m)
    assert closed.ok and closed.total_cost == pytest.approx(498)
    assert wardrop.solve(closed.instance).total_cost == pytest.approx(498)
