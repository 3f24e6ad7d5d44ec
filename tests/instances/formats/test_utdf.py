import csv
import io
import re

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.rings import UTDF
from support.samples import edited, noted, refusal

import wardrop
from wardrop.instances.formats.plan_files import plan_files
from wardrop.instances.formats.utdf.safety import breaches
from wardrop.instances.formats.utdf.sections import read_sections
from wardrop.instances.tables.cells import split_cells
from wardrop.solvers.timing.starts import fitted_greens


def saved(tmp_path, content=UTDF, name="city.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name


def without_starts(text):
    return re.sub(r"(?m)^(Start|End),.*\n", "", text)


def records(text, section):
    """{(name, node): {column: cell}}, read without the reader."""
    rows = list(csv.reader(io.StringIO(text.split(f"[{section}]")[1].split("\n[")[0])))
    headings = next(row for row in rows if row[:1] == ["RECORDNAME"])
    return {tuple(row[:2]): dict(zip(headings[2:], row[2:], strict=False)) for row in rows if len(row) > 2}


def test_streets_lanes_volumes_and_phases(tmp_path):
    instance = wardrop.load(saved(tmp_path))
    times = dict(zip(instance.links.id, instance.links.free_flow_time, strict=True))
    assert (times["5-1"], times["2-1"]) == pytest.approx((22.8, 1000 / 44))  # through a bend; from its speed
    tables = instance.signals.tables()
    moves = tables["movements"].set_index("movement")
    assert moves.lanes.to_dict() == {
        **{f"1:{name}": "1" for name in ("NBL", "NBT", "NBR", "SBT", "EBL", "WBL")},
        **{"1:EBT": "2 3", "1:EBR": "3", "1:WBT": "2 3"},
    }
    assert moves.flow[["1:EBT", "1:NBT"]].tolist() == pytest.approx([900, 220])
    assert moves.saturation_flow[["1:EBT", "1:EBR"]].tolist() == [3500, 1750]
    assert (moves.storage["1:EBL"], moves.end_lag["1:NBR"]) == (8, 3)
    assert ["1:NBL", "1:SBT"] in tables["give_way"].to_numpy().tolist()
    stages = tables["stages"].set_index("stage")
    assert (stages.min_green + stages.clearance).to_dict() == {1: 10, 2: 16, 5: 10, 6: 16, 4: 26, 8: 26}
    assert stages.index[stages.swappable].tolist() == [1, 5]
    assert instance.demand.trips.sum() == pytest.approx(moves.flow.sum(), rel=1e-5)


def test_a_spreadsheets_mark_between_thousands_is_no_decimal_comma(tmp_path):
    movements = wardrop.load(saved(tmp_path, edited(UTDF, "3500", '"3,500"'))).signals.movements
    assert movements.saturation_flow[movements.position("1:EBT")] == 3500


def test_a_phase_that_states_no_minimum_keeps_the_usual_one(tmp_path):
    instance = wardrop.load(saved(tmp_path, re.sub(r"(?m)^(MinGreen|MinSplit),.*\n", "", UTDF)))
    assert (instance.signals.stages.min_green.min(), bool(noted(instance, "without MinGreen"))) == (7, True)


def test_a_left_turn_may_not_lag_into_a_yellow_trap(tmp_path):
    text = edited(UTDF, "PermPhase1,1,8,,,,,,", "PermPhase1,1,8,,,,,2,")
    stages = wardrop.load(saved(tmp_path, text)).signals.stages
    assert stages.number[stages.swappable].tolist() == [5]


@pytest.mark.parametrize(
    ("kind", "phases", "offset"), [(0, 206, 40), (1, 206, 64.3), (2, 2, 70), (3, 206, 30), (4, 408, 86.7)]
)
def test_each_kind_of_reference_gives_the_same_plan(tmp_path, kind, phases, offset):
    stated = f"Referenced To,1,{kind}\nReference Phase,1,{phases}\nOffset,1,{offset}"
    text = without_starts(edited(UTDF, "Referenced To,1,0\nReference Phase,1,206\nOffset,1,40", stated))
    assert wardrop.load(saved(tmp_path, text)).signals.plan.offset.tolist() == [15]


def test_start_and_end_override_the_offset_with_a_note(tmp_path):
    instance = wardrop.load(saved(tmp_path, edited(UTDF, "Offset,1,40", "Offset,1,0")))
    assert (instance.signals.plan.offset[0], bool(noted(instance, "overrides"))) == (15, True)


@pytest.mark.parametrize(("name", "plans"), [("tempe", 227), ("bullhead", 8)])
def test_real_phases_start_and_end_within_a_second_of_the_files_own(data, tmp_path, name, plans):
    text = (data / f"utdf/{name}.csv").read_text()
    phases, cycles = records(text, "Phases"), records(text, "Timeplans")
    # Without Start and End, the reader has only the greens and the offsets to go by.
    plan = wardrop.load(saved(tmp_path, without_starts(text))).signals.plan.table()
    assert plan.junction.nunique() == plans
    for row in plan.itertuples():
        cycle, start = float(cycles["Cycle Length", str(row.junction)]["DATA"]), row.offset + row.start
        for record, time in (("Start", start), ("End", start + row.green + row.clearance)):
            miss = time % row.cycle - float(phases[record, str(row.junction)][f"D{row.stage}"])
            assert abs((miss + cycle / 2) % cycle - cycle / 2) <= 1.001


def respelt(delimiter, encoding, mark="."):
    rows = [[cell.replace(".", mark) for cell in row] + [""] * (16 - len(row)) for row in csv.reader(io.StringIO(UTDF))]
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(rows)
    return text.getvalue().encode(encoding)


def workbook():
    book = openpyxl.Workbook()
    for row in csv.reader(io.StringIO(UTDF)):
        book.active.append([float(cell) if re.fullmatch(r"-?[\d.]+", cell) else cell or None for cell in row])
    book.save(data := io.BytesIO())
    return data.getvalue()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", respelt(",", "utf-8-sig")),
        ("a.csv", respelt(";", "cp1252", ",")),
        ("a.txt", respelt("\t", "utf-16")),
        ("a.xlsx", workbook()),
    ],
    ids=["padded", "semicolons", "unicode text", "workbook"],
)
def test_it_is_read_and_written_after_a_spreadsheet_has_saved_it(tmp_path, name, content):
    plain, signals = wardrop.load(saved(tmp_path)).signals, wardrop.load(saved(tmp_path, content, name)).signals
    assert (signals.plan, signals.movements.flow.tolist()) == (plain.plan, plain.movements.flow.tolist())
    plan = signals.plan.retimed(green=signals.plan.green + np.array([0, 3, 1, 2, 0, 0]), offset=7)
    assert wardrop.load(saved(tmp_path, plan_files(signals, plan)["timings.utdf.csv"])).signals.plan == plan


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(52, 150), st.booleans())
def test_a_plan_is_written_back_with_nothing_else_changed(tmp_path_factory, seed, cycle, lagging):
    folder, random = tmp_path_factory.mktemp("utdf"), np.random.default_rng(seed)
    signals = wardrop.load(saved(folder)).signals
    green = fitted_greens(signals, np.array([cycle]), random.uniform(1, 60, 6))
    plan = signals.plan.retimed(
        green=green, offset=random.integers(cycle), position=[1 + lagging, 2 - lagging, 1, 2, 1, 1]
    )
    text = plan_files(signals, plan)["timings.utdf.csv"].decode()
    changed = {new.split(",")[0] for old, new in zip(UTDF.split("\n"), text.split("\n"), strict=True) if old != new}
    assert changed <= {"Cycle Length", "Offset", "BRP", "MaxGreen", "Start", "End", "Yield", "Yield170", "LocalStart"}
    own = records(text, "Phases")
    for ring in ("124", "568"):
        total = sum(float(own[name, "1"][f"D{n}"]) for name in ("MaxGreen", "Yellow", "AllRed") for n in ring)
        assert total == pytest.approx(cycle)
    for version in (text, without_starts(text)):
        assert wardrop.load(saved(folder, version)).signals.plan == plan


