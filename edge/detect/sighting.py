"""What a method saw in one window. Ranges are apparent, and 0 for a radar without range."""

from dataclasses import dataclass
from typing import NamedTuple

from native.arrays import Complex, Real

SLOWEST_PULSE_HZ = 45 / 60  # what is quicker, and faint beside a breath, may be a heartbeat


class Look(NamedTuple):
    """The window of one search."""

    end_s: float
    seconds: float


class Outline(NamedTuple):
    """Where an echo's earliest path lies, and how far the echo runs on past that. For one clean
    pulse, `edge` is the place of its peak and `tail` is 0."""

    edge: float
    tail: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Sighting:
    """Something that moves."""

    time_s: float
    window_s: float
    range_m: float
    hertz: float
    snr_db: float
    moved_s: float  # when it last moved
    log_odds: float  # that it is breathing
    # Whether it passes the threshold of false_alarms_per_day, and is no part of a stronger source.
    may_be_a_person: bool = True
    power: float = 1.0  # the usual mean square of its motion
    needs_s: float = 0.0  # the listening that it takes to show, and no more than it has taken
    moving_s: float | None = None  # the part of the window that its odds rest on, if not all
    outline: Outline | None = None  # in metres
    cell: int = 0
    is_in_a_crowd: bool = False  # whether it was unmixed from others who breathe there meanwhile
    signature: Complex | None = None  # [cells], of unit length: how its waveform shows in each
    echoes: Real | None = None  # [cells]: that mean square in each


class Burst(NamedTuple):
    """Sudden motion. `path_m` holds its range in each of its moments."""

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
