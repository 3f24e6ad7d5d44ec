import gzip
import os
import subprocess
import sys
import xml.etree.ElementTree as ET

import pandas as pd
import pytest
from support.streets import assert_legal
from support.sumo_scenarios import HOUR, LATER, NET, call, flows, logic, needed, program, scenario

import wardrop
from wardrop.instances.formats.sumo.plans import plan_xml


def test_lanes_rules_and_phases_become_tables(tmp_path):
    tables = wardrop.load(scenario(tmp_path)).signals.tables()
    assert tables["plan"][["stage", "cycle", "green", "clearance"]].values.tolist() == [[0, 60, 30, 3], [2, 60, 24, 3]]
    assert tables["stages"].min_green.tolist() == [5, 10]
    greens = tables["stage_movements"].query("movement == 'south>east'")
    assert greens[["stage", "protected", "lag"]].values.tolist() == [[0, False, 3], [2, True, 0]]
    assert tables["give_way"].query("movement == 'south>east'").yields_to.tolist() == ["west>east"]
    assert "west>north" not in tables["movements"].movement.tolist()  # only buses may, and none does


@pytest.mark.parametrize(
    ("demand", "expected"),
    [
        ('<flow id="f" from="west" to="east" begin="0" end="3600" vehsPerHour="500"/>', 500),
        ('<flow id="f" from="west" to="east" begin="0" end="0:30:00" period="6"/>', 300),
        ('<flow id="f" from="west" to="east" end="3600" period="exp(0.1)"/>', 360),
        ('<flow id="f" from="west" to="east" end="3600" probability="0.05"/>', 180),
        ('<flow id="f" from="west" to="east" begin="0" number="50" period="10"/>', 50),
        ('<interval begin="0" end="1800"><flow id="f" from="west" to="east" number="70"/></interval>', 70),
        ('<trip id="t" depart="5" from="west" to="east"/><trip id="u" depart="triggered" from="west" to="east"/>', 2),
        ('<trip id="t" depart="5" fromJunction="W" toJunction="E"/>', 1),
        (
            '<taz id="a" edges="west"/><taz id="b"><tazSink id="east"/></taz>'
            '<trip id="t" depart="5" fromTaz="a" toTaz="b"/>',
            1,
        ),
        ('<trip id="t" depart="5" from="west"><stop lane="east_0"/></trip>', 1),
        ('<vehicle id="v" depart="9"><route edges="west east"/></vehicle>', 1),
        ('<route id="r" edges="west east"/><vehicle id="v" depart="9" route="r"/>', 1),
        (
            '<route id="r" edges="west east"/><routeDistribution id="d"><route refId="r" probability="3"/>'
            '<route edges="south east" probability="1"/></routeDistribution>'
            '<flow id="f" route="d" end="3600" number="400"/>',
            300,
        ),
        (
            '<vTypeDistribution id="mix"><vType id="a" probability="0.9"/>'
            '<vType id="b" vClass="bus" probability="0.1"/>'
            '</vTypeDistribution><flow id="f" type="mix" from="west" to="east" end="3600" number="100"/>',
            90,
        ),
    ],
)
def test_every_way_of_giving_demand(tmp_path, demand, expected):
    instance = wardrop.load(scenario(tmp_path, HOUR + demand))
    assert flows(instance)["west>east"] == pytest.approx(expected)
    trips = instance.tables()["demand"].set_index(["origin", "destination"]).trips
    assert trips["from west", "to east"] == pytest.approx(expected)


def test_only_the_time_window_counts_and_the_scale_applies(tmp_path):
    rush = '<flow id="f" from="west" to="east" begin="0" end="900" number="300"/>'
    options = '<time><begin value="600"/><end value="1200"/></time><scale value="2"/>'
    instance = wardrop.load(scenario(tmp_path, HOUR + rush, options=options))
    assert instance.signals.settings.period == 600
    assert flows(instance)[["west>east", "south>north"]].tolist() == pytest.approx([2 * 100 * 6, 2 * 200])
    pattern = instance.signals.tables()["flow_pattern"].query("movement == 'west>east'")
    assert pattern.share.tolist() == pytest.approx([2 / 3, 1 / 3, 0])


