"""How a run of m2 starts, stops and shares its work."""

import multiprocessing
import time
from dataclasses import replace

import numba
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.strategies import instances

import wardrop
from wardrop.solvers.certificate.least_costs import least_costs
from wardrop.solvers.equilibrium.m2 import balancing, groups, memory, regions, solver
from wardrop.solvers.equilibrium.m2.balancing import _balance
from wardrop.solvers.equilibrium.m2.crew import Crew, crew_size
from wardrop.solvers.equilibrium.m2.kernel_network import kernel_network
from wardrop.solvers.equilibrium.m2.origin_flows import new_flows

GRID = wardrop.grid(16, 16, load=0.9)


def same_bits(one, other):
    return (one.origin_flows != other.origin_flows).nnz == 0 and one.iterations == other.iterations


@pytest.mark.parametrize(("threads", "least_cores"), [(2, 0), (2, np.inf), (3, 0), (50, 0)])
def test_threads_change_no_bit(threads, least_cores, monkeypatch):
    monkeypatch.setattr(groups, "WORTH_SHARING", 100)
    monkeypatch.setattr(solver, "LEAST_CORES", least_cores)
    alone = wardrop.solve(GRID, threads=1)
    assert alone.ok
    assert same_bits(alone, wardrop.solve(GRID, threads=threads))


def test_one_thread_may_take_every_batch(monkeypatch):
    """As when the others never get a core."""
    alone = wardrop.solve(GRID)
    monkeypatch.setattr(Crew, "run", lambda crew, job: [job(number) for number in reversed(range(crew.size))])
    assert same_bits(alone, wardrop.solve(GRID, threads=3))


def test_threads_that_only_wait_count_as_no_core():
    with Crew(2) as crew:
        assert crew.run(lambda number: time.sleep(0.1) or number) == [0, 1]
        assert crew.cores < solver.LEAST_CORES


@pytest.mark.parametrize("threads", [1, 2])
def test_running_out_of_room_changes_no_bit(threads, monkeypatch):
    roomy = wardrop.solve(GRID)
    monkeypatch.setattr(solver, "FIRST_SLOTS", 2)
    assert same_bits(roomy, wardrop.solve(GRID, threads=threads))


def test_balancing_goes_on_after_a_pause_until_its_deadline(monkeypatch):
    calls, kernel = [], balancing._balance

    def pausing(task, board, leads, budget):
        calls.append(int(board.pace["rounds"][0]))
        outcome = kernel(task, board, leads, budget if len(calls) > 1 else 0)
        return outcome if len(calls) > 1 else balancing.PAUSED

    wardrop.solve(GRID)
    monkeypatch.setattr(balancing, "_balance", pausing)
    for deadline, rounds_before in ((np.inf, [0, 1]), (0.0, [0])):
        run = solver.Solver(kernel_network(GRID, marginal=False), 1)
        run.deadline = deadline
        run.load(new_flows(run.origins, 0))
        run.search()
        calls.clear()
        run.balance(run.gap, run.gap)
        assert calls == rounds_before


def test_too_many_flows_are_refused(monkeypatch):
    monkeypatch.setattr(solver, "MOST_SLOTS", 5000)
    with pytest.raises(wardrop.InputError, match="more than the 5,000 entries"):
        wardrop.solve(GRID)


def test_paired_groups_share_no_link(monkeypatch):
    pairs = []

    def watched(pool, cuts):
        made = groups.sort_groups(pool, cuts)
        assert sorted(made.chosen) == list(range(len(pool.regions)))
        links = [
            {
                link
                for region in pool.regions[made.chosen[low:high]]
                for link in pool.link[region["start"] : region["end"]]
            }
            for low, high in zip(made.group["start"], made.group["end"], strict=True)
        ]
        pairs.extend(zip(links[:-1:2], links[1::2], strict=True))
        return made

    monkeypatch.setattr(groups, "WORTH_SHARING", 100)
    monkeypatch.setattr(solver, "sort_groups", watched)
    wardrop.solve(GRID, max_iterations=2)
    assert any(one and other for one, other in pairs)
    assert not any(one & other for one, other in pairs)


