"""The detector: timestamped frames in, a Report out each second. It has no I/O and no clock."""

import math

from numpy.typing import ArrayLike

from edge.detect.auto.engine import AutoEngine
from edge.detect.engine import Engine, Finding, Pace
from edge.detect.intake import Intake, reached
from edge.detect.papers.engine import PaperEngine, method_for
from edge.detect.screen import Screen
from edge.detect.view import View
from edge.dsp.fasttime import with_band
from edge.report import Report, State
from edge.settings import DetectorSettings
from hw import Block, RadarProfile

BLIND_S = 1.5  # with no usable frame for this long, the state is `fault`
LONGEST_SILENCE_S = 60  # of a longer gap, only the start is reported second by second


class Detector:
    """Finds breathing in a stream of frames. The reports do not depend on how it is cut up."""

    def __init__(self, profile: RadarProfile, settings: DetectorSettings | None = None) -> None:
        self.profile, self.settings = profile, settings or DetectorSettings()
        if self.settings.method != "auto":
            method_for(self.settings.method, profile)
        self._engine: Engine | None = None  # made on the first good frames, which may tell the band
        self._intake, self._screen = Intake(profile), Screen()
        self._view: View | None = None
        self._good_s = -math.inf
        self._due_s = 1.0

    def push(
        self, frames: ArrayLike, time_s: ArrayLike | None = None, *, hurry: bool = False
    ) -> list[Report]:
        """Take frames [count, samples], and return the reports that have fallen due.

        Without `time_s`, frames are evenly spaced at the profile's rate. A frame whose time is
        not later than all before it is dropped. `hurry` halves the work, and delays finds.
        """
        intake, reports = self._intake, []
        times, samples = intake.checked(frames, time_s)
        if len(times) and not times[times.argmax()] < self._due_s:
            latest, start = reached(times), 0
            while (cut := int(latest.searchsorted(self._due_s))) < len(times):
                intake.hold(times[start:cut], samples[start:cut])
                pace = Pace.HURRIED if hurry else Pace.USUAL
                reports.append(self._report(intake.take(), self._due_s, pace))
                start, self._due_s = cut, self._due_s + 1
                if self._due_s - max(self._good_s, 0) > LONGEST_SILENCE_S:
                    self._due_s = max(self._due_s, float(math.floor(times[cut])))
            times, samples = times[start:], samples[start:]
        intake.hold(times, samples)
        return reports

    def finish(self) -> list[Report]:
        """The report on the frames since the last one, for the end of a recording."""
        block = self._intake.take()
        if not len(block.time_s):
            return []
        now_s = min(self._intake.latest_s + 1 / self.profile.frame_rate_hz, self._due_s)
        return [self._report(block, now_s, Pace.FINAL)]

    def _report(self, block: Block, now_s: float, pace: Pace) -> Report:
        reason = None
        if len(block.time_s):
            block, reason = self._screen(block), self._screen.fault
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
            dropped_frames=self._intake.misplaced + self._screen.dropped + finding.dropped,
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
