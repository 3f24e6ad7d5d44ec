"""The kernels as plain Python, and the types that their machine code is called with."""

import os
import pickle
import subprocess
import sys
from dataclasses import replace

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.strategies import instances

import wardrop
from wardrop.solvers import compiling, interpreting
from wardrop.solvers.equilibrium.m2 import preloading

ROADS = {"from": ["A", "A", "C"], "to": ["B", "B", "A"], "free_flow_time": [10, 15, 1], "b": [1, 1, 0.15]}
TYPO = wardrop.Instance.from_tables(
    ROADS | {"capacity": [1000, 1000, 0.1], "power": [1, 1, 4]}, {"origin": ["C"], "destination": ["B"], "trips": [1e3]}
)


def elastic(instance):
    return replace(instance, demand=replace(instance.demand, slope=0.005 * instance.demand.trips))


def with_classes(instance):
    demand = instance.tables()["demand"]
    kinds = demand.assign(**{"class": np.resize(["car", "van"], len(demand))})
    return instance.with_tables(demand=kinds, classes={"class": ["car", "van"], "distance_weight": [0, 0.3]})


def assert_same_when_interpreted(instance, **options):
    compiled = wardrop.solve(instance, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(interpreting, "_spent", 0.0)
        patch.setattr(compiling._Fixed, "__call__", lambda own, *given: interpreting.interpret(own.py_func, given))
        plain = wardrop.solve(instance, **options)
    assert (plain.status, plain.iterations) == (compiled.status, compiled.iterations)
    assert (plain.origin_flows != compiled.origin_flows).nnz == 0
    assert plain.certificate.figures() == pytest.approx(compiled.certificate.figures(), rel=1e-12, abs=0)


@settings(max_examples=30)
@given(instances(), st.sampled_from(["user", "system"]), st.sampled_from([1, None]), st.booleans())
def test_the_interpreter_changes_no_bit(instance, objective, iterations, warm):
    start = wardrop.solve(instance.adjusted(demand_scale=3)) if warm else None
    assert_same_when_interpreted(instance, objective=objective, max_iterations=iterations, start=start)


@pytest.mark.parametrize(
    "instance",
    [
        TYPO,
        elastic(wardrop.load("nine-node")),
        with_classes(wardrop.load("twelve-nodes")),
        wardrop.load("braess").adjusted(max_flow_ratio=0.9),
        wardrop.grid(9, 9, zones=3),
    ],
    ids=["huge cost", "elastic", "classes", "bounds", "over 64 nodes"],
)
def test_nor_in_any_kind_of_problem(instance):
    assert_same_when_interpreted(instance)


def test_a_first_small_problem_compiles_nothing(tmp_path):
    command, env = [sys.executable, "-m", "wardrop", "solve", "braess"], os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    assert (done.returncode, done.stderr, list(tmp_path.rglob("*.nbc"))) == (0, "", [])


def test_much_work_is_compiled_however_it_comes(monkeypatch):
    def interpreted(instance, **options):
        before = interpreting._spent
        assert wardrop.solve(instance, **options).ok
        return interpreting._spent > before

    preloading.load_kernels()
    monkeypatch.setattr(interpreting, "_spent", 0.0)
    assert not interpreted("braess")  # since there is machine code
    monkeypatch.setattr(compiling._Fixed, "is_ready", lambda _: False)
    monkeypatch.setattr(preloading.find_regions, "_entries", {})
    monkeypatch.setattr(interpreting, "SECONDS", 1e-9)
    assert interpreted("braess")
    assert not interpreted("braess")
    for instance, options in (("grid", {}), ("braess", {"threads": 2})):
        monkeypatch.setattr(interpreting, "_spent", 0.0)
        preloading.find_regions._entries.clear()
        assert not interpreted(instance, **options)
    preloading.find_regions._entries.clear()
    monkeypatch.setattr(interpreting, "MOST_SECONDS", 1e-9)
    assert interpreted("braess")
    assert preloading.find_regions._entries  # it changed over in the middle of the run


def test_callers_keep_to_the_types_of_the_first_call(monkeypatch):
    """Only that call's types are looked at, so machine code would misread an array of another type or layout."""
    seen, call = {}, compiling._Fixed.__call__

    def checked(kernel, *arguments):
        types = str([numba.typeof(own) for own in arguments]).replace("readonly ", "").replace("False, aligned", "True")
        assert seen.setdefault((kernel, *map(type, arguments)), types) == types
        return call(kernel, *arguments)

    monkeypatch.setattr(compiling._Fixed, "__call__", checked)
    grid = wardrop.grid(4, 4)
    narrow = {name: getattr(grid.demand, name).astype(np.int32) for name in ("origin", "destination")}
    whole = replace(grid, demand=replace(grid.demand, trips=grid.demand.trips.astype(int) + 1, **narrow))
    start = wardrop.solve(grid, max_iterations=1)
    for instance in (whole, elastic(grid), with_classes(grid), pickle.loads(pickle.dumps(grid)), TYPO):
        assert wardrop.solve(instance, start=start, gap=1e-4).ok
    assert wardrop.solve(grid, "frank-wolfe", gap=1e-2).ok
