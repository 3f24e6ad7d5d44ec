"""Let a solver finish its step on Ctrl-C, so that its flows are kept."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def on_ctrl_c(action: Callable[[], None]) -> Iterator[None]:
    """Call `action` instead of raising KeyboardInterrupt. A program's own handler is left alone."""
    main = threading.current_thread() is threading.main_thread()
    if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: action())
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def pass_on_ctrl_c(*statuses: str) -> None:
    """A solver turns Ctrl-C into a status. Where its run is one step of a longer job, that job must end too."""
    if "interrupted" in statuses:
        raise KeyboardInterrupt
