"""What the detector says."""

from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Any


class State(StrEnum):
    """In falling order: a recording's state is the highest that it reached."""

    LIFE = "life"
    MOTION = "motion"
    CLEAR = "clear"
    UNSURE = "unsure"
    FAULT = "fault"


@dataclass(frozen=True, kw_only=True)
class Person:
    """Someone confirmed by their breathing. A value that is not known is None.

    `id` stays with a person for as long as they are tracked. `paused` means that they are held
    but no breath has been seen lately.
    """

    id: int
    range_m: float | None
    breaths_per_min: float
    heart_bpm: float | None
    confidence: float
    snr_db: float
    paused: bool = False

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True, kw_only=True)
class Report:
    """The detector's answer at `time_s` after the first frame. People come strongest first.

    `reason` explains a fault. `dropped_frames` counts unusable frames since the start.
    """

    time_s: float
    state: State
    people: tuple[Person, ...] = ()
    reason: str | None = None
    dropped_frames: int = 0

    def to_dict(self) -> dict[str, Any]:
        return {**asdict(self), "people": [person.to_dict() for person in self.people]}
