"""The functions of the public API, and the classes that go with them."""

import warnings
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edge.area import Area
from edge.detect.detector import Detector, reports
from edge.formats.sitefile import load_site
from edge.locate.solve import locate_people
from edge.plan import CasualtyStatus, Find, InTheOpen, Plan, Position, Station, Unplaced
from edge.readers.opening import open_recording
from edge.readers.source import Hints, Source, assemble
from edge.report import Coverage, Mover, Person, Report, State, Stopped
from edge.settings import DetectorSettings
from edge.site.archive import is_archive, survey_of_archive
from edge.site.planning import plan_of
from edge.site.survey import survey_of_file
from edge.summary import Summary, summarize
from hw import InputError, LifesignError, RadarProfile

__all__ = [
    "Area",
    "CasualtyStatus",
    "Coverage",
    "Detector",
    "DetectorSettings",
    "Find",
    "InTheOpen",
    "InputError",
    "LifesignError",
    "Mover",
    "Person",
    "Plan",
    "Position",
    "RadarProfile",
    "Report",
    "State",
    "Station",
    "Stopped",
    "Summary",
    "Unplaced",
    "analyze",
    "analyze_file",
    "locate_file",
    "locate_people",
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
    times = None if time_s is None else np.asarray(time_s)
    recording = assemble(Source.of_array("array", np.asarray(frames), facts, times), Hints())
    return summarize(reports(Detector(recording.profile, settings), recording.blocks()))


def analyze_file(path: str | PathLike[str], *, settings: DetectorSettings | None = None) -> Summary:
    """Find the people in a recording that holds its own metadata."""
    if is_archive(Path(path)):
        raise InputError("it is a site's archive: unzip it, and name a folder under frames")
    recording = open_recording(Path(path), Hints())
    for note in recording.notes:
        warnings.warn(f"{path}: {note}", stacklevel=2)
    return summarize(reports(Detector(recording.profile, settings), recording.blocks()))


def locate_file(path: str | PathLike[str]) -> Plan:
    """The plan of the recordings and summaries that a site file names, or of a site's archive."""
    if is_archive(Path(path)):
        return plan_of(survey_of_archive(Path(path))).plan
    notes: list[str] = []
    survey = survey_of_file(load_site(Path(path)), notes.append)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return plan_of(survey).plan
