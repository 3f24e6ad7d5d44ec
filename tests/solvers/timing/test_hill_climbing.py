from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.streets import assert_legal, avenue, scored

import wardrop
from wardrop.instances.views.expansion import expand
from wardrop.solvers.signalised.rounds import free_flow
from wardrop.solvers.timing.climbing import NO_MOVES, moves_at
from wardrop.solvers.timing.moves import climb_group
from wardrop.solvers.traffic.model import TrafficModel
from wardrop.solvers.traffic.state import copied
from wardrop.solvers.traffic.steady import new_agenda


def least_index(street, cycle):
    """Exhaustive search over every whole green and offset. The first junction's offset makes no difference."""
    model, plan, count = TrafficModel(street), street.signals.plan, len(street.signals.junctions)
    splits = [(green, cycle - 10 - green) for green in range(7, cycle - 16)]
    return min(
        model.score(plan.retimed(green=np.ravel(greens), offset=[0, *offsets])).index
        for greens in product(splits, repeat=count)
        for offsets in product(range(cycle), repeat=count - 1)
    )


@pytest.mark.parametrize(
    ("junctions", "cycle", "traffic"),
    [
        (2, 36, {"east": 600, "west": 450, "side": [350, 200], "travel": 27}),
        (2, 32, {"east": 300, "west": 500, "side": [150, 450], "travel": 9}),
        (3, 26, {"east": 420, "west": 330, "side": [300, 150, 420], "travel": 19}),
    ],
)
def test_the_climber_is_within_one_percent_of_exhaustive_search(junctions, cycle, traffic):
    street = avenue(junctions, cycle=cycle, green=7, **traffic)
    least = least_index(street, cycle)
    assert scored(street).index > 1.05 * least
    assert least * (1 - 1e-6) <= wardrop.time_signals(street, "simple").index <= 1.01 * least


def test_complete_mode_finds_the_best_cycle_of_one_junction():
    street = avenue(east=800, side=550)
    model, plan = TrafficModel(street), street.signals.plan
    least = min(model.score(plan.retimed(green=greens)).index for greens in product(range(20, 60), range(14, 45)))
    assert wardrop.time_signals(street).index <= 1.01 * least


def test_the_climber_finds_the_travel_time_as_offset():
    street = avenue(2, travel=23, alpha=0.001, beta=1)
    offset = wardrop.time_signals(street, "simple").plan.offset
    assert (offset[1] - offset[0]) % 60 == pytest.approx(23, abs=1)


@given(seed=st.integers(0, 99), mode=st.sampled_from(["simple", "complete"]), scale=st.floats(0.3, 1.5))
@settings(max_examples=4)
def test_the_answer_is_legal_no_worse_repeatable_and_its_own_answer(seed, mode, scale):
    grid = wardrop.load(f"signal-grid-2x2-{seed}")
    flow = scale * free_flow(expand(grid))
    first = wardrop.time_signals(grid, mode, flow=flow)
    assert_legal(grid, first.table("plan"))
    assert first.index <= first.before.index
    assert first.index == wardrop.score_plan(grid, first.table("plan"), flow=flow).index
    assert wardrop.time_signals(grid, mode, flow=flow).plan == first.plan
    assert wardrop.time_signals(grid, mode, flow=flow, start=first.plan).plan == first.plan


def test_beyond_two_minutes_a_longer_cycle_must_earn_its_penalty():
    busy = {"east": 1100, "side": 700, "max_cycle": 300, "stop_penalty": 0}
    free, wary = (wardrop.time_signals(avenue(**busy, cycle_penalty=penalty)) for penalty in (0, 0.4))
    cycles = np.arange(120, 301, 4)
    index = np.array([wardrop.time_signals(avenue(**busy), cycle=int(cycle)).index for cycle in cycles])
    assert wary.plan.cycle[0] == pytest.approx(cycles[np.argmin(index * cycles**0.4)], rel=0.1)
    assert 120 < wary.plan.cycle[0] < 0.8 * free.plan.cycle[0]
    assert ["cycle_penalty" in " ".join(timing.notes) for timing in (free, wary)] == [False, True]
    for start in (free, wary):  # neither a better plan that is given, nor its own answer, is given up
        assert wardrop.time_signals(wary.instance, start=start.plan).plan == start.plan


def test_moves_keep_the_index_that_a_full_evaluation_gives():
    grid = wardrop.load("signal-grid-4x4", demand_scale=0.5)
    model = TrafficModel(grid, free_flow(expand(grid)))
    score = model.score(grid.signals.plan)
    state = copied(score.state)
    agenda = new_agenda(state)
    for group in [*np.arange(16)[:, None], *model.groups]:
        climb_group(
            model.network, state, agenda, group, moves_at(model, state, group[0]) if len(group) == 1 else NO_MOVES, True
        )
    after = model.score(score.plan.retimed(green=state.green, offset=state.offset))
    assert after.index < 0.95 * score.index
    assert state.cost.sum() == pytest.approx(after.index, rel=1e-3)


def test_a_move_leaves_distant_junctions_unvisited():
    score = scored(avenue(30, west=500, travel=40))
    state = copied(score.state)
    state.measures[:] = np.nan
    climb_group(score.model.network, state, new_agenda(state), np.array([0]), moves_at(score.model, state, 0), True)
    assert 0 < np.isfinite(state.measures[:, 0]).mean() < 0.3


