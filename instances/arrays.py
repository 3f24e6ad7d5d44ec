"""Array types, and the base of records whose arrays cannot be changed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Ids = NDArray[np.object_]

#: A user's own id, kept as given. Ids are compared as text: 7 and "7" are the same, "007" is another.
Id = int | str

#: A table as named columns of equal length. It becomes a DataFrame only on demand, since pandas is slow to import.
Columns = dict[str, Any]


def largest(values: Floats) -> float:
    """The largest value: NaN if any is, and 0 if there are none. On short arrays `max` takes three times as long."""
    return float(values[values.argmax()]) if len(values) else 0.0


@dataclass(frozen=True, eq=False)
class Frozen:
    """A record that holds read-only copies of its arrays."""

    def __post_init__(self) -> None:
        for name in self.__dataclass_fields__:
            value = getattr(self, name)
            if isinstance(value, np.ndarray) and (value.flags.writeable or not value.flags.owndata):
                value = value.copy()
                value.setflags(write=False)
                object.__setattr__(self, name, value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Unpickled arrays are writeable, and worker processes get their instances that way.
        self.__dict__.update(state)
        Frozen.__post_init__(self)
