import xml.etree.ElementTree as ET
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from support.sumo_scenarios import HOUR, call, flows, generated, logic, scenario

import wardrop

RING = ["A0B0", "B0C0", "C0C1", "C1C2", "C2B2", "B2A2", "A2A1", "A1A0"]


def random_demand(seed):
    """Every route is given or is the only short one, so SUMO's counts are certain. Some flows are out of order."""
    random = np.random.default_rng(seed)
    items = ['<vType id="t1"/><vType id="t2" scale="2"/><vType id="t3" scale="0"/>']
    for number in range(14):
        edges = np.roll(RING, random.integers(8))
        first, last = sorted(random.integers(0, 8, 2))
        way = random.choice(
            [
                f'><route edges="{" ".join(edges)}" repeat="{random.integers(3)}"/>',
                f'departEdge="{first}" arrivalEdge="{last}"><route edges="{" ".join(edges)}"/>',
                f'from="{edges[0]}" to="{edges[3]}" via="{edges[1]} {edges[2]}">',
                f'fromJunction="{edges[0][:2]}" toJunction="{edges[1][2:]}" viaJunctions="{edges[0][2:]}">',
            ]
        )
        begin, kind = 40 * number + random.choice([60, 60, 60, 0]), random.choice(["t1", "t1", "t2", "t3"])
        amount = random.choice([f'end="{begin + 120}" number="4"', f'end="{begin + 120}" period="40"'])
        items.append(f'<flow id="f{number}" type="{kind}" begin="{begin}" {amount} {way}</flow>')
    return "".join(items)


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    return generated(tmp_path_factory.mktemp("grid"), "--grid.number 3 --tls.set B1")


@pytest.mark.parametrize("seed", range(6))
def test_turn_counts_are_sumos_own(tmp_path, grid, seed):
    options = f'<junction-taz value="true"/><end value="3000"/><route-steps value="{200 if seed else 0}"/>'
    config = scenario(tmp_path, random_demand(seed), options=options, net=grid)
    call(tmp_path, "sumo", "-c", config, "--vehroute-output", "v.xml", "--vehroute-output.exit-times", "--seed", seed)
    driven = Counter()
    for vehicle in ET.parse(tmp_path / "v.xml").iter("vehicle"):
        edges = list(vehicle.iter("route"))[-1].get("edges").split()
        edges = edges[int(vehicle.get("departEdge", 0)) : int(vehicle.get("arrivalEdge", len(edges))) + 1]
        driven.update(map(">".join, pairwise(edges)))
    instance = wardrop.load(config)
    read = flows(instance) * instance.signals.settings.period / 3600
    assert {turn: count for turn, count in read.items() if count and " " not in turn} == pytest.approx(dict(driven))


@pytest.mark.parametrize(
    "stray",
    [
        '<vType id="b" vClass="bus"/><flow id="b" type="b" from="west" to="north" begin="0" period="600"/>',
        '<trip id="late" depart="80000" from="south" to="north"/>',
    ],
)
def test_stray_vehicles_do_not_stretch_the_period(tmp_path, stray):
    instance = wardrop.load(scenario(tmp_path, HOUR + stray))
    assert instance.signals.settings.period == 3600
    assert flows(instance)["south>north"] == pytest.approx(200)
    assert "stray vehicles" in instance.notes[0]


@pytest.mark.parametrize(
    ("parts", "note"),
    [
        ({"additional": '<calibrator id="c" edge="west" pos="5"/>'}, "calibrators"),
        ({"additional": '<rerouter id="r" edges="west"/>'}, "rerouters"),
        ({"options": '<tls.all-off value="true"/>'}, "switches all the lights off"),
        ({"routes": '<trip id="t" depart="9" from="west" to="east"/>' + HOUR}, "not sorted by departure"),
        ({"routes": '<vType id="DEFAULT_VEHTYPE" accel="0.3"/>' + HOUR}, "100% of the vehicles have their accel out"),
        ({"routes": '<vType id="DEFAULT_VEHTYPE"><carFollowing-IDM/></vType>' + HOUR}, "follow the IDM model"),
    ],
)
def test_what_is_not_read_has_a_note(tmp_path, parts, note):
    [only] = wardrop.load(scenario(tmp_path, **parts)).notes
    assert note in only


@pytest.mark.parametrize(("onward", "lanes", "worth"), [("B0C0", "0 1", 2), ("B0B1", "1", 1.1)])
def test_drivers_keep_to_the_lanes_that_lead_to_their_next_turn(tmp_path, onward, lanes, worth):
    net = generated(tmp_path, "--grid.number 3 --grid.attach-length 100 -L 2 --tls.set A0")
    route = f'<flow id="f" end="3600" number="900"><route edges="left0A0 A0B0 {onward}"/></flow>'
    turn = wardrop.load(scenario(tmp_path, route, net=net)).signals.tables()["movements"].set_index("movement")
    assert turn.lanes["left0A0>A0B0"] == lanes
    assert turn.saturation_flow["left0A0>A0B0"] == pytest.approx(0.95 * 1860 * worth, rel=0.01)


