"""Cuts a stream of frames into seconds, and takes each through the steps to a Report."""

import math
from collections.abc import Callable

from numpy.typing import ArrayLike

from edge.detect.default import AutoEngine
from edge.detect.engine import Engine, Finding, Pace, Setup
from edge.detect.papers.engine import PaperEngine, method_for
from edge.detect.step1_condition.intake import Intake, reached
from edge.detect.step1_condition.screen import Screen
from edge.detect.step5_ledger import Fate, Ledger
from edge.detect.step6_verdict.state import state_of, warning_of, would_have_shown
from edge.detect.tuning import Tuning
from edge.dsp.fasttime import with_band
from edge.report import Report, State
from edge.settings import DetectorSettings
from edge.words import Words, joined
from hw import Block, RadarProfile

BLIND_S = 1.5  # After this long without a usable frame, the state is `fault`.
SILENT = Words("fault.silent")
LONGEST_SILENCE_S = 60  # In a longer gap, only this first part gets a report each second.


class Pipeline:
    """The steps behind `Detector`.

    The service and the studies use this class directly, because they need `finding`. That holds the
    details behind the latest report.

    To take over a stream from another pipeline, give the `ledger` of its people and the time
    `start_s` that it has reached. The frames' times then count from that stream's start.
    `on_report` is given each report with its finding, before the next second is taken.
    """

    def __init__(
        self,
        profile: RadarProfile,
        settings: DetectorSettings = DetectorSettings(),
        tuning: Tuning = Tuning(),
        *,
        ledger: Ledger | None = None,
        start_s: float | None = None,
        on_report: Callable[[Report, Finding], None] | None = None,
    ) -> None:
        self.profile, self.settings, self.finding = profile, settings, Finding()
        if settings.method != "auto":
            method_for(settings.method, profile)
        self._tuning, self._ledger = tuning, ledger or Ledger()
        self._on_report = on_report
        self._ledger.restart()
        self._intake = Intake(profile, origin_s=None if start_s is None else 0.0)
        self._screen = Screen(profile, tuning.screen)
        # The engine is made when the first good frames arrive, because they may show the radar's
        # band.
        self._engine: Engine | None = None
        self._scale, self._good_s = 0.0, -math.inf
        self._due_s = math.floor(start_s or 0.0) + 1.0

    def push(
        self, frames: ArrayLike, time_s: ArrayLike | None = None, *, hurry: bool = False
    ) -> list[Report]:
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
        block = self._intake.take()
        if not len(block.time_s):
            return []
        now_s = min(self._intake.latest_s + 1 / self.profile.frame_rate_hz, self._due_s)
        return [self._report(block, now_s, Pace.FINAL)]

    def _report(self, block: Block, now_s: float, pace: Pace) -> Report:
        report = self._decide(block, now_s, pace)
        if self._on_report:
            self._on_report(report, self.finding)
        return report

    def _decide(self, block: Block, now_s: float, pace: Pace) -> Report:
        reason = None
        if len(block.time_s):
            block, reason = self._screen(block), self._screen.fault
        if len(block.time_s):
            self._good_s = float(block.time_s[-1])
            if self._scale != self._screen.scale:
                self._scale, profile = self._screen.scale, with_band(self.profile, block.frames)
                kind = AutoEngine if self.settings.method == "auto" else PaperEngine
                self._engine = kind(Setup(profile, self.settings, self._scale), self._tuning)
                self._ledger.restart()
        finding = self._engine.update(block, now_s, pace) if self._engine else Finding()
        ledger, heard_s = self._ledger, len(block.time_s) / self.profile.frame_rate_hz
        ledger.take(finding.seen, now_s, heard_s)
        self.finding = _with_people_named(finding, ledger)
        time_s = round(now_s, 3)
        dropped = self._intake.misplaced + self._screen.dropped + finding.dropped
        if now_s - self._good_s > BLIND_S:
            return fault_report(time_s, reason or SILENT, dropped, ledger)
        people, stopped, movers = ledger.people, ledger.stopped, finding.movers + ledger.movers
        doubt = reason or finding.doubt
        would_show = heard_s > 0 and would_have_shown(
            finding.coverage, doubt, self.settings.clear_after_s
        )
        if not (people or movers or stopped):  # If anything is shown, it explains the masking.
            doubt = doubt or finding.masking
        warnings = [warning_of(stopped), None if people else doubt]
        return Report(
            time_s=time_s,
            state=state_of(people, stopped, movers, would_show),
            people=people,
            reason=joined("parts", warnings) or None,
            dropped_frames=dropped,
            movers=movers,
            coverage=finding.coverage,
            stopped=stopped,
        )


def fault_report(time_s: float, reason: str, dropped_frames: int, ledger: Ledger) -> Report:
    """The report of a blind radar. It sees nobody breathe, but it still knows who was there."""
    return Report(
        time_s=time_s,
        state=State.FAULT,
        reason=reason,
        dropped_frames=dropped_frames,
        stopped=ledger.everyone,
    )


def _with_people_named(finding: Finding, ledger: Ledger) -> Finding:
    """The same finding, with people under the ledger's ids and not under their tracks' numbers."""
    left = tuple(identity for identity, fate in ledger.gone.items() if fate is Fate.SEEN_TO_GO)
    if finding.view is None:
        return finding._replace(left=left)
    ids = ledger.ids_by_track
    traces = {ids[track]: trace for track, trace in finding.view.traces.items() if track in ids}
    return finding._replace(left=left, view=finding.view._replace(traces=traces))
