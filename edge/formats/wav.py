"""A Doppler module's output, as a sound card recorded it: mono, or I left and Q right."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge.formats.lazy import Store
from edge.formats.limits import CHUNK_BYTES, check_count
from edge.formats.recording import Hints, Source
from hw import InputError
from native.arrays import Real, Stored

FRAME_RATE_HZ = 100  # about; a breath shifts a 60 GHz carrier by 12 Hz
CUTOFF_SHARE, SPAN, KAISER_BETA = 0.3, 16, 9.0  # flat to 12 Hz, and 85 dB down at the mains' 50
FASTEST_HZ, MOST_CHANNELS, MOST_CHUNKS = 768_000, 32, 1000
INTEGERS, FLOATS, EXTENSIBLE = 1, 3, 0xFFFE
SILENT_SHARE = 1e-6  # of the other channel's power


class _Sound(NamedTuple):
    store: Store
    offset: int
    samples: int
    rate_hz: int
    channels: int
    width: int  # in bytes
    is_float: bool

    def read(self, start: int, stop: int) -> Real:
        """[samples, channels]."""
        size = self.width * self.channels
        data = self.store.read(self.offset + start * size, (stop - start) * size)
        if self.width == 3:
            padded = np.pad(np.frombuffer(data, "u1").reshape(-1, 3), ((0, 0), (1, 0)))
            values = padded.view("<i4") >> 8
        else:
            kind = "f" if self.is_float else "i" if self.width > 1 else "u"
            values = np.frombuffer(data, f"<{kind}{self.width}")
        with np.errstate(invalid="ignore"):
            return np.asarray(
                values.reshape(-1, self.channels).astype(float) - 128 * (self.width == 1)
            )


def is_wav(head: bytes) -> bool:
    return head[:4] == b"RIFF" and head[8:12] == b"WAVE"


def read(path: Path, hints: Hints) -> Source:
    sound, notes = _open(path)
    every = max(1, round(sound.rate_hz / FRAME_RATE_HZ))
    span = SPAN if every > 1 else 1
    check_count(count := sound.samples // every - span + 1)
    if count < 2:
        raise InputError(f"there is nothing to analyse in {sound.samples} samples")
    place = np.arange(span * every) - (span * every - 1) / 2
    taps = np.sinc(2 * CUTOFF_SHARE * place / every) * np.kaiser(len(place), KAISER_BETA)
    taps = (taps / taps.sum()).reshape(span, every)
    channels = _channels(sound, hints)
    what = "I from channel {}, and Q from channel {}" if len(channels) == 2 else "channel {} alone"
    notes.append(f"read {what.format(*(k + 1 for k in channels))}, thinned from {sound.rate_hz} Hz")
    step = max(SPAN, CHUNK_BYTES // (8 * every * sound.channels))

    def chunks() -> Iterator[Stored]:
        for start in range(0, count, step):
            size = min(step, count - start)
            samples = sound.read(start * every, (start + size + span - 1) * every)[:, channels]
            with np.errstate(invalid="ignore", over="ignore"):
                parts = samples.T.reshape(len(channels), -1, every) @ taps.T
                low = np.sum([parts[:, k : k + size, k] for k in range(span)], axis=0)
                frames = low[0] + 1j * low[1] if len(channels) == 2 else low[0]
            yield frames[:, None]

    dtype, time_s = (
        np.dtype(complex if len(channels) == 2 else float),
        np.arange(count) * every / sound.rate_hz,
    )
    return Source("wav", (count, 1), dtype, chunks, {}, time_s, tuple(notes))


def _open(path: Path) -> tuple[_Sound, list[str]]:
    store, at, end, form = Store(path.open("rb")), 12, path.stat().st_size, b""
    for _ in range(MOST_CHUNKS):
        name, size = struct.unpack("<4sI", store.read(at, 8))
        if name == b"data":
            break
        form = store.read(at + 8, min(size, 40)) if name == b"fmt " else form
        at += 8 + size + size % 2
    if name != b"data" or len(form) < 16:
        raise InputError("it is a damaged WAV file: copy it again")
    code, channels, rate_hz, _, _, bits = struct.unpack_from("<HHIIHH", form)
    code = struct.unpack_from("<H", form, 24)[0] if code == EXTENSIBLE else code
    if bits not in {INTEGERS: (8, 16, 24, 32), FLOATS: (32, 64)}.get(code, ()):
        raise InputError("its sound is compressed: save it as PCM")
    if not (2 <= rate_hz <= FASTEST_HZ and 1 <= channels <= MOST_CHANNELS):
        raise InputError(
            f"{channels} channels at {rate_hz} Hz is past the limit of "
            f"{MOST_CHANNELS} at {FASTEST_HZ}: convert it"
        )
    # A recorder that was stopped short leaves the size at 0, or at its largest.
    there = min(size or end, end - at - 8)
    sound = _Sound(
        store, at + 8, there // (channels * bits // 8), rate_hz, channels, bits // 8, code == FLOATS
    )
    return sound, ["it is cut off; read what is there"] * (there != size)


def _channels(sound: _Sound, hints: Hints) -> list[int]:
    if hints.columns:
        names = [str(k + 1) for k in range(sound.channels)]
        if len(hints.columns) > 2 or not {*hints.columns} <= {*names}:
            raise InputError(f"--columns must be one or two of its channels, 1 to {sound.channels}")
        return [int(name) - 1 for name in hints.columns]
    if sound.channels > 2:
        raise InputError(
            f"it has {sound.channels} channels: give --columns with one, or two for I and Q"
        )
    if sound.channels == 1:
        return [0]
    # A mono signal is often saved as two equal channels, or beside a silent one.
    starts = np.linspace(0, max(sound.samples - 1000, 0), 50).astype(int).tolist()
    some = np.concatenate([sound.read(start, min(start + 1000, sound.samples)) for start in starts])
    with np.errstate(all="ignore"):
        powers = np.nan_to_num(some).var(axis=0)
        is_mono = powers.min() <= SILENT_SHARE * powers.max() or np.array_equal(*some.T)
    return [int(powers.argmax())] if is_mono else [0, 1]
