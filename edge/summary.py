"""Sums up a run of reports in one answer. Its memory does not grow with their number."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

from edge.report import Coverage, Mover, Person, Report, State, Stopped, as_json
from edge.words import code_of

MEASURES = ("range_m", "breaths_per_min", "heart_bpm", "confidence", "snr_db", "edge_m", "tail_m")
# A heart rate is stated if this share of its readings lie within HEART_AGREEMENT_BPM of the median.
HEART_AGREEMENT, HEART_AGREEMENT_BPM = 0.7, 6.0
PLACE_M = 0.4  # This is a body's width.
MOST_MOVERS = 8
SETTLED_S = 30.0  # A rate from less listening rests on few breaths, so any later rate replaces it.


@dataclass(frozen=True, kw_only=True)
class Summary:
    """Everyone confirmed at any time, strongest first, with the medians of their tracks.

    `state` is `life` or `motion` if any report was, and otherwise that of the last report.
    """

    state: State
    first_detection_s: float | None
    people: tuple[Person, ...]
    seconds: float
    dropped_frames: int
    reason: str | None = None
    """This is the latest reason that any report gave."""
    movers: tuple[Mover, ...] = ()
    seconds_in: dict[str, float] = field(default_factory=dict, hash=False)
    coverage: Coverage | None = None
    """This is the coverage of the last report."""
    stopped: tuple[Stopped, ...] = ()
    """Those among `people` whose breathing was no longer seen when they were last reported."""

    def to_dict(self) -> dict[str, Any]:
        fields: dict[str, Any] = as_json(self)
        for person in fields["people"]:
            del person["paused"]
        return fields | {"reason_code": code_of(self.reason)}


def summarize(reports: Iterable[Report], start_s: float = 0) -> Summary:
    first_s, reason, last = None, None, Report(time_s=start_s, state=State.FAULT)
    seconds_in: dict[str, float] = defaultdict(float)
    tallies: dict[int, dict[str, Counter[float]]] = defaultdict(lambda: defaultdict(Counter))
    strongest: dict[int, Mover] = {}  # The keys are ranges, in steps of 0.1 m.
    stopped: dict[int, Stopped] = {}
    for report in reports:
        seconds_in[report.state.value] += report.time_s - last.time_s
        last, reason = report, report.reason or reason
        if first_s is None and report.state is State.LIFE:
            first_s = report.time_s
        stopped |= {one.id: one for one in report.stopped}
        for person in report.people:
            stopped.pop(person.id, None)
            for name in MEASURES:
                if (value := getattr(person, name)) is not None:
                    tallies[person.id][name][value] += 1
            if report.coverage and report.coverage.listened_s >= SETTLED_S and not person.paused:
                tallies[person.id]["settled"][person.breaths_per_min] += 1
        for mover in report.movers:
            step = round(10 * (mover.range_m or 0))
            strongest[step] = max(mover, strongest.get(step, mover), key=_strength)
    people = [_typical(identity, tally) for identity, tally in tallies.items()]
    found = [state for state in (State.LIFE, State.MOTION) if state in seconds_in]
    return Summary(
        state=found[0] if found else last.state,
        first_detection_s=first_s,
        people=tuple(sorted(people, key=_strength, reverse=True)),
        seconds=round(last.time_s - start_s, 3),
        dropped_frames=last.dropped_frames,
        reason=reason,
        movers=_apart(strongest.values(), people),
        seconds_in={state: round(seconds, 3) for state, seconds in seconds_in.items()},
        coverage=last.coverage,
        stopped=tuple(stopped.values()),
    )


def _strength(thing: Person | Mover) -> float:
    return thing.snr_db


def _apart(movers: Iterable[Mover], people: list[Person]) -> tuple[Mover, ...]:
    """The strongest mover of each place, except for those that turned out to be people."""
    kept: list[Mover] = []
    for mover in sorted(movers, key=_strength, reverse=True):
        ranges_m = [person.range_m for person in people] + [other.range_m for other in kept]
        if all(abs((mover.range_m or 0) - (range_m or 0)) > PLACE_M for range_m in ranges_m):
            kept.append(mover)
    return tuple(kept[:MOST_MOVERS])


def _typical(identity: int, tally: dict[str, Counter[float]]) -> Person:
    values: dict[str, Any] = {name: _median(tally[name]) for name in MEASURES}
    values["breaths_per_min"] = _median(tally["settled"]) or values["breaths_per_min"]
    hearts = tally["heart_bpm"]
    near = sum(
        n for bpm, n in hearts.items() if abs(bpm - values["heart_bpm"]) <= HEART_AGREEMENT_BPM
    )
    if near < HEART_AGREEMENT * hearts.total():
        values["heart_bpm"] = None
    return Person(id=identity, **values)


def _median(counts: Counter[float]) -> float | None:
    values = sorted(counts)
    below = accumulate(counts[value] for value in values)
    return next((v for v, n in zip(values, below, strict=True) if 2 * n >= counts.total()), None)
