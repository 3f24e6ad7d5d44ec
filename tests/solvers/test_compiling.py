"""The cache of compiled kernels."""

import os
import subprocess
import sys

import pytest

HELPER = "from wardrop.solvers.compiling import lean_helper\n@lean_helper\ndef answer():\n    return {}\n"
CONSTANT = "VALUE = {}\n"
KERNEL = """
import part
from wardrop.solvers.compiling import lean_kernel, watch_compiling
@lean_kernel
def ask():
    return part.{}
with watch_compiling():
    print(ask())
"""


@pytest.mark.parametrize(("part", "use"), [(HELPER, "answer()"), (CONSTANT, "VALUE")], ids=["helper", "constant"])
def test_a_change_in_another_file_is_compiled_again(tmp_path, part, use):
    def ask(value):
        (tmp_path / "part.py").write_text(part.format(value))
        done = subprocess.run([sys.executable, "-B", "whole.py"], cwd=tmp_path, capture_output=True, text=True)
        return int(done.stdout), "Compiling" in done.stderr

    (tmp_path / "whole.py").write_text(KERNEL.format(use))
    assert [ask(1), ask(1), ask(2)] == [(1, True), (1, False), (2, True)]


def test_a_damaged_cache_is_written_again_and_one_that_cannot_be_written_is_done_without(tmp_path):
    def ask():
        command, env = [sys.executable, "-B", "whole.py"], os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.stdout.strip() == "1", done.stderr
        return "Compiling" in done.stderr

    (tmp_path / "part.py").write_text(CONSTANT.format(1))
    (tmp_path / "whole.py").write_text(KERNEL.format("VALUE"))
    assert ask()
    (index,), (code,) = (tmp_path.glob(f"cache/*/whole.*.{ending}") for ending in ("nbi", "nbc"))
    index.write_bytes(b"")
    assert [ask(), ask()] == [True, False]
    code.unlink()
    code.mkdir()
    assert ask()


CALLER = """
import gc, sys
import numpy as np
from wardrop.solvers.compiling import lean_helper, lean_kernel
@lean_helper
def double(value):
    if value < 0:
        raise ValueError("negative")
    return 2 * value
@lean_kernel
def inner(values):
    return double(values[0])
@lean_kernel
def outer(values):
    return inner(values) + double(1.0)
kernel = globals()[sys.argv[1]]
try:
    kernel(np.array([-1.0]))
except ValueError as error:
    print(error, kernel(np.array([3.0])), gc.isenabled(), sum(inner.stats.cache_hits.values()))
"""


def test_a_new_kernel_may_call_one_from_the_cache(tmp_path):
    def call(name):
        done = subprocess.run([sys.executable, "-B", "whole.py", name], cwd=tmp_path, capture_output=True, text=True)
        return done.stdout.strip() or done.stderr

    (tmp_path / "whole.py").write_text(CALLER)
    assert [call("inner"), call("outer"), call("outer")] == [
        "negative 6.0 True 0",
        "negative 8.0 True 1",
        "negative 8.0 True 0",
    ]


SIDES = """
import sys
from wardrop.solvers.compiling import lean_kernel
from wardrop.solvers.compiling_aside import aside
@lean_kernel
def here():
    return 1
@lean_kernel
def there():
    return 2
def job():
    there()
def main():
    with aside(job), aside(job):
        here()
        print(len(sys.modules[aside.__module__]._running))
    print(there(), sum(there.stats.cache_hits.values()))
"""


@pytest.mark.parametrize(("cores", "printed"), [(1, "0 2 0"), (2, "1 2 1")])
def test_a_free_core_compiles_aside(tmp_path, cores, printed):
    (tmp_path / "sides.py").write_text(SIDES)
    command, env = [sys.executable, "-c", "import sides; sides.main()"], os.environ | {"NUMBA_NUM_THREADS": str(cores)}
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.stdout.split() == printed.split(), done.stderr
