"""A run of reports boiled down to one answer, in memory that does not grow with their number."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from edge.report import Person, Report, State

MEASURES = ("range_m", "breaths_per_min", "heart_bpm", "confidence", "snr_db")
# A heart rate is stated if this share of its readings lie within HEART_AGREEMENT_BPM of the median.
HEART_AGREEMENT, HEART_AGREEMENT_BPM = 0.7, 6.0


@dataclass(frozen=True, kw_only=True)
class Summary:
    """Everyone confirmed at any time, strongest first, with the medians of their tracks."""

    state: State
    first_detection_s: float | None
    people: tuple[Person, ...]
    seconds: float
    dropped_frames: int
    reason: str | None = None
    """The cause of the latest fault, if there was one."""

    def to_dict(self) -> dict[str, Any]:
        people = [person.to_dict() for person in self.people]
        for person in people:
            del person["paused"]
        return {**vars(self), "people": people}


def summarize(reports: Iterable[Report]) -> Summary:
    states, first_s, reason = {State.FAULT}, None, None
    last = Report(time_s=0, state=State.FAULT)
    tallies: dict[int, dict[str, Counter[float]]] = defaultdict(lambda: defaultdict(Counter))
    for last in reports:
        states.add(last.state)
        reason = last.reason or reason
        if first_s is None and last.state is State.LIFE:
            first_s = last.time_s
        for person in last.people:
            for name in MEASURES:
                if (value := getattr(person, name)) is not None:
                    tallies[person.id][name][value] += 1
    people = [_typical(identity, tally) for identity, tally in tallies.items()]
    return Summary(
        state=next(state for state in State if state in states),
        first_detection_s=first_s,
        people=tuple(sorted(people, key=lambda person: -person.snr_db)),
        seconds=last.time_s,
        dropped_frames=last.dropped_frames,
        reason=reason,
    )


def _typical(identity: int, tally: dict[str, Counter[float]]) -> Person:
    values: dict[str, Any] = {name: _median(tally[name]) for name in MEASURES}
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
