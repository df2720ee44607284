"""The .dzt files of GSSI's ground radars."""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edge.readers.file import File
from edge.readers.source import Source
from edge.readers.steps.band import checked_band
from edge.readers.steps.records import Records
from hw.profile import LIGHT_M_S
from native.arrays import Stored

HEADER_BYTES = 1024  # Each channel has a header of this size.
FIELDS = struct.Struct("<2xHHH2xff4xff22xH44x14s")
# Each sample width has a type, and a value that means zero.
WORDS = {8: ("u1", 128), 16: ("<u2", 32_768), 32: ("<i4", 0)}
MARKS = 2  # The first samples of each scan are only a counter and a mark.
ANTENNA = re.compile(rb"(\d+(?:\.\d+)?) ?([MG])Hz", re.IGNORECASE)
# Most antennas are named by a model number, to which letters may be added. These are in MHz.
MODELS = {b"3207": 100, b"5106": 200, b"50270": 270, b"50300": 300, b"350": 350, b"50400": 400}
MODELS |= {b"800": 800, b"50800": 800, b"3101": 900, b"51600": 1600, b"62000": 2000}
MODELS |= {b"62300": 2300, b"52600": 2600}


class _Header(NamedTuple):
    start: int  # The scans start here. It is in bytes, or in kibibytes if it is under 1024.
    samples: int
    bits: int
    scans_per_s: float
    scans_per_m: float
    position_ns: float
    window_ns: float
    channels: int
    antenna: bytes

    @staticmethod
    def of(head: bytes) -> "_Header":
        return _Header(*FIELDS.unpack_from(head.ljust(FIELDS.size, b"\0")))


def fits(file: File) -> bool:
    """The format has no magic number, so its header must make sense."""
    header = _Header.of(file.head)
    is_sound = header.start > 0 and header.samples >= 32 and header.bits in WORDS
    has_scale = 0 <= header.scans_per_s < 1e4 and 1 <= header.window_ns < 1e5
    return is_sound and has_scale and 1 <= header.channels <= 4


def read(file: File) -> Source:
    header = _Header.of(file.head)
    channel, (kind, zero) = file.hints.channel(header.channels, "channels"), WORDS[header.bits]
    offset = HEADER_BYTES * header.start
    if header.start >= HEADER_BYTES:
        offset = max(header.start, HEADER_BYTES * header.channels)
    records = Records(file.path, offset, [("scans", kind, (header.channels, header.samples))])
    notes = records.notes
    if header.channels > 1:
        own = _Header.of(file.head[HEADER_BYTES * channel :])
        header = own if own.samples == header.samples and own.window_ns >= 1 else header
        notes.append(f"read channel {channel + 1} of {header.channels}; --columns chooses")
    if header.scans_per_m > 0:
        notes.append("it was set up for a survey line: breathing shows only to a radar at rest")

    def chunks() -> Iterator[Stored]:
        for chunk in records.chunks():
            scans = chunk["scans"][:, channel].astype(np.float32) - zero
            scans[:, :MARKS] = scans[:, MARKS : MARKS + 1]
            yield scans

    m_per_ns, has_zero = LIGHT_M_S * 1e-9 / 2, 0 < abs(header.position_ns) < header.window_ns
    step_m = m_per_ns * header.window_ns / header.samples
    facts = {
        "frame_rate_hz": header.scans_per_s or None,
        "range_step_m": step_m,
        "range_start_m": m_per_ns * header.position_ns if has_zero else None,
    }
    first, used_m = next(chunks(), np.zeros(0)), file.hints.facts.get("range_step_m") or step_m
    facts |= checked_band(first, used_m, _nominal_hz(header.antenna), notes)
    shape = records.count, header.samples
    return Source("gssi", shape, np.dtype(np.float32), chunks, facts, None, tuple(notes))


def _nominal_hz(antenna: bytes) -> float | None:
    if named := ANTENNA.search(antenna):
        return float(named[1]) * (1e9 if named[2] in b"Gg" else 1e6) or None
    model = re.match(rb"\s*D?(\d+)", antenna)
    return 1e6 * MODELS[model[1]] if model and model[1] in MODELS else None
