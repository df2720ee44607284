"""The public detector."""

from collections.abc import Iterable, Iterator

from numpy.typing import ArrayLike

from edge.detect.pipeline import Pipeline
from edge.report import Report
from edge.settings import DetectorSettings
from hw import Block, RadarProfile


class Detector:
    """Finds breathing in a stream of frames. The reports do not depend on how it is cut up."""

    def __init__(self, profile: RadarProfile, settings: DetectorSettings | None = None) -> None:
        self.profile, self.settings = profile, settings or DetectorSettings()
        self._pipeline = Pipeline(profile, self.settings)

    def push(
        self, frames: ArrayLike, time_s: ArrayLike | None = None, *, hurry: bool = False
    ) -> list[Report]:
        """Take frames [count, samples], and return the reports that have fallen due.

        Without `time_s`, frames are evenly spaced at the profile's rate. A frame whose time is
        not later than all before it is dropped. `hurry` halves the searches, and delays finds.
        """
        return self._pipeline.push(frames, time_s, hurry=hurry)

    def finish(self) -> list[Report]:
        """The report on the frames since the last one, for the end of a recording."""
        return self._pipeline.finish()


def reports(detector: Detector | Pipeline, blocks: Iterable[Block]) -> Iterator[Report]:
    """Every report on a finite stream."""
    for block in blocks:
        yield from detector.push(block.frames, block.time_s)
    yield from detector.finish()
