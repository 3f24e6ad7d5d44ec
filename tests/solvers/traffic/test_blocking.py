import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.streets import avenue, changed, network, scored, table
from support.sumo_scenarios import generated, logic, scenario

import wardrop
from wardrop.instances.formats.sumo.running import Simulator
from wardrop.solvers.timing.climbing import moves_at
from wardrop.solvers.timing.moves import climb_group
from wardrop.solvers.traffic.blocking import overflow
from wardrop.solvers.traffic.state import copied
from wardrop.solvers.traffic.steady import new_agenda


def fork(storage, *, lanes="1", between=False, bound=500, **options):
    """A lane at A carries `bound` towards a signal at B, and 200 that turn off. Perhaps a plain node is `between`."""
    links = [("in", "O", "A", 20), ("off", "A", "P", 9), ("out", "B", "Q", 9), ("side", "S", "B", 9)]
    links += [("first", "A", "M", 3), ("short", "M", "B", 3)] if between else [("short", "A", "B", 6)]
    moves = [
        ("ahead", "in", "first" if between else "short", "1", bound, None),
        ("away", "in", "off", lanes, 200, None),
    ]
    moves += [("queue", "short", "out", "1", bound, storage), ("other", "side", "out", "1", 100, None)]
    moves += [("through", "first", "short", "1", bound, storage)] * between
    stages = table(
        "junction stage min_green clearance cycle green",
        *(("A", 1, 5, 5, 60, 45), ("A", 2, 5, 5, 60, 5), ("B", 1, 5, 5, 60, 20), ("B", 2, 5, 5, 60, 30)),
    )
    greens = ("A", 1, "ahead"), ("A", 1, "away"), ("B", 1, "queue"), ("B", 2, "other")
    return wardrop.Signals.attach(
        network(*links),
        movements=table("movement from_link to_link lanes flow storage", *moves),
        stages=stages,
        plan=stages,
        stage_movements=table("junction stage movement", *greens),
        signal_settings={name: [value] for name, value in ({"blocking": 1} | options | {"spill_penalty": 0}).items()},
    )


def test_a_full_link_holds_up_the_lane_behind_it_and_no_other():
    roomy, short, apart = scored(fork(60)), scored(fork(3)), scored(fork(3, lanes="2"))
    assert not roomy.blocked_delay.any() and not scored(fork(3, blocking=0)).blocked_delay.any()
    assert short.delay[0] > roomy.delay[0] + 1 and short.delay[1] > roomy.delay[1] + 5
    assert apart.blocked_delay[1] == 0 and short.blocked_delay[2:].tolist() == [0, 0]


def test_behind_an_overloaded_link_everybody_waits_alike():
    """In a lane that keeps its order, those who turn off wait as long as those beside them who go on."""
    score = scored(fork(12, bound=1100, randomness=0))
    growing_queue = 3600 / 2 * (1100 / (1800 * 21 / 60) - 1)
    assert score.random_delay[2] == pytest.approx(growing_queue, rel=0.01)
    assert score.blocked_delay[1] == pytest.approx(growing_queue, rel=0.05)


def test_a_queue_reaches_back_through_a_node_without_a_signal():
    in_two, in_one = scored(fork(20, between=True, bound=900)), scored(fork(40, bound=900))
    # The link upstream fills at its demand, and not at what the overloaded signal lets through, so it differs a little.
    assert in_two.blocked_delay[1] == pytest.approx(in_one.blocked_delay[1], rel=0.06)


@settings(max_examples=10)
@given(st.integers(0, 59), st.integers(1, 12), st.booleans(), st.sampled_from([0, 300, 600, 900]))
def test_the_index_charges_just_the_delays_that_are_reported(offset, storage, between, bound):
    score = scored(fork(storage, between=between, bound=bound, stop_penalty=0), offset=[0, offset])
    assert score.index == pytest.approx(score.total_delay, rel=1e-5)


@settings(max_examples=10)
@given(st.integers(2, 6), st.integers(25, 35))
def test_a_link_that_is_red_while_its_entry_is_green_passes_only_what_it_stores(storage, offset):
    street = avenue(2, travel=2, east=560, green=20, storage=storage, blocking=1, randomness=0)
    growing_queue = 3600 / 2 * (560 / (60 * storage) - 1)
    missed_greens = scored(street, offset=[0, offset]).blocked_delay[0] - growing_queue
    assert 0 < missed_greens < 0.05 * growing_queue + 20
    assert scored(street, offset=[0, 2]).blocked_delay[0] < 1


