"""Run kernels as plain Python, so that a first textbook problem need not wait for the compiler.

The source is the same, and so is every bit of the results. Only the intrinsics need twins.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from operator import itemgetter
from types import FunctionType
from typing import Any, TypeVar

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])
#: Up to this many links × origins, interpreting takes no longer than Python's start, so it may do for every command.
MOST_WORK = 500
#: Once a process has interpreted for this long, no further run begins so. At MOST_SECONDS, the present one compiles.
SECONDS, MOST_SECONDS = 1.0, 3.0

_small = ContextVar("small", default=False)
_spent = 0.0


def is_small(work: int) -> bool:
    return work <= MOST_WORK and _spent < SECONDS


@contextmanager
def interpreting() -> Iterator[None]:
    """Within this block, and on this thread, a `fixed_kernel` that is not compiled yet stays so."""
    before = _small.set(True)
    try:
        yield
    finally:
        _small.reset(before)


def may_interpret() -> bool:
    return _small.get() and _spent < MOST_SECONDS


def interpret(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Call a kernel's source. As in machine code, integers wrap around and division by zero gives infinity."""
    global _spent
    began = time.thread_time()
    try:
        with np.errstate(all="ignore"):
            return _plain(function)(*map(_with_records, arguments))
    finally:
        _spent += time.thread_time() - began


def twin_of(intrinsic: Any) -> Callable[[F], F]:
    """Mark a function as what the interpreter runs in place of an intrinsic."""

    def mark(function: F) -> F:
        intrinsic.py_func = function
        return function

    return mark


@cache
def _plain(function: Any) -> Callable[..., Any]:
    """A copy of the function that calls the source of its helpers too."""
    known = function.__globals__
    helpers = {name: known[name] for name in function.__code__.co_names if hasattr(known.get(name), "py_func")}
    return FunctionType(function.__code__, known | {name: _plain(own.py_func) for name, own in helpers.items()})


def _with_records(value: Any) -> Any:
    """Kernels read a record's fields as attributes."""
    if isinstance(value, tuple):
        return type(value)(*map(_with_records, value))
    if isinstance(value, np.ndarray) and value.dtype.names:
        return value.view((_record_class(value.dtype.names), value.dtype))
    return value


@cache
def _record_class(names: tuple[str, ...]) -> type:
    """As numpy's `record`, which takes several times as long for each field."""

    def field(name: str) -> property:
        return property(itemgetter(name), lambda record, value: record.__setitem__(name, value))

    return type("Record", (np.void,), {name: field(name) for name in names})
