"""The package as others install it: from a wheel and from a git URL, away from the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = {"app": "wardrop", "instances": "wardrop/instances", "models": "wardrop/models", "solvers": "wardrop/solvers"}


def call(*command, **settings):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, **settings)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def pip(*words):
    """Offline: the build tools and the dependencies are this environment's."""
    return call(sys.executable, "-m", "pip", *words, "--no-deps", "--no-index", "--no-build-isolation")


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy, so that building leaves nothing in the checkout."""
    copy = tmp_path_factory.mktemp("source")
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    return copy


def assert_complete(source, site):
    for folder, package in FOLDERS.items():
        files = [path.relative_to(source / folder) for path in (source / folder).rglob("*") if path.is_file()]
        assert not [file for file in files if not (site / package / file).is_file()]


@pytest.mark.skipif(not shutil.which("git") and not os.environ.get("CI"), reason="needs git")
def test_installs_from_a_git_url(source, tmp_path):
    repository = shutil.copytree(source, tmp_path / "repository")
    for words in (["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=", "commit", "-m", "Test"]):
        call("git", *words, cwd=repository)
    pip("install", "--target", tmp_path / "site", f"git+{repository.as_uri()}")
    assert_complete(source, tmp_path / "site")
    listing = call(sys.executable, "-m", "wardrop", "list", cwd=tmp_path / "site")
    assert "SiouxFalls" in listing.stdout


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache is moved with XDG_CACHE_HOME")
def test_a_wheel_in_a_read_only_folder_compiles_once(source, tmp_path):
    pip("wheel", "--wheel-dir", tmp_path, source)
    site, work = tmp_path / "site", tmp_path / "work"
    pip("install", "--no-compile", "--target", site, next(tmp_path.glob("*.whl")))
    assert_complete(source, site)
    for package in site.rglob("__init__.py"):
        (package.parent / "__pycache__").touch()  # unlike permissions, this stops root too
    work.mkdir()
    (work / "models.py").write_text("raise SystemExit('the user\\'s own module was imported')")
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    where = call(sys.executable, "-c", "import wardrop.solvers as s; print(s.__file__)", cwd=work, env=environment)
    assert where.stdout.startswith(str(site))
    first, second = (call(sys.executable, "-m", "wardrop", "solve", "grid", cwd=work, env=environment) for _ in "12")
    assert "Compiling" in first.stderr
    assert second.stderr == ""
    assert ["status", "optimal"] in map(str.split, second.stdout.splitlines())
