"""What keeps a GMNS plan safe, and every turn under a signal."""

import csv
from dataclasses import replace

import pytest
from support.rings import gmns_crossing
from support.samples import noted

import wardrop
from wardrop.instances.formats.gmns.safety import check_plan
from wardrop.instances.formats.plan_files import check_plans
from wardrop.instances.tables.columns import stacked
from wardrop.instances.views.zoning import zoned

PERMITTED_LEFT = [("5,EBL,,protected", "2,EBL,,")]


def stages(instance, column):
    table = instance.signals.tables()["plan" if column == "green" else "stages"]
    return dict(zip(table["stage"], table[column], strict=True))


def rules(instance):
    table = instance.signals.columns().get("give_way", {"movement": [], "yields_to": []})
    return set(zip(table["movement"], table["yields_to"], strict=True))


@pytest.mark.parametrize("clearance", ["4.1", "4.5"])
def test_a_clearance_is_rounded_up_and_the_cycle_kept(tmp_path, clearance):
    green = 25 - float(clearance)
    instance = wardrop.load(gmns_crossing(tmp_path, signal_timing_phase=[("20,,,5", f"{green},,,{clearance}")]))
    assert (set(stages(instance, "clearance").values()), instance.signals.plan.cycle[0]) == ({5}, 75)
    assert noted(instance, "rounded up")


def test_a_blank_maximum_is_the_minimum_and_one_extension(tmp_path):
    folder = gmns_crossing(tmp_path, signal_timing_phase=[("20,,,5", "10.2,,2.8,5")], signal_timing_plan=[("75", "")])
    assert (stages(wardrop.load(folder), "green")[2], stages(wardrop.load(folder), "min_green")[2]) == (13, 11)


def test_actuated_maximums_are_cut_to_the_stated_cycle(tmp_path):
    instance = wardrop.load(gmns_crossing(tmp_path, signal_timing_phase=[("20,,,5", "10,50,3,5")]))
    assert (instance.signals.plan.cycle[0], set(stages(instance, "green").values())) == (75, {20})


@pytest.mark.parametrize(("speed", "least"), [(2.0, 13), (None, 20)])
def test_a_crosswalk_sets_its_phases_minimum(tmp_path, speed, least):
    folder = gmns_crossing(tmp_path, signal_phase_mvmt=[("4,SBT", "4,,zebra,\n4,SBT")])
    instance = wardrop.load(folder, walking_speed=speed)
    assert (stages(instance, "min_green")[4], stages(instance, "min_green")[8]) == (least, 7)
    assert bool(noted(instance, "less than its pedestrians need")) == (speed is None)


@pytest.mark.parametrize("types", [[], [("left", ""), ("thru", "")], [("left", "L"), ("thru", "T")]])
def test_a_left_turn_without_a_protection_gives_way_to_all_that_it_meets(tmp_path, types):
    right = [("WBT,X", "WBR,X,Ein,Nout,3,right,signal,800\nWBT,X")]
    served = [*PERMITTED_LEFT, ("6,WBT", "6,WBR,,protected\n6,WBT")]
    instance = wardrop.load(gmns_crossing(tmp_path, movement=right + types, signal_phase_mvmt=served))
    assert rules(instance) == {("EBL", "WBT"), ("EBL", "WBR")}


@pytest.mark.parametrize(
    ("control", "signalled", "note"),
    [
        ("signal", True, "permitted in those of its approach"),
        ("signal_with_RTOR", True, "permitted in those of its approach"),
        ("", False, "nothing ever holds it up"),
        ("lights", False, "nothing ever holds it up"),
        ("yield", False, ""),
    ],
)
def test_a_movement_without_a_phase_is_never_left_free_in_silence(tmp_path, control, signalled, note):
    movement, served = [("left,signal,400", f"left,{control},400")], [("5,EBL,,protected\n", "")]
    instance = wardrop.load(gmns_crossing(tmp_path, movement=movement, signal_phase_mvmt=served))
    assert (instance.signals.movements.junction[0] >= 0) == signalled
    assert (("EBL", "WBT") in rules(instance)) == (signalled or not note)
    assert not note or noted(instance, note)


def test_a_turn_of_unknown_direction_is_not_left_unopposed_in_silence(tmp_path):
    edits = {"node": [("300", "0")], "movement": [("left", "")], "signal_phase_mvmt": PERMITTED_LEFT}
    assert noted(wardrop.load(gmns_crossing(tmp_path, **edits)), "which way it turns")


@pytest.mark.parametrize(("place", "least"), [("1,3,1", 25), ("1,1,3", 25), ("3,1,1", 7)])
def test_a_phase_that_stops_all_traffic_for_no_stated_reason_is_never_cut(tmp_path, place, least):
    """In the second case it clears its own ring. In the third, it has a ring to itself, which only waits."""
    phases = [("8,1,8", f"9,1,9,25,,,2,{place}\n8,1,8")]
    instance = wardrop.load(gmns_crossing(tmp_path, signal_timing_phase=phases, signal_timing_plan=[("75", "")]))
    assert (stages(instance, "min_green")[9], bool(noted(instance, "never cut"))) == (least, least == 25)


