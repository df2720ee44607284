"""The scan in progress, the ledger of its people, and the site's record that it adds to."""

import itertools
import math
import uuid
from collections.abc import Callable, Collection
from dataclasses import fields, replace
from datetime import UTC, datetime
from typing import Any

from edge.detect.engine import Finding
from edge.detect.step2_background.spot import is_same_spot
from edge.detect.step5_ledger import Ledger
from edge.detect.step6_verdict.depth import medium_of
from edge.formats.scans import WAVEFORM_S, Label, Scan, ScanFind, Setup
from edge.formats.times import PhoneClock
from edge.report import Person, Report, State
from edge.service.log import Log
from edge.settings import DetectorSettings
from edge.site.record import SiteRecord, with_dismissal, with_finds
from edge.site.stay import Stay
from edge.source import Source
from edge.words import code_of
from hw import Clock

SAVE_EVERY_S = 30.0
WORTH_KEEPING_S = 10.0  # A scan that nobody asked for is kept once it has listened this long.
SETTING_DOWN_S = 20.0  # A box that is moved this early in a scan is still being put in its place.
MOST_RESUMPTIONS = 20
SETTINGS = [field.name for field in fields(Setup) if field not in fields(Label)]


class Scans:
    """One scan is always in progress. A box that starts, or is moved, begins one with no label."""

    def __init__(self, settings: DetectorSettings, source: Source, log: Log, clock: Clock) -> None:
        self.settings, self._source, self._log, self._clock = settings, source, log, clock
        self._configured, self.ledger = settings, Ledger()
        self.current: Scan
        self.site: SiteRecord
        """It includes the scan in progress. It is replaced and never changed, so any thread may
        read it."""
        self._stay: Stay | None  # It is None until the scan's first report.
        self._since_s: float
        self._saved_s: float
        self._first_find: int
        self._is_kept: bool
        self._gist: object
        self._unfinished: Scan | None  # The box may still stand at this scan's spot.
        self.wants_restart = False
        """Whether the detector must start afresh, with the scan's settings."""
        self._lost = 0  # This many of the log's lost records have been counted in a site.
        self._phone = PhoneClock()
        # These scans wait for a phone's time. Each has its start by our clock.
        self._undated: dict[str, float] = {}
        self._begin(Label())

    def resume(self, keep_alive: Callable[[], None]) -> None:
        """Go on with the site that the log ends with, and perhaps with a scan that was cut off."""
        self._log.read_site(keep_alive)
        self._begin(Label())
        self._unfinished = next((s for s in self._log.site.scans[-1:] if s.closed is False), None)

    @property
    def held_sites(self) -> tuple[SiteRecord, ...]:
        """The current site comes last. Any thread may read this."""
        site = self.site
        return (*(one for one in self._log.earlier if one.number < site.number), site)

    def start(self, label: Label, settings: DetectorSettings) -> None:
        self.close()
        self.ledger.start_scan()
        self.settings, self.wants_restart = settings, True
        self._begin(label)
        self._commit(self.current)

    def start_afresh(self, settings: DetectorSettings, source: Source) -> None:
        """The radar has changed. The new scan has no label, so it is kept only if it listens."""
        self.close()
        self.ledger.start_scan()
        self._configured, self._source = settings, source
        self.settings, self.wants_restart = settings, True
        self._begin(Label())

    def scan_again(self, scan: Scan, gone: Collection[int]) -> None:
        """Whoever else has paused or stopped is carried over, so that their alarm goes on."""
        start_s = self._since_s - 1
        self.start(Label(name=scan.name, position_m=scan.position_m), self.settings)
        for find in scan.standing:
            if find.state in ("paused", "stopped") and find.number not in gone:
                self._take_over(find, scan, start_s)

    def _take_over(self, find: ScanFind, scan: Scan, start_s: float) -> None:
        person, breathed_s = _as_person(find, scan), start_s + (find.breathed_s or 0.0)
        self.ledger.take_over(person, breathed_s, is_stopped=find.state == "stopped")

    @property
    def live_ids(self) -> tuple[str]:
        return (self.current.id,)

    def new_site(self) -> None:
        self.close()
        self.ledger.start_scan()
        self._log.add_site()
        self.settings, self.wants_restart = self._configured, True
        self._begin(Label())
        self._log.commit()

    def describe_site(self, changes: dict[str, Any]) -> None:
        before = medium_of(self.detector_settings)
        self._log.add_facts(replace(self._log.site.facts, **changes))
        self._show(self.current)
        self.wants_restart |= medium_of(self.detector_settings) != before
        self._log.commit()

    @property
    def detector_settings(self) -> DetectorSettings:
        """The scan's settings. What the rescuer says of the site wins over the configuration."""
        facts, settings = self.site.facts, self.settings
        setting, rubble = facts.setting or settings.setting, facts.rubble or settings.rubble
        return replace(settings, setting=setting, rubble=rubble)

    @property
    def has_time(self) -> bool:
        return self._phone.is_set

    def take_time(self, now: datetime) -> None:
        """Take the time from a phone.

        It dates every scan since the service started, and later ones.
        """
        self._phone.set(now, self._clock.now())
        for scan in self.site.scans:
            if scan.id in self._undated:
                scan = replace(scan, started_by_phone=self._phone.at(self._undated.pop(scan.id)))
                is_current = scan.id == self.current.id
                if self._is_kept or not is_current:
                    self._log.add_scan(scan)
                self._show(scan if is_current else self.current)

    def relabel(self, identity: str, changes: dict[str, Any]) -> None:
        self._commit(replace(self.site.scan(identity), **changes))

    def dismiss(self, number: int, dismissed: bool) -> None:
        """The rescuer says that a find is no casualty, or takes that back."""
        scan = self.site.scan_with(number)
        if self._stay and scan.id == self.current.id:
            ids = self._stay.dismiss(number, dismissed)
            (self.ledger.dismiss if dismissed else self.ledger.restore)(ids)
        self._commit(with_dismissal(scan, number, dismissed))

    def report(self, report: Report, finding: Finding, source: Source) -> None:
        self._source = source
        if self._since_s < finding.moved_s <= report.time_s:
            self._moved()
        if self._unfinished and finding.still_echoes_db:
            unfinished, self._unfinished = self._unfinished, None
            if self._is_still_at(unfinished, finding) and not self._is_kept:
                self._go_on_with(unfinished)
                return
        if self._stay is None:
            self._since_s = report.time_s
            self._stay = Stay(itertools.count(self._first_find), start_s=report.time_s - 1)
        self._stay.add(report, finding.traces, finding.left)
        self._count_losses()
        before = self.current
        self._show(with_finds(self._after(report, finding), self._stay.finds(WAVEFORM_S)))
        scan, listened_s = self.current, report.coverage.listened_s if report.coverage else 0.0
        self._is_kept |= bool(scan.finds or report.movers) or listened_s >= WORTH_KEEPING_S
        gist = self._is_kept, scan.state, scan.reason, [(f.number, f.state) for f in scan.finds]
        is_nudged = bool(finding.still_echoes_db) and not self._is_still_at(before, finding)
        if gist != self._gist or is_nudged or scan.seconds - self._saved_s >= SAVE_EVERY_S:
            self._gist = gist
            self._save()
        if len(scan.finds) > len(before.finds):
            self._log.commit()

    def close(self, has_ended: bool = True) -> None:
        """A scan that a failure cuts short has not ended, and can go on after the next start."""
        if has_ended:
            self._show(replace(self.current, closed=True, still_echoes_db=()))
        self._save()

    def _is_still_at(self, scan: Scan, finding: Finding) -> bool:
        is_same_radar = scan.source == self._source
        return is_same_radar and is_same_spot(scan.still_echoes_db, finding.still_echoes_db)

    def _go_on_with(self, scan: Scan) -> None:
        """Continue a scan that was cut off. Nothing tells for how long the box was off, so its last
        second is put just before this run's first."""
        start_s, numbers = -1.0 - scan.seconds, itertools.count(self._first_find)
        self._stay, self._since_s = Stay(numbers, start_s=start_s), start_s + 1
        # These movers had sounded the buzzer, and were cut off before they could become finds.
        stirred_m = () if scan.standing or scan.walked else scan.moving_m
        for find in (*scan.finds, *(ScanFind(number=next(numbers), range_m=m) for m in stirred_m)):
            self._stay.restore(find)
            self.ledger.skip_ids(max(find.ids, default=0))
            if find.ids and find.state != "left" and not find.dismissed:
                self._take_over(find, scan, start_s)
        settings = replace(self.settings, **{name: getattr(scan, name) for name in SETTINGS})
        self.wants_restart |= settings != self.settings
        self.settings, self._is_kept = settings, True
        scan = replace(scan, resumed_s=(*scan.resumed_s, scan.seconds)[-MOST_RESUMPTIONS:])
        self._show(with_finds(scan, self._stay.finds(WAVEFORM_S)))

    def _after(self, report: Report, finding: Finding) -> Scan:
        scan, movers = self.current, report.movers
        return replace(
            scan,
            source=self._source,
            seconds=round(report.time_s - self._since_s + 1),
            last_state=report.state.value,
            reason=report.reason and str(report.reason),
            reason_code=code_of(report.reason),
            coverage=report.coverage or scan.coverage,
            cleared=report.coverage if report.state is State.CLEAR else scan.cleared,
            moving_m=tuple(mover.range_m for mover in movers if mover.range_m is not None),
            walked=scan.walked or any(mover.walking for mover in movers),
            still_echoes_db=finding.still_echoes_db or scan.still_echoes_db,
        )

    def _count_losses(self) -> None:
        log, lost = self._log, self._log.backlog.lost
        log.site = replace(log.site, lost_records=log.site.lost_records + lost - self._lost)
        self._lost = lost

    def _show(self, scan: Scan) -> None:
        self.current, self.site = scan, self._log.site.with_scan(scan)

    def _save(self) -> None:
        if self._is_kept:
            self._saved_s = self.current.seconds
            self._log.add_scan(self.current)

    def _commit(self, scan: Scan) -> None:
        """What the rescuer has said of a scan is on the card when this returns."""
        self._log.add_scan(scan)
        is_current = scan.id == self.current.id
        self._is_kept |= is_current
        self._show(scan if is_current else self.current)
        self._log.commit()

    def _moved(self) -> None:
        """Start a new scan. A young scan with no person goes on: its movers were the box itself."""
        scan = self.current
        if scan.seconds >= SETTING_DOWN_S or any(find.is_person for find in scan.finds):
            self.close()
            self._begin(Label())
        else:
            self._stay, self._since_s = None, math.inf
            self._show(replace(scan, walked=False))

    def _begin(self, label: Label) -> None:
        site, self._unfinished = self._log.site, None
        self._stay, self._since_s, self._saved_s = None, math.inf, 0.0
        self._first_find, self._is_kept, self._gist = site.last_find + 1, False, None
        scan = Scan(
            id=uuid.uuid4().hex[:12],
            number=site.last_scan + 1,
            name=label.name,
            position_m=label.position_m,
            note=label.note,
            everyone_moved=label.everyone_moved,
            started=datetime.now(UTC).isoformat(timespec="seconds"),
            source=self._source,
            closed=False,
            started_by_phone=self._phone.at(self._clock.now()),
            **{name: getattr(self.settings, name) for name in SETTINGS},
        )
        kept = {one.id: self._undated[one.id] for one in site.scans if one.id in self._undated}
        self._undated = kept | ({} if self.has_time else {scan.id: self._clock.now()})
        self._show(scan)


def _as_person(find: ScanFind, scan: Scan) -> Person:
    return Person(
        id=find.ids[-1],
        range_m=find.range_m if scan.has_range else None,
        breaths_per_min=find.breaths_per_min or 0.0,
        heart_bpm=None,
        confidence=find.confidence or 0.0,
        snr_db=find.snr_db,
        edge_m=find.edge_m,
        tail_m=find.tail_m,
    )
