import json
import os
import signal
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from wardrop.cli import cli

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
signal.signal(signal.SIGINT, signal.default_int_handler)  # tests press Ctrl-C, which a background job would ignore


@pytest.fixture(scope="session")
def data():
    """The folder of public networks, which the project may not bundle."""
    if not (SHARED / "data").is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the public networks are not in ../shared/data")
    return SHARED / "data"


@pytest.fixture
def run(tmp_path):
    """Call the command line with --out, and return its exit status, its output and its summary."""

    def call(*arguments, out=tmp_path / "out"):
        words = [*map(str, arguments), *(["--out", str(out)] if out else [])]
        done = CliRunner().invoke(cli, words, catch_exceptions=False)
        written = out and (out / "summary.json").exists()
        summary = json.loads((out / "summary.json").read_text()) if written else None
        return SimpleNamespace(code=done.exit_code, stdout=done.stdout, stderr=done.stderr, out=out, summary=summary)

    return call
