"""A radar that plays stored or simulated frames at the pace of their timestamps."""

from collections.abc import Iterable

from hw.clock import Clock
from hw.profile import RadarProfile
from hw.radar import Block, EndOfFrames, Frame, Radar


class ReplayRadar(Radar):
    """Plays `blocks` once. With a FakeClock it runs as fast as it is read."""

    is_device = False

    def __init__(self, profile: RadarProfile, blocks: Iterable[Block], clock: Clock) -> None:
        self.profile = profile
        self._clock = clock
        self._frames = (
            Frame(time_s, samples)
            for block in blocks
            for time_s, samples in zip(block.time_s.tolist(), block.frames, strict=True)
        )
        self._next: Frame | None = None
        self._offset_s: float | None = None

    def open(self) -> None:
        self._offset_s = None

    def read(self, timeout_s: float) -> Frame | None:
        frame = self._next = self._next or next(self._frames, None)
        if frame is None:
            raise EndOfFrames
        if self._offset_s is None:
            self._offset_s = self._clock.now() - frame.time_s
        wait_s = frame.time_s + self._offset_s - self._clock.now()
        self._clock.sleep(min(wait_s, timeout_s))
        if wait_s > timeout_s:
            return None
        self._next = None
        return frame

    def close(self) -> None:
        pass
