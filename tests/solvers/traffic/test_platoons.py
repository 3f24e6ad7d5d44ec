import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.streets import avenue, changed, scored, table
from support.sumo_scenarios import HOUR, program, scenario

import wardrop
from wardrop.instances.formats.sumo.running import Simulator

UNDISPERSED = {"alpha": 0, "beta": 1, "randomness": 0, "start_lag": 0, "end_lag": 0}


def fed(street, *rows):
    return changed(street, "platoons", **table("link cycle start duration share", *rows))


def test_a_platoon_waits_as_long_as_its_red_lasts():
    """Ten vehicles enter at saturation flow, drive for 20 s, and leave as they came once the light is green."""
    street = fed(avenue(east=600, **UNDISPERSED), ("e0", 60, 55, 20, 1))
    waits = [scored(street, offset=[offset]).delay[0] for offset in (5, 15, 22, 40)]
    assert waits == pytest.approx([0, 0, 7, 25], abs=1e-3)


@settings(max_examples=15)
@given(st.integers(0, 59), st.integers(0, 59))
def test_the_table_stands_in_for_the_signal_that_it_describes(first, second):
    both = scored(avenue(2, east=600, **UNDISPERSED | {"alpha": 0.35}), offset=[first, second])
    released = both.profiles(0)["departures"]
    alone = fed(avenue(east=600, **UNDISPERSED | {"alpha": 0.35}), *(("e0", 60, t, 1, released[t]) for t in range(60)))
    assert scored(alone, offset=[second]).delay[0] == pytest.approx(both.delay[2], rel=1e-4, abs=1e-4)


def test_platoons_out_of_step_with_the_cycle_count_as_even_arrivals():
    assert scored(fed(avenue(), ("e0", 77, 3, 20, 1))).index == pytest.approx(scored(avenue()).index)


@pytest.mark.parametrize("start", [0, 25, 50])
def test_the_optimiser_keeps_step_with_the_signal_outside(start):
    street = fed(avenue(3, side=150), ("e0", 73, start, 35, 1))
    timing = wardrop.time_signals(street)
    assert set(timing.plan.cycle) == {73}
    shifted = [wardrop.score_plan(street, timing.plan.retimed(offset=timing.plan.offset + s)).index for s in range(73)]
    assert timing.index < 1.01 * min(shifted) and timing.index < 0.7 * max(shifted)


def test_a_cycle_that_meets_the_platoons_every_other_time_is_shifted_to_suit_them():
    street = fed(avenue(3, side=150, alpha=0.1), ("e0", 90, 20, 15, 1))
    plan = wardrop.time_signals(street, cycle=60).plan
    shifted = [wardrop.score_plan(street, plan.retimed(offset=plan.offset + s)).index for s in range(30)]
    assert shifted[0] < 1.01 * min(shifted) < 0.97 * max(shifted)


def test_platoons_on_a_link_where_nothing_starts_get_a_note():
    notes = wardrop.score_plan(fed(avenue(2), ("e0", 60, 0, 30, 1), ("e1", 60, 0, 30, 1))).summary()["notes"]
    assert [note for note in notes if "platoons" in note] == [
        "the platoons of link 'e1' are left out, since no traffic starts on it"
    ]


def departing(folder, times):
    trips = (f'<trip id="{k}" depart="{time:.2f}" from="west" to="east"/>' for k, time in enumerate(np.sort(times)))
    return scenario(folder, HOUR + "".join(trips))


def waves(cycle, start, seed=1, vehicles=500):
    random = np.random.default_rng(seed)
    return cycle * random.integers(0, 3600 // cycle, vehicles) + start + random.uniform(0, 0.4 * cycle, vehicles)


@pytest.mark.parametrize(("cycle", "start"), [(40, 0), (73, 60), (90, 20), (150, 100)])
def test_the_reader_finds_the_cycle_and_the_moment_of_departures_in_waves(tmp_path, cycle, start):
    instance = wardrop.load(departing(tmp_path, waves(cycle, start)))
    profile = instance.signals.platoons.profile("from west")
    assert len(profile) == cycle and any(f"'west' every {cycle} s" in note for note in instance.notes)
    assert np.roll(profile, -start)[: int(0.4 * cycle)].sum() > 0.9 * cycle


@pytest.mark.parametrize(
    "times",
    [
        *(np.random.default_rng(seed).uniform(0, 3600, 600) for seed in range(5)),
        np.arange(0, 3600, 10.0),
        np.arange(0, 3600, 60.0),
        np.random.default_rng(0).normal(1800, 200, 600),
        waves(90, 0) % 270,
    ],
)
def test_random_even_sparse_or_brief_departures_are_no_platoons(tmp_path, times):
    assert "platoons" not in wardrop.load(departing(tmp_path, times)).signals.tables()


def test_in_sumo_a_plan_that_meets_the_platoons_loses_less(tmp_path):
    program()
    configuration = departing(tmp_path, waves(73, 30))
    instance = wardrop.load(configuration)
    (tmp_path / "runs").mkdir()
    simulator = Simulator(configuration, tmp_path / "runs")
    aware, blind = (
        simulator.run(wardrop.time_signals(own).files()["plan.add.xml"], 1).lost
        for own in (instance, wardrop.Signals.attach(instance, platoons=None))
    )
    assert aware < 0.85 * blind
