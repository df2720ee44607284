"""The service loop. It waits on nothing but the radar's feed, and that only for a tick."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any, Protocol

from edge.config import Config
from edge.detect.engine import Finding
from edge.detect.pipeline import SILENT, Pipeline, fault_report
from edge.detect.step6_verdict.fold import fold_warning
from edge.formats.settingsfile import Tables
from edge.formats.text import cause
from edge.report import Report, State
from edge.service.console import Console, detail
from edge.service.controls import Controls
from edge.service.feed import NO_FRAMES_S, Batch, Feed, ThreadedFeed
from edge.service.health import Health
from edge.service.log import Log
from edge.service.notify import Notifier
from edge.service.recorder import BlackBox, Recorder
from edge.service.scans import Scans
from edge.service.signals import SLOT_S, Signals
from edge.settings import DetectorSettings
from edge.site.words import of_state
from edge.source import Source, mark
from edge.version import VERSION
from edge.words import Words
from hw import Block, Clock, FakeClock, Indicator, InputError, Radar, RadarProfile

BAD_FRAMES_S = 5.0  # A radar whose frames have been unusable for this long is opened again.
BEHIND_S = 1.0  # If this much waits in the queue, the detector hurries.
FIRST_HEALTH_S, HEALTH_EVERY_S = 5.0, 60.0


class Output(Protocol):
    """`publish` is called in the loop with each report, and must not block."""

    @property
    def name(self) -> str: ...

    @property
    def problem(self) -> str | None: ...

    def publish(self, report: Report) -> None: ...


class Service:
    """On a FakeClock the radar and the patterns run in the loop's own thread, without pacing."""

    def __init__(
        self,
        config: Config,
        radar: Radar,
        indicator: Indicator,
        clock: Clock,
        console: Console,
        day_clock: Clock | None = None,
    ) -> None:
        """`day_clock` dates the scans, if `clock` does not keep the pace of the day."""
        self.config, self._clock, self._console = config, clock, console
        self._paced = not isinstance(clock, FakeClock)
        self._radar = radar
        self.signals = Signals(indicator, clock)
        self._log = Log(config.log, clock, lambda: self.source)
        self._notifier, self._health = Notifier(), Health(clock)
        self.recorders: list[Recorder] = [BlackBox(config.black_box)] if config.keeps_frames else []
        self.listeners: list[Callable[[Report], None]] = []
        """Called in the loop with each report. They must not block, but may raise."""
        self.outputs: list[Output] = []
        self.scans = Scans(config.detector, self.source, self._log, day_clock or clock)
        self.controls = Controls(self.scans, self.signals)
        self.divert: Callable[[Batch], bool] = lambda _: False
        """Sees each batch first. If it returns true, a test has the frames and nobody is sought."""
        self.on_unfit_settings: Callable[[InputError], None] | None = None
        """Takes the error of settings that do not fit the radar. Without it, that ends the run."""
        self.detector: Pipeline | None = None
        self._feed: Feed
        self._changed_s = -math.inf  # This is when the radar was last exchanged for another.
        self.health: dict[str, Any] = {}
        self._stopping = False
        self._problems: dict[str, str | None] = {}
        self._warned: set[str] = set()
        self._hurried = 0
        self._health_s, self._is_resuming = FIRST_HEALTH_S, True
        self._last = Report(time_s=0.0, state=State.UNSURE)
        self._heard_s = self._reported_s = self._sound_s = clock.now()
        self._frame_s = 0.0  # It is on the feed's time axis.
        self._is_hung = self._has_failed = self._has_reported = False

    @property
    def source(self) -> Source:
        """Where the frames come from. A real driver may turn out to be talking to an emulator."""
        source = self.config.radar.source
        return "mock" if source == "radar" and self._radar.is_simulated else source

    @property
    def problems(self) -> list[str]:
        """What is failing now, apart from the radar."""
        failing = ((part, error) for part, error in self._problems.items() if error)
        return [Words("problem.of_part", part=part, error=error) for part, error in failing]

    @property
    def warnings(self) -> list[str]:
        """What the user should know of the radar, as it is set for this scan."""
        detector = self.detector
        fold = fold_warning(detector.profile, detector.settings) if detector else None
        own = (Words("problem.of_radar", detail=text) for text in self._radar.warnings)
        return list(filter(None, (*own, fold)))

    def stop(self) -> None:
        """Ask `run` to return. Safe in a signal handler."""
        self._stopping = True

    def change_radar(self, config: Config, radar: Radar) -> None:
        """End the scan, and go on with this radar. This must be called in the loop's thread."""
        self.config, self._radar, self.detector = config, radar, None
        self._feed.replace(radar)
        self.scans.start_afresh(config.detector, self.source)
        self._changed_s, self._reported_s = self._clock.now(), -math.inf
        self._has_reported, self._is_resuming = False, True

    def note_settings(self, chosen: Tables) -> None:
        self._log.add("settings", chosen=chosen)

    def warn(self, text: str) -> None:
        self._console.warn(text)
        self._log.add("problem", message=text)

    def run(self, seconds: float = math.inf) -> None:
        clock, config = self._clock, self.config
        end_s = clock.now() + seconds - 1e-6
        self._log.claim()
        self._log.add(
            "start",
            version=VERSION,
            radar=config.radar.name,
            method=config.detector.method,
        )
        # The service is ready before the radar is, because the radar may never come.
        self._notifier.send(READY=1, STATUS=f"{mark(self.source)}starting")
        keep_alive = partial(self._notifier.send, WATCHDOG=1)
        self._output("reading the site's earlier scans", partial(self.scans.resume, keep_alive))
        self._feed = feed = (ThreadedFeed if self._paced else Feed)(self._radar, clock)
        last_words = {"event": "stop"}
        try:
            if self._paced:
                self.signals.start()
            while not self._stopping and clock.now() < end_s and self._step(feed):
                if not self._paced:
                    self.signals.tick()
        except BaseException as error:
            last_words = {"event": "problem", "message": f"the service failed: {cause(error)}"}
            raise
        finally:
            self._notifier.send(STOPPING=1)
            self.signals.close()
            feed.close()
            self._check_health(feed)
            self._output("the scan", partial(self.scans.close, last_words["event"] == "stop"))
            self._log.add(**last_words)
            self._log.close()
            for recorder in self.recorders:
                recorder.close()
            self._check_outputs()
            self._console.close(in_haste=self._stopping)

    def _step(self, feed: Feed) -> bool:
        self._output("the controls", partial(self.controls.serve, self.detector))
        batch, now_s = feed.take(SLOT_S), self._clock.now()
        self._is_hung = batch.is_hung
        self._pass_on_warnings()
        if batch.frames:
            self._heard_s, self._frame_s = now_s, batch.frames[-1].time_s
        if self.divert(batch):
            self._stand_by(Words("reason.testing"))
            return not batch.ended
        if batch.profile:
            self._detect_or_stop(self._with_strength(batch.profile), Block.of_frames(batch.frames))
            if self._is_resuming:  # The time without a radar says nothing of its frame rate.
                self._health.begin()
                self._health_s, self._is_resuming = FIRST_HEALTH_S, False
        elif batch.fault or now_s - max(self._heard_s, self._changed_s) >= self._patience_s:
            self._publish_fault(batch.fault or SILENT)
            self._is_resuming = True
        elif self._changed_s >= self._heard_s:
            self._stand_by(Words("reason.starting"))
        if batch.fault or self._last.state is not State.FAULT or self._has_failed:
            self._sound_s = now_s
        elif batch.profile and now_s - self._sound_s >= BAD_FRAMES_S:
            self._sound_s = now_s
            feed.reopen(self._last.reason or SILENT)
        if now_s - self._health.since_s >= self._health_s:
            self._check_health(feed)
        if batch.ended and self.detector:
            self._ask(self.detector.finish)
        return not batch.ended

    @property
    def _patience_s(self) -> float:
        """How long no frame may come before that is a fault. A radar gets time to start."""
        return NO_FRAMES_S + (0.0 if self.detector else self._radar.opening_s)

    def _pass_on_warnings(self) -> None:
        for warning in self.warnings:
            if warning not in self._warned:
                self._warned.add(warning)
                self.warn(warning)

    def _with_strength(self, profile: RadarProfile) -> RadarProfile:
        """A measured strength replaces a calculated one, and is recorded. A replay has its own."""
        strength_db = self.config.radar.strength_db
        if strength_db is None or self.config.radar.source == "replay":
            return profile
        return replace(profile, strength_db=strength_db)

    def _detect_or_stop(self, profile: RadarProfile, block: Block) -> None:
        try:
            self._detect(profile, block)
        except InputError as error:
            if self.on_unfit_settings is None:
                raise
            self.on_unfit_settings(error)

    def _detect(self, profile: RadarProfile, block: Block) -> None:
        self._health.count(block, profile.frame_rate_hz)
        detector, scans = self.detector, self.scans
        is_stale = self._has_failed or scans.wants_restart
        if detector is None or detector.profile != profile or is_stale:
            settings = _with_best_noise(scans.detector_settings, detector, profile)
            detector = Pipeline(profile, settings, ledger=scans.ledger, start_s=block.time_s[0])
            self.detector, self._has_failed, scans.wants_restart = detector, False, False
        for recorder in self.recorders:
            recorder.is_simulated = self.source == "mock" or self._radar.is_simulated
            self._output(
                f"cutting {recorder.name}", partial(recorder.follow, scans.current.id, detector)
            )
            self._output(f"filling {recorder.name}", partial(recorder.add, profile, block))
            if not self._paced:  # Without pacing, nothing is lost by waiting for the disk.
                recorder.worker.wait(1.0 if recorder.worker.is_half_full else 0.0)
        hurry = len(block.time_s) > BEHIND_S * profile.frame_rate_hz
        self._hurried += hurry * self._ask(
            partial(detector.push, block.frames, block.time_s, hurry=hurry)
        )

    def _ask(self, detect: Callable[[], list[Report]]) -> int:
        """Publish the detector's reports, and return their number. A failure restarts it."""
        try:
            reports = detect()
        except Exception as error:
            if isinstance(error, InputError) and not self._has_reported:
                raise  # The settings do not fit this radar, and never will.
            self._has_failed = True
            self._note("the detector", f"{type(error).__name__}: {cause(error)}", "starts afresh")
            self._publish_fault(Words("fault.detector"))
            return 0
        for report in reports:
            if not self._has_reported and report.state is not State.FAULT:
                self._has_reported = True
                # This import takes seconds from a cold card. The first search needs it after seven,
                # so it starts now.
                threading.Thread(target=import_module, args=["scipy.fft"]).start()
            self._note("the detector", None)
            # The detector also reports on a silence, which the service has already announced.
            if report.time_s > min(self._last.time_s, self._frame_s - 1):
                self._publish(report)
        return len(reports)

    def _publish_fault(self, reason: str) -> None:
        """Report a fault at once, and then again each second."""
        if self._clock.now() - self._reported_s >= 1 or self._last.state is not State.FAULT:
            dropped = self._last.dropped_frames
            self._publish(fault_report(self._time_s, reason, dropped, self.scans.ledger))

    def _stand_by(self, reason: str) -> None:
        """Say each second that the box does not search, though nothing is wrong with it."""
        if self._clock.now() - self._reported_s >= 1:
            self._publish(Report(time_s=self._time_s, state=State.UNSURE, reason=reason))

    @property
    def _time_s(self) -> float:
        """Now, on the feed's time axis."""
        return round(self._frame_s + self._clock.now() - self._heard_s, 3)

    def _publish(self, report: Report) -> None:
        # A fault is timed by the clock, so it can fall within a second that is reported after it.
        if report.time_s < self._last.time_s:
            report = replace(report, time_s=round(self._last.time_s + 0.001, 3))
        self._last, self._reported_s = report, self._clock.now()
        # The log comes first, so that the buzzer announces nothing unlogged.
        finding = self.detector.finding if self.detector else Finding()
        self._output("the scan", partial(self.scans.report, report, finding, self.source))
        self._output("logging", partial(self._log.report, report, self.scans.current.id))
        self.signals.show(report)
        self._output("the console", partial(self._console.report, report, self.source))
        for number, listener in enumerate(self.listeners, 1):
            self._output(f"output {number}", partial(listener, report))
        for output in self.outputs:
            self._output(f"feeding {output.name}", partial(output.publish, report))
        status = f"{mark(self.source)}{of_state(report.state)} {detail(report)}".strip()
        # Only a new process can get out of a call that hangs. So the watchdog is not fed, and
        # systemd restarts the service.
        self._notifier.send(**({} if self._is_hung else {"WATCHDOG": 1}), STATUS=status)
        self._check_outputs()

    def _output(self, part: str, work: Callable[[], None]) -> None:
        """An output must never stop detection."""
        try:
            work()
        except Exception as error:
            self._note(part, f"{type(error).__name__}: {cause(error)}")
        else:
            self._note(part, None)

    def _check_outputs(self) -> None:
        self._note(Words("problem.log", folder=str(self.config.log.dir)), self._log.worker.error)
        self._note(Words("problem.supply"), self._health.power_problem())
        self._note(Words("problem.outputs"), self.signals.error)
        for recorder in self.recorders:
            self._note(recorder.name, recorder.worker.error)
        for output in self.outputs:
            self._note(output.name, output.problem)

    def _note(self, part: str, error: str | None, outcome: str = "detection goes on") -> None:
        """Say when a part fails in a new way, and when it works again."""
        if error != self._problems.get(part):
            self._problems[part] = error
            self.warn(
                f"{part} failed, and {outcome}: {error}" if error else f"{part}: working again"
            )

    def _check_health(self, feed: Feed) -> None:
        self._health_s = HEALTH_EVERY_S
        self.health = self._health.take() | {
            "lost_frames": self._radar.lost_frames,
            "shed_frames": feed.shed_frames,
            "dropped_frames": self._last.dropped_frames,
            "hurried_reports": self._hurried,
            "radar_failures": feed.reopenings,
            "lost_lines": self._console.out.dropped,
            "lost_segments": sum(recorder.worker.dropped for recorder in self.recorders),
            "lost_log_writes": self._log.backlog.lost,
        }
        self._log.add("health", **self.health)


def _with_best_noise(
    settings: DetectorSettings, before: Pipeline | None, profile: RadarProfile
) -> DetectorSettings:
    """A detector that takes over the same radar starts from the best noise that it has shown."""
    if before is None or before.profile != profile:
        return settings
    known_db = before.finding.best_noise_db or before.settings.baseline_noise_db
    return replace(settings, baseline_noise_db=known_db)
