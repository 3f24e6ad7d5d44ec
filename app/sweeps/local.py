"""Run scenarios on this machine."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait

from wardrop.sweeps.changes import Changes
from wardrop.sweeps.job import Job, run_scenario
from wardrop.sweeps.outcomes import Outcome

#: Each scenario's number with its outcome, as they finish.
Finished = Generator[tuple[int, Outcome], None, None]
START_SECONDS = 2.0  # what a worker takes to import the package and load the solver
#: The workers fill the cores already.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_job: Job  # in a worker process: sent once, and not with each scenario


def run_locally(job: Job, pending: Mapping[int, Changes], workers: int | None) -> Finished:
    """Use up to `workers` processes. By default this one works alone until it is clear that more would pay."""
    waiting, began, done = deque(pending.items()), time.process_time(), 0
    each = job.start.solve_seconds / 2 if job.start else 0.0
    # A scenario unlike the base may compile code of its own. Here it does so once, and the workers find it cached.
    while waiting and (_count(workers, len(waiting), each) == 1 or not (done or job.starts_warm(waiting[0][1]))):
        number, changes = waiting.popleft()
        yield number, run_scenario(job, changes)
        done += 1
        each = (time.process_time() - began) / done
    workers = _count(workers, len(waiting), each)
    while waiting:
        # A process that dies takes its pool with it. Running the lost scenarios alone shows which one is to blame.
        for number in (yield from _until_a_death(job, waiting, workers)):
            if (yield from _until_a_death(job, deque([(number, pending[number])]), 1)):
                yield number, Outcome("failed", "its process died twice, perhaps for lack of memory")


def _count(asked: int | None, scenarios: int, seconds_each: float) -> int:
    """How many workers to use: as many as asked, or else as many as have more to do than to start."""
    useful = min(asked or int(scenarios * seconds_each / (1.5 * START_SECONDS)), scenarios)
    if asked or useful <= 1:
        return max(useful, 1)
    import loky  # noqa: PLC0415

    return min(useful, loky.cpu_count())


def _until_a_death(
    job: Job, waiting: deque[tuple[int, Changes]], workers: int
) -> Generator[tuple[int, Outcome], None, list[int]]:
    """Take scenarios from `waiting` until none is left or a process dies. Returns those that were under way."""
    import loky  # noqa: PLC0415

    job.compile()
    pool = loky.ProcessPoolExecutor(workers, initializer=_begin, initargs=(job,), env=ONE_THREAD)
    running: dict[Future[Outcome], int] = {}
    try:
        while waiting or running:
            while waiting and len(running) < 2 * workers:  # so that none waits for this process
                future = pool.submit(_run, waiting[0][1])
                running[future] = waiting.popleft()[0]
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                outcome = future.result()
                yield running.pop(future), outcome
    except loky.BrokenProcessPool:
        return list(running.values())
    finally:
        pool.shutdown(kill_workers=bool(running))
    return []


def _begin(job: Job) -> None:
    global _job
    _job = job
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which ends its workers
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()


def _end_with(parent: int) -> None:
    """A parent that is killed cannot end its workers, and they would wait for work for ever."""
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


def _run(changes: Changes) -> Outcome:
    return run_scenario(_job, changes)
