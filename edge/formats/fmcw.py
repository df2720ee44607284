"""FMCW captures from TI's DCA1000: beat samples with no header, through a range FFT."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge.formats import tomlfile
from edge.formats.lazy import Store
from edge.formats.limits import CHUNK_BYTES
from edge.formats.recording import Source
from hw import InputError
from hw.errors import check_ranges
from hw.profile import LIGHT_M_S, bandwidth_for
from native.arrays import Complex, Stored

KEPT_SHARE = 0.9  # of the cells: the rest lie past the receiver's filter, or wrap round from 0 m
HANN_CELLS = 0.85  # the deviation of an echo under a Hann window
SWAPPED_RATIO = 10.0
LEAST_LIKENESS = 0.5  # of one frame to the next, which the still echoes keep near 1


@dataclass(frozen=True, kw_only=True)
class Chirp:
    """docs/formats.md explains each key."""

    samples: int
    receivers: int
    chirps: int
    frame_rate_hz: float
    sample_rate_hz: float
    slope_hz_per_s: float
    start_hz: float
    receiver: int = 1
    transmitters: int = 1

    def __post_init__(self) -> None:
        check_ranges(
            self,
            samples=(16, 4096),
            receivers=(1, 8),
            chirps=(1, 1024),
            frame_rate_hz=(2, 2000),
            sample_rate_hz=(1e4, 1e9),
            slope_hz_per_s=(1e9, 1e16),
            start_hz=(1e9, 1e12),
            receiver=(1, self.receivers),
            transmitters=(1, self.chirps),
        )
        if self.samples % 2:
            raise InputError("samples must be even: the card writes them in pairs")


def read(path: Path, settings: Path) -> Source:
    chirp, store = tomlfile.load(settings, Chirp), Store(path.open("rb"))
    frame_bytes = 4 * chirp.samples * chirp.receivers * chirp.chirps
    count, spare = divmod(path.stat().st_size, frame_bytes)
    if count < 2:
        raise InputError(f"it holds under two frames of {frame_bytes:,} bytes: check {settings}")
    notes = [f"it is cut off, or {settings} is wrong: {spare} bytes are left over"] * bool(spare)

    def beats(start: int, frames: int) -> Complex:
        """One receiver alone, since a sum of them would be blind in some directions."""
        words = np.frombuffer(store.read(start * frame_bytes, frames * frame_bytes), "<i2")
        pairs = words.reshape(frames, chirp.chirps, chirp.receivers, -1, 2, 2)
        mean = pairs[:, :: chirp.transmitters, chirp.receiver - 1].mean(axis=1)
        return np.asarray(mean[:, :, 0] + 1j * mean[:, :, 1]).reshape(frames, -1)

    first, quarter = _cells(beats(0, 2)), chirp.samples // 4
    near, mirrored = (
        np.sum(np.abs(first[:, part]) ** 2) for part in (slice(2, quarter), slice(1 - quarter, -1))
    )
    is_swapped = bool(mirrored > SWAPPED_RATIO * near)
    notes += ["its echoes lie at negative ranges, so I and Q are taken as swapped"] * is_swapped
    if abs(np.vdot(*first)) < LEAST_LIKENESS * np.prod(np.linalg.norm(first, axis=1)):
        notes.append(f"its first two frames are unlike: check the counts in {settings}")
    kept, step = int(KEPT_SHARE * chirp.samples), max(1, CHUNK_BYTES // frame_bytes)

    def chunks() -> Iterator[Stored]:
        for start in range(0, count, step):
            some = beats(start, min(step, count - start))
            yield _cells(some.conj() if is_swapped else some)[:, :kept]

    sweep_hz = chirp.slope_hz_per_s * chirp.samples / chirp.sample_rate_hz
    step_m = LIGHT_M_S / (2 * sweep_hz)
    facts = {
        "frame_rate_hz": chirp.frame_rate_hz,
        "range_step_m": step_m,
        "range_start_m": 0.0,
        "carrier_hz": chirp.start_hz + sweep_hz / 2,
        "bandwidth_hz": bandwidth_for(HANN_CELLS * step_m),
    }
    return Source(
        "dca1000", (count, kept), np.dtype(np.complex64), chunks, facts, None, tuple(notes)
    )


def _cells(beats: Complex) -> Complex:
    """Phases are those of the chirp's middle, so that an echo has one phase across its cells."""
    samples = beats.shape[1]
    window = np.sin(np.pi * np.arange(samples) / samples) ** 2
    return np.fft.fft(np.fft.ifftshift(beats * window, axes=1)).astype(np.complex64)
