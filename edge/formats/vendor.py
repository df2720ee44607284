"""The binary files of XeThru modules and of Salsa boards, which carry an NVA6100 or an X2."""

import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from edge.formats.limits import CHUNK_BYTES, check_size
from edge.formats.matrix import paired
from edge.formats.recording import Hints, Source
from hw import InputError
from hw.nva6100.registers import GENERATORS
from hw.profile import range_step_m
from hw.xethru.driver import BANDS, DECIMATION, SAMPLING_HZ
from native.arrays import Stored

SALSA, XETHRU_META = b"\xa2\x00\xfe\xfe", b"\xd3\xc2\xb1\xa0"
META_NAME = "xethru_recording_meta.dat"
META_ENTRY = np.dtype(
    [
        ("kind", "u1"),
        ("type", "<u4"),
        ("size", "<u4"),
        ("file", "<u4"),
        ("at", "<u8"),
        ("total", "<u8"),
        ("ms", "<u4"),
    ]
)
SALSA_BANDS = {10: "medium", 11: "low"}  # by board: Cayenne and Chipotle
X2_SAMPLING_HZ = 39e9


def _records(
    path: Path, offset: int, layout: list[Any], most: int | None = None
) -> tuple[int, Callable[[], Iterator[Stored]], list[str]]:
    """How many whole records there are, a reader of them in chunks, and a note if it is cut off."""
    dtype = np.dtype(layout)
    count, spare = divmod(max(path.stat().st_size - offset, 0), dtype.itemsize)
    is_cut = bool(spare) if most is None else count < most
    count, step = count if most is None else min(count, most), max(1, CHUNK_BYTES // dtype.itemsize)

    def chunks() -> Iterator[Stored]:
        for start in range(0, count, step):
            yield np.fromfile(
                path, dtype, min(step, count - start), offset=offset + start * dtype.itemsize
            )

    return count, chunks, [f"it is cut off; read its {count} whole frames"] if is_cut else []


def is_baseband(head: bytes) -> bool:
    _, bins, step_m, sampling_hz, carrier_hz = struct.unpack_from("<IIfff", head.ljust(20, b"\0"))
    return bool(bins and 1e-3 < step_m < 1 and 1e8 < sampling_hz < 1e11 and 1e9 < carrier_hz < 1e11)


def is_datafloat(head: bytes) -> bool:
    content, _, count = struct.unpack_from("<III", head.ljust(12, b"\0"))
    again = head[12 + 4 * count : 24 + 4 * count]
    return bool(
        content < 256 and 1 < count <= 4096 and again[:4] == head[:4] and again[8:] == head[8:12]
    )


def _xethru(
    path: Path,
    header: list[Any],
    floats: int,
    facts: dict[str, Any],
    hints: Hints,
    convert: Callable[[Stored], Stored],
) -> Source:
    check_size(4 * floats, "its header claims a frame of")
    count, chunks, notes = _records(path, 0, [*header, ("data", "<f4", (floats,))])
    if not count:
        raise InputError("it is cut off before the end of its first frame")
    heads = np.concatenate(
        [np.stack([chunk["counter"], chunk["size"]], axis=1) for chunk in chunks()]
    )
    if (heads[:, 1] != heads[0, 1]).any():
        raise InputError("its frames change size part-way: it is damaged, or the range was changed")
    steps = np.diff(heads[:, 0])  # unsigned, so the counter may wrap
    index = np.r_[0, np.cumsum(np.where((steps > 0) & (steps < 2**20), steps, 1))]
    facts["frame_rate_hz"] = _meta_rate(path, index)
    rate_hz = facts["frame_rate_hz"] or hints.frame_rate_hz(None)
    if not rate_hz:
        raise InputError(
            f"frame_rate_hz missing: give --frame-rate, or keep its {META_NAME} beside it"
        )
    first = convert(next(chunks())["data"])
    return Source(
        "xethru",
        (count, first.shape[1]),
        first.dtype,
        lambda: (convert(c["data"]) for c in chunks()),
        facts,
        index / rate_hz,
        tuple(notes),
    )


def _meta_rate(path: Path, index: Stored) -> float | None:
    """The meta file has each frame's time of arrival, so a line through them gives the rate."""
    meta = path.with_name(META_NAME)
    data = meta.read_bytes() if meta.is_file() and meta.stat().st_size < 2**28 else b""
    start = 93 + int.from_bytes(data[85:89], "little")
    if not data.startswith(XETHRU_META) or path.name.encode() not in data or start >= len(data):
        return None
    entries = np.frombuffer(data, META_ENTRY, (len(data) - start) // META_ENTRY.itemsize, start)
    entries = entries[: np.argmax(np.r_[entries["kind"], 0] != 1)]
    arrivals_ms = entries["ms"][entries["type"] == entries["type"][:1]][: len(index)]
    if len(arrivals_ms) < 10 or len({*entries["type"].tolist()}) > 1 or not np.ptp(arrivals_ms):
        return None
    return float(1000 / np.polyfit(index[: len(arrivals_ms)], arrivals_ms.astype(float), 1)[0])


def read_baseband(path: Path, head: bytes, hints: Hints) -> Source:
    _, bins, step_m, _, carrier_hz, start_m = struct.unpack_from("<IIffff", head)
    facts = {
        "range_step_m": step_m,
        "range_start_m": start_m,
        "carrier_hz": carrier_hz,
        "bandwidth_hz": BANDS[3][1],
    }
    # The amplitude and phase file has the same header; its first half is a power, never negative.
    first = np.frombuffer(head, "<f4", min(2 * bins, (len(head) - 24) // 4), 24)
    is_polar = (
        bins >= 16
        and (first[:bins] >= 0).all()
        and 1 < np.abs(first[bins:]).max(initial=0) <= 2 * np.pi
    )

    def convert(data: Stored) -> Stored:
        return (
            np.sqrt(np.abs(data[:, :bins])) * np.exp(1j * data[:, bins:])
            if is_polar
            else paired(data)
        )

    return _xethru(
        path,
        [("counter", "<u4"), ("size", "<u4"), ("scale", "<f4", (4,))],
        2 * bins,
        facts,
        hints,
        convert,
    )


def read_datafloat(path: Path, head: bytes, hints: Hints) -> Source:
    is_iq = hints.iq if hints.iq is not None else getattr(hints.profile, "iq", None)
    if is_iq is None:
        raise InputError(
            "it does not say whether it is RF or I/Q: give --samples rf or --samples iq"
        )
    facts = {"range_step_m": range_step_m(SAMPLING_HZ / (DECIMATION if is_iq else 1))}
    if is_iq:  # RF frames show their own band
        facts |= {"carrier_hz": BANDS[3][0], "bandwidth_hz": BANDS[3][1]}
    header = [("content", "<u4"), ("counter", "<u4"), ("size", "<u4")]
    return _xethru(
        path,
        header,
        struct.unpack_from("<I", head, 8)[0],
        facts,
        hints,
        paired if is_iq else np.asarray,
    )


def read_salsa(path: Path, head: bytes) -> Source:
    """The extended FrameLogger layout. Counters are linear in voltage, and serve as they are."""
    board, sampling_hz, speed = struct.unpack_from("<idi", head, 24)
    if board in SALSA_BANDS:
        _, carrier_hz, bandwidth_hz = GENERATORS[
            SALSA_BANDS[board], ("slow", "nominal", "fast")[speed]
        ]
        facts, at = (
            {
                "range_step_m": range_step_m(sampling_hz or np.inf),
                "carrier_hz": carrier_hz,
                "bandwidth_hz": bandwidth_hz,
            },
            48,
        )
    elif board == 2:  # an X2, whose stored sampling rate is garbage
        facts, at = (
            {
                "range_step_m": range_step_m(X2_SAMPLING_HZ),
                "range_start_m": struct.unpack_from("<f", head, 36)[0],
            },
            44,
        )
    else:
        raise InputError(
            "it is a Salsa file without frame times: record with the extended FrameLogger"
        )
    samples, frames, _, facts["frame_rate_hz"] = struct.unpack_from("<IIII", head, at)
    check_size(frames * (8 + 4 * samples), "its header claims")
    count, chunks, notes = _records(
        path, at + 16 + 8 * frames, [("data", "<u4", (samples,))], frames
    )
    time_s = np.fromfile(path, "<f8", count, offset=at + 16)
    return Source(
        "salsa",
        (count, samples),
        np.dtype("<u4"),
        lambda: (c["data"] for c in chunks()),
        facts,
        time_s,
        tuple(notes),
    )
