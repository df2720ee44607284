"""The service's side of the live page: a status each second, piped to the server's process."""

import json
import socket
import subprocess
import sys
from collections import deque
from contextlib import suppress
from functools import partial
from typing import Any, Self

import numpy as np

from edge.config import WebSettings
from edge.detect.detector import finding_of
from edge.detect.view import TOP_DB, Trace, View
from edge.formats.extras import require
from edge.formats.text import cause
from edge.report import Report
from edge.service.console import gist_of
from edge.service.loop import Service
from edge.service.worker import Worker
from hw import InputError

VERSION = 1
SERVER = "edge.service.web.server"
WATERFALL_S, WATERFALL_CELLS = 60, 96
TRACE_S, TRACE_POINTS = 15, 90
EVENTS = 20


class Page:
    def __init__(self, settings: WebSettings, service: Service) -> None:
        require("aiohttp", "web", "the live page")
        self._settings, self._service = settings, service
        is_v6 = ":" in settings.host
        try:
            family = socket.AF_INET6 if is_v6 else socket.AF_INET
            self._socket = socket.create_server((settings.host, settings.port), family=family)
        except OSError as error:
            raise InputError(
                f"{settings.host} port {settings.port} is not free ({cause(error)}): set web.port"
            ) from None
        host = f"[{settings.host}]" if is_v6 else settings.host
        self.address = f"http://{host}:{self._socket.getsockname()[1]}/" + "?token=..." * bool(
            settings.token
        )
        self._worker = Worker("page", capacity=2)
        self._server: subprocess.Popen[bytes] | None = None
        self._events: deque[dict[str, Any]] = deque(maxlen=EVENTS)
        self._rows: dict[int, list[int]] = {}
        self._gist: object = None
        self._detector: object = None
        self._worker.submit(
            partial(
                self._send,
                {"v": VERSION, "state": "unsure", "people": [], "source": service.source},
            )
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._worker.close(0.05)
        self._stop_server()
        self._socket.close()

    def publish(self, report: Report) -> None:
        gist = gist_of(report)
        if gist != self._gist:
            self._gist = gist
            self._events.appendleft(
                {
                    "time_s": report.time_s,
                    "state": report.state,
                    "people": len(report.people),
                    "reason": report.reason,
                    "ranges_m": [x.range_m for x in report.people or report.movers],
                }
            )
        detector = self._service.detector
        if detector is not self._detector:  # another radar, whose time starts anew
            self._detector, self._rows = detector, {}
        view = finding_of(detector).view if detector else None
        status = {
            "v": VERSION,
            **report.to_dict(),
            "source": self._service.source,
            "health": self._service.health,
            "events": list(self._events),
        }
        if view:
            for entry, person in zip(status["people"], report.people, strict=True):
                entry |= _drawn(view.traces.get(person.id))
            status["waterfall"] = self._waterfall(view)
        self._worker.submit(partial(self._send, status))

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

    def _send(self, status: dict[str, Any]) -> None:
        """In the worker's thread. A server that has died is started again."""
        lines: list[object] = [status]
        if self._server is None or self._server.poll() is not None:
            self._stop_server()
            command = [
                sys.executable,
                "-P",
                "-m",
                "edge.service.web.server",
                str(self._socket.fileno()),
            ]
            self._server = subprocess.Popen(
                command,
                0,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=[self._socket.fileno()],
            )
            lines.insert(0, self._settings.token)  # not in the command, which any user can read
        assert self._server.stdin
        self._server.stdin.write(b"".join(json.dumps(line).encode() + b"\n" for line in lines))

    def _stop_server(self) -> None:
        if server := self._server:
            server.kill()
            with suppress(OSError, subprocess.TimeoutExpired):
                server.communicate(timeout=0.2)


def _drawn(trace: Trace | None) -> dict[str, Any]:
    """The last seconds of a chest's motion, from -1 to 1; `trace_mm` is what 1 stands for."""
    if trace is None:
        return {"trace": [0.0] * TRACE_POINTS, "trace_mm": None}
    points = np.interp(
        trace.end_s + np.linspace(-TRACE_S, 0, TRACE_POINTS), trace.time_s, trace.motion
    )
    middle = (points.max() + points.min()) / 2
    # On the scale of the whole window, or a pause would blow up into noise.
    scale = float(np.ptp(trace.motion)) / 2 or 1.0
    return {
        "trace": ((points - middle) / scale).round(2).tolist(),
        "trace_mm": round(scale, 2) if trace.is_mm else None,
    }
