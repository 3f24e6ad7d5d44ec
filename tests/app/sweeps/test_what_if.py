"""Scenarios against the base: changes, roads by name, new links, stranded trips, classes, and ranked closures."""

import numpy as np
import pandas as pd
import pytest

import wardrop
from wardrop.sweeps import local
from wardrop.sweeps.outcomes import Outcome

BRAESS = wardrop.load("braess")
ROADS = {
    "from": list("WEWNNEEI"),
    "to": list("EWNWENIE"),
    "name": ["Old Bridge"] * 2 + ["Ring Road"] * 4 + ["Causeway"] * 2,
    "free_flow_time": [10, 10, 8, 8, 8, 8, 3, 3],
    "length": [5, 5, 6, 6, 6, 6, 1, 1],
    "capacity": [100] * 8,
    "b": [1] * 8,
    "power": [1] * 8,
}
TRIPS = {"origin": list("WEWN"), "destination": list("EWIE"), "trips": [150, 90, 20, 30]}


@pytest.fixture(scope="module")
def town():
    return wardrop.Instance.from_tables(ROADS, TRIPS, distance_weight=0.5)


def by_hand(instance, closed=(), demand=None, more=None):
    links = instance.tables()["links"]
    links = pd.concat([links[~links["link"].isin(closed)], more])
    return wardrop.solve(instance.with_tables(links=links, demand=demand))


def totals(solution):
    distance = solution.flow @ solution.instance.links.length
    return np.array([solution.total_cost - 0.5 * distance, distance, solution.total_cost])


def test_a_road_closed_by_name_is_set_against_the_base(town):
    swept = wardrop.sweep(town, {"close": ["old  bridge", "W-E:both", "1+2"]})
    base, closed = by_hand(town), by_hand(town, [1, 2])
    names = ["total_time_change", "total_distance_change", "total_cost_change"]
    assert swept.scenarios[names].to_numpy() == pytest.approx(np.tile(totals(closed) - totals(base), (3, 1)))
    assert swept.scenarios["total_cost_change_percent"][0] == pytest.approx(
        100 * closed.total_cost / base.total_cost - 100
    )
    links = swept.links.query("scenario == 1")
    assert links["state"].tolist() == ["closed"] * 2 + ["open"] * 6
    assert links["flow_change"].tolist() == pytest.approx([0, 0, *closed.flow] - base.flow, abs=1e-6)
    assert links["time_change"][2:].tolist() == pytest.approx(closed.cost - base.cost[2:], abs=1e-6)
    pairs = swept.od_changes.query("scenario == 1").set_index(["origin", "destination"])
    before, after = (own.od_costs.set_index(["origin", "destination"])["cost"] for own in (base, closed))
    assert pairs["cost_change"].to_dict() == pytest.approx((after - before).to_dict())
    assert pairs.index[0] == ("W", "E")


def test_a_road_changes_in_both_directions(town):
    wider = wardrop.solve(town.with_tables(links=town.tables()["links"].assign(capacity=[200] * 2 + [100] * 6)))
    swept = wardrop.sweep(town, {"capacity-scale:Old Bridge": 2})
    assert swept.scenarios["total_cost"][0] == pytest.approx(wider.total_cost)


@pytest.mark.parametrize(("name", "hint"), [("Old Brige", "did you mean 'Old Bridge'"), ("99", "row numbers, 1 to 8")])
def test_an_unknown_road_gets_a_hint(town, name, hint):
    with pytest.raises(wardrop.InputError, match=hint):
        wardrop.sweep(town, {"close": name})


def test_stranded_trips_stand_beside_the_figures(town):
    swept = wardrop.sweep(town, {"close": "Causeway"})
    base, rest = by_hand(town), by_hand(town, [7, 8], pd.DataFrame(TRIPS).drop(2))
    row, before = swept.scenarios.iloc[0], base.od_costs.query("destination != 'I'")
    assert (swept.ok, row["stranded_trips"], row["total_cost"]) == (True, 20, pytest.approx(rest.total_cost))
    assert row["served_cost_change"] == pytest.approx(rest.total_cost - before["trips"] @ before["cost"])
    assert swept.stranded.to_numpy().tolist() == [[1, "W", "I", 20]]
    assert "20 trips with no route" in swept.finding()


def test_a_banned_turn_can_strand_trips(town):
    turns = wardrop.Signals.attach(town, movements={"from_link": [1, 5], "to_link": [7, 2]})
    assert wardrop.sweep(turns, {"close": 1}).scenarios["stranded_trips"][0] == 20


