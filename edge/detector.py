"""The detector: timestamped frames in, a Report out each second. It has no I/O and no clock."""

import math

import numpy as np
from numpy.typing import ArrayLike

from edge.auto.engine import AutoEngine
from edge.dsp.fasttime import with_band
from edge.engine import Engine, Finding, Pace
from edge.methods.engine import PaperEngine, method_for
from edge.report import Report, State
from edge.screen import Screen
from edge.settings import DetectorSettings
from edge.view import View
from hw import Block, InputError, RadarProfile
from native.arrays import Array

BLIND_S = 1.5  # with no usable frame for this long, the state is `fault`
LONGEST_SILENCE_S = 60  # of a longer gap, only the start is reported second by second
MAX_FRAMES_PER_S = 20_000


class Detector:
    """Finds breathing in a stream of frames. The reports do not depend on how it is cut up."""

    def __init__(self, profile: RadarProfile, settings: DetectorSettings | None = None) -> None:
        self.profile, self.settings = profile, settings or DetectorSettings()
        if self.settings.method != "auto":
            method_for(self.settings.method, profile)
        self._engine: Engine | None = None  # made on the first good frames, which may tell the band
        self._screen = Screen()
        self._view: View | None = None
        self._waiting: list[tuple[Array, Array]] = []  # times and frames
        self._count = self._held = self._misplaced = 0
        self._origin_s: float | None = None
        self._latest_s = self._good_s = -math.inf
        self._due_s = 1.0

    def push(
        self, frames: ArrayLike, time_s: ArrayLike | None = None, *, hurry: bool = False
    ) -> list[Report]:
        """Take frames [count, samples], and return the reports that have fallen due.

        Without `time_s`, frames are evenly spaced at the profile's rate. A frame whose time is
        not later than all before it is dropped. `hurry` halves the work, and delays finds.
        """
        times, samples = self._checked(frames, time_s)
        reports = []
        while len(times):
            if times[-1] < self._due_s:
                self._hold(times, samples)
                break
            if cut := int(times.searchsorted(self._due_s)):
                self._hold(times[:cut], samples[:cut])
                times, samples = times[cut:], samples[cut:]
            reports.append(self._report(self._due_s, Pace.HURRIED if hurry else Pace.USUAL))
            self._due_s += 1
            if self._due_s - max(self._good_s, 0) > LONGEST_SILENCE_S:
                self._due_s = max(self._due_s, float(math.floor(times[0])))
        return reports

    def finish(self) -> list[Report]:
        """The report on the frames since the last one, for the end of a recording."""
        if not self._waiting:
            return []
        return [
            self._report(
                min(self._latest_s + 1 / self.profile.frame_rate_hz, self._due_s), Pace.FINAL
            )
        ]

    def _checked(self, frames: ArrayLike, time_s: ArrayLike | None) -> tuple[Array, Array]:
        samples = np.asarray(frames)
        if samples.ndim != 2 or samples.shape[1] != self.profile.samples:
            raise InputError(
                f"frames must be [count, {self.profile.samples}] for this profile, "
                f"not {list(samples.shape)}"
            )
        if samples.dtype.kind not in ("fiuc" if self.profile.iq else "fiu"):
            raise InputError(f"frames are {samples.dtype}: give numbers, and iq=True if complex")
        if time_s is None:
            time_s = (self._count + np.arange(len(samples))) / self.profile.frame_rate_hz
        times: Array = np.asarray(time_s, float)
        if times.shape != (len(samples),):
            raise InputError(f"time_s must hold one time for each of the {len(samples)} frames")
        self._count += len(samples)
        if self._origin_s is None and (known := np.isfinite(times)).any():
            self._origin_s = float(times[known][0])
        times = times - (self._origin_s or 0.0)
        rises = np.count_nonzero(times[1:] > times[:-1]) == len(times) - 1
        if rises and self._latest_s < times[0] and times[-1] < math.inf:
            self._latest_s = float(times[-1])
            return times, samples
        times[~np.isfinite(times)] = -np.inf
        latest = np.maximum.accumulate(np.concatenate([[self._latest_s], times]))
        self._latest_s, keep = float(latest[-1]), times > latest[:-1]
        self._misplaced += len(keep) - int(keep.sum())
        return times[keep], samples[keep]

    def _hold(self, times: Array, samples: Array) -> None:
        if self._held + len(times) > MAX_FRAMES_PER_S:
            raise InputError(f"over {MAX_FRAMES_PER_S} frames fall in one second: check time_s")
        self._held += len(times)
        self._waiting.append((times, samples.copy()))

    def _take_waiting(self) -> Block:
        times, frames = zip(*self._waiting, strict=True)
        self._waiting, self._held = [], 0
        dtype = np.complex64 if self.profile.iq else np.float32
        with np.errstate(over="ignore"):
            return Block(np.concatenate(times), np.concatenate(frames, dtype=dtype))

    def _report(self, now_s: float, pace: Pace) -> Report:
        if self._waiting:
            block, reason = self._screen(self._take_waiting()), self._screen.fault
        else:
            block, reason = Block(np.empty(0), np.empty((0, self.profile.samples))), None
        if len(block.time_s):
            self._good_s = float(block.time_s[-1])
            if self._engine is None:
                kind = AutoEngine if self.settings.method == "auto" else PaperEngine
                self._engine = kind(with_band(self.profile, block.frames), self.settings)
        finding = self._engine.update(block, now_s, pace) if self._engine else Finding()
        self._view = finding.view
        blind = now_s - self._good_s > BLIND_S
        return Report(
            time_s=round(now_s, 3),
            state=State.FAULT if blind else self._state(finding),
            people=() if blind else finding.people,
            reason=(reason or "the radar is silent") if blind else None,
            dropped_frames=self._misplaced + self._screen.dropped + finding.dropped,
        )

    def _state(self, finding: Finding) -> State:
        if finding.people:
            return State.LIFE
        if finding.motion:
            return State.MOTION
        if finding.pending or finding.seen_s < self.settings.clear_after_s:
            return State.UNSURE
        return State.CLEAR


def view_of(detector: Detector) -> View | None:
    """What the default method last looked at, for pictures. Not part of the public API."""
    return detector._view
