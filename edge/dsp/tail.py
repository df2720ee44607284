"""The end of a stream as one array, without copying all of it for each new row."""

from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

Row = TypeVar("Row", bound=np.generic)


class Tail(Generic[Row]):
    """The last `count` rows. Those that it has handed out never change."""

    def __init__(self, count: int) -> None:
        self._count, self._end = count, 0
        self._room: NDArray[Row] = np.empty(0, object)
        self.rows = self._room

    def extend(self, rows: NDArray[Row]) -> NDArray[Row]:
        kept = len(self.rows)
        if self._end + len(rows) >= len(self._room):
            self._room = np.empty((self._count * 5 // 4 + len(rows), *rows.shape[1:]), rows.dtype)
            self._end = kept
            if kept:
                self._room[:kept] = self.rows
        self._room[self._end : self._end + len(rows)] = rows
        self._end += len(rows)
        self.rows = self._room[self._end - min(kept + len(rows), self._count) : self._end]
        return self.rows

    def clear(self) -> None:
        self.rows = self.rows[:0]
