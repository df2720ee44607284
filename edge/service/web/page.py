"""The service's side of the live page: a status each second."""

from collections import deque
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, Self

import numpy as np

from edge.detect.view import TOP_DB, Trace, View
from edge.report import Report, State
from edge.service.builder import BuilderControls
from edge.service.console import gist_of
from edge.service.loop import Service
from edge.service.web.builderview import view_of
from edge.service.web.courier import Courier, Served
from edge.service.web.live import live_of_box
from edge.service.web.protocol import Live, Step, Stores, Table
from edge.site import words
from edge.site.words import of_mark
from edge.words import Words, code_of

VERSION = 1
WATERFALL_S, WATERFALL_CELLS = 60, 96
TRACE_S, TRACE_POINTS = 15, 90
EVENTS = 20


class Page:
    name = "the live page"

    def __init__(
        self,
        service: Service,
        connect: Callable[[Served], Courier],
        practice_speed: Callable[[], float] | None = None,
        builder: BuilderControls | None = None,
    ) -> None:
        self._service, self._practice_speed, self._builder = service, practice_speed, builder
        config, scans = service.config, service.scans
        self._stores = stores = Stores(
            log_dir=str(config.log.dir.absolute()),
            frames_dir=str(config.black_box.dir.absolute()),
            radar=config.radar_facts(),
        )
        ask = service.controls.requests.put
        self.host = connect(Served(ask, lambda: scans.held_sites, lambda: scans.live_ids, stores))
        self._events: deque[Report] = deque(maxlen=EVENTS)
        self._rows: dict[int, list[int]] = {}
        self._detector: object = None
        status = {"v": VERSION, "state": "unsure", "people": [], "source": service.source}
        self.host.send(status, self._live(Report(time_s=0, state=State.UNSURE), status))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.host.close()

    @property
    def problem(self) -> str | None:
        return self.host.problem

    def publish(self, report: Report) -> None:
        if not self._events or gist_of(report) != gist_of(self._events[0]):
            self._events.appendleft(report)
        detector = self._service.detector
        if detector is not self._detector:  # A new detector may have other ranges.
            self._detector, self._rows = detector, {}
            self._stores["radar"] = self._service.config.radar_facts()
        view = detector.finding.view if detector else None
        status = {
            "v": VERSION,
            **report.to_dict(),
            "source": self._service.source,
            "depth_words": words.of_depth_seen(report.coverage),
            "coverage_words": words.of_coverage(report.coverage),
            "health": self._service.health,
            "events": list(map(_event, self._events)),
            "problems": self._service.problems,
            "problem_codes": list(map(code_of, self._service.problems)),
            "warnings": self._service.warnings,
            "warning_codes": list(map(code_of, self._service.warnings)),
            "muted_s": round(self._service.signals.muted_s),
            "has_time": self._service.scans.has_time,
            "scan": asdict(self._service.scans.current),
        }
        if view:
            for entry, person in zip(status["people"], report.people, strict=True):
                entry |= _drawn(view.traces.get(person.id))
            status["waterfall"] = self._waterfall(view)
        self.host.send(status, self._live(report, status))

    def _live(self, report: Report, status: Table) -> Live:
        service, speed = self._service, self._practice_speed
        live = live_of_box(report, service.scans.current, status, list(self._events))
        live["mark"] = of_mark(service.source, is_practice=speed is not None)
        if speed:
            live["speed"] = speed()
        if builder := self._builder:
            live["builder"] = view_of(builder, service) if builder.is_watched else None
            if builder.test or service.config.radar.name == "none":
                live["step"] = Step(headline=Words("next.set_up"), advice="", action="box")
        return live

    def _waterfall(self, view: View) -> dict[str, Any] | None:
        if len(view.ranges_m) < 2:
            return None
        starts = np.unique(
            np.linspace(0, len(view.ranges_m), WATERFALL_CELLS, endpoint=False).astype(int)
        )
        for second, row in view.waterfall(max(self._rows, default=0)).items():
            self._rows[second] = np.maximum.reduceat(row, starts).round().astype(int).tolist()
        seconds = range(max(self._rows), max(self._rows) - WATERFALL_S, -1)
        self._rows = {second: self._rows[second] for second in seconds if second in self._rows}
        return {
            "range_m": view.ranges_m[[0, -1]].round(2).tolist(),
            "top_db": TOP_DB,
            "rows": [self._rows.get(second) for second in seconds],
        }


def _event(report: Report) -> Table:
    return {
        "time_s": report.time_s,
        "state": report.state,
        "people": len(report.people),
        "reason": report.reason,
        "reason_code": code_of(report.reason),
        "ranges_m": [one.range_m for one in report.people or report.movers],
    }


def _drawn(trace: Trace | None) -> dict[str, Any]:
    """The last seconds of a chest's motion, from -1 to 1; `trace_mm` is what 1 stands for."""
    if trace is None:
        return {"trace": [0.0] * TRACE_POINTS, "trace_mm": None}
    points = np.interp(
        trace.end_s + np.linspace(-TRACE_S, 0, TRACE_POINTS), trace.time_s, trace.motion
    )
    middle = (points.max() + points.min()) / 2
    # The scale is that of the whole window. Otherwise a pause would be magnified into noise.
    scale = float(np.ptp(trace.motion)) / 2 or 1.0
    return {
        "trace": ((points - middle) / scale).round(2).tolist(),
        "trace_mm": round(scale, 2) if trace.is_mm else None,
    }
