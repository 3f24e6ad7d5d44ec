"""Run scenarios on the workers of a Dask scheduler."""

import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from wardrop.instances.errors import InputError
from wardrop.sweeps.changes import Changes
from wardrop.sweeps.job import Job, run_scenario
from wardrop.sweeps.local import Finished
from wardrop.sweeps.outcomes import Outcome, failure


def run_on_dask(job: Job, pending: Mapping[int, Changes], scheduler: Any) -> Finished:
    """`scheduler` is an address or a `distributed.Client`. Dask moves a dead worker's scenarios to the others."""
    with _client(scheduler) as client:
        from distributed import as_completed  # noqa: PLC0415

        if not client.nthreads():
            print("The Dask scheduler has no workers yet. Waiting for one.", file=sys.stderr)
        job.compile()
        with warnings.catch_warnings():
            # The job is a task and not scattered data: the scheduler can then send it again after any death.
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = client.submit(replace, job, pure=False)
        running = {client.submit(run_scenario, shared, changes, pure=False): n for n, changes in pending.items()}
        try:
            for future in as_completed(list(running), loop=client.loop):
                yield running.pop(future), _outcome(future)
        finally:
            if running and client.status == "running":
                client.cancel(list(running))


def _outcome(future: Any) -> Outcome:
    from distributed import CancelledError  # noqa: PLC0415

    try:
        return future.result()
    except (Exception, CancelledError) as error:  # such as a scenario that kills every worker it is sent to
        return failure(error)


@contextmanager
def _client(scheduler: Any) -> Iterator[Any]:
    try:
        from distributed import Client  # noqa: PLC0415
    except ImportError:
        raise InputError('a scheduler needs Dask: install wardrop with its extra, pip install ".[dask]"') from None
    if isinstance(scheduler, Client):
        yield scheduler
        return
    if not isinstance(scheduler, str) or not scheduler.strip():  # given no address, Dask would start a cluster
        raise InputError(f"the scheduler is an address such as tcp://HOST:8786, not {scheduler!r}")
    try:
        client = Client(scheduler, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{scheduler}: no Dask scheduler answers there ({error})") from None
    with client:
        yield client
