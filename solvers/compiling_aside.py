"""Have a second process compile some kernels into the cache, while this one compiles others."""

import multiprocessing
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numba
from numba.core import event

#: The process is waited for, so it neither collects garbage nor tidies up at its end.
SCRIPT = "import gc, os, sys; gc.disable(); sys.path[:] = sys.argv[1:]; import {} as module; module.{}(); os._exit(0)"
_running: list[subprocess.Popen[bytes]] = []


def free_cores() -> int:
    """A worker process leaves the other cores to its fellows."""
    return 1 if multiprocessing.parent_process() else numba.config.NUMBA_NUM_THREADS


class _Starter(event.Listener):
    """Starts the process when numba begins to compile. If that fails, the kernels are compiled here when called."""

    def __init__(self, job: Callable[[], None]) -> None:
        self.job, self.wanted = job, bool(sys.executable) and not hasattr(sys, "frozen")
        self.process: subprocess.Popen[bytes] | None = None

    def on_start(self, started: Any) -> None:
        wanted, self.wanted, quiet = self.wanted, False, subprocess.DEVNULL
        if wanted and len(_running) + 1 < free_cores():
            command = [sys.executable, "-c", SCRIPT.format(self.job.__module__, self.job.__name__), *map(str, sys.path)]
            alone = os.environ | {"NUMBA_NUM_THREADS": "1"}
            with suppress(OSError):
                self.process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=alone)
                _running.append(self.process)

    def on_end(self, ended: Any) -> None:
        pass


@contextmanager
def aside(job: Callable[[], None]) -> Iterator[None]:
    """If this block has to compile, run a module's function on a free core meanwhile, and wait for it at the end.

    Of nested blocks, the outer one gets a core first.
    """
    starter = _Starter(job)
    try:
        with event.install_listener("numba:compile", starter):
            yield
        if starter.process:
            starter.process.wait()
    finally:
        if starter.process:
            starter.process.kill()
            starter.process.wait()
            _running.remove(starter.process)