def test_classes_keep_to_their_lanes_and_what_is_left_out_is_said(tmp_path):
    others = """<vType id="bus" vClass="bus"/><vType id="lorry" vClass="trailer"/>
    <flow id="b" type="bus" from="west" to="north" end="3600" number="12"/>
    <flow id="l" type="lorry" from="west" to="east" end="3600" number="10"/>
    <trip id="car" depart="0" from="west" to="north"/><person id="p" depart="0"/>"""
    instance = wardrop.load(scenario(tmp_path, HOUR + others))
    tables = instance.signals.tables()
    assert tables["bus_routes"].frequency.tolist() == pytest.approx([12])
    assert tables["movements"].query("bus_only").movement.tolist() == ["west>north"]
    assert 14 < flows(instance)["west>east"] < 20
    assert sum("left out" in note for note in instance.notes) == 2


def test_the_last_program_counts_and_one_without_phases_moves_it(tmp_path):
    plan = wardrop.load(scenario(tmp_path, additional=LATER)).signals.plan
    assert (plan.cycle.tolist(), plan.offset.tolist(), plan.green.tolist()) == ([33], [12], [20, 4])
    moved = scenario(tmp_path, additional='<tlLogic id="X" programID="0" offset="-7"/>')
    assert wardrop.load(moved).signals.plan.offset.tolist() == [53]


def test_a_written_plan_reads_back_the_same(tmp_path):
    signals = wardrop.load(scenario(tmp_path, additional=LATER)).signals
    plan = signals.plan.retimed(green=[17, 9], offset=[1])
    (tmp_path / "plan.xml").write_text(plan_xml(signals, plan))
    again = wardrop.load(scenario(tmp_path, additional=LATER + '<include href="plan.xml"/>')).signals
    assert again.plan == plan
    assert again.stages.min_green.tolist() == [5, 4]
    assert 'programID="wardrop+"' in plan_xml(again, plan)


def test_compressed_files_short_options_and_awkward_ids(tmp_path):
    scenario(tmp_path)
    light = "a&amp;&quot;é"
    net = NET.replace('tl="X"', f'tl="{light}"').replace('Logic id="X"', f'Logic id="{light}"')
    (tmp_path / "my net.xml.gz").write_bytes(gzip.compress(net.encode()))
    text = '<configuration><n v="my%20net.xml.gz"/><routes value=" a.rou.xml, a.add.xml"/></configuration>'
    (tmp_path / "b.sumocfg").write_text(text, encoding="utf-16")
    written = wardrop.score_plan(wardrop.load(tmp_path / "b.sumocfg")).files()["plan.add.xml"]
    assert ET.fromstring(written)[0].get("id") == 'a&"é'


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (
            {"routes": '<trip id="t" depart="0" from="west" to="moon"/>'},
            "a.rou.xml, trip 't': the network has no edge 'moon'",
        ),
        ({"routes": '<trip id="t" depart="1o" from="west" to="east"/>'}, "trip 't': 'depart' is '1o', not a number"),
        ({"routes": '<vehicle id="v" depart="0" route="r"/>'}, "the route 'r' is not defined"),
        ({"routes": '<flow id="f" from="west" to="east"/>'}, "flow 'f': it needs one of"),
        ({"routes": "<trip"}, "a.rou.xml: it is not well-formed XML"),
        ({"routes": ""}, "neither trips nor flows"),
        ({"options": '<begin value="7200"/>'}, "no vehicle departs from its begin at 7200 s"),
        ({"options": '<r value="${WARDROP_UNSET}.xml"/>'}, "the environment variable WARDROP_UNSET is not set"),
        ({"additional": logic('GGrr 9 next="1"')}, "its 'next' is 1, but the last phase is number 0"),
        ({"routes": '<route id="r" edges="west" repeat="1e12"/>'}, "above the limit"),
        ({"additional": '<include href="a.add.xml"/>'}, "it includes itself"),
        ({"additional": '<include href="gone.xml"/>'}, "gone.xml: cannot be read"),
        ({"options": '<r value="gone.xml"/>'}, "there is no file"),
        ({"options": '<begin value="9"/><end value="3"/>'}, "it ends at 3 s"),
        ({"net": NET.replace('"rryy"', '"rry"')}, "tlLogic 'X': a connection has link index 3"),
        ({"net": NET.replace('fromLane="1"', 'fromLane="5"')}, "no lane 5 on an edge 'west'"),
        ({"net": NET.replace('type="static"', 'type="NEMA"')}, "run a NEMA controller"),
        ({"net": "<net/>"}, "it holds no edges"),
        ({"net": '<!DOCTYPE net [<!ENTITY a "10">]>' + NET.replace('"10"', '"&a;"')}, "it declares XML entities"),
    ],
)
def test_bad_scenarios_exit_with_2(run, tmp_path, parts, message):
    done = run("signals", scenario(tmp_path, **parts))
    assert done.code == 2
    assert message in done.stderr