@pytest.mark.parametrize(("scale", "crowded"), [(0.1, False), (1, True), (5, True)])
def test_a_crowded_first_loading_is_spread_before_the_history_begins(scale, crowded):
    instance = wardrop.load("grid", demand_scale=scale)
    loaded, solved = wardrop.solve(instance, max_iterations=0), wardrop.solve(instance)
    free_flow = instance.delay.cost(0 * loaded.flow)
    assert loaded.flow @ free_flow == pytest.approx(instance.demand.trips @ least_costs(instance, free_flow))
    first = solved.assignment.history[0]["relative_gap"]
    assert solved.ok
    assert first < 0.9 * loaded.relative_gap if crowded else first == pytest.approx(loaded.relative_gap, abs=1e-14)


def test_regions_keep_to_their_quota(monkeypatch):
    used, original = [], solver.pool_regions
    monkeypatch.setattr(
        solver, "pool_regions", lambda found, *rest: used.append(found.end - found.start) or original(found, *rest)
    )
    crowded = wardrop.grid(30, 30, zones=120, load=3)
    wardrop.solve(crowded, max_iterations=3)
    most = max(words.max() for words in used)
    assert regions.SPARE_WORDS < most < regions.SPARE_WORDS + 2 * solver.QUOTA * len(crowded.links)


@pytest.mark.parametrize(
    ("limit", "status"), [({"max_iterations": 1}, "iteration_limit"), ({"time_limit": 0}, "time_limit")]
)
def test_a_limit_gives_feasible_flows_and_says_so(limit, status):
    solution = wardrop.solve(GRID, **limit)
    assert solution.status == status
    assert not solution.certificate.infeasibilities(1e-12)
    assert solution.certificate.lower_bound < wardrop.solve(GRID).objective < solution.objective


def test_each_iteration_lowers_the_objective():
    objectives = [wardrop.solve(GRID, max_iterations=count).objective for count in range(6)]
    assert objectives == sorted(set(objectives), reverse=True)


@pytest.mark.parametrize("threads", [1, 2])
def test_an_interrupt_keeps_the_flows_so_far(threads):
    def interrupt(step):
        if step["iteration"] == 3:
            raise KeyboardInterrupt

    solution = wardrop.solve(GRID, progress=interrupt, threads=threads)
    assert solution.status == "interrupted"
    assert same_bits(solution, wardrop.solve(GRID, max_iterations=3))


def test_a_gap_below_rounding_is_a_stall():
    solution = wardrop.solve(GRID, gap=1e-30)
    assert solution.status == "stalled"
    assert abs(solution.relative_gap) < 1e-13
    assert solution.iterations < 40


def test_the_history_is_the_certificate_gap():
    solution = wardrop.solve(GRID, gap=1e-5)
    assert solution.history["relative_gap"].iloc[-1] == pytest.approx(solution.relative_gap, rel=1e-6)


def test_a_warm_start_needs_fewer_iterations(data):
    chicago = wardrop.load(data / "tntp/Chicago-Sketch", toll_weight=0.02, distance_weight=0.04)
    start, busier = wardrop.solve(chicago), chicago.adjusted(demand_scale=1.05)
    before = start.origin_flows.copy()
    cold, warm = wardrop.solve(busier), wardrop.solve(busier, start=start)
    assert warm.ok
    assert warm.iterations < cold.iterations
    assert warm.flow[busier.delay.rising] == pytest.approx(cold.flow[busier.delay.rising], abs=1e-2)
    assert (start.origin_flows != before).nnz == 0
    assert wardrop.solve(chicago, start=start, gap=1e-11).iterations == 0


def test_an_interior_point_is_a_good_start():
    grid = wardrop.grid(5, 5, load=0.9)
    interior = wardrop.solve(grid, "m2-barrier", epsilon=1e-3)
    warm = wardrop.solve(grid.adjusted(demand_scale=1.01), start=interior)
    assert warm.ok
    assert warm.history["relative_gap"][0] < 0.01


