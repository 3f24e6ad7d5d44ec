import xml.etree.ElementTree as ET
from statistics import fmean

import pytest
from support.sumo_scenarios import call, logic, program, scenario

import wardrop

TRAFFIC = """<flow id="main" from="west" to="east" end="600" period="exp(0.2)" departSpeed="max" departLane="1"/>
<flow id="side" from="south" to="north" end="600" period="exp(0.05)" departSpeed="max"/>"""
WRITERS = """<e1Detector id="d" lane="west_1" pos="9" period="60" file="loop.xml"/>
<timedEvent type="SaveTLSStates" source="X" dest="states.xml"/>"""
SETTINGS = """<summary value="summary.xml"/><l value="log.txt"/><random value="true"/>
<step-length value="0.5"/><scale value="0.9"/>"""


def test_both_plans_run_with_the_scenarios_settings_and_leave_no_files(tmp_path, run):
    program()
    (own := tmp_path / "my own").mkdir()
    config = scenario(own, TRAFFIC, '<include href="writers.xml"/>', SETTINGS)
    (own / "writers.xml").write_text(f"<additional>{WRITERS}</additional>")
    files = sorted(own.iterdir())
    done = run("signals", config, "--simulate", "--seeds", "1")
    assert sorted(own.iterdir()) == files
    assert done.code == 0 and done.stdout.startswith("In SUMO the plan wins")
    for key, plan in (("simulated_before", ""), ("simulated_after", f",{done.out}/plan.add.xml")):
        options = "--seed", 1, "--random", "false", "--tripinfo", "t.xml"
        call(own, "sumo", "-c", config, "-a", f"a.add.xml{plan}", *options)
        trips = ET.parse(own / "t.xml").iter("tripinfo")
        lost = fmean(float(trip.get("timeLoss")) + float(trip.get("departDelay")) for trip in trips)
        assert done.summary[key] == pytest.approx(lost)


def test_a_plan_that_loses_is_no_success(tmp_path, run):
    program()
    limits = 'minDur="5" maxDur="50"'
    own = logic(f"GGrr 42 {limits}", "yyrr 3", f"rrGG 42 {limits}", "rryy 3", attributes='type="actuated"')
    done = run("signals", scenario(tmp_path, TRAFFIC, own), "--score", "--simulate", "--seeds", "1")
    assert (done.code, done.summary["status"]) == (3, "loses_in_simulation")
    assert done.summary["simulated_after"] > 1.3 * done.summary["simulated_before"]
    assert done.summary["simulated_actuated"] == pytest.approx(done.summary["simulated_before"])


def test_a_note_says_if_the_plans_ran_different_numbers_of_vehicles(tmp_path):
    program()
    jam = TRAFFIC.replace('period="exp(0.2)"', 'period="2"')
    timing = wardrop.time_signals(
        wardrop.load(scenario(tmp_path, jam, options='<max-depart-delay value="5"/>')), "simple"
    )
    assert "compare badly" in wardrop.simulate_plan(timing, seeds=1).notes[-1]


def test_what_cannot_be_simulated_is_refused(tmp_path, run):
    assert "only a SUMO scenario" in run("signals", "arterial", "--simulate").stderr
    program()
    timing = wardrop.score_plan(wardrop.load(scenario(tmp_path, TRAFFIC, options='<no-such-option value="1"/>')))
    with pytest.raises(wardrop.InputError, match=r"SUMO could not run it: .*no-such-option"):
        wardrop.simulate_plan(timing)
    with pytest.raises(wardrop.InputError, match="number of seeds"):
        wardrop.simulate_plan(timing, seeds=0)
    with pytest.raises(wardrop.InputError, match="no table 'sumo_phases'"):
        wardrop.simulate_plan(wardrop.score_plan(wardrop.Signals.attach(timing.instance, sumo_phases=None)))


def test_every_vehicle_counts_even_if_the_scenario_samples_its_trips(tmp_path):
    program()
    traffic = '<flow id="side" from="south" to="north" end="200" number="20"/>'
    config = scenario(tmp_path, traffic, options='<device.tripinfo.probability value="0.1"/>')
    simulated = wardrop.simulate_plan(wardrop.score_plan(wardrop.load(config)), seeds=1)
    assert simulated.table("simulation").vehicles.tolist() == [20, 20]
