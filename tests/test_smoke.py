"""One short use of each dependency. CI also runs this file at their lowest versions."""

import subprocess
import sys

import pytest

import wardrop


def test_both_equilibrium_methods_agree_and_the_report_is_written(run):
    done = run("validate", "twelve-nodes", "--report")
    assert (done.code, done.summary["status"]) == (0, "optimal")
    assert "plotly" in (done.out / "report.html").read_text("utf-8")


def test_compiled_kernels_load_in_a_new_process():
    assert wardrop.solve("grid").ok
    done = subprocess.run([sys.executable, "-m", "wardrop", "solve", "grid"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_workbook_is_written_and_read(tmp_path):
    wardrop.convert("braess", "xlsx", tmp_path)
    assert wardrop.solve(tmp_path).links.flow.tolist() == pytest.approx([4, 2, 2, 2, 4])


def test_the_signal_models_give_a_plan_with_offsets():
    town = wardrop.load("signal-grid-2x2")
    plan = wardrop.model_plan(town, wardrop.assign_signals(town).flow, cycle=60)
    assert set(plan.cycle) == {60}
    assert plan.offset.any()
