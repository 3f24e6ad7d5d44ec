import xml.etree.ElementTree as ET
from itertools import accumulate

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.sumo_scenarios import HOUR, NET, flows, logic, scenario

import wardrop
from wardrop.instances.formats.sumo.plans import plan_files, plan_xml
from wardrop.instances.formats.sumo.safety import breaches

#: Link 4 is a crossing of 24 m.
WITH_CROSSING = NET.replace(
    "</net>",
    """<edge id=":w" function="walkingarea"><lane id=":w_0" index="0" speed="1" length="3"/></edge>
<edge id=":c" function="crossing"><lane id=":c_0" index="0" speed="1" length="24"/></edge>
<connection from=":w" to=":c" fromLane="0" toLane="0" tl="X" linkIndex="4"/></net>""",
)
BUSY = HOUR + '<flow id="main" from="west" to="east" begin="0" end="3600" number="900"/>'
SLIP = "GGrG 30", "yyrG 3", "rrrG 8", "rrGG 30", "rryG 3", "rrrG 8"
OPENING = "GGrr 30", "yyrr 3", "rrrG 8", "rrGG 30", "rryy 3"  # link 3 only merges, and links 1 and 2 cross
HEAD_START = "GGrrr 30", "yyrrr 3", "rrrrG 7", "rrGGG 37", "rryyr 3"
WALK = "GGrrr 30", "yyrrr 3", "rrGGG 37", "rrGGr 6", "rryyr 3"


def read(folder, *phases, routes=BUSY, attributes='type="static"', **options):
    net = WITH_CROSSING if len(phases[0].split()[0]) == 5 else NET
    return wardrop.load(scenario(folder, routes, logic(*phases, attributes=attributes), net=net), **options)


def at_minimums(signals):
    return signals.plan.retimed(green=signals.stages.min_green)


def durations(text, name="duration"):
    return [float(phase.get(name, "nan")) for phase in ET.fromstring(text).iter("phase")]


@pytest.mark.parametrize(
    ("phases", "shortest"),
    [
        (SLIP, [5, 3, 8, 5, 3, 8]),
        (("GGrg 30", "yyrg 3", 'rrrG 8 minDur="2"', "rrGG 30", "rryg 3"), [5, 3, 8, 5, 3]),
        (("GGrr 30", "yyrG 3", "rrrG 4", "rrrG 7", "rrGG 30", "rryy 3"), [5, 3, 4, 7, 5, 3]),
        (("GGrg 30", "yyrg 3", "rrrG 9", "rrry 3", "rrGG 30", "rryy 3"), [5, 3, 5, 3, 5, 3]),  # a protected turn
        (("GGrG 30", "GGry 3", "GGrr 9", "yyrr 3", "rrGr 30", "rryr 3"), [5, 3, 9, 3, 5, 3]),
        (("GGrG 30", "GGry 3", 'GGrr 9 minDur="2"', "yyrr 3", "rrGr 30", "rryr 3"), [5, 3, 2, 3, 5, 3]),
        (WALK, [5, 3, 14, 6, 3]),
        (HEAD_START, [5, 3, 7, 13, 3]),
        (OPENING, [5, 3, 8, 5, 3]),
        ((*OPENING[:2], 'rrrG 8 minDur="2"', *OPENING[3:]), [5, 3, 8, 5, 3]),
        (("GGrs 30", "yyrs 3", "rrrG 8", "rruG 1", "rrGy 3", "rrGr 9", "rryr 3"), [5, 3, 8, 1, 3, 5, 3]),
        (("rGrr 30", "ryrr 3", "rrrG 6", "GrrG 7", "yrrG 3", "rrGG 30", "rryy 3"), [5, 3, 6, 5, 3, 5, 3]),
        (("GGrg 30", "yyrg 3", "rrrG 8", "rrGr 30", "rryr 3"), [5, 3, 8, 5, 3]),
        (("GGrr 30", "yyrr 3", "rrGr 8", "rrGG 30", "rryy 3"), [5, 3, 5, 5, 3]),  # an early start across traffic
        (("GGrr 30", "yyrr 3", "rrrG 20", "rrry 3", "rrGr 30", "rryr 3"), [5, 3, 5, 3, 5, 3]),  # a turn's own stage
        (("GGrrr 30", "yyrrr 3", "rrGGr 30", "rryyr 3", "rrrrG 25", "rrrrr 8"), [5, 3, 5, 3, 12, 8]),
        (("GGrrr 30", "yyrrr 3", "rrGGG 11", "rryyr 3"), [5, 3, 11, 3]),  # too short already
        # Whoever steps off as the walk ends is still crossing during the next stage.
        (
            ("rrGGG 30", "rrGyr 3", "rrGrr 4", "rryrr 3", "rrrGr 30", "rrryr 3", "GGrrr 30", "yyrrr 3"),
            [11, 3, 4, 3, 7, 3, 5, 3],
        ),
    ],
)
def test_the_shortest_plan_keeps_clearances_and_walks(tmp_path, phases, shortest):
    signals = read(tmp_path, *phases).signals
    assert durations(plan_xml(signals, at_minimums(signals))) == shortest