def test_a_quiet_junction_beside_a_busy_one_is_double_cycled():
    result = wardrop.time_signals(avenue(2, east=300, side=[1200, 250], travel=90))
    assert result.plan.cycle[0] == 2 * result.plan.cycle[1]
    assert result.summary()["double_cycled"] == 1


def test_half_a_cycle_is_never_below_the_least():
    """Cycles of 108 s and 54 s would serve this street best."""
    result = wardrop.time_signals(avenue(2, east=300, side=[1170, 250], travel=90, min_cycle=58))
    assert result.plan.cycle.min() >= 58
    assert not result.notes


@pytest.mark.parametrize(
    ("limits", "cycle", "cause"),
    [({"min_cycle": 24, "max_cycle": 30}, 60, "starting plan"), ({"min_cycle": 10, "max_cycle": 20}, 24, "minimum")],
)
def test_a_cycle_outside_the_limits_is_explained(limits, cycle, cause):
    street = avenue(east=800, side=550, **limits)
    result = wardrop.time_signals(street if cycle == 60 else wardrop.Signals.attach(street, plan=None))
    assert result.plan.cycle.tolist() == [cycle]
    assert any(f"a cycle of {cycle} s" in note and cause in note for note in result.summary()["notes"])


def test_simple_mode_keeps_each_cycle_and_a_given_cycle_replaces_them():
    street = avenue(2)
    start = street.signals.plan.retimed(green=[30, 20, 40, 27])
    assert wardrop.time_signals(street, "simple", start=start).plan.cycle.tolist() == [60, 77]
    for mode in ("simple", "complete"):
        assert wardrop.time_signals(street, mode, cycle=24, start=start).plan.cycle.tolist() == [24, 24]


@pytest.mark.parametrize("mode", ["simple", "complete"])
@pytest.mark.parametrize("flow", [0, 5000])
def test_no_plan_to_start_from_and_extreme_flows(mode, flow):
    street = wardrop.Signals.attach(avenue(2, east=flow, side=flow), plan=None)
    result = wardrop.time_signals(street, mode)
    assert result.ok
    assert result.summary()["index_before"] is None
    assert_legal(street, result.table("plan"))


def test_a_weighted_bus_route_wins_green():
    street = avenue()
    buses = {"route": ["b"], "frequency": [20], "weight": [60]}
    favoured = wardrop.Signals.attach(
        street, bus_routes=buses, bus_links={"route": ["b", "b"], "link": ["in1", "out1"]}
    )
    plain, weighted = (wardrop.time_signals(case, "simple").plan.green[1] for case in (street, favoured))
    assert weighted >= plain + 3


def test_the_command_assigns_trips_and_writes_a_better_legal_plan(run, tmp_path):
    done = run("signals", "arterial", "--mode", "simple")
    assert (done.code, done.summary["status"], done.summary["flows"]) == (0, "converged", "assigned")
    assert done.summary["index_after"] < done.summary["index_before"]
    assert all(word in done.stdout for word in ("greens", "delay before", "index after", "saturation"))
    assert_legal(wardrop.load("arterial"), pd.read_csv(done.out / "plan.csv"))
    assert pd.read_csv(done.out / "history.csv").best_index.is_monotonic_decreasing
    assert {"link", "from", "to", "flow", "cost"} <= set(pd.read_csv(done.out / "links.csv"))
    again = run("signals", "arterial", "--score", "--plan", done.out / "plan.csv", out=tmp_path / "again")
    assert again.summary["index_after"] == pytest.approx(done.summary["index_after"], rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["arterial", "--cycle", "12"], "': a cycle of 12 s is too short"),
        (["arterial", "--cycle", "0"], "the cycle must be above 0"),
        (["arterial", "--cycle", "60", "--score"], "takes no --cycle"),
        (["braess"], "it has no signals"),
    ],
)
def test_bad_calls_exit_with_2(run, arguments, message):
    done = run("signals", *arguments)
    assert done.code == 2
    assert message in done.stderr
    assert not done.out.exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"cycle": 23},
            "junction '1': a cycle of 23 s is too short, since its minimum greens and clearances take 24 s",
        ),
        ({"cycle": 60.5}, "whole number"),
        ({"mode": "quick"}, "'simple' or 'complete'"),
        ({"flow": [1]}, "there are 2 movements"),
        ({"flow": [1, -1]}, "movement 'side 1'"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(wardrop.InputError, match=message):
        wardrop.time_signals(avenue(), **options)


def test_the_demand_scale_applies_to_given_flows():
    assert wardrop.score_plan(avenue().adjusted(demand_scale=0.5)).movements.flow.tolist() == [350, 150]


def test_counted_flows_need_no_trips_and_no_link_capacities(tmp_path):
    files = {
        "links": "link,from,to,free_flow_time\nw,W,X,10\ns,S,X,10\ne,X,E,10\nn,X,N,10",
        "movements": "movement,from_link,to_link,flow\neast,w,e,700\nnorth,s,n,350",
        "stages": "junction,stage,min_green,clearance\nX,1,5,4\nX,2,5,4",
        "stage_movements": "junction,stage,movement\nX,1,east\nX,2,north",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
    timed = wardrop.time_signals(tmp_path)
    assert timed.ok and timed.plan.green[0] > 1.5 * timed.plan.green[1]
    assert any("free-flow time at any flow" in note for note in timed.summary()["notes"])
    (tmp_path / "demand.csv").write_text("origin,destination,trips\nW,E,700")
    with pytest.raises(wardrop.InputError, match="no column 'capacity'"):
        wardrop.load(tmp_path)
