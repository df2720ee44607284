"""What a scene or a recording really holds, and whether the reports on it are right."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from edge.report import Mover, Person, Report, State, Stopped
from hw.errors import InputError, check_ranges

RIGHT_M = 0.35  # A range is right within this, which is about a body's width.
RIGHT_PER_MIN = 2.0  # A rate is always right within this.
WRONG_HEART_BPM = 10.0
CLEAR_SHARE = 0.95  # Noise may show as a mover now and then.
# After a last breath, the box has this long to show a pause, and then to say that it has stopped.
PAUSED_WITHIN_S, STOPPED_WITHIN_S = 25.0, 90.0
LAST_BREATH_S = 12.0  # The time of the last breath is right within this.
GONE_WITHIN_S = 40.0
SHARE, TIME_S = (0, 1), (0, 1e9)


@dataclass(frozen=True, kw_only=True)
class Someone:
    """A person who is really there. Whatever is None is not judged."""

    range_m: float | None = None
    breaths_per_min: float | None = None
    rates: tuple[tuple[float, float], ...] = ()  # Each is a time and the rate at that time.
    heart_bpm: float | None = None
    arrives_s: float = 0.0
    stops_s: float | None = None
    leaves_s: float | None = None

    def __post_init__(self) -> None:
        check_ranges(self, range_m=(0, 1000), breaths_per_min=(1, 200), heart_bpm=(20, 250))
        check_ranges(self, arrives_s=TIME_S, stops_s=TIME_S, leaves_s=TIME_S)
        times_s = [time_s for time_s, _ in self.rates]
        if times_s != sorted(times_s) or not all(0 < rate <= 200 for _, rate in self.rates):
            raise InputError("rates must be pairs of [time_s, breaths_per_min], in order of time")

    def rate_at(self, time_s: float) -> float | None:
        if not self.rates:
            return self.breaths_per_min
        times_s, rates = np.transpose(self.rates)
        return float(np.interp(time_s, times_s, rates))

    @property
    def breathes_until_s(self) -> float:
        return min(math.inf if end_s is None else end_s for end_s in (self.stops_s, self.leaves_s))

    def is_at(self, thing: "Person | Mover | Stopped | Someone") -> bool:
        if self.range_m is None or thing.range_m is None:
            return True
        return abs(thing.range_m - self.range_m) <= RIGHT_M

    def is_among(self, *things: Person | Mover | Stopped) -> bool:
        return any(map(self.is_at, things))


@dataclass(frozen=True, kw_only=True)
class Truth:
    """docs/scorecard.md explains each field. The shares are of the seconds after `settle_s`."""

    people: tuple[Someone, ...] = ()
    strangers: int = 0
    settle_s: float = 40.0
    confirmed: float = 0.8
    marked: float = 0.9
    paused: float = 0.2
    right_rate: float = 0.8
    rate_slack: float = 0.2
    clear_from_s: float | None = None
    never_clear: bool = False
    still: bool = False
    says: str = ""

    def __post_init__(self) -> None:
        check_ranges(self, confirmed=SHARE, marked=SHARE, right_rate=SHARE, rate_slack=SHARE)
        check_ranges(self, paused=SHARE)
        check_ranges(self, strangers=(0, 100), settle_s=TIME_S, clear_from_s=TIME_S)


def fault_in(reports: Sequence[Report], truth: Truth) -> str | None:
    """The first thing that is wrong with these reports, or None."""
    return next(_faults(reports, truth), None)


def timeline(reports: Sequence[Report], width: int = 80) -> str:
    """A digit is the number of people. The other signs are in docs/scorecard.md."""
    signs = {State.MOTION: "m", State.CLEAR: ".", State.UNSURE: "?", State.FAULT: "F"}
    return "".join(
        "S" if report.stopped else signs.get(report.state) or str(len(report.people))
        for report in reports[:: 1 + len(reports) // width]
    )


def _faults(reports: Sequence[Report], truth: Truth) -> Iterator[str]:
    most = len(truth.people) + truth.strangers
    if report := _first(reports, lambda one: len(one.people) + len(one.stopped) > most):
        count = len(report.people) + len(report.stopped)
        yield f"it counts {count} for {len(truth.people)}, at {report.time_s:.0f} s"
    if report := _first(reports, lambda one: one.state is State.CLEAR and _is_held(one, truth)):
        yield f"it says clear at {report.time_s:.0f} s"
    if truth.still or truth.says:
        yield from _once_settled(_between(reports, truth.settle_s, math.inf, "settle_s"), truth)
    for someone in truth.people:
        place = "" if someone.range_m is None else f"at {someone.range_m:.1f} m, "
        for fault in (*_while_breathing(reports, someone, truth), *_afterwards(reports, someone)):
            yield place + fault
    if truth.clear_from_s is not None:
        late = _between(reports, truth.clear_from_s, math.inf, "clear_from_s")
        if (share := _share(late, lambda one: one.state is State.CLEAR)) < CLEAR_SHARE:
            yield f"it says clear for only {share:.0%} of the time"


def _once_settled(reports: Sequence[Report], truth: Truth) -> Iterator[str]:
    if truth.still and (report := _first(reports, lambda one: bool(one.movers))):
        yield f"it shows a mover at {report.time_s:.0f} s"
    if (share := _share(reports, lambda one: truth.says in (one.reason or ""))) < truth.marked:
        yield f"it says that {truth.says} for only {share:.0%} of the time"


def _is_held(report: Report, truth: Truth) -> bool:
    """Whether anyone is there, or anything else that rules `clear` out."""
    return (truth.never_clear and report.time_s >= truth.settle_s) or any(
        one.arrives_s + truth.settle_s <= report.time_s <= (one.leaves_s or math.inf)
        for one in truth.people
    )


def _while_breathing(reports: Sequence[Report], someone: Someone, truth: Truth) -> Iterator[str]:
    start_s, end_s = someone.arrives_s + truth.settle_s, someone.breathes_until_s
    late = _between(reports, start_s, end_s, "settle_s")

    def is_confirmed(report: Report) -> bool:
        """People who lie at one range must all be counted."""
        together = [
            other
            for other in truth.people
            if someone.is_at(other)
            and other.arrives_s <= start_s
            and end_s <= other.breathes_until_s
        ]
        return sum(map(someone.is_at, report.people)) >= len(together)

    marked = _share(late, lambda one: someone.is_among(*one.people, *one.movers))
    if marked < truth.marked:
        yield f"the person is marked for only {marked:.0%} of the time"
    if (confirmed := _share(late, is_confirmed)) < truth.confirmed:
        yield f"the person is confirmed for only {confirmed:.0%} of the time"
    paused = _share(late, lambda one: any(p.paused for p in one.people if someone.is_at(p)))
    if paused > truth.paused:
        yield f"the person is called paused for {paused:.0%} of the time"
    yield from _measures(list(filter(is_confirmed, late)), someone, truth)


def _measures(found: Sequence[Report], someone: Someone, truth: Truth) -> Iterator[str]:
    wrong = []
    for report in found:
        if per_min := someone.rate_at(report.time_s):
            stated = [one.breaths_per_min for one in report.people if someone.is_at(one)]
            nearest = stated[int(np.abs(np.subtract(stated, per_min)).argmin())]
            if abs(nearest - per_min) > max(RIGHT_PER_MIN, truth.rate_slack * per_min):
                wrong.append(f"a rate of {per_min:.1f} reads {nearest} at {report.time_s:.0f} s")
    if len(found) - len(wrong) < truth.right_rate * len(found):
        yield wrong[len(wrong) // 2]
    there = [one for report in found for one in report.people if someone.is_at(one)]
    hearts_bpm = [one.heart_bpm for one in there if one.heart_bpm]
    if hearts_bpm and (true_bpm := someone.heart_bpm):
        worst_bpm = max(hearts_bpm, key=lambda bpm: abs(bpm - true_bpm))
        if abs(worst_bpm - true_bpm) > WRONG_HEART_BPM:
            yield f"a heart rate of {true_bpm:.0f} reads as {worst_bpm:.0f}"


def _afterwards(reports: Sequence[Report], someone: Someone) -> Iterator[str]:
    """Someone who was found is named until they leave. If they stop, they get no new breath."""

    def is_named(report: Report) -> bool:
        return someone.is_among(*report.people, *report.stopped)

    if found := _first(reports, is_named):
        later = _between(reports, found.time_s, max(someone.leaves_s or math.inf, found.time_s), "")
        if report := _first(later, lambda one: not (one.people or one.stopped)):
            yield f"the person is lost at {report.time_s:.0f} s"
    if (leaves_s := someone.leaves_s) is not None:
        late = _between(reports, leaves_s + GONE_WITHIN_S, math.inf, "leaves_s")
        if report := _first(late, is_named):
            yield f"the person has left, and is still named at {report.time_s:.0f} s"
    elif (stops_s := someone.stops_s) is not None:
        for report in _between(reports, stops_s + PAUSED_WITHIN_S, math.inf, "stops_s"):
            lasts_s = [one.since_s for one in report.stopped if someone.is_at(one)]
            is_paused = any(one.paused for one in report.people if someone.is_at(one))
            if not (lasts_s or (is_paused and report.time_s < stops_s + STOPPED_WITHIN_S)):
                yield f"a stop at {stops_s:.0f} s is not shown at {report.time_s:.0f} s"
                return
            if lasts_s and min(abs(last_s - stops_s) for last_s in lasts_s) > LAST_BREATH_S:
                yield f"a last breath at {stops_s:.0f} s is given as {lasts_s[0]:.0f} s"
                return


def _between(reports: Sequence[Report], start_s: float, end_s: float, key: str) -> list[Report]:
    """A truth that leaves no second to judge would pass whatever the detector did."""
    if not (chosen := [report for report in reports if start_s <= report.time_s <= end_s]):
        raise InputError(f"{key} leaves no second to judge, from {start_s:g} s on: lower it")
    return chosen


def _first(reports: Sequence[Report], holds: Callable[[Report], bool]) -> Report | None:
    return next(filter(holds, reports), None)


def _share(reports: Sequence[Report], holds: Callable[[Report], bool]) -> float:
    return sum(map(holds, reports)) / len(reports)