def test_spare_green_goes_to_the_walk_and_slower_walkers_get_more(tmp_path):
    side = '<flow id="s" from="south" to="north" end="3600" number="1100"/>'
    written = durations(wardrop.time_signals(read(tmp_path, *WALK, routes=side)).files()["plan.add.xml"])
    assert written[2] > 37 and written[3:] == [6, 3]
    assert read(tmp_path, *WALK, walking_speed=0.8).signals.stages.min_green.tolist() == [5, 24]
    assert "too little time to cross at 0.5 m/s" in read(tmp_path, *WALK, walking_speed=0.5).notes[0]
    with pytest.raises(wardrop.InputError, match="walking speed"):
        read(tmp_path, *WALK, walking_speed=0)


@pytest.mark.parametrize(
    ("phases", "spoilt", "change", "message"),
    [
        (SLIP, 2, {"duration": "5"}, "phase 2 is a clearance of 8 s, and would last 5 s"),
        (OPENING, 2, {"duration": "5"}, "phase 2 is a clearance of 8 s"),
        (HEAD_START, 2, {"duration": "5"}, "phase 2 is a clearance of 7 s"),
        (SLIP, 1, {"duration": "2.9"}, "phase 1 is a clearance"),
        (SLIP, 1, {"state": "GGrG"}, "differ from the scenario's"),
        (SLIP, 1, {"next": "3"}, "differ from the scenario's"),
        (WALK, 2, {"duration": "5"}, "crossing 4 takes 20.0 s, and would have 14 s from the start"),
        (WALK, 3, {"duration": "5"}, "would have 8 s from the end"),
    ],
)
def test_the_check_finds_each_kind_of_breach(tmp_path, phases, spoilt, change, message):
    signals = read(tmp_path, *phases).signals
    source, written = ET.fromstring(signals.sumo_phases.source[0]), ET.fromstring(plan_xml(signals, signals.plan))[0]
    assert breaches(source, written) == []
    written[spoilt].attrib |= change
    assert message in " ".join(breaches(source, written))


def test_an_unsafe_plan_is_not_written_even_after_converting(tmp_path, run):
    read(tmp_path, *WALK)
    wardrop.convert(wardrop.load(tmp_path / "a.sumocfg"), "csv", tmp_path / "tables")
    assert run("signals", tmp_path / "tables").code == 0
    stages = tmp_path / "tables" / "stages.csv"
    stages.write_text(stages.read_text().replace("X,2,14,", "X,2,3,"))
    signals = wardrop.load(tmp_path / "tables").signals
    with pytest.raises(wardrop.InputError, match="junction 'X': the plan is not safe"):
        plan_files(signals, at_minimums(signals))


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(st.text("Ggr", min_size=5, max_size=5), st.sampled_from([2, 4.5, 8, 30]), st.booleans()),
        min_size=2,
        max_size=5,
    )
)
def test_the_readers_minimums_always_pass_the_check(tmp_path_factory, greens):
    phases = []
    for (state, duration, amber), (after, _, _) in zip(greens, greens[1:] + greens[:1], strict=True):
        ending = "".join("y" if a != "r" and b == "r" else a for a, b in zip(state[:4], after, strict=False))
        phases += [f"{state} {duration}", f"{ending}r 3"][: 1 + amber]
    signals = read(tmp_path_factory.mktemp("any"), *phases).signals
    if signals.plan is not None:
        written = durations(plan_xml(signals, at_minimums(signals)))
        assert all(now >= 3 for now, phase in zip(written, phases, strict=True) if "y" in phase)


