"""FMCW recordings of Infineon's BGT60 radars: radar.npy, with config.json beside it."""

import cmath
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from edge.formats.limits import MAX_FRAMES
from edge.formats.text import open_text
from edge.readers.file import File
from edge.readers.numpy_files import NPY, mapped
from edge.readers.source import Source
from edge.readers.steps.fmcw import Ramp, range_frames
from edge.readers.tables.cells import lines_of, number_in
from hw import InputError
from native.arrays import Real, Stored

# The frames may lie at either of these places in a recording's folder.
PLACES = ("radar.npy", "RadarIfxAvian_00/radar.npy")
SHAPE, LONGEST_CONFIG = "fmcw_single_shape", 1_000_000
# If the host's clock agrees with the frame rate to within this share, no frame was lost.
CLOCK_SLACK = 0.02


def fits(file: File) -> bool:
    return _frames_of(file) is not None


def read(file: File) -> Source:
    path = _frames_of(file)
    assert path
    try:
        shape = json.loads(_config_beside(path))["device_config"][SHAPE]
        samples, chirps = int(shape["num_samples_per_chirp"]), int(shape["num_chirps_per_frame"])
        ramp = _ramp(shape)
    except (ValueError, LookupError, TypeError, ZeroDivisionError) as error:
        raise InputError(f"its config.json is damaged, or lacks {error}: copy it again") from None
    values, notes = mapped(path)
    sizes, is_cut_off = values.shape, bool(notes)
    if sizes[-1] != samples or len(sizes) > 4 or (chirps > 1 and sizes[1:-1][-1:] != (chirps,)):
        raise InputError(
            f"its shape {sizes} does not end in the {chirps} chirps of {samples} samples "
            "that config.json gives: keep the two files of one recording together"
        )
    receivers = int(np.prod(sizes[1:])) // (chirps * samples)
    receiver = file.hints.channel(receivers, "receivers")
    notes += [f"read receiver {receiver + 1} of {receivers}; --columns chooses"] * (receivers > 1)

    def beats(start: int, stop: int) -> Stored:
        cube = values.slab(len(sizes) - 1 if values.is_turned else 0, start, stop)
        cube = (cube.T if values.is_turned else cube).reshape(-1, receivers, chirps, samples)
        return np.asarray(cube[:, receiver].mean(axis=1))

    frame_bytes = receivers * chirps * samples * values.dtype.itemsize
    time_s = _times(path, sizes[0], ramp.frame_rate_hz, is_cut_off, notes)
    return replace(range_frames("bgt60", sizes[0], frame_bytes, beats, ramp, notes), time_s=time_s)


def _frames_of(file: File) -> Path | None:
    if file.is_folder:
        paths = [path for place in PLACES if (path := file.path / place).is_file()]
    elif file.head.startswith(NPY) and not file.hints.chirp:
        is_raw = file.path.name == PLACES[0] or len(mapped(file.path)[0].sizes) > 2
        paths = [file.path] * is_raw
    else:
        return None
    return next((path for path in paths if SHAPE in _config_beside(path)), None)


def _config_beside(path: Path) -> str:
    if not (config := path.with_name("config.json")).is_file():
        return ""
    with open_text(config, errors="replace") as stream:
        return stream.read(LONGEST_CONFIG)


def _ramp(shape: dict[str, Any]) -> Ramp:
    ends = ("start", "end") if "start_frequency_Hz" in shape else ("lower", "upper")
    low_hz, high_hz = sorted(float(shape[f"{end}_frequency_Hz"]) for end in ends)
    return Ramp(low_hz, high_hz - low_hz, 1 / float(shape["frame_repetition_time_s"]))


def _times(
    path: Path, count: int, frame_rate_hz: float, is_cut_off: bool, notes: list[str]
) -> Real | None:
    """The host's clock jitters, so it is used only if it shows that frames were lost."""
    stamps = path.with_name("radar_timestamp.csv")
    if not stamps.is_file() or stamps.stat().st_size > 32 * MAX_FRAMES or count < 2:
        return None
    cells = (number_in(text.strip(' ,;\t"')) for _, text in lines_of(stamps))
    time_s = np.array([cell.real for cell in cells if cell is not None and cmath.isfinite(cell)])
    # A recorder that is stopped may have written one more time than frames.
    if len(time_s) < count or (len(time_s) > count + 1 and not is_cut_off):
        notes.append(
            f"left out {stamps.name}, which holds {len(time_s)} times for {count} frames; "
            f"config.json gives {frame_rate_hz:.4g} frames/s"
        )
        return None
    time_s = time_s[:count] - time_s[0]
    if abs((timed_hz := (count - 1) / np.ptp(time_s)) / frame_rate_hz - 1) < CLOCK_SLACK:
        return None
    notes.append(
        f"took its times from {stamps.name}, which shows {timed_hz:.4g} frames/s where "
        f"config.json gives {frame_rate_hz:.4g}"
    )
    return np.asarray(time_s)
