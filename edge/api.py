"""The functions of the public API, and the classes that go with them."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edge.area import Area
from edge.detect.detector import Detector, reports
from edge.formats.limits import check_memory
from edge.formats.npz import FACTS
from edge.formats.sitefile import load_site
from edge.locate.solve import locate_people
from edge.measuring.results import ChestMotion, Measurement, Series
from edge.measuring.running import from_zero, measure_recording
from edge.plan import CasualtyStatus, Find, InTheOpen, Plan, Position, Station, Unplaced
from edge.readers.keywords import hints_of, with_keywords
from edge.readers.opening import open_recording
from edge.readers.source import Hints, Recording, Source, assemble
from edge.report import Coverage, Mover, Person, Report, State, Stopped
from edge.settings import DetectorSettings
from edge.site.archive import is_archive, survey_of_archive
from edge.site.planning import plan_of
from edge.site.survey import survey_of_file
from edge.summary import Summary, summarize
from hw import Block, InputError, LifesignError, RadarProfile
from native.arrays import Real, Stored

__all__ = [
    "Area",
    "CasualtyStatus",
    "ChestMotion",
    "Coverage",
    "Detector",
    "DetectorSettings",
    "Find",
    "InTheOpen",
    "InputError",
    "LifesignError",
    "LoadedRecording",
    "Measurement",
    "Mover",
    "Person",
    "Plan",
    "Position",
    "RadarProfile",
    "Report",
    "Series",
    "State",
    "Station",
    "Stopped",
    "Summary",
    "Unplaced",
    "analyze",
    "analyze_file",
    "load",
    "locate_file",
    "locate_people",
    "measure",
]


def analyze(
    frames: ArrayLike,
    *,
    frame_rate_hz: float | None = None,
    range_step_m: float | None = None,
    range_start_m: float | None = None,
    carrier_hz: float | None = None,
    bandwidth_hz: float | None = None,
    sampler_phases: int | None = None,
    window_samples: int | None = None,
    sweep_hz: float | None = None,
    strength_db: float | None = None,
    time_s: ArrayLike | None = None,
    settings: DetectorSettings | None = None,
) -> Summary:
    """Find the people in frames [slow time, fast time]. The keywords are those of a recording."""
    facts: dict[str, Any] = {
        "frame_rate_hz": frame_rate_hz,
        "range_step_m": range_step_m,
        "range_start_m": range_start_m,
        "carrier_hz": carrier_hz,
        "bandwidth_hz": bandwidth_hz,
        "sampler_phases": sampler_phases,
        "window_samples": window_samples,
        "sweep_hz": sweep_hz,
        "strength_db": strength_db,
    }
    recording = _of_arrays(frames, time_s, facts)
    return summarize(reports(Detector(recording.profile, settings), recording.blocks()))


def analyze_file(path: str | PathLike[str], *, settings: DetectorSettings | None = None) -> Summary:
    """Find the people in a recording that holds its own metadata."""
    with _naming_keywords(" (those are keywords of load)"):
        recording = _opened(path, Hints())
        return summarize(reports(Detector(recording.profile, settings), recording.blocks()))


class LoadedRecording(NamedTuple):
    """`frames` is [slow time, fast time], and `time_s` counts from the first frame."""

    frames: Stored
    time_s: Real
    profile: RadarProfile


def load(
    path: str | PathLike[str],
    *,
    frame_rate_hz: float | None = None,
    range_step_m: float | None = None,
    range_start_m: float | None = None,
    carrier_hz: float | None = None,
    bandwidth_hz: float | None = None,
    sampler_phases: int | None = None,
    window_samples: int | None = None,
    strength_db: float | None = None,
    profile: str | RadarProfile | None = None,
    variable: str | None = None,
    frames_in: Literal["rows", "columns"] | None = None,
    samples: Literal["rf", "iq", "polar"] | None = None,
    columns: str | Sequence[str | int] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    frame_samples: int | None = None,
    chirp: str | PathLike[str] | None = None,
    tone_hz: float | None = None,
    antenna_spacing_m: float | None = None,
    antenna_gain_dbi: float | None = None,
) -> LoadedRecording:
    """Read a recording in any format. The keywords are the options of `lifesign analyze`."""
    hints = hints_of(locals())
    with _naming_keywords():
        recording = from_zero(_opened(path, hints))
        # The frames are held twice while they are joined.
        first = next(recording.blocks()).frames
        check_memory(2 * recording.frames * recording.profile.samples * first.itemsize)
        time_s, frames = Block.joined(recording.blocks())
    return LoadedRecording(frames, time_s, recording.profile)


def measure(
    frames: ArrayLike,
    time_s: ArrayLike | None,
    profile: RadarProfile,
    *,
    settings: DetectorSettings | None = None,
) -> Measurement:
    """Find the people in what `load` gives, with each one's series and waveform.

    The times in the result count from the first of these frames.
    """
    if not isinstance(profile, RadarProfile):
        raise InputError(f"profile must be a RadarProfile, as load gives, not {profile!r:.40}")
    facts = {name: getattr(profile, name) for name in FACTS}
    recording = _of_arrays(frames, time_s, facts | {"zero_in_doubt": int(profile.zero_in_doubt)})
    return measure_recording(from_zero(recording), settings or DetectorSettings())


def locate_file(path: str | PathLike[str]) -> Plan:
    """The plan of the recordings and summaries that a site file names, or of a site's archive."""
    if is_archive(Path(path)):
        return plan_of(survey_of_archive(Path(path))).plan
    notes: list[str] = []
    survey = survey_of_file(load_site(Path(path)), notes.append)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return plan_of(survey).plan


def _of_arrays(frames: ArrayLike, time_s: ArrayLike | None, facts: dict[str, Any]) -> Recording:
    times = None if time_s is None else np.asarray(time_s)
    with _naming_keywords():
        return assemble(Source.of_array("array", np.asarray(frames), facts, times), Hints())


def _opened(path: str | PathLike[str], hints: Hints) -> Recording:
    if is_archive(Path(path)):
        raise InputError("it is a site's archive: unzip it, and name a folder under frames")
    recording = open_recording(Path(path), hints)
    for note in recording.notes:
        warnings.warn(f"{path}: {with_keywords(note)}", stacklevel=3)
    return recording


@contextmanager
def _naming_keywords(whose: str = "") -> Iterator[None]:
    """The readers' errors name the command's flags. A program has keywords instead."""
    try:
        yield
    except InputError as error:
        if (text := with_keywords(str(error))) == str(error):
            raise
        raise InputError(text + whose) from None
