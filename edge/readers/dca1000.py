"""FMCW captures from TI's DCA1000 card. They have no header, so they need a chirp file."""

from pathlib import Path
from typing import get_args

import numpy as np

from edge.formats.chirp import Chirp, LayoutName, load_chirp
from edge.formats.limits import check_memory
from edge.readers.file import File
from edge.readers.source import Source
from edge.readers.steps.fmcw import Ramp, range_cells, range_frames
from edge.readers.steps.framing import alternates, check_framing
from edge.readers.steps.records import unsigned_bits, with_sign
from edge.readers.tables.lazy import Store
from hw import InputError
from native.arrays import Real, Stored

LANES = 4  # A four-lane capture always has this many lanes. An unused lane holds zeros.
ADC_BITS = (12, 14)
TRIED_FRAMES, TRIED_BYTES = 64, 2**24
SURE_RATIO = 3.0  # The right layout must score this many times as well as any other.
OVERRULING_RATIO = 100.0  # One that contradicts the chirp file must score this many times as well.
UNEVEN_WEIGHT = 30.0
UNLIKE_SHARE = 0.1  # Two chirps from one transmitter differ by far less of their power than this.


def fits(file: File) -> bool:
    return file.hints.chirp is not None and not file.is_folder


def read(file: File) -> Source:
    assert file.hints.chirp
    settings, notes = file.hints.chirp, []
    chirp, store = load_chirp(settings), Store(file.path.open("rb"))
    size = file.path.stat().st_size
    bits = unsigned_bits(np.frombuffer(file.head[: len(file.head) // 2 * 2], "<i2"), ADC_BITS)
    notes += [f"extended the sign of its {bits}-bit samples"] * bool(bits)
    names = [chirp.layout] if chirp.layout else get_args(LayoutName)
    captures = [_Capture(store, size, chirp, name, bits) for name in names]
    if max(capture.count for capture in captures) < 2:
        least = min(capture.frame_bytes for capture in captures)
        raise InputError(f"it holds under two frames of {least:,} bytes: check {settings}")
    capture = captures[0] if chirp.layout else _best(captures, chirp, settings)
    if capture.name != names[0]:
        notes.append(f"took its layout as {capture.name}; layout in {settings} overrides that")
    if spare := size % capture.frame_bytes:
        notes.append(f"it is cut off, or {settings} is wrong: {spare} bytes are left over")
    count, frame_bytes = capture.count, capture.frame_bytes
    check_framing(capture.beats, count, frame_bytes, settings)
    if capture.has_unlike_chirps():
        notes.append(
            f"the chirps that it averages are unlike: check samples and receivers in {settings}, "
            "or set transmitters there if several take turns"
        )
    return range_frames("dca1000", count, frame_bytes, capture.beats, Ramp.of(chirp), notes)


class _Capture:
    """A capture, read as if it had one particular layout."""

    def __init__(self, store: Store, size: int, chirp: Chirp, name: str, bits: int | None) -> None:
        self._store, self._chirp, self.name, self._bits = store, chirp, name, bits
        self._is_complex, self._has_lanes = name.startswith("complex"), name.endswith("4-lanes")
        receivers = LANES if self._has_lanes else chirp.receivers
        self.frame_bytes = 2 * (1 + self._is_complex) * chirp.samples * receivers * chirp.chirps
        self.count = size // self.frame_bytes
        check_memory(8 * self.frame_bytes)
        self._receivers = list(range(receivers))
        if self._has_lanes and self.count:
            self._receivers = np.flatnonzero(self._chirps(0, 1).any(axis=(0, 1, 2, 4))).tolist()

    @property
    def receivers(self) -> int:
        """How many it holds. The lanes that are not used are zero."""
        return len(self._receivers)

    def beats(self, start: int, stop: int) -> Stored:
        parts = self._own_chirps(start, stop).mean(axis=1)
        return np.asarray(parts[:, 0] + 1j * parts[:, 1] if self._is_complex else parts[:, 0])

    def has_unlike_chirps(self) -> bool:
        chirps = self._own_chirps(0, 1)[0].astype(float)
        return bool(chirps.var(axis=0).mean() > UNLIKE_SHARE * chirps.var(axis=2).mean())

    def _own_chirps(self, start: int, stop: int) -> Stored:
        """One receiver's chirps from the first transmitter: [frames, chirps, parts, samples]."""
        chirp = self._chirp
        if chirp.receiver > len(self._receivers):
            raise InputError(f"its lanes hold {len(self._receivers)} receivers: check its layout")
        receiver = self._receivers[chirp.receiver - 1]
        return with_sign(
            self._chirps(start, stop)[:, :: chirp.transmitters, :, receiver], self._bits
        )

    def _chirps(self, start: int, stop: int) -> Stored:
        """The samples as [frames, chirps, parts, receivers, samples].

        Complex ones have two parts.
        """
        data = self._store.read(start * self.frame_bytes, (stop - start) * self.frame_bytes)
        chirp, parts = self._chirp, 1 + self._is_complex
        words = np.frombuffer(data, "<i2").reshape(stop - start, chirp.chirps, -1)
        if self._has_lanes:
            return words.reshape(*words.shape[:2], -1, parts, LANES).transpose(0, 1, 3, 4, 2)
        pairs = words.reshape(*words.shape[:2], chirp.receivers, -1, parts, 2)
        return pairs.transpose(0, 1, 4, 2, 3, 5).reshape(*words.shape[:2], parts, -1, chirp.samples)

    def score(self) -> float:
        """How much its samples look like echoes: few sharp lines, from one steady stream."""
        frames = min(self.count, TRIED_FRAMES, max(TRIED_BYTES // self.frame_bytes, 2))
        beats = self.beats(0, frames)
        beats = beats - beats.mean(axis=1, keepdims=True)
        if alternates(beats):
            return 0.0
        moving = beats - beats.mean(axis=0)
        return _emptiness(beats) ** 2 * _sharpness(moving) * _evenness(beats) * _evenness(moving)


def _best(captures: list[_Capture], chirp: Chirp, settings: Path) -> _Capture:
    """The layout that clearly scores best. A wrong one would give a false range or rate."""
    scores = [
        capture.score() if capture.count >= 2 and capture.receivers >= chirp.receivers else 0.0
        for capture in captures
    ]
    fitting = [
        score if capture.receivers == chirp.receivers else 0.0
        for score, capture in zip(scores, captures, strict=True)
    ]
    if max(scores) > OVERRULING_RATIO * max(fitting):
        raise InputError(
            f"its lanes hold {captures[scores.index(max(scores))].receivers} receivers, and not "
            f"{chirp.receivers}: check the counts in {settings}"
        )
    best, second = sorted(fitting, reverse=True)[:2]
    if not best > SURE_RATIO * second:
        names = ", ".join(f'"{capture.name}"' for capture in captures)
        raise InputError(
            f"its samples do not show how they are laid out: check the counts in {settings}, and "
            f"set layout there to one of {names}"
        )
    return captures[fitting.index(best)]


def _energies(beats: Stored) -> Real:
    energies = (np.abs(range_cells(beats)).astype(float) ** 2).sum(axis=0) + 1e-9
    return np.asarray(energies if np.iscomplexobj(beats) else energies[: len(energies) // 2])


def _emptiness(beats: Stored) -> float:
    """The mean of the cells' energies over their geometric mean. A wrong order fills the gaps."""
    energies = _energies(beats)
    return float(energies.mean() / np.exp(np.log(energies).mean()))


def _sharpness(beats: Stored) -> float:
    """One over the number of range cells that hold the energy. A wrong order adds false lines."""
    energies = _energies(beats)
    return float(energies @ energies / energies.sum() ** 2)


def _evenness(beats: Stored) -> float:
    """1 if the samples are alike in every fourth place, and in I and Q. Otherwise it is less.

    In a wrong layout, neighbouring samples come from different streams in turn.
    """
    # The difference weakens the nearest echoes, which are strongest but show unevenness least.
    beats = np.diff(beats, axis=1)
    length, power = (beats.shape[1] - 2) // 4 * 4, float(np.mean(np.abs(beats) ** 2)) + 1e-30
    uneven = 0.0
    for lag in range(3):
        first, later = beats[:, :length], beats[:, lag : lag + length]
        uneven += float((later * first.conj()).reshape(-1, 4).mean(axis=0).var())
        uneven += abs(np.mean(later * first)) ** 2 if np.iscomplexobj(beats) else 0.0
    return float(1 / (1 + UNEVEN_WEIGHT * uneven / power**2))