@pytest.mark.parametrize(
    ("edits", "note"),
    [
        ({"signal_timing_phase": [("4,1,4,20,,,5", "4,1,4,20,,,")]}, "no 'clearance'"),
        ({"signal_timing_phase": [("8,1,8", "9,1,9,0,,,4,1,3,1\n8,1,8")]}, "the others fill the cycle"),
        ({"signal_timing_phase": [("1,1,1,20", "1,1,1,0")]}, "left out, with any clearance"),
        ({"signal_timing_plan": [("1,X,75", "1,X,75\n2,Y,60")]}, "its controller has no phases"),
        ({"node": [("y_coord", "y_coord,ctrl_type"), ("W,-300,0", "W,-300,0,signal")]}, "no timing plan serves it"),
        (
            {
                "signal_timing_plan": [("1,X,75", "1,X,75\n2,Y,")],
                "signal_timing_phase": [("8,1,8", "9,2,1,30,,,4,1,1,1\n8,1,8")],
                "signal_phase_mvmt": [("4,SBT", "9,,zebra,\n4,SBT")],
            },
            "(such as 'Y') no movement of cars or buses",
        ),
        ({"movement": [("SBT", "U,W,Wout,Win,1,uturn,stop,0\nSBT")]}, "sign away from a signal"),
    ],
)
def test_what_is_guessed_or_dropped_gets_a_note(tmp_path, edits, note):
    assert noted(wardrop.load(gmns_crossing(tmp_path, **edits)), note)


def test_an_offset_for_a_phase_that_does_not_exist_gets_a_note(tmp_path):
    folder = gmns_crossing(tmp_path)
    (folder / "signal_coordination.csv").write_text("timing_plan_id,controller_id,coord_phase,offset\n1,X,3,10\n")
    assert noted(wardrop.load(folder), "no 'coord_phase' 3")


@pytest.mark.parametrize("speed", [0, -1, float("inf"), float("nan")])
def test_a_walking_speed_that_would_void_the_crosswalks_is_refused(tmp_path, speed):
    with pytest.raises(wardrop.InputError, match="walking speed"):
        wardrop.load(gmns_crossing(tmp_path), walking_speed=speed)


def test_a_plan_of_the_first_release_with_its_rings_cut_into_stages_still_fits(tmp_path):
    phases = [("1,1,1,20", "1,1,1,10"), ("2,1,2,20", "2,1,2,30")]
    signals = wardrop.load(gmns_crossing(tmp_path, signal_timing_phase=phases)).signals
    # The cuts were 10 s of phases 1 and 5, 5 s of 2 and 5, 20 s of 2 and 6, and 20 s of 4 and 8.
    cut = {"junction": ["X"] * 4, "stage": [1, 2, 3, 4], "cycle": [80] * 4, "offset": [3] * 4, "green": [8, 14, 18, 20]}
    plan = signals.plan_from(cut)
    assert dict(zip(plan.stages.number, plan.green, strict=True)) == {1: 8, 2: 37, 5: 27, 6: 18, 4: 20, 8: 20}


def test_rings_survive_being_written_as_gmns_and_as_csv(tmp_path):
    instance = wardrop.load(gmns_crossing(tmp_path / "in"))
    for to in ("gmns", "csv"):
        wardrop.convert(instance, to, tmp_path / to)
        again = wardrop.load(tmp_path / to).signals
        assert again.plan == instance.signals.plan
        assert again.plan.start.tolist() == instance.signals.plan.start.tolist() == [0, 25, 0, 25, 50, 50]


def test_arlingtons_new_plan_keeps_the_clearances_and_walks_of_its_source(data):
    """The written table against the GMNS file itself."""
    folder = data / "gmns/Arlington_Signals"
    instance = wardrop.load(folder, timing_plan="0")
    plan = wardrop.time_signals(instance, flow=[200] * len(instance.signals.movements), lead_lag=True).table("plan")
    with (folder / "signal_timing_phase.csv").open() as file:
        source = [row for row in csv.DictReader(file) if row["timing_plan_id"] == "0"][:8]
    for phase in source:
        (row,) = plan[(plan.junction == "6") & (plan.stage == int(phase["signal_phase_num"]))].itertuples()
        least, walk, flashing = (float(phase[name] or 0) for name in ("min_green", "walk_time", "ped_clearance"))
        assert row.green >= max(least, walk + flashing)
        assert (row.clearance, row.ring, row.barrier) == tuple(
            int(phase[name]) for name in ("clearance", "ring", "barrier")
        )


