"""What a method saw in one window. Ranges are apparent, and 0 for a radar without range."""

from dataclasses import dataclass
from typing import NamedTuple

from native.arrays import Complex, Real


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
    next_s: float = 3.0  # how long it may be until it is looked for again
    is_certain: bool = True  # whether it passes the threshold that false_alarms_per_day sets
    is_distinct: bool = True  # whether it is no part of a stronger source
    power: float = 1.0  # the usual mean square of its motion
    needs_s: float = 0.0  # the listening that it takes to show
    cell: int = 0
    signature: Complex | None = None  # [cells], of unit length: how its waveform shows in each
    echoes: Real | None = None  # [cells]: that mean square in each


class Burst(NamedTuple):
    """Sudden motion. `path_m` holds its range in each of its moments."""

    start_s: float
    end_s: float
    path_m: Real
    snr_db: float