def test_a_turn_that_is_green_only_beside_amber_has_that_green(tmp_path):
    turning = BUSY + '<flow id="t" from="south" to="east" end="3600" number="50"/>'
    timing = wardrop.time_signals(read(tmp_path, "GGrr 30", "yyrr 3", "rrGr 30", "rryG 6", "rrry 3", routes=turning))
    written = durations(timing.files()["plan.add.xml"])
    start = (timing.plan.offset[0] + list(accumulate(written))[2]) % sum(written)
    assert timing.after.green_windows(timing.instance.signals.movements.position("south>east")) == [(start, 6)]


def test_a_turn_that_is_never_green_is_named_and_closed(tmp_path):
    turning = BUSY + '<flow id="t" from="south" to="east" end="3600" number="50"/>'
    instance = read(tmp_path, "GGrr 30", "yyrr 3", "rrGr 30", "rryr 3", routes=turning)
    assert "movement 'south>east' is never green, so its 50 vehicles are left out" in instance.notes[0]
    assert "south>east" not in flows(instance)


def test_a_crossing_that_is_never_green_and_a_light_without_a_program_are_named(tmp_path):
    assert "a crossing that is never green" in read(tmp_path, "GGrrr 30", "yyrrr 3", "rrGGr 30", "rryyr 3").notes[0]
    net = NET.replace('tl="X" linkIndex="3"', 'tl="rail" linkIndex="0"')
    assert "(such as 'rail') have no program" in wardrop.load(scenario(tmp_path, net=net)).notes[0]


def test_an_actuated_phase_lasts_its_min_dur_even_if_its_duration_is_less(tmp_path):
    phases = 'GGrr 6 minDur="15" maxDur="40"', 'yyrr 3 minDur="4" maxDur="4"', "rrGG 30", "rryy 3"
    signals = read(tmp_path, *phases, attributes='type="actuated"').signals
    fixed, kept = plan_files(signals, at_minimums(signals)).values()
    assert (durations(fixed), durations(kept, "minDur")[:2]) == ([15, 4, 5, 3], [15, 4])
    written = ET.fromstring(fixed)[0]
    written[1].set("duration", "3")
    assert "a clearance of 4 s" in breaches(ET.fromstring(signals.sumo_phases.source[0]), written)[0]


def test_an_actuated_plan_keeps_its_detectors_and_gets_safe_limits(tmp_path):
    limits = ' minDur="5" maxDur="50"'
    own = logic(WALK[0] + limits, WALK[1], WALK[2] + limits, *WALK[3:], attributes='type="actuated"')
    own = own.replace("<phase", '<param key="max-gap" value="2"/><phase', 1)
    instance = wardrop.load(scenario(tmp_path, BUSY, own, net=WITH_CROSSING))
    files = plan_files(instance.signals, instance.signals.plan.retimed(green=[60, 20]))
    fixed, kept = files["plan.add.xml"], files["plan.actuated.add.xml"]
    assert 'type="static"' in fixed and 'type="actuated"' in kept and 'key="max-gap"' in kept
    assert durations(kept) == durations(fixed) == [60, 3, 20, 6, 3]
    assert (durations(kept, "minDur")[:3:2], durations(kept, "maxDur")[:3:2]) == ([5, 14], [60, 50])
    assert "nominal durations" in instance.notes[0]