@pytest.mark.parametrize("entry", ["a", "z"])
def test_one_lane_cannot_fill_two_short_bays_that_are_green_in_turn(entry):
    """Each bay has time for its flow, but while it is green, the other's queue shuts it off. Names set the order."""
    links = [(entry, "O", "A", 20), ("bays", "A", "B", 3), ("out", "B", "Q", 9), ("left", "B", "L", 9)]
    moves = [("enter", entry, "bays", 800, None), ("on", "bays", "out", 500, 2), ("turn", "bays", "left", 300, 2)]
    stages = table("junction stage min_green clearance cycle green", ("B", 1, 5, 5, 60, 30), ("B", 2, 5, 5, 60, 20))
    bays = wardrop.Signals.attach(
        network(*links),
        movements=table("movement from_link to_link flow storage", *moves) | {"saturation_flow": [1800] * 3},
        stages=stages,
        plan=stages,
        stage_movements=table("junction stage movement", ("B", 1, "on"), ("B", 2, "turn")),
        signal_settings={"blocking": [1], "spill_penalty": [0], "stop_penalty": [0]},
    )
    score = scored(bays)
    assert score.max_saturation < 0.6 and score.blocked_delay[0] > 300
    assert score.index == pytest.approx(score.total_delay, rel=1e-5)


def test_trials_are_undone_beside_short_links():
    score = scored(avenue(4, travel=3, east=500, west=400, storage=4, blocking=1), offset=[0, 30, 0, 30])
    state = copied(score.state)
    agenda = new_agenda(state)
    for junction in range(4):
        moves = moves_at(score.model, state, junction)
        climb_group(score.model.network, state, agenda, np.array([junction]), moves, True)
    after = score.model.score(score.plan.retimed(green=state.green, offset=state.offset))
    assert after.index < 0.2 * score.index
    assert state.cost.sum() == pytest.approx(after.index, rel=1e-2)


@pytest.mark.parametrize("offset", [0, 30])
def test_two_close_signals_delay_traffic_as_they_do_in_sumo(tmp_path, offset):
    """With opposite offsets, a street of 30 m carries under half of what either signal could."""
    net = generated(
        tmp_path, "--grid.x-number 2 --grid.y-number 1 --grid.length 45 --grid.attach-length 300 --tls.set A0,B0"
    )
    shown = "rrrGGgrrrGGg 27", "rrryyyrrryyy 3", "GGgrrrGGgrrr 27", "yyyrrryyyrrr 3"
    lights = logic(*shown, light="A0") + logic(*shown, attributes=f'type="static" offset="{offset}"', light="B0")
    flow = '<flow id="f" from="left0A0" to="B0right0" end="900" period="exp(0.14)" departSpeed="max"/>'
    config = scenario(tmp_path, flow, lights, net=net)
    lost = Simulator(config, tmp_path).run(None, 1).lost
    score = wardrop.score_plan(wardrop.load(config)).after
    assert score.total_delay / 0.14 == pytest.approx(lost, rel=0.35)
    assert (lost > 200) == bool(offset)


def test_an_empty_lane_blocks_nobody_however_short():
    assert not scored(fork(0.1, bound=0)).blocked_delay.any()


def test_the_optimiser_clears_a_short_link():
    roomy, short = (wardrop.time_signals(fork(storage, bound=300), "simple") for storage in (60, 1))
    assert short.index < wardrop.score_plan(short.instance, roomy.plan).index


@pytest.mark.parametrize(("queue", "standing", "room"), [(4, 0, 5), (4, 2, 5), (9, 30, 5), (1, 0.5, 9)])
def test_overflow_matches_sampling(queue, standing, room):
    spread = standing + (3 * queue + 0.25) ** 0.5
    beyond = queue + standing + np.linspace(-spread, spread, 100_001) - room
    found = overflow.py_func(np.array([queue]), np.ones(1), standing, room, 1)
    assert found == pytest.approx((np.maximum(beyond, 0).mean(), (beyond > 0).mean()), abs=1e-3)


def test_assignment_feels_a_blocked_lane():
    grid = changed(wardrop.signal_grid(2, 3, load=0.7), "signal_settings", blocking=[1])
    roomy, short = (
        wardrop.assign_signals(changed(grid, "movements", storage=np.full(len(grid.signals.movements), room)))
        for room in (np.inf, 4)
    )
    assert roomy.ok and short.ok
    assert short.total_time > roomy.total_time and abs(short.flow - roomy.flow).max() > 5


def test_a_queue_is_reported_with_its_overflow():
    """1100 pcu/h at a capacity of 900 leave 200 after an hour. If they come in its first half, 650 are left then."""
    street = avenue(east=1100, green=29)
    score = scored(street)
    assert score.overflow_queue[0] == pytest.approx(200, rel=0.03)
    assert score.max_queue[0] == pytest.approx(score.overflow_queue[0] + 7.5)
    surge = changed(street, "flow_pattern", movement=["east 1"] * 2, slice=[1, 2], share=[1, 0])
    assert scored(surge).overflow_queue[0] == pytest.approx(650, rel=0.01)
    assert scored(avenue(east=300)).overflow_queue[0] < 0.5
