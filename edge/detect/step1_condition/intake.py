"""Frames as they arrive: checked, and held until their second is over.

This runs many times a second, so whatever can wait for the end of the second does.
"""

import numpy as np
from numpy.typing import ArrayLike

from hw import Block, InputError, RadarProfile
from native.arrays import Real, Stored

MAX_FRAMES_PER_S = 20_000


class Intake:
    """`misplaced` counts the frames whose time was not later than all before it."""

    def __init__(self, profile: RadarProfile, origin_s: float | None) -> None:
        """Times count from `origin_s`, or from the first frame if that is None."""
        self._profile, self._origin_s = profile, origin_s
        self._kinds = "fiuc" if profile.iq else "fiu"
        self._dtype = np.dtype(np.complex64 if profile.iq else np.float32)
        self._waiting: list[tuple[Real, Stored]] = []
        self._count = self._held = self.misplaced = 0
        self.latest_s = -np.inf
        """The time of the last frame that was taken."""

    def checked(self, frames: ArrayLike, time_s: ArrayLike | None) -> tuple[Real, Stored]:
        """Times since the first frame, and frames."""
        samples, profile = np.asarray(frames), self._profile
        if samples.ndim != 2 or samples.shape[1] != profile.samples:
            raise InputError(
                f"frames must be [count, {profile.samples}] for this profile, "
                f"not {list(samples.shape)}"
            )
        if samples.dtype.kind not in self._kinds:
            raise InputError(f"frames are {samples.dtype}: give numbers, and iq=True if complex")
        if time_s is None:
            time_s = (self._count + np.arange(len(samples))) / profile.frame_rate_hz
        times: Real = np.asarray(time_s, float)
        if times.shape != (len(samples),):
            raise InputError(f"time_s must hold one time for each of the {len(samples)} frames")
        self._count += len(samples)
        if self._origin_s is None and (known := np.isfinite(times)).any():
            self._origin_s = float(times[known][0])
        return times - (self._origin_s or 0.0), samples

    def hold(self, times: Real, samples: Stored) -> None:
        """Keep a copy of frames that belong to the current second, or are misplaced."""
        if not len(times):
            return
        if self._held + len(times) <= MAX_FRAMES_PER_S:
            self._waiting.append((times, samples.copy()))
            self._held += len(times)
            return
        block, misplaced = self._in_order([*self._waiting, (times, np.ascontiguousarray(samples))])
        if len(block.time_s) > MAX_FRAMES_PER_S:
            raise InputError(f"over {MAX_FRAMES_PER_S} frames fall in one second: check time_s")
        self._waiting, self._held = [block], len(block.time_s)
        self.misplaced += misplaced

    def take(self) -> Block:
        """All that is held and in order, as float32 or complex64."""
        if not self._waiting:
            return Block(np.empty(0), np.empty((0, self._profile.samples), self._dtype))
        block, misplaced = self._in_order(self._waiting)
        self._waiting, self._held = [], 0
        self.misplaced += misplaced
        if len(block.time_s):
            self.latest_s = block.time_s.item(-1)
        return block

    def _in_order(self, pieces: list[tuple[Real, Stored]]) -> tuple[Block, int]:
        """The pieces as one block without the misplaced frames, and how many those were."""
        some_times, some_frames = zip(*pieces, strict=True)
        times = np.concatenate([[self.latest_s], *some_times])
        with np.errstate(over="ignore"):
            frames = np.concatenate(some_frames, dtype=self._dtype)
        if np.count_nonzero(times[1:] > times[:-1]) == len(frames) and times[-1] < np.inf:
            return Block(times[1:], frames), 0
        latest = reached(times)
        keep = latest[1:] > latest[:-1]
        return Block(times[1:][keep], frames[keep]), len(keep) - int(np.count_nonzero(keep))


def reached(times: Real) -> Real:
    """At each frame, the latest finite time so far."""
    latest = np.maximum.accumulate(times)
    return latest if latest[-1] < np.inf else reached(np.where(times < np.inf, times, -np.inf))