def test_the_files_own_plan_leaves_it_as_it_is(tmp_path):
    signals = wardrop.load(saved(tmp_path)).signals
    assert plan_files(signals, signals.plan) == {"timings.utdf.csv": UTDF.encode()}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Yellow,1,3.5", "Yellow,1,3.4", "its Yellow has changed"),
        ("24.3,,29.7,10.5,34.3,,29.7", "34.1,,19.9,10.5,44.1,,19.9", "phase D4 has a green of 19.9 s, and needs 20 s"),
        ("20.5,24.3", "20.5,25.3", "do not reach barrier 1 together"),
        ("Cycle Length,1,90", "Cycle Length,1,91", "not the cycle of 91 s"),
        ("End,1,40,70", "End,1,35,70", "phase D1 has 20 s from Start to End"),
        ("BRP,1,111", "BRP,1,211", "has left its ring or barrier"),
    ],
)
def test_the_safety_check_finds_a_spoilt_file(old, new, cause):
    source, written = (read_sections(split_cells(text, "file")) for text in (UTDF, edited(UTDF, old, new)))
    assert any(cause in breach for breach in breaches(source, written))


@pytest.mark.parametrize(
    ("edits", "least"),
    [
        ([("Phase1,1,,8,,4,,5,2,,1,6,,", "Phase1,1,,8,,4,,5,2,,,6,,1")], "20.5"),
        ([("MinGreen,1,5", "MinGreen,1,"), ("MinSplit,1,9.5", "MinSplit,1,")], "7"),
    ],
)
def test_the_safety_check_knows_held_phases_and_unstated_minimums(edits, least):
    text = without_starts(UTDF)
    for old, new in edits:
        text = edited(text, old, new)
    files = (read_sections(split_cells(own, "file")) for own in (text, edited(text, "20.5,24.3", "6.5,38.3")))
    assert list(breaches(*files)) == [f"node 1: phase D1 has a green of 6.5 s, and needs {least} s"]


