import numpy as np
import pandas as pd
import pytest
from support.streets import avenue, changed, network, table

import wardrop
from wardrop.instances.views.expansion import expand


def test_tables_give_the_same_signals_back():
    town = wardrop.load("downtown")
    first = town.signals.movements.id[0]
    town = changed(town, "flow_pattern", movement=[first] * 2, slice=[1, 2], share=[3, 1])
    entry = town.signals.movements.from_link[0]
    town = changed(town, "platoons", **table("link cycle start duration", (entry, 60, 50, 20)))
    tables = town.signals.tables()
    again = wardrop.Signals.attach(town, **tables).signals.tables()
    assert tables["flow_pattern"].share.tolist() == [0.75, 0.25]
    assert again.keys() == tables.keys()
    for name, own in tables.items():
        pd.testing.assert_frame_equal(again[name], own)


def test_the_order_of_rows_does_not_change_the_score():
    street = avenue(3, west=400)
    backwards = {name: rows[::-1] for name, rows in street.signals.tables().items()}
    index = wardrop.score_plan(wardrop.Signals.attach(street, **backwards)).index
    assert index == pytest.approx(wardrop.score_plan(street).index)


@pytest.mark.parametrize(
    ("name", "columns", "message"),
    [
        ("movements", {"to_link": ["e1", "nowhere"]}, "to_link 'nowhere' is not among the links"),
        ("movements", {"to_link": ["e1", "e0"]}, "link 'e0' does not start where link 'in1' ends"),
        ("movements", {"saturation_flow": [0, 1800]}, "'saturation_flow' is zero"),
        ("stages", {"min_green": [7.5, 7]}, "'min_green' is 7.5, not a whole number"),
        ("stages", {"stage": [1, 1]}, "this stage is repeated"),
        ("stage_movements", {"stage": [1, 3]}, "junction '1' has no stage 3"),
        ("stage_movements", {"lag": [6, 0]}, "'lag' is longer than the stage's clearance of 5 s"),
        ("plan", {"green": [44, 6]}, "a green of 6 s is under its minimum of 7 s"),
        ("plan", {"green": [30, 21]}, "sum to 61 s, not to the cycle of 60 s"),
        ("plan", {"cycle": [20, 20]}, "junction '1': a cycle of 20 s is too short"),
        ("plan", {"offset": [0, 5]}, "'offset' differs"),
        ("give_way", {"movement": ["east 1"], "yields_to": ["east 1"]}, "cannot give way to itself"),
        ("flow_pattern", {"movement": ["east 1"], "slice": [0], "share": [1]}, "numbered from 1"),
        ("flow_pattern", {"movement": ["ghost"], "slice": [1], "share": [1]}, "'ghost' is not among the movements"),
        ("platoons", table("link cycle start duration", ("ghost", 60, 0, 9)), "'ghost' is not among the links"),
        ("platoons", table("link cycle start duration", ("e0", 0, 0, 9)), "'duration' must be from 1 to the cycle, 0"),
        ("platoons", table("link cycle start duration", ("e0", 60, 0, 9), ("e0", 70, 0, 9)), "'cycle' differs"),
        ("platoons", table("link cycle start duration share", ("e0", 60, 0, 9, 0)), "shares of its link are zero"),
        ("bus_routes", {"route": ["9"], "frequency": [4]}, "route '9' has no links"),
        ("counts", {"from_link": ["e0"], "to_link": ["out1"], "count": [5]}, "no movement leads from link 'e0'"),
        ("signal_settings", {"beta": [2]}, "'beta' must be above 0 and at most 1"),
    ],
)
def test_a_fault_is_named(name, columns, message):
    with pytest.raises(wardrop.InputError, match=message):
        changed(avenue(), name, **columns)


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        *((name, {"stage": ["x", "y"]}) for name in ("stages", "stage_movements", "plan")),
        ("flow_pattern", {"movement": ["east 1"], "slice": ["x"], "share": [1]}),
        ("signal_settings", {"beta": ["x"]}),
    ],
)
def test_a_cell_that_is_no_number_is_blamed_for_nothing_else(name, columns):
    with pytest.raises(wardrop.InputError) as error:
        changed(avenue(), name, **columns)
    faults = [line for line in str(error.value).splitlines() if ", row " in line]
    assert faults and all(line.endswith("not a number") for line in faults)


def test_a_plan_cannot_be_made_illegal_or_changed():
    plan = avenue().signals.plan
    with pytest.raises(wardrop.InputError, match="under its minimum"):
        plan.retimed(green=[3, 30])
    with pytest.raises(ValueError, match="read-only"):
        plan.green[0] = 3
    assert plan.retimed(offset=[60]) == plan != plan.retimed(offset=[1])


@pytest.mark.parametrize("timings", [{"green": [30, 20]}, {"offset": [1, 2, 3]}, {"offset": [1, np.nan]}])
def test_timings_are_one_number_or_one_each(timings):
    plan = avenue(2).signals.plan
    assert plan.retimed(green=25) == plan.retimed(green=[25] * 4)
    with pytest.raises(wardrop.InputError, match="one finite number, or one for each of the"):
        plan.retimed(**timings)


def test_lanes_may_be_listed_with_commas():
    street = changed(avenue(), "movements", lanes=["1,2", "1; 2; 3"], saturation_flow=[None, None])
    assert street.signals.movements.lanes.tolist() == ["1 2", "1 2 3"]
    assert street.signals.movements.saturation_flow.tolist() == [3600, 5400]


def detour(*movements, **tables):
    """From A to C through X, directly in 20 s or round a loop in 50 s."""
    links = ("in", "A", "X", 10), ("out", "X", "C", 10), ("away", "X", "Y", 15), ("back", "Y", "X", 15)
    streets = network(*links, trips=table("origin destination trips", ("A", "C", 100), ("A", "X", 7)))
    return wardrop.Signals.attach(streets, movements=table("from_link to_link penalty bus_only", *movements), **tables)


LOOP = ("in", "away", 0, False), ("back", "out", 0, False)


@pytest.mark.parametrize(
    ("direct", "round_the_loop"),
    [([("in", "out", 29, False)], 0), ([("in", "out", 31, False)], 100), ([("in", "out", 0, True)], 100), ([], 100)],
)
def test_trips_obey_penalties_and_bans(direct, round_the_loop):
    expansion = expand(detour(*LOOP, *direct))
    flow = wardrop.solve(expansion.instance).flow
    assert expansion.street_values(flow).tolist() == [107, 100, round_the_loop, round_the_loop]
    assert expansion.movement_values(flow)[:2].tolist() == [round_the_loop] * 2


def test_buses_become_preloads():
    buses = {
        "bus_routes": table("route frequency", ("9", 6)),
        "bus_links": table("route link", ("9", "in"), ("9", "out")),
    }
    expansion = expand(detour(*LOOP, ("in", "out", 0, False), **buses))
    preload = expansion.instance.links.preload
    assert expansion.street_values(preload).tolist() == [12, 12, 0, 0]
    assert expansion.movement_values(preload).tolist() == [0, 0, 12]


def test_a_pair_that_bans_cut_off_is_named():
    with pytest.raises(wardrop.InputError, match="no route from zone 'A' to zone 'C'"):
        expand(detour(LOOP[0]))
