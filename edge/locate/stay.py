"""What a box found during its stay at one spot, in memory that does not grow with the stay."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import median

import numpy as np

from edge.detect.view import Trace
from edge.plan import LONGEST_WAVEFORM, WAVEFORM_HZ, Find
from edge.report import Mover, Person, Report
from native.arrays import Real


@dataclass(frozen=True)
class StayRules:
    place_m: float = 0.4
    """A body's width."""
    kept_s: int = 300
    """A find's figures are medians over its last seconds on show."""
    mover_s: int = 5
    """A mover must show at one place for this long. A passer-by does not."""
    most_places: int = 16
    joining_s: float = 5.0
    joining_correlation: float = 0.5
    """What a trace must share with the waveform so far, to carry it on."""


class _Place:
    def __init__(self, rules: StayRules) -> None:
        self.seen: deque[Person | Mover] = deque(maxlen=rules.kept_s)
        self.id, self.range_m = 0, 0.0
        self.trace: Trace | None = None
        self.motion: Real = np.zeros(0)  # at WAVEFORM_HZ
        self.end = 0  # the sample after its last, counted from time 0


class Stay:
    """Takes a report each second. A person who comes back under a new id is still one find."""

    def __init__(self, rules: StayRules = StayRules()) -> None:
        self._rules, self._places = rules, list[_Place]()

    def add(self, report: Report, traces: Mapping[int, Trace]) -> None:
        rules, ids = self._rules, {person.id for person in report.people}
        for person in report.people:
            known = [place for place in self._places if place.id == person.id]
            place = known[0] if known else self._near(person, ids)
            if not place.id:
                place.seen.clear()
            place.id, place.range_m = person.id, person.range_m or 0.0
            place.seen.append(person)
            if (trace := traces.get(person.id)) is not None and trace is not place.trace:
                self._carry_on(place, trace)
        for mover in report.movers:
            if not (place := self._near(mover, set())).id:
                place.seen.append(mover)
                place.range_m += ((mover.range_m or 0.0) - place.range_m) / len(place.seen)
        self._places.sort(key=lambda place: (not place.id, -len(place.seen)))
        del self._places[rules.most_places :]

    def finds(self, waveform_s: float = LONGEST_WAVEFORM / WAVEFORM_HZ) -> tuple[Find, ...]:
        """People first. Without a range axis their range is 0."""
        return tuple(
            _find(place, int(waveform_s * WAVEFORM_HZ))
            for place in self._places
            if place.id or len(place.seen) >= self._rules.mover_s
        )

    def _near(self, thing: Person | Mover, taken: set[int]) -> _Place:
        """The nearest place that is not one of these people's, or a new one."""
        range_m, free = thing.range_m or 0.0, [p for p in self._places if p.id not in taken]
        place = min(free, key=lambda place: abs(place.range_m - range_m), default=None)
        if place is None or abs(place.range_m - range_m) > self._rules.place_m:
            self._places.append(place := _Place(self._rules))
        return place

    def _carry_on(self, place: _Place, trace: Trace) -> None:
        """Each trace has a sign and a scale of its own, which what came before is given."""
        new, end = sampled(trace)
        shared = min(len(new) - (end - place.end), len(place.motion))
        head = place.motion[:0]
        if end >= place.end and shared >= self._rules.joining_s * WAVEFORM_HZ:
            a, b = place.motion[-shared:], new[: len(new) - (end - place.end)][-shared:]
            if abs(a @ b) > self._rules.joining_correlation * np.sqrt((a @ a) * (b @ b)):
                head = place.motion[:-shared] * np.sign(a @ b) * np.sqrt((b @ b) / (a @ a))
        place.trace, place.end = trace, end
        place.motion = np.concatenate([head, new])[-LONGEST_WAVEFORM:]


def sampled(trace: Trace) -> tuple[Real, int]:
    """A trace at WAVEFORM_HZ, and the sample after its last, counted from time 0."""
    time_s = trace.time_s
    grid = np.arange(np.ceil(time_s[0] * WAVEFORM_HZ), np.floor(time_s[-1] * WAVEFORM_HZ) + 1)
    smooth = np.convolve(np.pad(trace.motion, 1, "edge"), [0.25, 0.5, 0.25], "valid")
    return np.interp(grid / WAVEFORM_HZ, time_s, smooth), int(grid[-1]) + 1


def as_waveform(motion: Real) -> tuple[float, ...]:
    """From -1 to 1, in as few digits as serve."""
    return tuple((motion / (np.abs(motion).max(initial=0) or 1)).round(2).tolist())


def _find(place: _Place, samples: int) -> Find:
    rates = [thing.breaths_per_min for thing in place.seen if isinstance(thing, Person)]
    return Find(
        range_m=round(median(thing.range_m or 0.0 for thing in place.seen), 3),
        breaths_per_min=round(median(rates), 1) if rates else None,
        snr_db=round(median(thing.snr_db for thing in place.seen), 1),
        waveform=as_waveform(place.motion[max(len(place.motion) - samples, 0) :]),
    )
