"""SigMF, in which software radios save their samples: a pair of files, or a tar of pairs."""

import hashlib
import re
import tarfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np

from edge.formats.limits import CHUNK_BYTES, check_size
from edge.formats.sigmf_meta import (
    DATA,
    META,
    Capture,
    Meta,
    check_meta_size,
    dataset_name,
    parse_meta,
    read_meta,
)
from edge.readers.file import File, NoRecording
from edge.readers.source import Source
from edge.readers.steps.stream import Runs, thinned
from edge.readers.tables.lazy import Store
from hw import InputError
from native.arrays import Stored

DATATYPE = re.compile(r"([cr])(?:([fiu])(16|32|64)_([lb])e|([iu])8(?:_[lb]e)?)")
MOST_MEMBERS, MOST_CHANNELS = 1000, 64


class _Pair(NamedTuple):
    meta: Meta
    path: Path  # The dataset lies in this file, from `offset` on.
    offset: int
    size: int


def fits(file: File) -> bool:
    """The samples have no header, so only the file's name shows the format."""
    if file.is_folder:
        return False
    return _is_tar(file) or file.path.suffix.lower() in (DATA, META) or _is_named_by_meta(file)


def read(file: File) -> Source:
    is_tar = _is_tar(file) and file.path.suffix.lower() not in (DATA, META)
    pair = _in_tar(file) if is_tar else _beside(file)
    meta, channels = pair.meta, pair.meta.channels
    if not (datatype := DATATYPE.fullmatch(meta.datatype)):
        raise InputError(f"its core:datatype {meta.datatype!r:.30} is not one of SigMF's")
    is_complex, kind = datatype[1] == "c", datatype[2] or datatype[5]
    dtype = np.dtype(f"{'>' if datatype[4] == 'b' else '<'}{kind}{int(datatype[3] or 8) // 8}")
    if not 1 <= channels <= MOST_CHANNELS:
        raise InputError(f"{channels} channels is past the limit of {MOST_CHANNELS}: split it")
    channel, notes = file.hints.channel(channels, "channels"), list[str]()
    notes += [f"read channel {channel + 1} of {channels}; --columns chooses"] * (channels > 1)
    width = dtype.itemsize * channels * (1 + is_complex)
    store, step = Store(pair.path.open("rb")), CHUNK_BYTES // 8 // channels
    _check_sum(pair, store)
    offset, size = _samples_in(pair)
    first, count, carrier_hz = _longest_tuning(meta.captures, size // width, notes)
    runs = _runs(meta.captures, first, count, notes)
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
    if not (rate_hz := meta.rate_hz or file.hints.frame_rate_hz(None)):
        raise InputError("it has no core:sample_rate: give its samples a second as --frame-rate")
    return thinned(source, rate_hz, file.hints, runs)


def _check_sum(pair: _Pair, store: Store) -> None:
    if not pair.meta.sha512:
        return
    digest = hashlib.sha512()
    for start in range(0, pair.size, CHUNK_BYTES):
        digest.update(store.read(pair.offset + start, min(CHUNK_BYTES, pair.size - start)))
    if digest.hexdigest() != pair.meta.sha512.lower():
        raise InputError(
            "its samples do not have the checksum that core:sha512 gives: copy them again, or "
            f"delete that key from its {META} if they were changed on purpose"
        )


def _samples_in(pair: _Pair) -> tuple[int, int]:
    """The offset and size of the samples, without any bytes before and after them."""
    heads = [capture.header_bytes for capture in pair.meta.captures] or [0]
    if any(heads[1:]):
        raise InputError("it has headers among its samples: save it as a conforming dataset")
    return pair.offset + heads[0], max(pair.size - heads[0] - pair.meta.trailing_bytes, 0)


def _longest_tuning(
    captures: list[Capture], total: int, notes: list[str]
) -> tuple[int, int, float | None]:
    """The first sample, the count and the frequency of the longest run that was not retuned."""
    runs: list[tuple[int, float | None]] = []
    for capture in captures or [Capture(0, None, None, 0)]:
        if not runs or capture.hertz not in (None, runs[-1][1]):
            runs.append((min(max(capture.start, 0), total), capture.hertz))
    ends = [start for start, _ in runs[1:]] + [total]
    (first, hertz), end = max(zip(runs, ends, strict=True), key=lambda run: run[1] - run[0][0])
    if len(runs) > 1:
        notes.append(f"it was retuned, so only samples {first:,} to {end:,} are read")
    return first, end - first, hertz


def _runs(captures: list[Capture], first: int, count: int, notes: list[str]) -> Runs | None:
    """The gaps that core:global_index shows among these samples, if there are any."""
    inside = [one for one in captures if first <= one.start < first + count]
    # A capture that gives no index follows the one before it without a gap.
    marks = [
        (one.start - first, 0 if one.global_index is None else one.global_index - one.start)
        for one in inside
        if one.global_index is not None or one is inside[0]
    ]
    if len({ahead for _, ahead in marks}) < 2:
        return None
    starts, ahead = np.array(marks, float).T
    if (np.diff(starts) < 0).any() or (np.diff(ahead) < 0).any():
        raise InputError(
            f"its core:global_index runs backwards: mend its {META}, or delete that key"
        )
    notes.append(
        f"core:global_index shows that {ahead[-1] - ahead[0]:,.0f} samples were lost, "
        f"in {np.count_nonzero(np.diff(ahead))} gaps"
    )
    return Runs(starts.astype(int), ahead - ahead[0])


def _is_tar(file: File) -> bool:
    return file.head[257:262] == b"ustar"


def _is_named_by_meta(file: File) -> bool:
    """Whether the metadata beside a file of another suffix names that file as its dataset."""
    meta = file.path.with_suffix(META)
    return meta.is_file() and read_meta(meta).dataset == file.path.name


def _beside(file: File) -> _Pair:
    if (path := file.beside(file.path.stem + META)) is None:
        raise InputError(f"keep {file.path.stem}{META} beside it")
    name = dataset_name(meta := read_meta(path), file.path.stem)
    # A conforming pair that was renamed may still name its old dataset.
    if (data := file.beside(name) or file.beside(file.path.stem + DATA)) is None:
        raise InputError(f"keep {name} beside it")
    check_size(size := data.stat().st_size)
    return _Pair(meta, data, 0, size)


def _in_tar(file: File) -> _Pair:
    """Nothing is unpacked. The samples are read where they lie."""
    with tarfile.open(file.path, "r:") as archive:
        members = {m.name: m for m in islice(archive, MOST_MEMBERS + 1) if m.isreg()}
        if len(archive.members) > MOST_MEMBERS:  # type: ignore[attr-defined]
            raise InputError(f"it is past the limit of {MOST_MEMBERS:,} files: unpack it")
    metas = {PurePosixPath(name).stem: name for name in members if name.endswith(META)}
    if not metas:
        raise NoRecording("it is a tar with no SigMF recording: unpack it, and name a file")
    stem = file.hints.variable or (next(iter(metas)) if len(metas) == 1 else "")
    if stem not in metas:
        listing = ", ".join(list(metas)[:12])
        raise InputError(f"it holds {len(metas)} recordings: give --variable, from {listing}")
    text, folder = members[metas[stem]], metas[stem].removesuffix(stem + META)
    check_meta_size(text.size)
    meta = parse_meta(Store(file.path.open("rb")).read(text.offset_data, text.size))
    name = dataset_name(meta, stem)
    if (data := members.get(folder + name) or members.get(folder + stem + DATA)) is None:
        raise InputError(f"it is a tar that lacks {name}: pack it again")
    return _Pair(meta, file.path, data.offset_data, data.size)
