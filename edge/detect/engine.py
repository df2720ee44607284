"""What the Detector asks of a method."""

from enum import Enum
from typing import NamedTuple, Protocol

from edge.detect.view import View
from edge.report import Person
from hw import Block


class Finding(NamedTuple):
    """`seen_s` is how much good data the answer rests on. `pending`: someone may be there."""

    people: tuple[Person, ...] = ()
    motion: bool = False
    seen_s: float = 0.0
    pending: bool = False
    dropped: int = 0  # frames that the method itself has left out
    view: View | None = None


class Pace(Enum):
    """How often to look: at the usual intervals, at twice those, or now because no more follows."""

    USUAL = 1
    HURRIED = 2
    FINAL = 0

    def is_due(self, second: int, every_s: int) -> bool:
        return self is Pace.FINAL or second % (every_s * self.value) == 0


class Engine(Protocol):
    def update(self, block: Block, now_s: float, pace: Pace) -> Finding:
        """Take a second's screened frames, possibly none."""