@pytest.mark.parametrize("links", [["0 0", "1 1"], ["0 0", "0 1", "1 0", "1 1"]])
def test_lanes_that_lead_into_one_have_the_capacity_that_sumo_gives_them(tmp_path, links):
    """Given a choice of lanes beyond the junction, the drivers of both lanes take the right one."""
    generated(tmp_path, "--grid.number 1 --grid.attach-length 300 -L 2")
    joins = "".join(
        '<connection from="left0A0" to="A0right0" fromLane="{}" toLane="{}"/>'.format(*x.split()) for x in links
    )
    (tmp_path / "joins.xml").write_text(f"<connections>{joins}</connections>")
    call(tmp_path, "netconvert", "-s", "made.xml", "-x", "joins.xml", "--tls.set", "A0", "-o", "made.xml")
    flow = '<flow id="f" from="left0A0" to="A0right0" end="900" period="1.5" departLane="best" departSpeed="max"/>'
    net = (tmp_path / "made.xml").read_text()
    phases = (light * net.count('tl="A0"') + f" {seconds}" for light, seconds in (("G", 20), ("y", 3), ("r", 22)))
    instance = wardrop.load(scenario(tmp_path, flow, logic(*phases, light="A0"), net=net))
    call(tmp_path, "sumo", "-c", "a.sumocfg", "-e", 990, "--tripinfo-output", "trips.xml")
    turned = len(ET.parse(tmp_path / "trips.xml").findall("tripinfo"))
    capacity = wardrop.score_plan(instance).movements.set_index("movement").capacity
    assert capacity["left0A0>A0right0"] == pytest.approx(4 * turned, rel=0.15)


@pytest.mark.parametrize(("after", "sneaks"), [("rrGG 9", False), ("rrry 3", True)])
def test_waiting_in_the_junction_gains_only_where_a_permitted_green_ends(tmp_path, after, sneaks):
    phases = logic("GGrg 30", "yyrg 3", after, "rrGG 9", "rryy 3")
    signals = wardrop.load(scenario(tmp_path, additional=phases)).signals
    assert (signals.by_movement("sneakers")[list(signals.movements.id).index("south>east")] > 0) == sneaks


def test_variables_come_from_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("NAME", "a")
    monkeypatch.setenv("TIMES", "3")
    options = '<r value="${NAME}.rou.xml"/><scale value="${TIMES}"/><tls.all-off value="false"/>'
    instance = wardrop.load(scenario(tmp_path, options=options))
    assert flows(instance)["south>north"] == pytest.approx(600) and not instance.notes


@pytest.mark.parametrize(
    "drivers", [">", 'accel="0.8">', 'sigma="0">', 'sigma="0.9">', '><carFollowing-Krauss tau="2.2"/>', 'maxSpeed="6">']
)
def test_a_queue_leaves_at_the_capacity_that_its_drivers_have_in_sumo(tmp_path, drivers):
    queue = '<flow id="f" type="own" from="west" to="east" end="900" period="2" departSpeed="max" departLane="1"/>'
    counter = '<edgeData id="d" file="d.xml" begin="180"/>'
    config = scenario(tmp_path, f'<vType id="own" {drivers}</vType>{queue}', counter, '<end value="900"/>')
    call(tmp_path, "sumo", "-c", config)
    left = float(ET.parse(tmp_path / "d.xml").find(".//edge[@id='west']").get("left")) * 3600 / 720
    movements = wardrop.score_plan(wardrop.load(config)).movements.set_index("movement")
    assert movements.capacity["west>east"] == pytest.approx(left, rel=0.08)


def test_a_left_turn_across_traffic_has_the_capacity_that_sumo_gives_it_in_any_format(tmp_path):
    net = generated(tmp_path, "--grid.number 1 --grid.attach-length 200 --default.junctions.radius 12 --tls.set A0")
    routes = (
        '<flow id="left" from="left0A0" to="A0top0" end="1800" period="4" departSpeed="max"/>'
        '<flow id="oncoming" from="right0A0" to="A0left0" end="1800" period="exp(0.1)" departSpeed="max"/>'
    )
    instance = wardrop.load(scenario(tmp_path, routes, net=net))
    call(tmp_path, "sumo", "-c", "a.sumocfg", "-e", 1800, "--tripinfo-output", "trips.xml")
    turned = sum(trip.get("id").startswith("left") for trip in ET.parse(tmp_path / "trips.xml").iter("tripinfo"))
    for to in ("csv", "gmns"):
        wardrop.convert(instance, to, tmp_path / to)
        capacity = wardrop.score_plan(wardrop.load(tmp_path / to)).movements.set_index("movement").capacity
        assert capacity["left0A0>A0top0"] == pytest.approx(2 * turned, rel=0.2)


def test_a_type_inherits_from_the_one_that_it_refers_to(tmp_path):
    def read(types):
        return wardrop.load(scenario(tmp_path, types + HOUR.replace("<flow", '<flow type="t"')))

    base = '<vType id="b" scale="2"><carFollowing-Krauss tau="2" accel="1"/></vType>'
    child, plain = (
        read(base + '<vType id="t" refId="b" tau="1.5"/>'),
        read('<vType id="t" scale="2" tau="1.5" accel="1"/>'),
    )
    assert flows(child)["south>north"] == pytest.approx(400)
    assert child.signals.movements.saturation_flow.tolist() == plain.signals.movements.saturation_flow.tolist()


def test_a_second_peak_is_not_taken_for_stray_vehicles(tmp_path):
    evening = '<flow id="late" from="west" to="east" begin="50000" end="53600" number="150"/>'
    instance = wardrop.load(scenario(tmp_path, HOUR + evening))
    assert flows(instance)["west>east"] * instance.signals.settings.period / 3600 == pytest.approx(150)
    assert "time one peak" in instance.notes[0]