def test_a_patched_network_starts_near_its_answer():
    links = GRID.tables()["links"]
    bridge = links.iloc[:1].assign(link="bridge", to=50)
    patched = GRID.with_tables(links=pd.concat([bridge, links.drop(index=[100, 400]).iloc[::-1]]))
    cold, warm = wardrop.solve(patched), wardrop.solve(patched, start=wardrop.solve(GRID))
    assert warm.ok
    assert warm.history["relative_gap"][0] < cold.history["relative_gap"][0] / 5
    assert warm.flow == pytest.approx(cold.flow, abs=1e-2)


@settings(max_examples=100)
@given(instances(), instances(), st.booleans())
def test_any_solution_serves_as_a_start(instance, other, related):
    start = wardrop.solve(instance.adjusted(demand_scale=4) if related else other)
    assert not wardrop.solve(instance, start=start, max_iterations=0).certificate.infeasibilities(1e-12)
    warm = wardrop.solve(instance, start=start)
    assert warm.ok, warm.faults
    assert np.isclose(warm.objective, wardrop.solve(instance).objective, rtol=1e-10)


def test_a_warm_start_under_elastic_demand():
    elastic = replace(GRID, demand=replace(GRID.demand, slope=0.005 * GRID.demand.trips))
    start, changed = wardrop.solve(elastic), elastic.with_tables(links=elastic.tables()["links"].drop(index=100))
    cold, warm = wardrop.solve(changed), wardrop.solve(changed, start=start)
    assert warm.ok
    assert warm.history["relative_gap"][0] < cold.history["relative_gap"][0] / 5
    assert warm.trips_made == pytest.approx(cold.trips_made, abs=1e-4)


def test_a_start_is_not_changed_by_its_use():
    start, busier = wardrop.solve(GRID), GRID.adjusted(demand_scale=1.05)
    assert same_bits(wardrop.solve(busier, start=start), wardrop.solve(busier, start=start))


def test_threads_are_chosen_by_the_work(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 4)
    assert [crew_size(None, batches, 3000) for batches in (1, 4, 100)] == [1, 2, 4]
    monkeypatch.setattr(multiprocessing, "parent_process", object)  # as in a sweep's worker
    assert (crew_size(None, 100, 3000), crew_size(3, 100, 3000)) == (1, 3)


def test_preloading_calls_each_kernel_as_a_run_does():
    """Or else a second version would be compiled in the timed part of a run, and in every worker."""
    wardrop.solve(GRID, start=wardrop.solve(GRID, max_iterations=1))
    kernels = solver.add_up, solver.load_trips, solver.find_regions, solver.grow_trees, solver.list_links, _balance
    versions = {kernel: kernel.signatures for kernel in kernels}
    # An earlier test may have needed the version that sharpens labels, which is compiled on demand.
    versions[solver.find_regions] = [own for own in solver.find_regions.signatures if "none" in map(str, own)]
    assert [len(own) for own in versions.values()] == [1] * len(kernels)


def test_warm_runs_share_memory_but_no_result():
    start, busier = wardrop.solve(GRID), GRID.adjusted(demand_scale=1.05)
    first = wardrop.solve(busier, start=start)
    kept, flows = list(memory._idle), first.origin_flows.copy()
    # This run starts another in its midst, which must not be given the same arrays.
    outer = wardrop.solve(busier, start=start, progress=lambda _: wardrop.solve(GRID, start=first))
    assert len(kept) == len(memory._idle) > 0
    assert all(old is new for old, new in zip(kept, memory._idle, strict=True))
    assert same_bits(first, outer)
    assert (first.origin_flows != flows).nnz == 0


def test_a_pool_in_groups_skips_its_better_regions_and_still_reaches_the_equilibrium(monkeypatch):
    whole, errors, kernel = wardrop.solve(GRID), [], balancing._balance

    def watched(task, board, *rest):
        outcome = kernel(task, board, *rest)
        errors.append(board.pace["error"][0] * (board.pace["rounds"][0] > balancing.FULL_ROUNDS))
        return outcome

    monkeypatch.setattr(groups, "WORTH_SHARING", 100)
    monkeypatch.setattr(balancing, "_balance", watched)
    skipping = wardrop.solve(GRID, threads=1)
    assert max(errors) > 0
    assert skipping.ok
    assert skipping.flow == pytest.approx(whole.flow, abs=1e-2)
