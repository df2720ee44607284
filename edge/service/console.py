"""Reports on standard output and problems on standard error, neither of which may block."""

import json
import os
from functools import partial

from edge.formats.text import printable
from edge.report import Person, Report
from edge.service.signals import pattern_for
from edge.service.worker import Worker

BACKLOG_LINES = 5_000


def describe(person: Person) -> str:
    parts = [
        None if person.range_m is None else f"{person.range_m:.2f} m",
        f"{person.breaths_per_min:.1f} breaths/min",
        None if person.heart_bpm is None else f"heart {person.heart_bpm:.0f}/min",
        "breathing paused" if person.paused else None,
    ]
    return f"#{person.id} " + ", ".join(filter(None, parts))


def detail(report: Report) -> str:
    return printable(report.reason or "; ".join(map(describe, report.people)))


class Console:
    """`style` is `text` or `json` for every report, or `changes` for a journal."""

    def __init__(self, style: str) -> None:
        self._style = style
        self.out, self._errors = Worker("stdout", BACKLOG_LINES), Worker("stderr", 100)
        self._last: object = None

    def report(self, report: Report) -> None:
        gist = (report.state, report.reason, sorted(person.id for person in report.people))
        if self._style == "json":
            line = json.dumps(report.to_dict())
        elif self._style == "text" or gist != self._last:
            words = pattern_for(report.state, len(report.people)).words
            line = f"{report.time_s:6.0f} s  {report.state:6}  {f'[{words}]':31}  {detail(report)}"
        else:
            return
        self._last = gist
        self.out.submit(partial(_write, 1, line.rstrip()))

    def warn(self, text: str) -> None:
        self._errors.submit(partial(_write, 2, f"lifesign: {printable(text)}"))

    def close(self, in_haste: bool) -> None:
        self.out.close(0.15 if in_haste else 1.0, while_progressing=not in_haste)
        self._errors.close(0.1)


def _write(descriptor: int, line: str) -> None:
    # Not through sys.stdout: a thread blocked there would hold its lock as Python exits.
    data = f"{line}\n".encode()
    while data:
        data = data[os.write(descriptor, data) :]
