"""The service loop. It waits on nothing but the radar's feed, and that only for a tick."""

import math
from collections.abc import Callable
from dataclasses import replace
from importlib.metadata import version
from typing import Any

from edge.config import Config
from edge.detect.detector import Detector
from edge.report import Report, State
from edge.service.console import Console, detail
from edge.service.feed import Feed, ThreadedFeed
from edge.service.health import Health
from edge.service.log import Log
from edge.service.notify import Notifier
from edge.service.recorder import BlackBox, Recorder
from edge.service.signals import SLOT_S, Signals
from hw import Block, Clock, FakeClock, Indicator, Radar, RadarProfile

NO_FRAMES_S = 2.0  # with no frame for this long, the service itself reports `fault`
BEHIND_S = 1.0  # a backlog of this much makes the detector hurry
FIRST_HEALTH_S, HEALTH_EVERY_S = 5.0, 60.0


class Service:
    """On a FakeClock the radar and the patterns run in the loop's own thread, without pacing."""

    def __init__(
        self, config: Config, radar: Radar, indicator: Indicator, clock: Clock, console: Console
    ) -> None:
        self._config, self._clock, self._console = config, clock, console
        self._paced = not isinstance(clock, FakeClock)
        self._radar = radar
        self._signals = Signals(indicator, clock)
        self._log, self._notifier, self._health = Log(config.log, clock), Notifier(), Health(clock)
        self.recorders: list[Recorder] = (
            [BlackBox(config.black_box)] if config.black_box.enabled else []
        )
        self.listeners: list[Callable[[Report], None]] = []
        """Called in the loop with each report; they must not block."""
        self.detector: Detector | None = None
        self.health: dict[str, Any] = {}
        self._stopping = False
        self._problems: dict[str, str | None] = {}
        self._hurried = 0
        self._last = Report(time_s=0.0, state=State.UNSURE)
        self._heard_s = self._reported_s = clock.now()
        self._origin_s = self._frame_s = 0.0  # on the feed's time axis

    def stop(self) -> None:
        """Ask `run` to return. Safe in a signal handler."""
        self._stopping = True

    def run(self, seconds: float = math.inf) -> None:
        clock, config = self._clock, self._config
        end_s = clock.now() + seconds - 1e-6
        self._log.add(
            "start",
            version=version("lifesign"),
            radar=config.radar.name,
            method=config.detector.method,
        )
        self._notifier.send(READY=1, STATUS="starting")  # before the radar, which may never come
        feed = (ThreadedFeed if self._paced else Feed)(self._radar, clock)
        try:
            if self._paced:
                self._signals.start()
            while not self._stopping and clock.now() < end_s and self._step(feed):
                if not self._paced:
                    self._signals.tick()
        finally:
            self._notifier.send(STOPPING=1)
            self._signals.close()
            feed.close()
            self._check_health(feed)
            self._log.add("stop")
            self._log.close()
            for recorder in self.recorders:
                recorder.close()
            self._check_outputs()
            self._console.close(in_haste=self._stopping)

    def _step(self, feed: Feed) -> bool:
        batch, now_s = feed.take(SLOT_S), self._clock.now()
        if batch.profile:
            self._heard_s = now_s
            self._detect(batch.profile, Block.of_frames(batch.frames))
        elif (batch.fault or now_s - self._heard_s >= NO_FRAMES_S) and (
            now_s - self._reported_s >= 1 or self._last.state is not State.FAULT
        ):
            time_s = round(self._frame_s + now_s - self._heard_s, 3) if self.detector else 0.0
            reason = batch.fault or "the radar is silent"
            self._publish(
                replace(self._last, time_s=time_s, state=State.FAULT, people=(), reason=reason)
            )
        if now_s - self._health.since_s >= (HEALTH_EVERY_S if self.health else FIRST_HEALTH_S):
            self._check_health(feed)
        if batch.ended and self.detector:
            self._publish_fresh(self.detector.finish())
        return not batch.ended

    def _detect(self, profile: RadarProfile, block: Block) -> None:
        self._health.count(block, profile.frame_rate_hz)
        for recorder in self.recorders:
            recorder.add(profile, block)
            if not self._paced:  # nothing is lost by waiting for the disk
                recorder.worker.wait(1.0 if recorder.worker.is_half_full else 0.0)
        if self.detector is None or self.detector.profile != profile:
            self.detector = Detector(profile, self._config.detector)
            self._origin_s = float(block.time_s[0])
        self._frame_s = float(block.time_s[-1])
        hurry = len(block.time_s) > BEHIND_S * profile.frame_rate_hz
        reports = self.detector.push(block.frames, block.time_s, hurry=hurry)
        self._hurried += hurry * len(reports)
        self._publish_fresh(reports)

    def _publish_fresh(self, reports: list[Report]) -> None:
        """The detector also reports on a silence, which the service has already announced."""
        for report in reports:
            time_s = round(report.time_s + self._origin_s, 3)
            if time_s > min(self._last.time_s, self._frame_s - 1):
                self._publish(replace(report, time_s=time_s))

    def _publish(self, report: Report) -> None:
        self._last, self._reported_s = report, self._clock.now()
        self._log.report(report)  # first, so that the buzzer announces nothing unlogged
        self._signals.show(report)
        self._console.report(report)
        for recorder in self.recorders:
            recorder.report(report)
        for listener in self.listeners:
            listener(report)
        self._notifier.send(WATCHDOG=1, STATUS=f"{report.state} {detail(report)}".strip())
        self._check_outputs()

    def _check_outputs(self) -> None:
        problems = {
            f"the log in {self._config.log.dir}": self._log.worker.error,
            "the LED and buzzer": self._signals.error,
            **{recorder.name: recorder.worker.error for recorder in self.recorders},
        }
        for part, error in problems.items():
            if error != self._problems.get(part):
                self._problems[part] = error
                text = (
                    f"{part} failed, and detection goes on: {error}"
                    if error
                    else f"{part}: working again"
                )
                self._console.warn(text)
                self._log.add("problem", message=text)

    def _check_health(self, feed: Feed) -> None:
        self.health = self._health.take() | {
            "lost_frames": self._radar.lost_frames,
            "shed_frames": feed.shed_frames,
            "dropped_frames": self._last.dropped_frames,
            "hurried_reports": self._hurried,
            "radar_failures": feed.reopenings,
            "lost_lines": self._console.out.dropped,
            "lost_segments": sum(recorder.worker.dropped for recorder in self.recorders),
            "lost_log_writes": self._log.worker.dropped,
        }
        self._log.add("health", **self.health)