def test_a_plan_that_moves_only_an_offset_keeps_the_splits_to_their_tenths(tmp_path):
    text = edited(edited(without_starts(UTDF), "20.5,24.3", "20.9,23.9"), "MinGreen,1,5", "MinGreen,1,20.9")
    signals = wardrop.load(saved(tmp_path, text)).signals
    written = plan_files(signals, signals.plan.retimed(offset=signals.plan.offset + 7))["timings.utdf.csv"].decode()
    assert "Offset,1,47" in written and "MaxGreen,1,20.9,23.9" in written


def test_a_plan_under_the_files_minimums_is_not_written(tmp_path):
    instance = wardrop.load(saved(tmp_path))
    signals = wardrop.Signals.attach(
        instance, stages=instance.signals.columns()["stages"] | {"min_green": [1] * 6}
    ).signals
    with pytest.raises(wardrop.InputError, match="would be unsafe"):
        plan_files(signals, signals.plan.retimed(green=[20, 24, 10, 34, 5, 5]))


def test_a_plan_that_cannot_be_read_is_named_with_its_cause(tmp_path):
    instance = wardrop.load(saved(tmp_path, without_starts(edited(UTDF, "Cycle Length,1,90", "Cycle Length,1,70"))))
    assert noted(instance, "node 1: its rings take 90 s, not the cycle of 70 s, so its plan was left out")


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("Volume,1,40", "Volume,1,many", "line 56: node 1: Volume of NBL is 'many'"),
        ("PHF,1,1,", "PHF,1,0,", "PHF of NBL is 0"),
        ("Up ID,1,4", "Up ID,1,44", "line 22: node 1: node 44 is not in [Nodes]"),
        ("Up Node,1", "Upstream,1", "node 1: [Lanes] has no record 'Up Node'"),
        ("[Links]", "[Notes]", "it has no [Links] section"),
    ],
)
def test_bad_files(tmp_path, old, new, expected):
    assert expected in refusal(saved(tmp_path, edited(UTDF, old, new)))
