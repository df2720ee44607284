"""What every file format is read into, and how metadata from file and user is combined."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from edge.formats.limits import CHUNK_BYTES, check_count
from hw import Block, InputError, RadarProfile
from hw.profile import MAX_FRAME_RATE_HZ, SLOWEST_HZ
from hw.propagation import strength_of_analyser
from native.arrays import Real, Stored

# If --frame-rate differs from a file's clock by more than this share, a note says so.
CLOCK_SLACK = 0.03

# Each fact about a recording has an option that gives it.
FACTS = {
    "frame_rate_hz": "--frame-rate",
    "range_step_m": "--range-step",
    "range_start_m": "--range-start",
    "carrier_hz": "--carrier",
    "bandwidth_hz": "--bandwidth",
    "sampler_phases": "--sampler-phases",
    "window_samples": "--window-samples",
    "strength_db": "--strength",
}


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What the user says of a file. `facts` override the file's; `profile` fills its gaps."""

    facts: dict[str, float] = field(default_factory=dict)
    profile: RadarProfile | None = None
    variable: str | None = None
    frames_in: Literal["rows", "columns"] | None = None
    iq: bool | None = None
    columns: tuple[str, ...] = ()
    decimal: Literal["point", "comma"] | None = None
    frame_samples: int | None = None
    chirp: Path | None = None
    is_polar: bool = False
    tone_hz: float | None = None
    antenna_spacing_m: float | None = None
    antenna_gain_dbi: float | None = None

    def frame_rate_hz(self, in_file: Any) -> Any:
        """For a reader that needs a rate to work out the frames' times."""
        fallback = self.profile.frame_rate_hz if self.profile else None
        return self.facts.get("frame_rate_hz") or in_file or fallback

    def channel(self, count: int, what: str) -> int:
        """The one of `count` channels that --columns names, or the first; counted from 0."""
        names = [str(number + 1) for number in range(count)]
        if len(self.columns) > 1 or not {*self.columns} <= {*names}:
            raise InputError(f"--columns must be one of its {what}, 1 to {count}")
        return int(self.columns[0]) - 1 if self.columns else 0


