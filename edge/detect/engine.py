"""The interface between the pipeline and a method of detection."""

import math
from collections.abc import Callable
from enum import Enum
from typing import NamedTuple, Protocol

from edge.detect.step2_background.spot import fingerprint
from edge.detect.step4_evidence.accounts import Account
from edge.detect.step5_ledger import Observation
from edge.detect.step6_verdict.depth import DepthWatch
from edge.detect.view import Trace, View
from edge.report import Coverage, Mover
from edge.settings import DetectorSettings
from hw import Block, RadarProfile
from native.arrays import Real


class Finding(NamedTuple):
    seen: Observation = Observation()
    movers: tuple[Mover, ...] = ()
    doubt: str | None = None  # It says why the radar cannot prove that the scene is empty.
    masking: str | None = None  # It says why a faint person would be missed at some ranges.
    coverage: Coverage | None = None
    noise_db: float | None = None
    dropped: int = 0  # These are the frames that the method itself has left out.
    view: View | None = None
    best_noise_db: float | None = None
    moved_s: float = -math.inf  # This is when the box was last found to have been moved.
    ranges_m: Real | None = None  # These are the apparent ranges that a range gate can include.
    depth: DepthWatch | None = None  # It holds what the stated depth rests on.
    still_echoes: Real | None = None
    accounts: Callable[[], list[Account]] = list  # Call it before the next second is taken.
    left: tuple[int, ...] = ()  # The ledger fills in the ids of those who were seen to go.

    @property
    def still_echoes_db(self) -> tuple[float, ...]:
        """What tells the box's spot from any other, or nothing while that is not known."""
        return () if self.still_echoes is None else fingerprint(self.still_echoes)

    @property
    def traces(self) -> dict[int, Trace]:
        return self.view.traces if self.view else {}


class Pace(Enum):
    """How often to search: as usual, half as often, or at once because the stream has ended."""

    USUAL = 1
    HURRIED = 2
    FINAL = 0


class Setup(NamedTuple):
    """What an engine is made from. It gets the radar's samples multiplied by `scale`."""

    profile: RadarProfile
    settings: DetectorSettings
    scale: float


class Engine(Protocol):
    def update(self, block: Block, now_s: float, pace: Pace) -> Finding:
        """Take one second of screened frames. The block may be empty."""
