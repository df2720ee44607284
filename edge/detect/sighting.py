"""What a method saw in one window. Ranges are apparent, and 0 for a radar without range."""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from native.arrays import Complex, Real

SAME_RATE = 0.1  # Two rates are the same if they differ by less than this share.


def is_same_rate(hertz: float, other_hz: float) -> bool:
    return abs(other_hz / hertz - 1) < SAME_RATE


def is_harmonic(hertz: float, other_hz: float) -> bool:
    """Whether two rates are the same, or one is twice the other."""
    return any(is_same_rate(hertz, multiple * other_hz) for multiple in (0.5, 1, 2))


class Objection(Enum):
    """Why one search gives no evidence that a source breathes."""

    TOO_DEEP = "it travels further than any chest"
    NO_BREATHING_RATE = "its rhythm is slower or faster than breathing"
    NO_RHYTHM = "it has no rhythm that stands out of the noise"
    ONE_WAY = "it has moved one way, and has not come back"
    LINE = "it turns one way at one rate, as a stray tone does"
    BROKEN = "a gap has left too few whole breaths to count"
    MOTOR = "it is as quick and as steady as a motor"
    FAINT = "it is too faint to rule out noise"
    ROCKING = "the box rocks too much"
    DRIFT = "it may be the receiver's drift"
    ECHO = "it follows a stronger source too closely to be another person"


class Look(NamedTuple):
    """When the window of one search ended, and how long it was."""

    end_s: float
    seconds: float


class Outline(NamedTuple):
    """Where an echo's earliest path lies, and how far the echo continues past that.

    For one clean pulse, `edge` is the place of its peak and `tail` is 0.
    """

    edge: float
    tail: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Sighting:
    """Something that moves, as one search saw it."""

    time_s: float
    window_s: float
    range_m: float
    hertz: float
    snr_db: float
    moved_s: float  # This is when it last moved.
    log_odds: float  # These are the odds that its motion is breathing.
    objection: Objection | None = None  # With one, this look can only count against breathing.
    power: float = 1.0  # This is the usual mean square of its motion.
    needs_s: float = 0.0  # It shows in a window of this length, which is never longer than its own.
    moving_s: float | None = None  # Its odds rest on this much of the window. None means all of it.
    outline: Outline | None = None  # Its unit is metres.
    cell: int = 0
    # This is true if it was separated from others who breathe in the same place.
    is_in_a_crowd: bool = False
    # This says how its waveform shows in each cell. It is [cells], and has unit length.
    signature: Complex | None = None
    echoes: Real | None = None  # This is the mean square of its motion in each cell.


class Burst(NamedTuple):
    """Sudden motion. `path_m` holds its range at each moment of the burst."""

    start_s: float
    end_s: float
    path_m: Real
    snr_db: float

    @property
    def from_m(self) -> float:
        return float(self.path_m[:2].mean())

    @property
    def to_m(self) -> float:
        return float(self.path_m[-2:].mean())
