"""What every file format is read into, and how metadata from file and user is combined."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from hw import Block, InputError, RadarProfile
from native.arrays import Real, Stored

# Over an hour of the largest radar's frames. A folder of segments may be any length.
MAX_BYTES = 2 * 2**30
MAX_FRAMES = 20_000_000
CHUNK_BYTES = 2**20

# The metadata of a recording, and the option that gives each.
FACTS = {
    "frame_rate_hz": "--frame-rate",
    "range_step_m": "--range-step",
    "range_start_m": "--range-start",
    "carrier_hz": "--carrier",
    "bandwidth_hz": "--bandwidth",
    "sampler_phases": "--sampler-phases",
}


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What the user says of a file. `facts` override the file's; `profile` fills its gaps."""

    facts: dict[str, float] = field(default_factory=dict)
    profile: RadarProfile | None = None
    variable: str | None = None
    frames_in: Literal["rows", "columns"] | None = None
    iq: bool | None = None

    def frame_rate_hz(self, in_file: Any) -> Any:
        """The rate that will hold, for a reader that needs it to work out the frames' times."""
        fallback = self.profile.frame_rate_hz if self.profile else None
        return self.facts.get("frame_rate_hz") or in_file or fallback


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


def check_size(size: int, what: str = "it holds") -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{what} {size / 2**30:,.1f} GiB, past the limit of {MAX_BYTES // 2**30} GiB a file: "
            "split it, or check that it is not damaged"
        )


def assemble(source: Source, hints: Hints, fewest_frames: int = 2) -> Recording:
    """Check a source, and settle its profile."""
    if source.dtype.kind not in "fiuc":
        raise InputError(f"the frames must be numbers, not {source.dtype}")
    if len(source.shape) != 2:
        raise InputError(f"the frames must be a matrix [slow time, fast time], not {source.shape}")
    count, samples = source.shape
    if count < fewest_frames or not samples:
        raise InputError(f"there is nothing to analyse in {count} frames of {samples} samples")
    if count > MAX_FRAMES:
        raise InputError(f"{count:,} frames is past the limit of {MAX_FRAMES:,} a file: split it")
    time_s = _checked_times(source.time_s, count)
    profile = _profile(source, hints, time_s)

    notes = source.notes
    has_start = source.facts.get("range_start_m") is not None or "range_start_m" in hints.facts
    if samples > 1 and not (has_start or hints.profile):
        notes += ("ranges count from the first sample: --range-start gives that one's range",)

    def blocks() -> Iterator[Block]:
        start = 0
        for frames in source.chunks():
            rows = np.arange(start, start + len(frames))
            yield Block(rows / profile.frame_rate_hz if time_s is None else time_s[rows], frames)
            start += len(frames)

    return Recording(source.format, profile, count, blocks, notes)


def _checked_times(time_s: Stored | None, count: int) -> Real | None:
    if time_s is None:
        return None
    if time_s.dtype.kind not in "fiu" or time_s.size != count:
        raise InputError(f"time_s must hold one number for each of the {count} frames")
    time_s = time_s.astype(float).ravel()
    known = time_s[np.isfinite(time_s)]
    if np.count_nonzero(np.diff(np.maximum.accumulate(known)) > 0) < (count - 1) / 2:
        raise InputError("time_s must rise from frame to frame: correct it, or leave it out")
    return time_s


def _profile(source: Source, hints: Hints, time_s: Real | None) -> RadarProfile:
    facts: dict[str, Any] = {name: getattr(hints.profile, name, None) for name in FACTS}
    timed_hz = None
    if time_s is not None and len(time_s) > 2:
        steps_s = np.diff(time_s[np.isfinite(time_s)])
        usual_s = np.quantile(steps_s[steps_s > 0], 0.5)
        facts["frame_rate_hz"] = timed_hz = float(1 / steps_s[steps_s < 1.9 * usual_s].mean())
    stated = {
        name: _number(name, value) for name, value in source.facts.items() if value is not None
    }
    facts |= stated | hints.facts
    needed = ["frame_rate_hz"] + ["range_step_m"] * (source.shape[1] > 1)
    if missing := [name for name in needed if facts[name] is None]:
        options = " and ".join(FACTS[name] for name in missing)
        raise InputError(f"{' and '.join(missing)} missing: give {options}, or --profile")
    facts["sampler_phases"] = int(facts["sampler_phases"] or 1)
    facts["range_start_m"] = facts["range_start_m"] or 0.0
    profile = RadarProfile(samples=source.shape[1], iq=source.dtype.kind == "c", **facts)
    if timed_hz and not 0.25 < timed_hz / profile.frame_rate_hz < 4:
        raise InputError(
            f"the frame times give {timed_hz:.4g} frames/s, but frame_rate_hz is "
            f"{profile.frame_rate_hz:g}: times must be in seconds"
        )
    return profile


def _number(name: str, value: Any) -> float:
    array = np.asarray(value)
    if array.size != 1 or array.dtype.kind not in "fiu" or not np.isfinite(array).all():
        raise InputError(f"{name} must be one number, not {value!r:.40}")
    return float(array.item())
