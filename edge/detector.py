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
        self._waiting: list[Block] = []
        self._count = self._misplaced = 0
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
        block = self._checked(frames, time_s)
        reports = []
        while len(block.time_s):
            cut = int(np.searchsorted(block.time_s, self._due_s))
            if cut:
                self._hold(Block(block.time_s[:cut], block.frames[:cut]))
                block = Block(block.time_s[cut:], block.frames[cut:])
                continue
            reports.append(self._report(self._due_s, Pace.HURRIED if hurry else Pace.USUAL))
            self._due_s += 1
            if self._due_s - max(self._good_s, 0) > LONGEST_SILENCE_S:
                self._due_s = max(self._due_s, float(math.floor(block.time_s[0])))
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

    def _checked(self, frames: ArrayLike, time_s: ArrayLike | None) -> Block:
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
        known = np.isfinite(times)
        if self._origin_s is None and known.any():
            self._origin_s = float(times[known][0])
        times = np.where(known, times - (self._origin_s or 0.0), -np.inf)
        latest = np.maximum.accumulate(np.concatenate([[self._latest_s], times]))
        self._latest_s, keep = float(latest[-1]), times > latest[:-1]
        if keep.all():
            return Block(times, samples)
        self._misplaced += len(keep) - int(keep.sum())
        return Block(times[keep], samples[keep])

    def _hold(self, block: Block) -> None:
        if sum(len(held.time_s) for held in self._waiting) + len(block.time_s) > MAX_FRAMES_PER_S:
            raise InputError(f"over {MAX_FRAMES_PER_S} frames fall in one second: check time_s")
        with np.errstate(over="ignore"):
            frames = block.frames.astype(np.complex64 if self.profile.iq else np.float32, order="C")
        self._waiting.append(Block(block.time_s, frames))

    def _report(self, now_s: float, pace: Pace) -> Report:
        block, reason = Block(np.empty(0), np.empty((0, self.profile.samples))), None
        if waiting := self._waiting:
            self._waiting = []
            block = self._screen(waiting[0] if len(waiting) == 1 else Block.joined(waiting))
            reason = self._screen.fault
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
