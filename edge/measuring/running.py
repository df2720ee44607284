"""Takes a recording, or a span of it, through the detector."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from edge.detect.engine import Finding
from edge.detect.pipeline import Pipeline
from edge.measuring.course import Course
from edge.measuring.results import Measurement
from edge.readers.source import Recording
from edge.report import Report
from edge.settings import DetectorSettings
from edge.summary import summarize
from hw import Block, InputError

Listener = Callable[[Report, Finding], None]


def from_zero(recording: Recording, keeps_seconds: bool = False) -> Recording:
    """The same frames, with their times counted from the first.

    With `keeps_seconds` they are shifted by whole seconds, so each second keeps its frames.
    """

    def blocks() -> Iterator[Block]:
        origin_s = None
        for time_s, frames in recording.blocks():
            if origin_s is None and len(known := time_s[np.isfinite(time_s)]):
                origin_s = math.floor(known[0]) if keeps_seconds else known[0]
            yield Block(time_s - (origin_s or 0), frames)

    return replace(recording, blocks=blocks)


def between(recording: Recording, from_s: float, to_s: float) -> Recording:
    """The frames of a span, with their times as they were."""

    def blocks() -> Iterator[Block]:
        has_begun, latest_s = False, 0.0
        for time_s, frames in recording.blocks():
            if (is_inside := (time_s >= from_s) & (time_s < to_s)).any():
                has_begun = True
                yield Block(time_s[is_inside], frames[is_inside])
            elif has_begun and (time_s >= to_s).all():
                return
            latest_s = time_s[np.isfinite(time_s)].max(initial=latest_s)
        if not has_begun:
            raise InputError(f"it has no frame in that span, and ends at {latest_s:.1f} s")

    return replace(recording, blocks=blocks)


def measure_recording(
    recording: Recording,
    settings: DetectorSettings,
    listeners: Sequence[Listener] = (),
    start_s: float = 0.0,
    has_last_search: bool = True,
) -> Measurement:
    """`recording`'s times must count from zero, and its frames begin at `start_s`."""
    course = Course()

    def tell(report: Report, finding: Finding) -> None:
        for listener in (course.take, *listeners):
            listener(report, finding)

    def reports() -> Iterator[Report]:
        detector = Pipeline(recording.profile, settings, start_s=start_s, on_report=tell)
        for time_s, frames in recording.blocks():
            yield from detector.push(frames, time_s)
        yield from detector.finish() if has_last_search else ()

    return course.measurement(summarize(reports(), start_s))
