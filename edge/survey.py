"""A site's recordings, analysed one by one, as stations with their finds."""

from collections.abc import Callable, Iterable, Iterator

from edge.detect.detector import Detector, traces_of
from edge.formats.opening import open_recording
from edge.formats.recording import Hints
from edge.formats.sitefile import StationEntry
from edge.locate.stay import Stay
from edge.plan import Station
from edge.report import Report, State
from hw import Block, InputError

Progress = Callable[[Iterable[Block], int], Iterable[Block]]


def surveyed(
    entry: StationEntry, progress: Progress = lambda blocks, _: blocks
) -> tuple[Station, list[str]]:
    """The station, and whatever the user should know of its recording."""
    if entry.recording is None:
        raise InputError(f"station {entry.name!r} has no recording: name one, or give --follow")
    try:
        recording = open_recording(entry.recording, Hints())
        if recording.profile.samples == 1:
            raise InputError("it has no range axis, so it cannot place anyone: leave it out")
        detector, stay = Detector(recording.profile, entry.settings()), Stay()
        last = Report(time_s=0, state=State.FAULT)
        for last in second_by_second(detector, progress(recording.blocks(), recording.frames)):
            stay.add(last, traces_of(detector))
    except InputError as error:
        raise InputError(f"{entry.recording}: {error}") from None
    notes, finds = list(recording.notes), stay.finds()
    if last.reason or not (finds or last.state is State.CLEAR):
        notes.append(f"it ends as {last.state}: {last.reason or 'record for longer'}")
    return Station(name=entry.name, position_m=entry.position_m, finds=finds), notes


def second_by_second(detector: Detector, blocks: Iterable[Block]) -> Iterator[Report]:
    """Every report, each while the detector's view is still its own."""
    step = max(1, int(detector.profile.frame_rate_hz))
    for time_s, frames in blocks:
        for start in range(0, len(time_s), step):
            yield from detector.push(frames[start : start + step], time_s[start : start + step])
    yield from detector.finish()
