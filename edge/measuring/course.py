"""Keeps what the detector says of each person, second by second, and sums it up at the end."""

import math
from array import array
from collections import defaultdict

import numpy as np

from edge.detect.engine import Finding
from edge.detect.step6_verdict.coverage import FADED, NOISY
from edge.detect.view import Trace
from edge.measuring.breaths import Breathing, breaths_and_still_spells
from edge.measuring.pauses import pauses_of, reported_pauses
from edge.measuring.results import (
    BREATHING,
    PAUSED,
    STATUSES,
    STOPPED,
    UNSEEN,
    ChestMotion,
    Measurement,
    Series,
)
from edge.measuring.stitching import sample_at, stitched
from edge.report import Report, State
from edge.summary import Summary
from native.arrays import Real

MEASURES = ("range_m", "breaths_per_min", "snr_db", "heart_bpm", "confidence")
KEPT_EVERY_S = 5.0  # Of a person's windows, one is kept for each span of this length.
AGREED_RATIO = 1.3  # Single breaths are given if their rate is the detector's within this factor.
# The slowest and the fastest rate leave out this percentage of the seconds at each end.
STRAY_PERCENT = 3


class _Person:
    def __init__(self) -> None:
        self.rows = array("d")  # Each has a time, the number of a status, and the measures.
        self.traces: dict[int, Trace] = {}
        self.mm_lead = 0  # This many more of their seconds were in millimetres than were not.

    def add(self, time_s: float, status: str, **measures: float | None) -> None:
        known = (math.nan if (value := measures.get(name)) is None else value for name in MEASURES)
        self.rows.extend([time_s, STATUSES.index(status), *known])

    def series(self) -> Series:
        time_s, status, *measures = np.array(self.rows).reshape(-1, 2 + len(MEASURES)).T
        columns = dict(zip(MEASURES, measures, strict=True))
        return Series(time_s=time_s, status=np.take(STATUSES, status.astype(int)), **columns)


class Course:
    def __init__(self) -> None:
        self._people: dict[int, _Person] = defaultdict(_Person)
        self._missing: set[int] = set()  # These samples of a waveform lie in a gap of the frames.
        self._latest = 0.0, 0.0  # This is the last report's time, and how long it had listened.
        self._has_traces = False  # A paper's method has none.

    def take(self, report: Report, finding: Finding) -> None:
        view, listened_s = finding.view, report.coverage.listened_s if report.coverage else 0.0
        is_blind = self._is_blind(report, listened_s)
        self._has_traces |= view is not None
        for one in report.people:
            person, trace = self._people[one.id], finding.traces.get(one.id)
            # After a restart, the ledger repeats a person until the search has found them again.
            is_awaited = self._has_traces and trace is None
            if is_blind or is_awaited or (one.paused and finding.doubt in (NOISY, FADED)):
                person.add(report.time_s, UNSEEN, range_m=one.range_m)
                continue
            measures = {name: getattr(one, name) for name in MEASURES}
            if one.paused:
                del measures["breaths_per_min"]
            person.add(report.time_s, PAUSED if one.paused else BREATHING, **measures)
            if view and trace:
                delay_s = view.delay_s
                on_time = trace._replace(end_s=trace.end_s - delay_s, cut_s=trace.cut_s - delay_s)
                person.traces[int(trace.end_s // KEPT_EVERY_S)] = on_time
                person.mm_lead += 0 if one.paused else 1 if trace.is_mm else -1
        for silent in report.stopped:
            status = UNSEEN if is_blind else STOPPED
            self._people[silent.id].add(report.time_s, status, range_m=silent.range_m)
        if view and len(missing_s := view.missing_s):
            self._missing.update(
                (sample_at(missing_s)[:, None] + np.arange(-1, 2)).ravel().tolist()
            )

    def _is_blind(self, report: Report, listened_s: float) -> bool:
        """Whether the detector could use no frame of this second, and only repeats itself."""
        (before_s, had_s), self._latest = self._latest, (report.time_s, listened_s)
        is_whole = report.time_s - before_s >= 1  # The last report may cover too little to show.
        return report.state is State.FAULT or (is_whole and listened_s <= had_s)

    def measurement(self, summary: Summary) -> Measurement:
        series = {one.id: self._people[one.id].series() for one in summary.people}
        waveforms = {}
        for one in summary.people:
            if (person := self._people[one.id]).traces:
                slowest, fastest = rates_of(series[one.id]) or (one.breaths_per_min,) * 2
                breathing = Breathing(
                    slowest / 60, one.breaths_per_min / 60, fastest / 60, one.snr_db
                )
                waveforms[one.id] = self._waveform(person, series[one.id], breathing)
        return Measurement(summary=summary, series=series, waveforms=waveforms)

    def _waveform(self, person: _Person, series: Series, breathing: Breathing) -> ChestMotion:
        is_mm = person.mm_lead > 0
        stretches = list(stitched(person.traces.values(), is_mm))
        for stretch in stretches:
            stretch.motion[np.isin(sample_at(stretch.time_s), list(self._missing))] = np.nan
        reported_s = reported_pauses(series, breathing.pause_s)
        found = [breaths_and_still_spells(one, breathing, reported_s) for one in stretches]
        breaths_s, still_s = (np.concatenate(parts) for parts in zip(*found, strict=True))
        if not _agree(breaths_s, series):
            breaths_s, still_s = breaths_s[:0], still_s[:0]
        return ChestMotion(
            time_s=np.concatenate([stretch.time_s for stretch in stretches]),
            motion=np.concatenate([stretch.motion for stretch in stretches]),
            is_mm=is_mm,
            breaths_s=breaths_s,
            pauses_s=pauses_of(breaths_s, still_s, reported_s, breathing.pause_s),
        )


def rates_of(series: Series) -> tuple[float, float] | None:
    """A person's slowest and fastest rate, in breaths a minute."""
    if not len(rates := series.breaths_per_min[series.status == BREATHING]):
        return None
    slowest, fastest = np.percentile(rates, [STRAY_PERCENT, 100 - STRAY_PERCENT]).round(1)
    return float(slowest), float(fastest)


def _agree(breaths_s: Real, series: Series) -> bool:
    """Whether single breaths come at the detector's rate. Slips of the phase can hide them."""
    is_known = np.isfinite(series.breaths_per_min)
    if len(breaths_s) < 2 or not is_known.any():
        return False
    rates = np.interp(breaths_s[1:], series.time_s[is_known], series.breaths_per_min[is_known])
    return bool(1 / AGREED_RATIO < np.median(np.diff(breaths_s) * rates / 60) < AGREED_RATIO)
