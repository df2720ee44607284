"""A file of records of one size, and the words in them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from edge.formats.limits import CHUNK_BYTES
from native.arrays import Stored

SMOOTHER_RATIO = 2.0  # Extending the sign must make the samples this many times smaller.


class Records:
    """The whole records from `offset` on, or the `most` that a header promises."""

    def __init__(self, path: Path, offset: int, layout: Any, most: int | None = None) -> None:
        self._path, self._offset, self._dtype = path, offset, np.dtype(layout)
        count, spare = divmod(max(path.stat().st_size - offset, 0), self._dtype.itemsize)
        self.count = count if most is None else min(count, most)
        is_cut = bool(spare) if most is None else count < most
        self.notes = [f"it is cut off; read its {self.count} whole frames"] * is_cut

    def chunks(self) -> Iterator[Stored]:
        size = self._dtype.itemsize
        step = max(1, CHUNK_BYTES // size)
        for start in range(0, self.count, step):
            count = min(step, self.count - start)
            yield np.fromfile(self._path, self._dtype, count, offset=self._offset + start * size)


def with_sign(words: Stored, bits: int | None) -> Stored:
    """Words whose low `bits` are a signed number, as that number. None leaves them as they are."""
    if bits is None:
        return words
    half = 1 << (bits - 1)
    return np.asarray((words.astype(np.int64) + half) % (2 * half) - half)


def unsigned_bits(words: Stored, widths: tuple[int, ...]) -> int | None:
    """The width of a converter whose negative samples were stored without their sign, if any.

    They then lie at the top of its range, far from the positive ones.
    """
    if not words.size or words.min() < 0:
        return None
    for bits in widths:
        if words.max() < 1 << bits:
            return bits if SMOOTHER_RATIO * with_sign(words, bits).std() < words.std() else None
    return None
