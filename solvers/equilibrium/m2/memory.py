"""The large arrays of a run. The system must clear each fresh page, which takes a tenth of a short, warm run."""

import numpy as np

#: Only arrays up to this many entries are kept, since they hold their memory until the process ends.
MOST_KEPT = 2**24
_idle: list[np.ndarray] = []


class Memory:
    """With `reuse`, it hands out the arrays that the last such run gave back."""

    def __init__(self, reuse: bool) -> None:
        self.reuse = reuse
        self._lent: list[np.ndarray] = []

    def empty(self, size: int, dtype: type) -> np.ndarray:
        if not self.keeps(size):
            return np.empty(size, dtype)
        try:
            array = _idle.pop()  # runs ask in the same order, and other threads may be asking too
        except IndexError:
            array = np.empty(0)
        self._lent.append(array if array.dtype == dtype and len(array) >= size else np.empty(size, dtype))
        return self._lent[-1][:size]

    def keeps(self, size: int) -> bool:
        return self.reuse and size <= MOST_KEPT

    def give_back(self) -> None:
        """Call this once nothing reads or writes them any more."""
        if self.reuse:
            _idle[:], self._lent = self._lent[::-1], []