def test_new_links_exist_only_where_they_are_added(town):
    tunnel = {"link": ["t1", "t2"], "from": ["W", "X"], "to": ["X", "I"], "name": ["Tunnel"] * 2}
    tunnel |= {"free_flow_time": [4, 4], "capacity": [50, 50], "b": [1, 1], "power": [1, 1]}
    swept = wardrop.sweep(town, {"demand-scale": 1}, new_links=tunnel)
    gain = by_hand(town, more=pd.DataFrame(tunnel)).total_cost - by_hand(town).total_cost
    assert swept.scenarios["add"].tolist() == ["none", "Tunnel"]
    assert swept.scenarios["total_cost_change"].tolist() == pytest.approx([0, gain], abs=1e-6)
    assert swept.links.query("state != 'open'")[["scenario", "link"]].to_numpy().tolist() == [[2, "t1"], [2, "t2"]]
    assert "differences" in wardrop.figures(swept)
    with pytest.raises(wardrop.InputError, match="node 'X' is not in"):
        wardrop.sweep(town, new_links=pd.DataFrame(tunnel)[:1])


def test_the_workbook_opens_with_the_answer(run):
    done = run("sweep", "braess", "--vary", "close=bridge", "--excel")
    sheets = pd.read_excel(done.out / "results.xlsx", sheet_name=None)
    assert done.stdout.startswith("Closing bridge lowers total travel time by 54 (9.78%).")
    assert list(sheets) == ["summary", "scenarios", "links", "od_changes"]
    assert sheets["links"]["flow_change"].tolist() == pytest.approx([-1, 1, 1, -2, -1])


def test_signals_count_only_when_asked():
    roads = wardrop.load("two-routes")
    plain, timed = (wardrop.sweep(roads, {"demand-scale": 0.8}, signals=signals) for signals in (False, True))
    assert ["--signals" in "".join(own.notes) for own in (plain, timed)] == [True, False]
    before, after = (wardrop.assign_signals(roads.adjusted(demand_scale=scale)) for scale in (1, 0.8))
    assert timed.scenarios["total_time_change"][0] == pytest.approx(after.total_time - before.total_time)


def test_what_the_first_release_stored_gains_the_new_figures(town, tmp_path):
    fresh = wardrop.sweep(town, {"close": "1"}, store=tmp_path)
    for path in tmp_path.glob("*/*.npz"):
        with np.load(path) as saved:
            old = {name: saved[name] for name in ("row", "flow", "cost")}
        np.savez(path, **old | {"row": old["row"].item().replace("total_time", "x").replace("total_distance", "y")})
    again = wardrop.sweep(town, {"close": "1"}, store=tmp_path)
    assert again.reused == 1
    for table in ("scenarios", "links", "od_changes"):
        pd.testing.assert_frame_equal(getattr(again, table), getattr(fresh, table))


def test_vehicle_classes():
    links = pd.DataFrame(ROADS).assign(classes=["car"] * 2 + [""] * 6, toll=[2, 2] + [0] * 6)
    demand = pd.concat([pd.DataFrame(TRIPS).assign(**{"class": name}) for name in ("car", "truck")])
    classes = {"class": ["car", "truck"], "pce": [1, 2], "toll_weight": [1, 3]}
    town = wardrop.Instance.from_tables(links, demand, classes=classes)
    swept = wardrop.sweep(town, scenarios={"close": ["3", "1"], "trips:W:E:truck": [None, 10]})
    fewer = demand.assign(trips=[*TRIPS["trips"], 10, *TRIPS["trips"][1:]])
    assert swept.stranded[["class", "trips"]].to_numpy().tolist() == [["truck", 150], ["truck", 20]]
    assert swept.scenarios["total_cost"][1] == pytest.approx(by_hand(town, [1], fewer).total_cost)


def test_closures_are_ranked_by_their_harm(town, run):
    table = wardrop.closures(town).ranking.set_index("link")
    assert table.index[0] == 7
    assert table["stranded_trips"].tolist() == [20] + [0] * 7
    harm = {link: by_hand(town, [link]).total_cost - by_hand(town).total_cost for link in table.index[1:]}
    assert table["total_cost_change"][1:].to_dict() == pytest.approx(harm, abs=1e-6)
    assert table["total_cost_change"][1:].is_monotonic_decreasing
    assert set(wardrop.closures(town, both_ways=True).ranking["closed"]) == {"1+2", "3+4", "5+6", "7+8"}
    first, again = (run("closures", "braess", "--report") for _ in range(2))
    assert (first.code, first.summary["helpful"], again.summary["reused"]) == (0, 1, 5)
    assert pd.read_csv(first.out / "closures.csv")["link"].iloc[-1] == "bridge"