@pytest.mark.parametrize(
    ("edits", "spoilt", "cause"),
    [
        ({"signal_timing_phase": [("20,,,5", "12,20,,5")]}, {"min_green": 5}, "its minimum needs 12 s"),
        ({"signal_phase_mvmt": [("4,SBT", "4,,zebra,\n4,SBT")]}, {"min_green": 5}, "its crosswalk needs"),
        ({}, {"clearance": 4}, "its clearance is 4 s, not 5 s"),
    ],
)
def test_a_plan_is_checked_against_its_source_as_it_is_written(tmp_path, edits, spoilt, cause):
    """The stages are spoilt as a faulty reader would spoil them, so the model sees nothing wrong."""
    instance = wardrop.load(gmns_crossing(tmp_path / "in", **edits))
    wardrop.write(wardrop.time_signals(instance), tmp_path / "sound")
    tables = instance.signals.tables()
    stages = tables["stages"].assign(**spoilt)
    plan = stages.assign(green=11, cycle=3 * (11 + stages.clearance))
    faulty = wardrop.Signals.attach(instance, stages=stages, plan=plan)
    wardrop.write(wardrop.score_plan(faulty), tmp_path / "own stages")
    faulty = replace(faulty, signals=replace(faulty.signals, gmns=instance.signals.gmns))
    with pytest.raises(wardrop.InputError, match=cause):
        wardrop.write(wardrop.score_plan(faulty), tmp_path / "out")
    for to in ("gmns", "csv"):
        with pytest.raises(wardrop.InputError, match=cause):
            wardrop.convert(faulty, to, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def with_ninth_phase(folder, times, *served, place="1,3,1"):
    """The crossing with a right turn, a tram, a crosswalk without a length, and one more phase."""
    edits = {
        "link": [("zebra", "rail,W,X,300,50,,tram\nstripes,S,E,,5,,walk\nzebra")],
        "movement": [("SBT", "NBR,X,Sin,Eout,3,right,signal,50\nTRAM,X,rail,Eout,1,thru,signal,0\nSBT")],
        "signal_timing_plan": [("75", "")],
        "signal_timing_phase": [("position", "position,walk_time"), ("8,1,8", f"9,1,9,{times},{place}\n8,1,8")],
        "signal_phase_mvmt": [("4,SBT", "".join(f"{row}\n" for row in served) + "4,SBT")],
    }
    return wardrop.load(gmns_crossing(folder, **edits))


@pytest.mark.parametrize(
    ("times", "served", "place", "least"),
    [
        ("12,,,3", [], "1,3,1", 12),
        ("12,,,3", ["9,NBR,,protected", "8,NBR,,permitted"], "1,3,1", 12),  # an all-red beside a slip lane
        ("12,,,", ["9,NBR,,protected"], "1,3,1", 12),
        ("12,,,3", ["9,NBR,,rtor"], "1,3,1", 12),
        ("12,,,3", ["9,TRAM,,protected"], "1,3,1", 12),
        ("12,,,3", ["9,NBT,,protected", "9,,stripes,"], "1,3,1", 12),
        ("12,,,3", ["9,NBR,,protected"], "1,3,1", 7),  # a turn's own stage
        ("12,,,3", ["9,EBL,,protected"], "1,3,1", 7),
        ("0,,,4.5", [], "1,3,1", 5),  # only a clearance
        (",,,4", [], "1,1,3", 4),
        ("0,0,,3", [], "1,3,1,15", 15),  # only a walk
        ("10,,,3", ["9,,zebra,"], "3,1,1", 27),  # its ring waits for the others, so it has had time to cross
    ],
)
def test_the_reader_and_the_check_agree_on_each_minimum(tmp_path, times, served, place, least):
    instance = with_ninth_phase(tmp_path, times, *served, place=place)
    assert stages(instance, "min_green")[9] == least
    signals = instance.signals
    shortest = signals.plan.columns() | {"green": signals.stages.min_green}
    check_plan(signals.gmns, shortest)
    for stage in signals.stages.number:
        with pytest.raises(wardrop.InputError, match=f"timing phase '{stage}'"):
            check_plan(signals.gmns, shortest | {"green": shortest["green"] - (shortest["stage"] == stage)})


def test_an_all_red_stays_behind_the_left_turn_that_it_clears(tmp_path):
    folder = gmns_crossing(tmp_path, signal_phase_mvmt=[("2,EBT", "6,EBT")])
    swappable = stages(wardrop.load(folder), "swappable")
    assert (swappable[1], swappable[5]) == (False, True)


def test_each_of_the_plans_in_one_table_is_checked(tmp_path):
    instance = wardrop.load(gmns_crossing(tmp_path))
    lax = wardrop.Signals.attach(instance, stages=instance.signals.tables()["stages"].assign(min_green=1)).signals
    lax = replace(lax, gmns=instance.signals.gmns)
    plans = {green: lax.plan.retimed(green=green).columns() for green in (20, 6, 7)}
    check_plans(lax, {"plans": stacked("iteration", {0: plans[20], 1: plans[7]})})
    with pytest.raises(wardrop.InputError, match="its green is 6 s"):
        check_plans(lax, {"plans": stacked("iteration", plans)})


def test_the_source_outlives_zoning_and_saving(tmp_path):
    folder = gmns_crossing(tmp_path / "in")
    (folder / "counts.csv").write_text("from_link,to_link,count\nWin,Eout,900\nSin,Nout,300\n")
    instance = wardrop.load(folder)
    wardrop.write(wardrop.solve(zoned(instance, instance.signals.counts)), tmp_path / "out", save=True)
    assert wardrop.open_solution(tmp_path / "out").expansion.signals.gmns == instance.signals.gmns != ()