#: Its phases run in the order 1, 4, 5, 3, and phases 0 and 2 are never reached again.
JUMPING = logic("rrrr 7", 'GGrr 20 next="4"', "rrrr 9", 'rryy 3 next="1"', "yyrr 6", 'rrGG 9 next="3"')


@pytest.mark.parametrize(("own", "changed"), [(LATER, True), (JUMPING, True), (JUMPING, False)])
def test_sumo_shows_green_when_the_plan_says(tmp_path, own, changed):
    """Offsets count from time 0, whenever the simulation begins."""
    config = scenario(tmp_path, additional=own, options='<begin value="1000"/><end value="1100"/>')
    instance = wardrop.load(config)
    plan = instance.signals.plan
    result = wardrop.score_plan(instance, plan.retimed(green=[17, 11], offset=[8]) if changed else plan)
    wardrop.write(result, tmp_path / "out")
    (tmp_path / "log.xml").write_text(
        '<additional><timedEvent type="SaveTLSStates" source="X" dest="states.xml"/></additional>'
    )
    call(tmp_path, "sumo", "-c", config, "-a", f"a.add.xml,{'out/plan.add.xml,' * changed}log.xml")
    states = {round(float(s.get("time"))): s.get("state") for s in ET.parse(tmp_path / "states.xml").iter("tlsState")}
    for name, link in (("west>east", 1), ("south>north", 2)):
        [(start, length)] = result.after.green_windows(instance.signals.movements.position(name))
        assert [t for t in states if t >= 1040 and states[t][link] == "G"] == [
            t for t in range(1040, 1100) if (t - start) % result.plan.cycle[0] < length
        ]


@pytest.mark.parametrize(("name", "target"), [("cologne8", 41), ("ingolstadt7", 44)])
def test_plans_meet_their_targets_in_sumo(run, data, name, target):
    script = needed(data.parent / "tools" / "judge_plan.py", "the judge of plans is not in ../shared/tools")
    config = data / "sumo" / name / f"{name}.sumocfg"
    done = run("signals", config)
    assert done.code == 0
    judge = [sys.executable, script, config, done.out / "plan.add.xml", "--seeds", "1"]
    path = os.pathsep.join([str(program().parent), os.environ["PATH"]])
    judged = subprocess.run(judge, check=True, capture_output=True, text=True, env=os.environ | {"PATH": path})
    assert float(judged.stdout.split()[-1]) <= target


def test_bologna_runs_the_programs_of_its_additional_file(run, data):
    """SUMO takes too long on it for a test: benchmarks/sumo_plans.py scores its plan."""
    config = data / "sumo" / "bologna_acosta" / "run.sumocfg"
    instance = wardrop.load(config)
    assert instance.signals.plan.cycle.tolist() == [117, 90, 105, 90, 120, 99, 84]
    done = run("signals", config)
    settings = instance.signals.tables()["signal_settings"].assign(cycle_penalty=0)
    unwary = wardrop.time_signals(wardrop.Signals.attach(instance, signal_settings=settings))
    assert unwary.index < 0.7 * done.summary["index_before"]
    assert done.summary["cycle"] < unwary.plan.cycle.max() and done.summary["index_after"] < 1.05 * unwary.index
    assert_legal(
        instance, pd.read_csv(done.out / "plan.csv", dtype={"junction": type(instance.signals.junctions.id[0])})
    )


def test_a_scenarios_trips_load_the_network_as_its_routes_do(data):
    instance = wardrop.load(data / "sumo" / "ingolstadt7" / "ingolstadt7.sumocfg")
    assert instance.demand.trips.sum() + instance.signals.buses.frequency.sum() == pytest.approx(3031)
    assigned = wardrop.assign_signals(instance, gap=1e-3).flow
    assert abs(assigned - instance.signals.movements.flow).sum() < 0.15 * assigned.sum()


@pytest.mark.parametrize("speed", [0.1, 1.39])
def test_a_turn_at_a_crawl_still_stops_at_red(tmp_path, speed):
    net = NET.replace('"north_0" index="0" speed="10"', f'"north_0" index="0" speed="{speed}"')
    lag = wardrop.load(scenario(tmp_path, net=net)).signals.tables()["movements"].set_index("movement").end_lag
    assert lag["west>east"] < lag["south>north"] <= 5
