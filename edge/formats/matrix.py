"""Bare matrices: which variable holds the frames, and which way round.

Whatever is inferred is said in a note; whatever cannot be is an error that names the option.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from edge.formats import flattened
from edge.formats.columns import NARROW, Column, layout_of
from edge.formats.lazy import Lazy, of_array, whole
from edge.formats.limits import CHUNK_BYTES, check_count, check_memory
from edge.formats.recording import FACTS, Hints, Source
from hw import InputError
from native.arrays import Complex, Stored

# The names under which files keep their metadata, in lower case without underscores.
ALIASES: dict[str, tuple[str, ...]] = {name: (name.replace("_", ""),) for name in FACTS}
ALIASES["frame_rate_hz"] += ("actualfps", "fps", "framerate")
ALIASES["range_step_m"] += ("binlength", "rangestep")
ALIASES["range_start_m"] += ("framestart", "rangestart")
TIMES = ("times", "time", "frameaxis", "timestamps", "timestamp", "timems", "t")
RANGES = ("rangevector", "rangem", "rangeaxis")
# Frames repeat one background, so they vary this many times less from one to the next than within.
ORIENTATION_RATIO = 4.0
MOST_CURVES = 64


class Table(NamedTuple):
    """A matrix, and what stands beside it. `columns` are known if it has names or a clock."""

    format: str
    values: Lazy
    columns: Sequence[Column] = ()
    facts: Mapping[str, Any] = {}
    clock: tuple[Column, Stored] | None = None
    frames_in: str | None = None
    notes: Sequence[str] = ()


def choose(format: str, variables: Mapping[str, Lazy], hints: Hints) -> Source:
    """The frames among a file's numeric variables, with the metadata that stands beside them."""
    plain = {name.split(".")[-1].lower().replace("_", ""): name for name in variables}

    def named(aliases: Sequence[str], dimensions: int) -> str | None:
        names = (plain[alias] for alias in aliases if alias in plain)
        return next((name for name in names if len(variables[name].sizes) == dimensions), None)

    found = {fact: named(aliases, 0) for fact, aliases in ALIASES.items()}
    facts = {fact: whole(variables[name]) for fact, name in found.items() if name}
    times, ranges = named(TIMES, 1), named(RANGES, 1)
    sizes = {n: v.sizes for n, v in variables.items() if n not in (times, ranges) and all(v.sizes)}
    candidates = [n for n in sizes if len(sizes[n]) > 1] or [n for n in sizes if sizes[n]]
    name = hints.variable or ("frames" if "frames" in variables else None)
    if name is None and len(shapes := {sizes[n] for n in candidates}) == 1:
        if len(candidates) == 1:
            name = candidates[0]
        elif len(shapes.pop()) == 1 and len(candidates) <= MOST_CURVES:
            return interpret(
                _curves(format, variables, candidates, times)._replace(facts=facts), hints
            )
    if name is None or name not in variables:
        listing = ", ".join(
            f"{n} {'x'.join(map(str, variables[n].shape))}" for n in candidates[:12]
        )
        problem = (
            f"it has no variable {name}"
            if name
            else "it is not clear which variable holds the frames"
        )
        raise InputError(
            f"{problem}: give --variable, from {listing}"
            if listing
            else "it holds no matrix of numbers"
        )
    if ranges and len(ranges_m := whole(variables[ranges])):
        facts = {"range_start_m": ranges_m[:1], "range_step_m": np.diff(ranges_m).mean()} | facts
    values = variables[name]
    lengths = [variables[axis].sizes[0] if axis else None for axis in (times, ranges)]
    fits = [
        all(n in (None, size) for n, size in zip(lengths, shape, strict=False))
        for shape in (values.shape, values.shape[::-1])
    ]
    clock = (Column(times), whole(variables[times])) if times and any(fits) else None
    known = None if fits[0] == fits[1] else "rows" if fits[0] else "columns"
    return interpret(Table(format, values, (), facts, clock, known), hints)


def _curves(
    format: str, variables: Mapping[str, Lazy], names: list[str], times: str | None
) -> Table:
    """Vectors of one length are the columns of a table."""
    count = variables[names[0]].sizes[0]
    names = [times, *names] if times and variables[times].sizes == (count,) else names
    check_memory(32 * count * len(names))
    values = np.column_stack([whole(variables[name]) for name in names])
    return Table(format, of_array(values), list(map(Column, names)))


def interpret(table: Table, hints: Hints) -> Source:
    values, columns, facts, notes = (
        table.values,
        list(table.columns),
        dict(table.facts),
        [*table.notes],
    )
    if len(values.sizes) > 2 or values.dtype.kind not in "fiuc" or not all(values.sizes):
        raise InputError(
            f"the frames must be a matrix of numbers, not {values.dtype} {values.shape}"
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

    # What the file states counts as given, for telling a clock's unit and cells from curves.
    known = {n: float(np.ravel(v)[0].real) for n, v in facts.items()} | hints.facts
    layout = layout_of(columns, column, replace(hints, facts=known))
    if count in layout.data + layout.quadrature:
        raise InputError(
            f"{columns[-1].name} must rise from frame to frame: correct it, or leave it out"
        )
    if table.format == "text" or len(layout.data) < len(columns):
        notes.append(f"read {layout.words}")
    step = max(1, 4 * CHUNK_BYTES // (count * values.dtype.itemsize))

    def frames_of(rows: Stored) -> Stored:
        if layout.quadrature:
            return np.asarray(rows[:, layout.data].real + 1j * rows[:, layout.quadrature].real)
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
    if min(rows, count) < NARROW:  # a few channels and a clock: time is the long way
        way = "rows" if rows >= count else "columns"
    else:
        sample = values[2 : -1 : -(-rows // 300), 2 : -1 : -(-count // 300)]  # without any clock
        sample = np.nan_to_num(sample.astype(complex), posinf=0, neginf=0)
        with np.errstate(all="ignore"):
            down, across = (_departure(sample, axis) for axis in (0, 1))
        if down == across == 0:
            return "rows"  # blank either way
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
