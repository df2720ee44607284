"""Averages the frames of a fast radar, which spares every later step most of its work.

Step 2's fit is linear, so it takes the same errors out of a mean as out of each frame.
"""

import numpy as np

from hw import Block

# The averaged frames are at least this many times as fast as the band's top. Averaging then loses
# 0.15 dB in the band, and weakens aliases by 19 dB or more.
RATE_OVER_BAND = 10


class Averager:
    """Gives the mean of each `count` frames, for a history whose band ends at `band_hz`."""

    def __init__(self, frame_hz: float, band_hz: float) -> None:
        self.count = max(int(frame_hz / (RATE_OVER_BAND * band_hz)), 1)
        self._shares = np.full(self.count, 1 / self.count, np.float32)
        self._rest: Block | None = None  # These frames wait until there are enough for a mean.

    def forget(self) -> None:
        self._rest = None

    def __call__(self, block: Block) -> Block:
        if self.count == 1:
            return block
        time_s, cells = Block.joined([self._rest, block]) if self._rest else block
        end = len(time_s) // self.count * self.count
        self._rest = Block(time_s[end:], cells[end:])
        parts = cells[:end].view(np.float32).reshape(-1, self.count, 2 * cells.shape[1])
        middles_s = time_s[:end].reshape(-1, self.count).mean(axis=1)
        return Block(middles_s, (self._shares @ parts).view(np.complex64))
