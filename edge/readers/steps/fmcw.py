"""From an FMCW radar's beat samples to range frames."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from edge.formats.chirp import Chirp
from edge.formats.limits import CHUNK_BYTES, check_memory
from edge.readers.source import Source
from hw import InputError
from hw.profile import LIGHT_M_S, bandwidth_for
from native.arrays import Complex, Stored

# This share of the cells is kept. The rest lie past the receiver's filter, or wrap round from 0 m.
KEPT_SHARE = 0.9
HANN_CELLS = 0.85  # Under a Hann window, an echo has this standard deviation in cells.
SWAPPED_RATIO = 10.0
LEAST_LIKENESS = 0.5  # A frame must be this much like the next. Still echoes keep it near 1.

Beats = Callable[[int, int], Stored]
"""It reads one receiver's samples [frames, samples], from one frame up to another. A sum of several
receivers would be blind in some directions."""


class Ramp(NamedTuple):
    """The band that one chirp's samples cover."""

    start_hz: float
    sweep_hz: float
    frame_rate_hz: float

    @staticmethod
    def of(chirp: Chirp) -> "Ramp":
        sweep_hz = chirp.slope_hz_per_s * chirp.samples / chirp.sample_rate_hz
        return Ramp(chirp.start_hz, sweep_hz, chirp.frame_rate_hz)


def range_frames(
    format: str, count: int, frame_bytes: int, beats: Beats, ramp: Ramp, notes: list[str]
) -> Source:
    if count < 2:
        raise InputError(f"it holds under two frames of {frame_bytes:,} bytes: check its settings")
    check_memory(8 * frame_bytes)
    first, notes = beats(0, 2), [*notes]
    cells, quarter = range_cells(first), first.shape[1] // 4
    near, mirrored = (
        np.sum(np.abs(cells[:, part]) ** 2) for part in (slice(2, quarter), slice(1 - quarter, -1))
    )
    is_swapped = bool(mirrored > SWAPPED_RATIO * near)
    notes += ["its echoes lie at negative ranges, so I and Q are taken as swapped"] * is_swapped
    if abs(np.vdot(*cells)) < LEAST_LIKENESS * np.prod(np.linalg.norm(cells, axis=1)):
        notes.append("its first two frames are unlike: check its samples, receivers and chirps")
    # Real samples show each echo twice, so only the first half of their cells counts.
    kept = int(KEPT_SHARE * first.shape[1] / (1 if np.iscomplexobj(first) else 2))
    step = max(1, 4 * CHUNK_BYTES // frame_bytes)

    def chunks() -> Iterator[Stored]:
        for start in range(0, count, step):
            some = beats(start, min(start + step, count))
            yield range_cells(some.conj() if is_swapped else some)[:, :kept]

    step_m = LIGHT_M_S / (2 * ramp.sweep_hz)
    facts = {
        "frame_rate_hz": ramp.frame_rate_hz,
        "range_step_m": step_m,
        "range_start_m": 0.0,
        "carrier_hz": ramp.start_hz + ramp.sweep_hz / 2,
        "bandwidth_hz": bandwidth_for(HANN_CELLS * step_m),
    }
    return Source(format, (count, kept), np.dtype(np.complex64), chunks, facts, None, tuple(notes))


def range_cells(beats: Stored) -> Complex:
    """Phases are those of the chirp's middle, so that an echo has one phase across its cells."""
    samples = beats.shape[1]
    window = np.sin(np.pi * np.arange(samples) / samples) ** 2
    if not np.iscomplexobj(beats):  # Real samples have an offset, which is taken out.
        beats = beats - (beats @ window / window.sum())[:, None]
    return np.fft.fft(np.fft.ifftshift(beats * window, axes=1)).astype(np.complex64)
