"""The flags of `ipopt`. One that is left at None is not passed on."""

from collections.abc import Callable
from typing import Any

import click


def flags(command: Callable[..., Any]) -> Callable[..., Any]:
    command = click.option(
        "--max-variables",
        type=click.IntRange(min=0),
        help="ipopt: the most origins × links to accept.  [default: 500000; 50000 for the full model and P_ε]",
    )(command)
    return click.option(
        "--full-model", is_flag=True, default=None, help="ipopt: solve with every variable, not with a working set."
    )(command)
