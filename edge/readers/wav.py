"""A Doppler module's output, as a sound card recorded it: mono, or I left and Q right."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge.formats.limits import CHUNK_BYTES
from edge.readers.file import File
from edge.readers.source import Hints, Source
from edge.readers.steps.records import unsigned_bits, with_sign
from edge.readers.steps.stream import thinned
from edge.readers.tables.lazy import Store
from hw import InputError
from native.arrays import Real, Stored

FASTEST_HZ, MOST_CHANNELS, MOST_CHUNKS = 768_000, 32, 1000
INTEGERS, FLOATS, EXTENSIBLE = 1, 3, 0xFFFE
SILENT_SHARE = 1e-6  # A channel is silent if it has less than this share of the other's power.


class _Sound(NamedTuple):
    store: Store
    offset: int
    samples: int
    rate_hz: int
    channels: int
    width: int  # This is the number of bytes in a sample.
    is_float: bool
    # It is set if the samples fill only these bits, without their sign.
    low_bits: int | None = None

    def read(self, start: int, stop: int) -> Real:
        """The samples from `start` up to `stop`, as [samples, channels]."""
        size = self.width * self.channels
        data = self.store.read(self.offset + start * size, (stop - start) * size)
        if self.width == 3:
            padded = np.pad(np.frombuffer(data, "u1").reshape(-1, 3), ((0, 0), (1, 0)))
            values = padded.view("<i4") >> 8
        else:
            kind = "f" if self.is_float else "i" if self.width > 1 else "u"
            values = np.frombuffer(data, f"<{kind}{self.width}")
        values = with_sign(values, self.low_bits).reshape(-1, self.channels)
        return np.asarray(values.astype(float) - 128 * (self.width == 1))

    def some(self) -> Real:
        """Some samples from all over the file."""
        starts = np.linspace(0, max(self.samples - 1000, 0), 50).astype(int).tolist()
        return np.concatenate([self.read(at, min(at + 1000, self.samples)) for at in starts])


def fits(file: File) -> bool:
    return file.head[:4] in (b"RIFF", b"RF64") and file.head[8:12] == b"WAVE"


def read(file: File) -> Source:
    sound, notes = _open(file.path)
    if sound.samples < 2:
        raise InputError(f"there is nothing to analyse in {sound.samples} samples")
    if sound.width == 4 and not sound.is_float:  # arecord writes 24-bit samples in this way.
        sound = sound._replace(low_bits=unsigned_bits(sound.some(), (24,)))
    channels, step = _channels(sound, file.hints), CHUNK_BYTES // (8 * sound.channels)
    what = "I from channel {}, and Q from channel {}" if len(channels) == 2 else "channel {} alone"
    notes.append(f"read {what.format(*(k + 1 for k in channels))}")

    def chunks() -> Iterator[Stored]:
        for start in range(0, sound.samples, step):
            samples = sound.read(start, min(start + step, sound.samples)).take(channels, axis=1)
            yield samples.view(complex) if len(channels) == 2 else samples

    dtype = np.dtype(complex if len(channels) == 2 else float)
    source = Source("wav", (sound.samples, 1), dtype, chunks, {}, None, tuple(notes))
    return thinned(source, sound.rate_hz, file.hints)


def _open(path: Path) -> tuple[_Sound, list[str]]:
    store, at, end, form = Store(path.open("rb")), 12, path.stat().st_size, b""
    long_size = None
    for _ in range(MOST_CHUNKS):
        name, size = struct.unpack("<4sI", store.read(at, 8))
        if name == b"data":
            break
        form = store.read(at + 8, min(size, 40)) if name == b"fmt " else form
        if name == b"ds64":  # RF64 keeps its sizes here.
            long_size = struct.unpack("<8xQ", store.read(at + 8, 16))[0]
        at += 8 + size + size % 2
    if name != b"data" or len(form) < 16:
        raise InputError("it is a damaged WAV file: copy it again")
    code, channels, rate_hz, _, align, _ = struct.unpack_from("<HHIIHH", form)
    code = struct.unpack_from("<H", form, 24)[0] if code == EXTENSIBLE else code
    # This is a sample's true size in bytes, whatever the header says of its bits.
    width = align / max(channels, 1)
    if width not in {INTEGERS: (1, 2, 3, 4), FLOATS: (4, 8)}.get(code, ()):
        raise InputError("its sound is compressed: save it as PCM")
    if not (2 <= rate_hz <= FASTEST_HZ and 1 <= channels <= MOST_CHANNELS):
        raise InputError(
            f"{channels} channels at {rate_hz} Hz is past the limit of "
            f"{MOST_CHANNELS} at {FASTEST_HZ}: convert it"
        )
    # A recorder that was stopped short leaves the size at 0, or at its largest.
    size = long_size if long_size is not None and size == 2**32 - 1 else size
    there = min(size or end, end - at - 8)
    sound = _Sound(store, at + 8, there // align, rate_hz, channels, int(width), code == FLOATS)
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
    some = sound.some()
    powers = np.nan_to_num(some).var(axis=0)
    is_mono = powers.min() <= SILENT_SHARE * powers.max() or np.array_equal(*some.T)
    return [int(powers.argmax())] if is_mono else [0, 1]
