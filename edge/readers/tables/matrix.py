"""Reads a bare matrix as frames: which way round it lies, and which of its columns are data.

Whatever is inferred is stated in a note. If something cannot be inferred, the error names the
option that gives it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from edge.formats.limits import CHUNK_BYTES, check_count
from edge.readers.source import Hints, Source
from edge.readers.steps.sweeps import Frequencies, ranged
from edge.readers.tables import flattened, long_sweeps
from edge.readers.tables.columns import NARROW, Column, layout_of
from edge.readers.tables.lazy import Lazy
from hw import InputError
from native.arrays import Complex, Stored

# Frames repeat one background, so they vary this many times less from one to the next than within.
ORIENTATION_RATIO = 4.0


class Table(NamedTuple):
    """A matrix, and what stands beside it. `columns` are known if it has names or a clock."""

    format: str
    values: Lazy
    columns: Sequence[Column] = ()
    facts: Mapping[str, Any] = {}
    clock: tuple[Column, Stored] | None = None
    frames_in: str | None = None
    notes: Sequence[str] = ()
    sweeps: Frequencies | None = None  # This is set if each frame is a network analyser's sweep.


def interpret(table: Table, hints: Hints) -> Source:
    if long_sweeps.fits(table.values, table.columns):
        return long_sweeps.read(table.format, table.values, table.columns, table.notes, hints)
    source = _as_frames(table, hints)
    sweeps = table.sweeps or long_sweeps.frequencies_in_heads(table.columns, source)
    return ranged(source, sweeps, hints) if sweeps else source


def _as_frames(table: Table, hints: Hints) -> Source:
    values, columns, facts, notes = (
        table.values,
        list(table.columns),
        dict(table.facts),
        [*table.notes],
    )
    if len(values.sizes) > 2 or values.dtype.kind not in "fiuc" or not all(values.sizes):
        mend = ": for an FMCW radar's beat samples, give --chirp" * (len(values.sizes) > 2)
        raise InputError(
            f"the frames must be a matrix of numbers, not {values.dtype} {values.shape}{mend}"
        )
    check_count(max(values.shape))
    if values.shape[1] == 1 and not table.clock:
        values = flattened.folded(values, hints, facts, notes)
        columns = columns[: values.shape[1] == 1]
    elif (hints.frames_in or table.frames_in or _way(values, columns, notes)) == "columns":
        values, columns = values.T if len(values.sizes) > 1 else values, []
    first = int(values.shape[1] >= NARROW and _is_axis(values[:1, 1:][0]))
    notes += ["left out the first frame, which rises evenly like an axis"] * first
    count = values.shape[1]
    columns = (columns or [Column()] * count) + ([table.clock[0]] if table.clock else [])

    def column(k: int) -> Stored:
        if table.clock and k == count:
            return table.clock[1][first:]
        return values[first:, k : k + 1][:, 0]

    # The file's own facts count as hints. They help to tell a clock's unit, and range cells from
    # curves.
    known = {n: float(np.ravel(v)[0].real) for n, v in facts.items()} | hints.facts
    layout = layout_of(columns, column, replace(hints, facts=known))
    if count in layout.data + layout.quadrature:
        raise InputError(
            f"{columns[-1].name} must rise from frame to frame: correct it, or leave it out"
        )
    if table.format == "text" or len(layout.data) < len(columns) or layout.join:
        notes.append(f"read {layout.words}")
    step = max(1, 4 * CHUNK_BYTES // (count * values.dtype.itemsize))

    def frames_of(rows: Stored) -> Stored:
        if layout.join:
            return layout.join(rows[:, layout.data].real, rows[:, layout.quadrature].real)
        return rows if len(layout.data) == count else rows[:, layout.data]

    def chunks() -> Iterator[Stored]:
        starts = range(first, values.shape[0], step)
        return (frames_of(values[start : start + step, :]) for start in starts)

    shape, dtype = (values.shape[0] - first, len(layout.data)), frames_of(values[:1, :]).dtype
    return Source(table.format, shape, dtype, chunks, facts, layout.time_s, tuple(notes))


def paired(frames: Stored) -> Complex:
    """Real frames that hold all their I values and then all their Q values, as complex."""
    half, odd = divmod(frames.shape[1], 2)
    if odd:
        raise InputError(
            f"{frames.shape[1]} columns cannot be half I and half Q: leave out --samples iq"
        )
    return frames[:, :half] + 1j * frames[:, half:]


def _way(values: Lazy, columns: Sequence[Column], notes: list[str]) -> str:
    """Whether a frame is a row or a column."""
    rows, count = values.shape
    stems = {column.stem for column in columns if not column.is_text}
    if len(stems - {""}) > 1 or any(c.is_time_of_day or c.time_unit for c in columns[:3]):
        return "rows"
    if min(rows, count) < NARROW:  # With only a few channels and a clock, time runs the long way.
        way = "rows" if rows >= count else "columns"
    else:
        # The edges are left out, because they may hold a clock.
        sample = values[2 : -1 : -(-rows // 300), 2 : -1 : -(-count // 300)]
        sample = np.nan_to_num(sample.astype(complex), posinf=0, neginf=0)
        with np.errstate(all="ignore"):
            down, across = (_departure(sample, axis) for axis in (0, 1))
        if down == across == 0:
            return "rows"  # It is blank either way.
        if not (down * ORIENTATION_RATIO < across or across * ORIENTATION_RATIO < down):
            raise InputError(
                "it is not clear whether a frame is a row or a column: "
                "give --frames-in rows or --frames-in columns"
            )
        way = "rows" if down < across else "columns"
    if way == "columns":
        notes.append("took each column as a frame; --frames-in rows overrides that")
    return way


def _departure(sample: Complex, axis: int) -> float:
    real, imag = (np.median(part, axis, keepdims=True) for part in (sample.real, sample.imag))
    return float(np.mean(np.abs(sample - real - 1j * imag)) ** 2)


def _is_axis(row: Stored) -> bool:
    steps = np.diff(row.real.astype(float))
    return bool(not row.imag.any() and steps.min() > 0 and np.ptp(steps) < 0.1 * steps.mean())