@dataclass(frozen=True)
class Source:
    """A file as its reader found it. `chunks` yields frames [some, samples], in order."""

    format: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    chunks: Callable[[], Iterable[Stored]]
    facts: dict[str, Any]
    time_s: Stored | None = None
    notes: tuple[str, ...] = ()
    is_simulated: bool = False
    # If the frames were thinned, this is the rate before that. --frame-rate then means this rate.
    sample_rate_hz: float | None = None

    @staticmethod
    def of_array(
        format: str,
        frames: Stored,
        facts: dict[str, Any],
        time_s: Stored | None = None,
        *notes: str,
    ) -> "Source":
        if frames.ndim == 1:
            frames = frames[:, None]

        def chunks() -> Iterator[Stored]:
            step = max(1, CHUNK_BYTES // frames[0].nbytes)
            return (frames[start : start + step] for start in range(0, len(frames), step))

        return Source(format, frames.shape, frames.dtype, chunks, facts, time_s, notes)


@dataclass(frozen=True)
class Recording:
    """`blocks` reads the frames afresh at each call, a little at a time."""

    format: str
    profile: RadarProfile
    frames: int
    blocks: Callable[[], Iterator[Block]]
    notes: tuple[str, ...] = ()
    is_simulated: bool = False  # This is true only if the file says so.


def assemble(source: Source, hints: Hints, fewest_frames: int = 2) -> Recording:
    """Check a source, and settle its profile."""
    if source.dtype.kind not in "fiuc":
        raise InputError(f"the frames must be numbers, not {source.dtype}")
    if len(source.shape) != 2:
        raise InputError(f"the frames must be a matrix [slow time, fast time], not {source.shape}")
    count, samples = source.shape
    if count < fewest_frames or not samples:
        raise InputError(f"there is nothing to analyse in {count} frames of {samples} samples")
    check_count(count)
    time_s = checked_times(source.time_s, count)
    notes = list(source.notes)
    profile = _profile(source, hints, time_s, notes)
    has_start = source.facts.get("range_start_m") is not None or "range_start_m" in hints.facts
    if samples > 1 and not (has_start or hints.profile):
        notes.append("ranges count from the first sample: --range-start gives that one's range")
    if profile.iq and profile.carrier_hz is None:
        notes.append(
            "without --carrier there is no depth in millimetres, and a machine's wide swing "
            "can pass for a breath"
        )

    def blocks() -> Iterator[Block]:
        start = 0
        for frames in source.chunks():
            rows = np.arange(start, start + len(frames))
            yield Block(rows / profile.frame_rate_hz if time_s is None else time_s[rows], frames)
            start += len(frames)

    return Recording(source.format, profile, count, blocks, tuple(notes), source.is_simulated)


def clock_rate_hz(time_s: Real) -> float:
    """The rate of a clock that rises, without its gaps."""
    steps_s = np.diff(time_s[np.isfinite(time_s)])
    usual_s = np.quantile(steps_s[steps_s > 0], 0.5)
    return float(1 / steps_s[steps_s < 1.9 * usual_s].mean())


def checked_times(time_s: Stored | None, count: int) -> Real | None:
    if time_s is None:
        return None
    if time_s.dtype.kind not in "fiu" or time_s.size != count:
        raise InputError(f"time_s must hold one number for each of the {count} frames")
    time_s = time_s.astype(float).ravel()
    known = time_s[np.isfinite(time_s)]
    if np.count_nonzero(np.diff(np.maximum.accumulate(known)) > 0) < (count - 1) / 2:
        raise InputError("time_s must rise from frame to frame: correct it, or leave it out")
    return time_s


def _profile(source: Source, hints: Hints, time_s: Real | None, notes: list[str]) -> RadarProfile:
    """Combine the file's facts with the user's. An option overrides the file, but not its clock."""
    facts: dict[str, Any] = {name: getattr(hints.profile, name, None) for name in FACTS}
    stated = {n: _number(n, value) for n, value in source.facts.items() if value is not None}
    given, timed_hz = dict(hints.facts), None
    if time_s is not None and len(time_s) > 2:
        facts["frame_rate_hz"] = timed_hz = clock_rate_hz(time_s)
        if source.sample_rate_hz and "frame_rate_hz" in given:
            given["frame_rate_hz"] *= timed_hz / source.sample_rate_hz
        asked_hz = given.get("frame_rate_hz", timed_hz)
        if abs(asked_hz / timed_hz - 1) > CLOCK_SLACK:
            del given["frame_rate_hz"]
            clash = f"its clock gives {timed_hz:.4g} frames/s, and --frame-rate {asked_hz:g}"
            if not SLOWEST_HZ <= timed_hz <= MAX_FRAME_RATE_HZ:
                raise InputError(f"{clash}: correct the clock or its unit, or take it out")
            notes.append(f"{clash}; the clock is used")
        if timed_hz < SLOWEST_HZ and "frame_rate_hz" not in given | stated:
            raise InputError(
                f"its clock gives {timed_hz:.2g} frames/s, and breathing needs 2 or more: "
                "record faster, with the radar at rest, or correct the clock's unit"
            )
    for name in given.keys() & stated.keys():
        if not math.isclose(given[name], stated[name], rel_tol=CLOCK_SLACK):
            notes.append(f"{FACTS[name]} {given[name]:g} overrides its own {stated[name]:g}")
    if hints.antenna_gain_dbi is not None:
        given = _strength_from(hints.antenna_gain_dbi, stated, notes) | given
    if hints.profile and "range_step_m" not in stated | given:
        _check_preset(hints.profile, source, (stated | given).get("carrier_hz") == 0, notes)
    facts |= stated | given
    needed = ["frame_rate_hz"] + ["range_step_m"] * (source.shape[1] > 1)
    if missing := [name for name in needed if facts[name] is None]:
        options = " and ".join(FACTS[name] for name in missing)
        few = "; if its columns are not range cells, give --columns" * (1 < source.shape[1] < 33)
        others = "" if source.format == "array" else f", or --profile{few}"
        raise InputError(f"{' and '.join(missing)} missing: give {options}{others}")
    facts["sampler_phases"] = int(facts["sampler_phases"] or 1)
    facts["window_samples"] = facts["window_samples"] and int(facts["window_samples"])
    facts["zero_in_doubt"] = bool(facts.get("zero_in_doubt"))
    facts["range_start_m"] = facts["range_start_m"] or 0.0
    profile = RadarProfile(samples=source.shape[1], iq=source.dtype.kind == "c", **facts)
    if timed_hz and not 0.25 < timed_hz / profile.frame_rate_hz < 4:
        raise InputError(
            f"the frame times give {timed_hz:.4g} frames/s, but frame_rate_hz is "
            f"{profile.frame_rate_hz:g}: times must be in seconds"
        )
    return profile


def _strength_from(gain_dbi: float, stated: dict[str, float], notes: list[str]) -> dict[str, float]:
    """Only frames in units of S21 let the radar equation give their strength."""
    if not (stated.get("sweep_hz") and stated.get("carrier_hz")):
        notes.append(
            "--antenna-gain is not used, because these are not a network analyser's sweeps: "
            "for a depth, give the radar's measured --strength"
        )
        return {}
    strength_db = strength_of_analyser(gain_dbi, stated["carrier_hz"])
    if (own_db := stated.get("strength_db", strength_db)) != strength_db:
        notes.append(f"--antenna-gain overrides its own strength of {own_db:g} dB")
    return {"strength_db": strength_db}


def _check_preset(
    preset: RadarProfile, source: Source, has_no_phase: bool, notes: list[str]
) -> None:
    """Refuse a preset for another kind of frame, because its range step would be wrong."""
    samples, is_iq = source.shape[1], source.dtype.kind == "c"
    theirs, ours = (
        f"{count} {'I/Q' if iq else 'real'} samples"
        for count, iq in ((preset.samples, preset.iq), (samples, is_iq))
    )
    is_other_kind = is_iq != preset.iq and not (has_no_phase and preset.iq)
    if samples > 1 and (is_other_kind or samples > 1.1 * preset.samples):
        raise InputError(
            f"its frames hold {ours}, and that --profile's {theirs}: give --range-step and "
            "--carrier instead" + ", or --samples iq for I values and then Q" * (preset.iq > is_iq)
        )
    if 1 < samples < 0.9 * preset.samples:
        notes.append(f"its frames hold {ours}, taken as the first of that --profile's {theirs}")


def _number(name: str, value: Any) -> float:
    array = np.asarray(value)
    if array.size != 1 or array.dtype.kind not in "fiu" or not np.isfinite(array).all():
        raise InputError(f"{name} must be one number, not {value!r:.40}")
    return float(array.item())
