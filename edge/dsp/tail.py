"""The end of a stream as one array, without copying all of it for each new row."""

import numpy as np

from native.arrays import Array


class Tail:
    """The last `count` rows. Those that it has handed out never change."""

    def __init__(self, count: int) -> None:
        self._count, self._end = count, 0
        self._room: Array = ()
        self.rows: Array = ()

    def extend(self, rows: Array) -> Array:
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
        self.rows = ()
