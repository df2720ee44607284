"""Scores a folder of recordings against its file of truths."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from edge.detect.detector import reports
from edge.detect.pipeline import Pipeline
from edge.formats import tomlfile
from edge.readers.opening import open_recording
from edge.readers.source import Hints
from edge.settings import DetectorSettings
from edge.study.scorecard.scoring import Miss, Score, miss_in
from edge.study.scorecard.truth import SHARE, Truth
from edge.study.trials import run_trials
from hw.errors import InputError, check_ranges

TRUTHS = "truths.toml"


@dataclass(frozen=True, kw_only=True)
class Entry(Truth):
    file: Path
    family: str = "recordings"
    min_range_m: float | None = None
    max_range_m: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.gated(DetectorSettings())

    def gated(self, settings: DetectorSettings) -> DetectorSettings:
        if (self.min_range_m, self.max_range_m) == (None, None):
            return settings
        return replace(settings, min_range_m=self.min_range_m, max_range_m=self.max_range_m)


@dataclass(frozen=True, kw_only=True)
class Truths:
    least: float = 1.0
    recording: tuple[Entry, ...] = ()

    def __post_init__(self) -> None:
        check_ranges(self, least=SHARE)
        if not self.recording:
            raise InputError("it has no [[recording]]: add one for each file")


def load_truths(path: Path) -> Truths:
    """A recording's keys may also stand at the top of the file, where they hold for all."""
    table = tomlfile.read(path)
    own: dict[str, Any] = {key: table.pop(key) for key in ("least", "recording") if key in table}
    entries = own.get("recording")
    if isinstance(entries, list):
        own["recording"] = [table | one if isinstance(one, dict) else one for one in entries]
    return tomlfile.convert(own, Truths, path)


def recording_scores(place: Path, hints: Hints, settings: DetectorSettings) -> list[Score]:
    """`place` is a file of truths, or the folder that holds one."""
    path = place / TRUTHS if place.is_dir() else place
    if place.is_dir() and not path.exists():
        raise InputError(f"{place} has no {TRUTHS}: write one, as docs/scorecard.md shows")
    truths, by_family = load_truths(path), dict[str, list[Miss | None]]()
    jobs = [(entry, path.parent, hints, settings) for entry in truths.recording]
    for entry, miss in zip(truths.recording, run_trials("scorecard", _trial, jobs), strict=True):
        by_family.setdefault(entry.family, []).append(miss)
    return [Score.of(name, misses, truths.least) for name, misses in by_family.items()]


def _trial(entry: Entry, folder: Path, hints: Hints, settings: DetectorSettings) -> Miss | None:
    """A recording that cannot be read or judged is a miss, and does not stop the rest."""
    is_inside = entry.file.is_relative_to(folder)
    name = str(entry.file.relative_to(folder) if is_inside else entry.file)
    try:
        recording = open_recording(entry.file, hints)
        seen = reports(Pipeline(recording.profile, entry.gated(settings)), recording.blocks())
        return miss_in(name, list(seen), entry)
    except InputError as error:
        return Miss(name, f"it cannot be judged: {error}", "")
