"""A file's sweeps of a network analyser as range frames, by the step that the drivers use."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from edge.formats.npz import FACTS
from edge.readers.source import Hints, Source, checked_times
from hw import InputError
from hw.vna.direct import find_direct_wave
from hw.vna.jumps import typical_of
from hw.vna.ranging import FEWEST_POINTS, Band, Ranging, Sweep
from native.arrays import Complex, Mask, Real, Stored

HERTZ = {"ghz": 1e9, "mhz": 1e6, "khz": 1e3, "hz": 1.0}
THROUGH = ("21", "12")  # Either of these S-parameters holds the echoes, whichever was measured.
LOWEST_STOP_HZ = 1e8  # A radar's sweep ends between this and a thousand times this.
MOST_POINTS = 100_001
UNEVEN_SHARE = 0.05  # A frequency may be off by this share of a step, as when it was rounded.
CABLES_M = 0.6  # A first echo beyond this may be a direct wave that cables have delayed.


class Frequencies(NamedTuple):
    band: Band
    is_falling: bool  # This is true if the file lists the highest frequency first.


def band_of(values: Stored, words: list[str]) -> Frequencies:
    """The band, from one sweep's frequencies. The `words` of their name may hold a unit."""
    hertz = values.real.astype(float)
    if not FEWEST_POINTS <= len(hertz) <= MOST_POINTS:
        raise InputError(
            f"a sweep must have {FEWEST_POINTS} to {MOST_POINTS:,} points, not {len(hertz):,}"
        )
    text = "".join(words)
    named = (scale for unit, scale in HERTZ.items() if text.endswith(unit))
    fitting = (scale for scale in reversed(HERTZ.values()) if hertz.max() * scale >= LOWEST_STOP_HZ)
    hertz = hertz * (next(named, None) or next(fitting, 1e9))
    band = Band(float(hertz.min()), float(np.ptp(hertz)) / (len(hertz) - 1), len(hertz))
    is_falling = bool(hertz[0] > hertz[-1])
    if (
        not np.abs(hertz[:: -1 if is_falling else 1] - band.hertz).max()
        < UNEVEN_SHARE * band.step_hz
    ):
        raise InputError("its frequencies are not evenly stepped: record a linear sweep")
    return Frequencies(band, is_falling)


def ranged(sweeps: Source, axis: Frequencies, hints: Hints, duration_s: float = 0.0) -> Source:
    """`sweeps` has a column for each frequency. `duration_s` is the time that each one took."""
    band, notes = axis.band, list(sweeps.notes)
    if sweeps.shape[1] != band.points:
        raise InputError(f"its sweeps hold {sweeps.shape[1]} points, for {band.points} frequencies")
    time_s = checked_times(sweeps.time_s, sweeps.shape[0])
    steps: Real = np.arange(sweeps.shape[0], dtype=float) if time_s is None else time_s
    is_sound = _sound(sweeps, steps)
    if (count := int(is_sound.sum())) < 2:
        raise InputError("it holds under two sweeps with a time, and a value at every frequency")
    if count < len(is_sound):
        notes.append(f"left out {len(is_sound) - count} sweeps that lack a value or a time")
        rate_hz = hints.frame_rate_hz(sweeps.facts.get("frame_rate_hz"))
        time_s = steps / rate_hz if time_s is None and rate_hz else time_s

    def each() -> Iterator[Complex]:
        rows = (
            row for chunk in sweeps.chunks() for row in chunk[:, :: -1 if axis.is_falling else 1]
        )
        return (row.astype(np.complex64) for row, ok in zip(rows, is_sound, strict=True) if ok)

    typical = typical_of(*islice(cycle(islice(each(), 3)), 3))
    direct_m, is_mirrored, is_sure = find_direct_wave(band, typical)
    if is_mirrored:
        notes.append("its echoes come before the direct wave, so its phase is taken as reversed")
    if not is_sure:
        notes.append("its direct wave or the sign of its phase is in doubt: check a known range")

    def ranging() -> Ranging:
        if hints.antenna_spacing_m is None:
            return Ranging.from_zero(band)
        return Ranging(band, direct_m, cables_m=direct_m - hints.antenna_spacing_m / 2)

    def chunks() -> Iterator[Stored]:
        step, times = ranging(), steps[is_sound].tolist()
        for number, (at_s, s21) in enumerate(zip(times, each(), strict=True)):
            sweep = Sweep(at_s, duration_s, s21.conj() if is_mirrored else s21)
            if not number:  # The first and the last sweep each lack a neighbour.
                before = typical.conj() if is_mirrored else typical
                step.take(Sweep(2 * at_s - times[1], duration_s, before))
            if frame := step.take(sweep):
                yield frame.samples[None]
        if frame := step.take(sweep._replace(time_s=2 * times[-1] - times[-2])):
            yield frame.samples[None]

    notes.append(
        f"read it as sweeps from {band.start_hz / 1e6:g} to {band.stop_hz / 1e6:g} MHz, "
        f"whose echoes fold back at {band.fold_m:.1f} m"
    )
    if hints.antenna_spacing_m is None and CABLES_M < direct_m < band.fold_m - CABLES_M:
        notes.append(
            f"its first echo lies at {direct_m:.2f} m: if that is the direct wave through long "
            "cables, give --antenna-spacing"
        )
    profile = ranging().profile(frame_rate_hz=2.0)  # The true rate is settled later.
    facts = sweeps.facts | {n: getattr(profile, n) for n in FACTS if n != "frame_rate_hz"}
    facts |= {} if is_sure else {"zero_in_doubt": 1}
    return replace(
        sweeps,
        shape=(count, profile.samples),
        dtype=np.dtype(np.complex64),
        chunks=chunks,
        facts=facts,
        time_s=None if time_s is None else time_s[is_sound],
        notes=tuple(notes),
    )


def _sound(sweeps: Source, time_s: Real) -> Mask:
    """Which sweeps have every value, and come later than all before them."""
    is_whole = np.concatenate([(np.abs(chunk) < 1e15).all(axis=1) for chunk in sweeps.chunks()])
    latest_s = np.fmax.accumulate(np.append(-np.inf, time_s[:-1]))
    return np.asarray(is_whole & (time_s > latest_s))
