"""One fast channel as frames: mixed down from its tone if it has one, low-passed and thinned."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edge.dsp.arc import turning
from edge.formats.limits import check_count
from edge.readers.source import Hints, Source, checked_times, clock_rate_hz
from edge.readers.steps.bridging import bridged
from edge.readers.steps.tones import refined, tone_of
from hw import InputError
from hw.profile import MAX_FRAME_RATE_HZ
from native.arrays import Complex, Indices, Real, Stored

# The frames get about this rate, up to this carrier. A higher carrier has a larger Doppler shift,
# and gets more frames.
FRAME_RATE_HZ, UP_TO_HZ = 100, 80e9
# The filter is flat to 12 Hz, and 85 dB down at the mains' 50 Hz.
CUTOFF_SHARE, SPAN, KAISER_BETA = 0.3, 16, 9.0
SLOWEST_WITH_A_TONE_HZ, FASTEST_HZ = 190.0, 20e6
PROBED_S, PROBED_SAMPLES = 120.0, 2**26


class Runs(NamedTuple):
    """Where each run of samples starts, and how many samples were lost before it in all."""

    starts: Indices
    lost: Real

    def lost_before(self, samples: Indices) -> Real:
        return np.asarray(self.lost[np.maximum(self.starts.searchsorted(samples, "right") - 1, 0)])


def at_a_frame_rate(source: Source, hints: Hints) -> Source:
    """Thin a single channel if it is too fast for frames, or rides on a tone."""
    if len(source.shape) != 2 or source.shape[1] != 1 or source.dtype.kind not in "fiuc":
        return source
    time_s = checked_times(source.time_s, source.shape[0]) if source.shape[0] > 2 else None
    stated = source.facts.get("frame_rate_hz")
    rate_hz = hints.frame_rate_hz(stated) if time_s is None else clock_rate_hz(time_s)
    if source.sample_rate_hz or np.size(rate_hz) != 1 or rate_hz is None:
        return source
    if (rate_hz := float(np.ravel(rate_hz)[0].real)) < SLOWEST_WITH_A_TONE_HZ:
        return source
    tone_hz = _tone_hz(source, rate_hz, hints)
    if rate_hz <= MAX_FRAME_RATE_HZ and not tone_hz:
        return source
    return _thinned(replace(source, time_s=time_s), rate_hz, tone_hz, hints)


def thinned(source: Source, rate_hz: float, hints: Hints, runs: Runs | None = None) -> Source:
    """A sound card's or a radio's samples, which are always thinned."""
    tone_hz = _tone_hz(source, rate_hz, hints) if rate_hz >= SLOWEST_WITH_A_TONE_HZ else 0.0
    if runs is None:
        return _thinned(source, rate_hz, tone_hz, hints)
    thin = _over_gaps(source, rate_hz, tone_hz, hints, runs)
    if not tone_hz or thin.time_s is None:
        return thin
    # The tone was measured as if nothing were lost. Its phase across the gaps corrects that.
    phase = turning(np.nan_to_num(np.concatenate(list(thin.chunks()))[:, 0]))
    tone_hz += float(np.polyfit(thin.time_s, phase, 1)[0]) / (2 * np.pi)
    return _over_gaps(source, rate_hz, tone_hz, hints, runs)


def _over_gaps(source: Source, rate_hz: float, tone_hz: float, hints: Hints, runs: Runs) -> Source:
    def turned() -> Iterator[Stored]:
        """The tone has turned on while the samples were lost."""
        done = 0
        for chunk in source.chunks():
            lost = runs.lost_before(done + np.arange(len(chunk)))[:, None]
            yield chunk * np.exp(-2j * np.pi * tone_hz / rate_hz * lost)
            done += len(chunk)

    thin = _thinned(replace(source, chunks=turned) if tone_hz else source, rate_hz, tone_hz, hints)
    every = _every(source, rate_hz, hints)
    firsts = np.arange(thin.shape[0]) * every
    middles = firsts + SPAN // 2 * every * (every > 1)
    time_s = (firsts + runs.lost_before(middles)) / rate_hz
    # Beside a tone, whatever else the channel holds jumps at a gap, and rings through the filter.
    return bridged(thin, time_s, every / rate_hz, mixed=SPAN // 2 - 2 if tone_hz else 1)


def _every(source: Source, rate_hz: float, hints: Hints) -> int:
    if not 0 < rate_hz <= FASTEST_HZ:
        raise InputError(
            f"{rate_hz:,.0f} samples a second is past the limit of {FASTEST_HZ:,.0f}: decimate it"
        )
    carrier_hz = float(
        np.ravel(hints.facts.get("carrier_hz") or source.facts.get("carrier_hz") or 0)[0]
    )
    return max(1, round(rate_hz / (FRAME_RATE_HZ * min(max(carrier_hz / UP_TO_HZ, 1), 10))))


def _tone_hz(source: Source, rate_hz: float, hints: Hints) -> float:
    every = _every(source, rate_hz, hints)
    most = min(PROBED_S * rate_hz, PROBED_SAMPLES) / every

    def probe(hertz: float) -> tuple[Complex, float]:
        parts, count = [np.zeros(0, complex)], 0
        for part in _low_passed(source.chunks(), every, hertz / rate_hz):
            parts.append(np.nan_to_num(part[:, 0], posinf=0, neginf=0))
            if (count := count + len(part)) >= most:
                break
        return np.concatenate(parts), rate_hz / every

    if hints.tone_hz is None:
        return tone_of(source.chunks(), rate_hz, probe)
    if abs(hints.tone_hz) >= rate_hz / 2:
        raise InputError(f"--tone must be under half of its {rate_hz:g} samples a second")
    return refined(hints.tone_hz, probe)


def _thinned(source: Source, rate_hz: float, tone_hz: float, hints: Hints) -> Source:
    every = _every(source, rate_hz, hints)
    span = SPAN if every > 1 else 1
    check_count(count := source.shape[0] // every - span + 1)
    if count < 2:
        raise InputError(f"there is nothing to analyse in {source.shape[0]} samples")
    firsts = np.arange(count) * every
    notes = [f"thinned it from {rate_hz:g} samples a second"] * (every > 1)
    if tone_hz:
        notes.append(f"its echo rides on a tone at {tone_hz:.1f} Hz; --tone overrides that")
    return replace(
        source,
        shape=(count, 1),
        dtype=np.dtype(complex if tone_hz or source.dtype.kind == "c" else float),
        chunks=lambda: _low_passed(source.chunks(), every, tone_hz / rate_hz),
        facts=source.facts | {"frame_rate_hz": None},
        time_s=firsts / rate_hz if source.time_s is None else source.time_s[firsts],
        notes=(*source.notes, *notes),
        sample_rate_hz=rate_hz,
    )


def _low_passed(chunks: Iterable[Stored], every: int, turns: float) -> Iterator[Stored]:
    """Mix down by `turns` cycles a sample, low-pass, and keep one in `every` samples."""
    span = SPAN if every > 1 else 1
    place = np.arange(span * every) - (span * every - 1) / 2
    taps = np.sinc(2 * CUTOFF_SHARE * place / every) * np.kaiser(len(place), KAISER_BETA)
    taps = (taps / taps.sum()).reshape(span, every).T
    if turns:  # The turn within a row is the same in every row.
        taps = taps * np.exp(-2j * np.pi * turns * np.arange(every))[:, None]
    rest, parts, done = np.zeros(0), np.zeros((0, span)), 0
    for chunk in chunks:
        rest = np.concatenate([rest, chunk[:, 0]])
        rows = len(rest) // every
        new, rest = rest[: rows * every].reshape(rows, every) @ taps, rest[rows * every :]
        if turns:
            new = (
                new * np.exp(-2j * np.pi * (turns * every % 1) * (done + np.arange(rows)))[:, None]
            )
        parts, done = np.concatenate([parts, new]), done + rows
        if (size := len(parts) - span + 1) > 0:
            yield np.sum([parts[k : k + size, k] for k in range(span)], axis=0)[:, None]
            parts = parts[size:]
