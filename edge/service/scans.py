"""The scan in progress: its settings, what it has found, and its records in the log."""

import math
import uuid
from dataclasses import asdict, fields, replace
from datetime import UTC, datetime
from typing import Any

from edge.config import Source
from edge.detect.engine import Finding
from edge.detect.ledger import Ledger
from edge.formats.scans import WAVEFORM_S, Label, Scan, Setup
from edge.locate.stay import Stay
from edge.report import Report, State
from edge.service.log import Log
from edge.settings import DetectorSettings

SAVE_EVERY_S = 30.0
WORTH_KEEPING_S = 10.0  # of listening, for a scan that nobody asked for
SETTING_DOWN_S = 20.0  # a box that is moved this early in a scan is still being put in its place
SETTINGS = [field.name for field in fields(Setup) if field not in fields(Label)]


class Scans:
    """There is always one in progress. A box that starts, or is moved, begins one with no label."""

    def __init__(self, settings: DetectorSettings, source: Source, log: Log) -> None:
        self.settings, self._source, self._log = settings, source, log
        self.ledger = Ledger()
        self._scan: Scan
        self._stay: Stay
        self._since_s: float
        self._saved_s: float
        self._gist: object
        self._begin(Label())

    @property
    def record(self) -> dict[str, Any]:
        return asdict(replace(self._scan, finds=self._stay.finds(WAVEFORM_S)))

    def start(self, label: Label, settings: DetectorSettings) -> None:
        self.save()
        self.ledger.start_scan()
        self.settings = settings
        self._begin(label)
        self._commit()

    def relabel(self, identity: str, label: Label) -> None:
        if identity == self._scan.id:
            self._scan = replace(self._scan, name=label.name, position_m=label.position_m)
            self._commit()
        else:
            self._log.add("scan", scan={"id": identity, **asdict(label)})
            self._log.commit()

    def new_site(self, settings: DetectorSettings) -> None:
        self.save()
        self._log.add("site")
        self.ledger.start_scan()
        self.settings = settings
        self._begin(Label())
        self._log.commit()

    def report(self, report: Report, finding: Finding) -> None:
        if finding.moved_s > self._since_s:
            self._moved()
        if self._since_s == math.inf:
            self._since_s = report.time_s
        self._stay.add(report, finding.view.traces if finding.view else {})
        scan, finds = self._scan, self._stay.finds(0)
        people = sum(find.breaths_per_min is not None for find in finds)
        self._scan = replace(
            scan,
            seconds=round(report.time_s - self._since_s + 1),
            state="life" if people else "motion" if finds else report.state.value,
            reason=report.reason,
            coverage=report.coverage or scan.coverage,
            cleared=report.coverage if report.state is State.CLEAR else scan.cleared,
        )
        listened_s = report.coverage.listened_s if report.coverage else 0.0
        self._is_kept |= bool(finds) or listened_s >= WORTH_KEEPING_S
        gist = self._is_kept, self._scan.state, report.reason, people, len(finds)
        if gist != self._gist or self._scan.seconds - self._saved_s >= SAVE_EVERY_S:
            self._gist = gist
            self.save()

    def save(self) -> None:
        if self._is_kept:
            self._saved_s = self._scan.seconds
            self._log.add("scan", scan=self.record)

    def _commit(self) -> None:
        self._is_kept = True
        self.save()
        self._log.commit()

    def _moved(self) -> None:
        if self._scan.seconds >= SETTING_DOWN_S:
            self.save()
            self._begin(Label())
        else:
            self._stay, self._since_s = Stay(), math.inf

    def _begin(self, label: Label) -> None:
        self._scan = Scan(
            id=uuid.uuid4().hex[:12],
            name=label.name,
            position_m=label.position_m,
            started=datetime.now(UTC).isoformat(timespec="seconds"),
            source=self._source,
            **{name: getattr(self.settings, name) for name in SETTINGS},
        )
        self._stay, self._since_s, self._saved_s = Stay(), math.inf, 0.0
        self._is_kept = False
        self._gist = None
