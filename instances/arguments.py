"""Checks of the arguments that many functions share."""

import math

from wardrop.instances.errors import InputError


def checked_number(what: str, value: float, positive: bool = False) -> float:
    """A finite argument that is not negative, or else an InputError."""
    if not math.isfinite(value) or value < 0 or (positive and value == 0):
        raise InputError(f"{what} must be a finite number {'above 0' if positive else 'of at least 0'}, not {value}")
    return float(value)


def check_objective(objective: str) -> None:
    if objective not in ("user", "system"):
        raise InputError(f"the objective is 'user' or 'system', not '{objective}'")
