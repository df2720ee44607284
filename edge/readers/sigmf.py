"""SigMF, in which software radios save their samples: a pair of files, or a tar of pairs."""

import json
import re
import tarfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from edge.formats.limits import CHUNK_BYTES, check_size
from edge.readers.file import File
from edge.readers.source import Hints, Source
from edge.readers.steps.stream import thinned
from edge.readers.tables.lazy import Store
from hw import InputError
from native.arrays import Stored

DATA, META = ".sigmf-data", ".sigmf-meta"
DATATYPE = re.compile(r"([cr])(?:([fiu])(16|32|64)_([lb])e|([iu])8(?:_[lb]e)?)")
MOST_META_BYTES, MOST_MEMBERS, MOST_CHANNELS = 2**24, 1000, 64


class _Pair(NamedTuple):
    meta: bytes
    path: Path  # The samples lie in this file, from `offset` on.
    offset: int
    size: int


def fits(file: File) -> bool:
    """The samples have no header, so only the file's name shows the format."""
    is_tar = file.head[257:262] == b"ustar"
    return not file.is_folder and (is_tar or file.path.suffix.lower() in (DATA, META))


def read(file: File) -> Source:
    pair = _beside(file) if file.path.suffix.lower() in (DATA, META) else _in_tar(file)
    try:
        meta = json.loads(pair.meta)
        top, captures = dict(meta["global"]), [dict(one) for one in meta.get("captures", [])]
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(f"its {META} is not valid SigMF: copy it again") from None
    if not (datatype := DATATYPE.fullmatch(str(top.get("core:datatype")))):
        raise InputError(
            f"its core:datatype {top.get('core:datatype')!r:.30} is not one of SigMF's"
        )
    is_complex, kind = datatype[1] == "c", datatype[2] or datatype[5]
    dtype = np.dtype(f"{'>' if datatype[4] == 'b' else '<'}{kind}{int(datatype[3] or 8) // 8}")
    if not 1 <= (channels := int(top.get("core:num_channels", 1))) <= MOST_CHANNELS:
        raise InputError(f"{channels} channels is past the limit of {MOST_CHANNELS}: split it")
    channel, notes = file.hints.channel(channels, "channels"), list[str]()
    notes += [f"read channel {channel + 1} of {channels}; --columns chooses"] * (channels > 1)
    width = dtype.itemsize * channels * (1 + is_complex)
    offset, size = _samples_in(pair, top, captures)
    first, count, carrier_hz = _longest_tuning(captures, size // width, notes)
    store, step = Store(pair.path.open("rb")), CHUNK_BYTES // 8 // channels
    zero = 2.0 ** (8 * dtype.itemsize - 1) if kind == "u" else 0.0

    def chunks() -> Iterator[Stored]:
        for start in range(first, first + count, step):
            rows = min(step, first + count - start)
            words = np.frombuffer(store.read(offset + start * width, rows * width), dtype)
            parts = words.reshape(rows, channels, -1)[:, channel].astype(float) - zero
            yield parts.view(complex) if is_complex else parts

    notes += ["it is cut off; read its whole samples"] * bool(size % width)
    facts = {"carrier_hz": carrier_hz or None}
    dtype_out = np.dtype(complex if is_complex else float)
    source = Source("sigmf", (count, 1), dtype_out, chunks, facts, None, tuple(notes))
    return thinned(source, _rate_hz(top, file.hints), file.hints)


def _rate_hz(top: dict[str, Any], hints: Hints) -> float:
    if not (rate_hz := top.get("core:sample_rate") or hints.frame_rate_hz(None)):
        raise InputError("it has no core:sample_rate: give its samples a second as --frame-rate")
    return float(rate_hz)


def _samples_in(
    pair: _Pair, top: dict[str, Any], captures: list[dict[str, Any]]
) -> tuple[int, int]:
    """The offset and size of the samples, without any bytes before and after them."""
    heads = [int(capture.get("core:header_bytes", 0)) for capture in captures] or [0]
    if any(heads[1:]):
        raise InputError("it has headers among its samples: save it as a conforming dataset")
    size = pair.size - heads[0] - int(top.get("core:trailing_bytes", 0))
    return pair.offset + heads[0], max(size, 0)


def _longest_tuning(
    captures: list[dict[str, Any]], total: int, notes: list[str]
) -> tuple[int, int, float | None]:
    """The first sample, the count and the frequency of the longest run that was not retuned."""
    runs: list[tuple[int, float | None]] = []
    for capture in captures or [{}]:
        hertz = capture.get("core:frequency", runs[-1][1] if runs else None)
        if not runs or hertz != runs[-1][1]:
            runs.append((min(max(int(capture.get("core:sample_start", 0)), 0), total), hertz))
    ends = [start for start, _ in runs[1:]] + [total]
    (first, hertz), end = max(zip(runs, ends, strict=True), key=lambda run: run[1] - run[0][0])
    if len(runs) > 1:
        notes.append(f"it was retuned, so only samples {first:,} to {end:,} are read")
    return first, end - first, hertz


def _beside(file: File) -> _Pair:
    data, meta = (file.beside(file.path.stem + suffix) for suffix in (DATA, META))
    if data is None or meta is None:
        raise InputError(f"keep {file.path.stem}{META if data else DATA} beside it")
    _check_meta(meta.stat().st_size)
    check_size(size := data.stat().st_size)
    return _Pair(meta.read_bytes(), data, 0, size)


def _in_tar(file: File) -> _Pair:
    """Nothing is unpacked. The samples are read where they lie."""
    with tarfile.open(file.path, "r:") as archive:
        members = {m.name: m for m in islice(archive, MOST_MEMBERS + 1) if m.isreg()}
        if len(archive.members) > MOST_MEMBERS:  # type: ignore[attr-defined]
            raise InputError(f"it is past the limit of {MOST_MEMBERS:,} files: unpack it")
        stems = [name.removesuffix(META) for name in members if name.endswith(META)]
        named = {Path(stem).name: stem for stem in stems if stem + DATA in members}
        if not named:
            raise InputError("it is a tar with no SigMF recording: unpack it, and name a file")
        name = file.hints.variable or (next(iter(named)) if len(named) == 1 else "")
        if name not in named:
            listing = ", ".join(list(named)[:12])
            raise InputError(f"it holds {len(named)} recordings: give --variable, from {listing}")
        meta, data = (members[named[name] + suffix] for suffix in (META, DATA))
    _check_meta(meta.size)
    text = Store(file.path.open("rb")).read(meta.offset_data, meta.size)
    return _Pair(text, file.path, data.offset_data, data.size)


def _check_meta(size: int) -> None:
    if size > MOST_META_BYTES:
        raise InputError(
            f"its {META} is past the limit of {MOST_META_BYTES >> 20} MiB: drop its annotations"
        )
