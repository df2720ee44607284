"""Checks frames as they arrive, and holds them until their second is over.

This runs many times a second, so all other work waits for the end of the second.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hw import Block, InputError, RadarProfile
from native.arrays import Mask, Real, Stored

MAX_FRAMES_PER_S = 20_000
TIMES_AHEAD = 512  # Even times are worked out for this many frames at once.


class Intake:
    """`misplaced` counts the frames whose time was not later than that of every earlier frame."""

    def __init__(self, profile: RadarProfile, origin_s: float | None) -> None:
        """Times count from `origin_s`, or from the first frame if that is None."""
        self._profile, self._origin_s = profile, origin_s
        self._kinds = "fiuc" if profile.iq else "fiu"
        self._dtype = np.dtype(np.complex64 if profile.iq else np.float32)
        self._count = self._held = self.misplaced = 0
        self._usual = 0  # A second is expected to have this many frames.
        self._even_s: Real = np.zeros(0)  # These are the times of the frames to come.
        self._make_room(0, self._dtype)
        self.latest_s = -np.inf
        """The time of the last frame that was taken."""

    def checked(self, frames: ArrayLike, time_s: ArrayLike | None) -> tuple[Real, Stored]:
        """Check the arguments. Returns the times since the origin, and the frames as an array."""
        samples, profile = np.asarray(frames), self._profile
        if samples.ndim != 2 or samples.shape[1] != profile.samples:
            raise InputError(
                f"frames must be [count, {profile.samples}] for this profile, "
                f"not {list(samples.shape)}"
            )
        if samples.dtype.kind not in self._kinds:
            raise InputError(f"frames are {samples.dtype}: give numbers, and iq=True if complex")
        if time_s is None:
            if len(self._even_s) < len(samples):
                numbers = self._count + np.arange(len(samples) + TIMES_AHEAD)
                self._even_s = numbers / profile.frame_rate_hz
            time_s = self._even_s[: len(samples)]
        times: Real = np.asarray(time_s, float)
        if times.shape != (len(samples),):
            raise InputError(f"time_s must hold one time for each of the {len(samples)} frames")
        self._count, self._even_s = self._count + len(samples), self._even_s[len(samples) :]
        if self._origin_s is None and (known := np.isfinite(times)).any():
            self._origin_s = float(times[known][0])
        return times - self._origin_s if self._origin_s else times, samples

    def hold(self, times: Real, samples: Stored) -> None:
        """Keep a copy of these frames. Each belongs to the current second, or is misplaced."""
        if self._held + len(times) > MAX_FRAMES_PER_S:
            self._drop_misplaced()
            is_new = _is_in_order(
                times, self._times[self._held - 1] if self._held else self.latest_s
            )
            times, samples = times[is_new], samples[is_new]
            self.misplaced += len(is_new) - len(times)
            if self._held + len(times) > MAX_FRAMES_PER_S:
                raise InputError(f"over {MAX_FRAMES_PER_S} frames fall in one second: check time_s")
        start, end = self._held, self._held + len(times)
        # Double precision is narrowed once a second, since guarding that costs more than a copy.
        dtype = self._frames.dtype
        if samples.dtype != dtype and samples.dtype.char in "dDgG":
            dtype = np.promote_types(dtype, samples.dtype)
        if end > len(self._times) or dtype is not self._frames.dtype:
            self._make_room(max(end, 2 * start, self._usual), dtype)
        self._times[start:end], self._frames[start:end], self._held = times, samples, end

    def take(self) -> Block:
        """Hand over the held frames that are in order, as float32 or complex64."""
        self._drop_misplaced()
        with np.errstate(over="ignore"):  # The screen will drop any frame that becomes infinite.
            frames = self._frames[: self._held].astype(self._dtype, copy=False)
        block = Block(self._times[: self._held], frames)
        if self._held:
            self.latest_s = block.time_s.item(-1)
        self._usual, self._held = self._held + 1, 0
        self._make_room(0, self._dtype)
        return block

    def _make_room(self, count: int, dtype: np.dtype[Any]) -> None:
        times, frames = np.empty(count), np.empty((count, self._profile.samples), dtype)
        if held := self._held:
            times[:held], frames[:held] = self._times[:held], self._frames[:held]
        self._times: Real = times
        self._frames: Stored = frames

    def _drop_misplaced(self) -> None:
        rows = _is_in_order(self._times[: self._held], self.latest_s).nonzero()[0]
        if len(rows) < self._held:
            self._times, self._frames = self._times[rows], self._frames[rows]
            self.misplaced += self._held - len(rows)
            self._held = len(rows)


def _is_in_order(times: Real, after_s: float) -> Mask:
    """Which times are finite, and later than `after_s` and than all before them."""
    latest = reached(np.concatenate([[after_s], times]))
    return latest[1:] > latest[:-1]


def reached(times: Real) -> Real:
    """At each frame, the latest finite time so far."""
    latest = np.maximum.accumulate(times)
    return latest if latest[-1] < np.inf else reached(np.where(times < np.inf, times, -np.inf))