def test_a_closure_that_strands_everybody_is_ranked_too():
    road = {"from": ["A"], "to": ["B"], "free_flow_time": [1], "b": [0], "power": [1]}
    ranked = wardrop.closures(wardrop.Instance.from_tables(road, {"origin": ["A"], "destination": ["B"], "trips": [5]}))
    assert (ranked.ok, ranked.ranking["stranded_trips"][0], ranked.ranking["served_cost_change"][0]) == (True, 5, 0)


@pytest.mark.parametrize(("seconds", "in_workers"), [(0.001, 0), (10, 19)])
def test_workers_start_only_where_they_pay(monkeypatch, seconds, in_workers):
    now, sent = [0.0], []

    def here(job, changes):
        now[0] += seconds
        return Outcome("failed")

    def elsewhere(job, waiting, workers):
        sent.extend(waiting)
        waiting.clear()
        yield from ()
        return []

    monkeypatch.setattr(local, "run_scenario", here)
    monkeypatch.setattr(local, "_until_a_death", elsewhere)
    monkeypatch.setattr(local.time, "process_time", lambda: now[0])
    monkeypatch.setattr("loky.cpu_count", lambda: 4)
    wardrop.sweep(BRAESS, {"demand-scale": range(1, 21)})
    assert len(sent) == in_workers


def test_a_new_link_may_name_its_nodes_as_pandas_writes_them(tmp_path):
    (tmp_path / "new.csv").write_text("from,to,free_flow_time,capacity,b,power\n1.0,9.0,0.1,1000,0.15,4\n")
    swept = wardrop.sweep(wardrop.grid(3, 3, zones=9), new_links=tmp_path / "new.csv")
    assert swept.scenarios["total_cost_change"][0] < 0


def test_a_capacity_that_no_cost_depends_on_is_noted():
    mixed = wardrop.Instance.from_tables(ROADS | {"function": ["bpr"] * 6 + ["polynomial"] * 2}, TRIPS)
    for name, noted in {"capacity:Causeway": True, "capacity-scale": True, "capacity:Old Bridge": False}.items():
        notes = wardrop.sweep(mixed, {name: 2}).summary()["notes"]
        assert any("2 in all, such as link '7'" in note for note in notes) == noted


def test_an_overloaded_base_is_noted_as_by_solve():
    links = {"from": list("ABC"), "to": list("BCD"), "free_flow_time": [1] * 3, "capacity": [1000, 1, 1000]}
    trips = {"origin": ["A"], "destination": ["D"], "trips": [500]}
    narrow = wardrop.Instance.from_tables(links | {"b": [0.15] * 3, "power": [4] * 3}, trips)
    (note,) = wardrop.solve(narrow).summary()["notes"]
    assert wardrop.sweep(narrow, {"demand-scale": 2}).summary()["notes"] == [note]


def test_a_table_is_no_grid_and_one_id_is_a_list(town):
    for table in ("plans.csv", pd.DataFrame({"demand-scale": [1, 2]})):
        with pytest.raises(wardrop.InputError, match="pass a table or a file as scenarios"):
            wardrop.sweep(town, table)
    assert wardrop.closures(town, np.int64(3)).ranking["link"].tolist() == [3]


def test_a_sweep_whose_base_fails_is_incomplete():
    """One iteration solves a trickle of trips, which all take one route, but not the whole demand."""
    swept = wardrop.sweep(wardrop.grid(4, 4), {"demand-scale": [1e-9]}, method="frank-wolfe", max_iterations=1)
    assert swept.scenarios.status.tolist() == ["optimal"]
    assert (swept.status, swept.ok) == ("incomplete", False)
    assert "unchanged instance was not solved" in swept.summary()["faults"][0]


def test_an_existing_link_is_refused_even_beside_a_new_one():
    new = {
        "link": ["ferry"],
        "from": ["A"],
        "to": ["D"],
        "free_flow_time": [90],
        "capacity": [1],
        "b": [0],
        "power": [1],
    }
    with pytest.raises(wardrop.InputError, match="link 'bridge' exists already"):
        wardrop.sweep(BRAESS, {"add": ["ferry+bridge"]}, new_links=new)
