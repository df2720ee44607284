"""The recordings of XeThru modules: one file, or a folder in which one is split into several."""

import re
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from edge.formats.limits import check_count, check_size
from edge.readers.file import File
from edge.readers.source import Source
from edge.readers.steps.records import Records
from edge.readers.tables.matrix import paired
from hw import InputError
from hw.profile import range_step_m
from hw.xethru.driver import BANDS, DECIMATION, SAMPLING_HZ
from native.arrays import Stored

# If a folder holds several of these kinds, the first is read.
KINDS = ("baseband_iq", "baseband_ap", "datafloat")
LONGEST_GAP = 2**20  # A larger step of the frame counter means a restart.
SURE_BINS = 8  # I values never stay positive in this many bins, frame after frame.
XETHRU_META = b"\xd3\xc2\xb1\xa0"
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


def fits(file: File) -> bool:
    head = file.head
    return (
        bool(_parts(file))
        or head.startswith(XETHRU_META)
        or _is_baseband(head)
        or _is_datafloat(head)
    )


def read(file: File) -> Source:
    if file.head.startswith(XETHRU_META):
        raise InputError("it is the index of a XeThru recording: name its folder, or a data file")
    paths = _parts(file) or [file.path]
    first = File.at(paths[0], file.hints)
    if _is_baseband(first.head):
        return _read_baseband(first, paths)
    if _is_datafloat(first.head):
        return _read_datafloat(first, paths)
    raise InputError(f"{paths[0].name} is damaged, or no XeThru recording: copy it again")


def _parts(file: File) -> list[Path]:
    """A folder's files of one kind, in order. A recorder that stops may leave an empty one."""
    kinds = (file.members(rf"xethru_{kind}_.*\.dat") for kind in KINDS)
    return [path for path in next(filter(None, kinds), []) if path.stat().st_size]


def _is_baseband(head: bytes) -> bool:
    _, bins, step_m, sampling_hz, carrier_hz = struct.unpack_from("<IIfff", head.ljust(20, b"\0"))
    return bool(bins and 1e-3 < step_m < 1 and 1e8 < sampling_hz < 1e11 and 1e9 < carrier_hz < 1e11)


def _is_datafloat(head: bytes) -> bool:
    content, _, count = struct.unpack_from("<III", head.ljust(12, b"\0"))
    again = head[12 + 4 * count : 24 + 4 * count]
    return bool(
        content < 256 and 1 < count <= 4096 and again[:4] == head[:4] and again[8:] == head[8:12]
    )


def _source(
    first: File,
    paths: list[Path],
    layout: list[Any],
    facts: dict[str, Any],
    convert: Callable[[Stored], Stored],
) -> Source:
    """Each record of `layout` has a counter, then fields that never change, and then its data."""
    parts = [Records(path, 0, layout) for path in paths]
    counters, settings = list[Stored](), set[bytes]()
    if not parts[0].count:
        raise InputError("it is cut off before the end of its first frame")
    check_count(sum(part.count for part in parts))
    for path, part in zip(paths, parts, strict=True):
        for number, chunk in enumerate(part.chunks()):
            settings |= {row.tobytes() for row in np.unique(chunk["settings"], axis=0)}
            if len(settings) > 1:
                raise InputError(
                    "its frames change size part-way: it is damaged, or the range was changed"
                )
            starts_anew = (
                counters and not 0 < (chunk["counter"][:1] - counters[-1][-1:]) < LONGEST_GAP
            )
            if starts_anew and not number:
                raise InputError(
                    f"the frame counter does not run on in {path.name}, which is another "
                    "recording: keep each in a folder of its own, or name one file"
                )
            counters.append(chunk["counter"].copy())
    steps = np.diff(np.concatenate(counters))  # The steps are unsigned, so the counter may wrap.
    index = np.r_[0, np.cumsum(np.where((steps > 0) & (steps < LONGEST_GAP), steps, 1))]
    facts["frame_rate_hz"] = _meta_rate(first.path, index)
    if not (rate_hz := facts["frame_rate_hz"] or first.hints.frame_rate_hz(None)):
        raise InputError(
            f"frame_rate_hz missing: give --frame-rate, or keep its {META_NAME} beside it"
        )

    def chunks() -> Iterator[Stored]:
        return (convert(chunk["data"]) for part in parts for chunk in part.chunks())

    some, notes = next(chunks()), [note for part in parts for note in part.notes]
    notes += [f"joined {len(paths)} files, from {paths[0].name} on"] * (len(paths) > 1)
    shape = len(index), some.shape[1]
    return Source("xethru", shape, some.dtype, chunks, facts, index / rate_hz, tuple(notes))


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


def _read_baseband(first: File, paths: list[Path]) -> Source:
    _, bins, step_m, _, carrier_hz, start_m = struct.unpack_from("<IIffff", first.head)
    facts = {
        "range_step_m": step_m,
        "range_start_m": start_m,
        "carrier_hz": carrier_hz,
        "bandwidth_hz": BANDS[3][1],
    }
    check_size(8 * bins, "its header claims a frame of")
    layout = [("counter", "<u4"), ("settings", "<u4", (5,)), ("data", "<f4", (2 * bins,))]
    some = next(Records(first.path, 0, layout).chunks(), None)
    if some is None or not _is_polar(first, *np.split(some["data"], 2, axis=1)):
        return _source(first, paths, layout, facts, paired)

    def from_power_and_phase(data: Stored) -> Stored:
        return np.asarray(np.sqrt(np.abs(data[:, :bins])) * np.exp(1j * data[:, bins:]))

    return _source(first, paths, layout, facts, from_power_and_phase)


def _is_polar(file: File, firsts: Stored, seconds: Stored) -> bool:
    """Whether the file holds power and phase. Its header is the same as for I and Q.

    The values usually tell the two apart. If they cannot, the vendor's name for the file does.
    """
    if file.hints.iq or file.hints.is_polar:
        return file.hints.is_polar
    if (firsts < 0).any() or (np.abs(seconds) > 2 * np.pi + 0.01).any():
        return False
    if firsts.shape[1] >= SURE_BINS and np.abs(seconds).max() > 1:
        return True
    if kind := re.search("_(iq|ap)_", file.path.name.lower()):
        return kind[1] == "ap"
    raise InputError(
        "it is not clear whether it holds I and Q, or power and phase: "
        "give --samples iq or --samples polar"
    )


def _read_datafloat(first: File, paths: list[Path]) -> Source:
    hints = first.hints
    is_iq = hints.iq if hints.iq is not None else getattr(hints.profile, "iq", None)
    if is_iq is None:
        raise InputError(
            "it does not say whether it is RF or I/Q: give --samples rf or --samples iq"
        )
    facts = {"range_step_m": range_step_m(SAMPLING_HZ / (DECIMATION if is_iq else 1))}
    if is_iq:  # RF frames show their own band, but I/Q frames do not.
        facts |= {"carrier_hz": BANDS[3][0], "bandwidth_hz": BANDS[3][1]}
    floats = struct.unpack_from("<I", first.head, 8)[0]
    header = [("content", "<u4"), ("counter", "<u4"), ("settings", "<u4", (1,))]
    layout = [*header, ("data", "<f4", (floats,))]
    return _source(first, paths, layout, facts, paired if is_iq else np.asarray)
