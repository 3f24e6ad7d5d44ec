"""Threads for the kernels, which release the interpreter's lock."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Self, TypeVar

from wardrop.solvers.compiling_aside import free_cores

T = TypeVar("T")
WORTH_SPLITTING = 2000
#: A thread repays its waking if its part of a search has this many batches × links, which take about 0.3 ms.
WORK_PER_THREAD, MOST_THREADS = 6000, 8


def crew_size(asked: int | None, batches: int, links: int) -> int:
    """The threads asked for, or else those that pay."""
    if asked is None:
        asked = min(free_cores(), batches * links // WORK_PER_THREAD, MOST_THREADS)
    return max(min(asked, batches), 1)


class Crew:
    """The calling thread and `size` − 1 others, which end with a `with` block."""

    def __init__(self, size: int) -> None:
        self.size, self._others = size, ThreadPoolExecutor(size - 1) if size > 1 else None
        #: How many cores the last `run` had the use of, on average. Other work on the machine lowers it.
        self.cores = 1.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._others:
            self._others.shutdown()

    def submit(self, job: Callable[..., T], *arguments: Any) -> Future[T]:
        assert self._others
        return self._others.submit(job, *arguments)

    def run(self, job: Callable[[int], T]) -> list[T]:
        """Call job(0), job(1), … at once. The calling thread takes the first."""
        if self.size == 1:
            return [job(0)]

        def timed(number: int) -> tuple[T, float]:
            began = time.thread_time()
            return job(number), time.thread_time() - began

        began = time.perf_counter()
        others = [self.submit(timed, number) for number in range(1, self.size)]
        results, seconds = zip(timed(0), *(other.result() for other in others), strict=True)
        self.cores = sum(seconds) / (time.perf_counter() - began)
        return list(results)

    def split(self, count: int, job: Callable[[int, int], None]) -> None:
        """Call job(low, high) on even parts of range(count), unless it is too short to be worth waking a thread."""
        if count < WORTH_SPLITTING:
            job(0, count)
        else:
            self.run(lambda number: job(number * count // self.size, (number + 1) * count // self.size))
