"""A network analyser's sweeps in a table: a row for each point, or a column for each frequency."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from edge.formats.limits import CHUNK_BYTES
from edge.readers.source import Hints, Source
from edge.readers.steps.sweeps import THROUGH, Frequencies, band_of, ranged
from edge.readers.tables.cells import number_in
from edge.readers.tables.clocks import usual_step
from edge.readers.tables.columns import Column, Layout, layout_of
from edge.readers.tables.lazy import Lazy
from hw import InputError
from hw.vna.ranging import FEWEST_POINTS
from native.arrays import Indices, Real, Stored

MOST_COLUMNS, SNIFFED_ROWS = 16, 20_000
LOWEST_HEAD_HZ = 1e7  # A smaller number at the head of a column may be a range or a cell.


def fits(values: Lazy, columns: Sequence[Column]) -> bool:
    return _frequency_column(values, columns) is not None


def read(
    format: str, values: Lazy, columns: Sequence[Column], notes: Sequence[str], hints: Hints
) -> Source:
    axis = _frequency_column(values, columns)
    assert axis is not None
    hertz = _column(values, axis).real
    starts, points, dropped = _whole_sweeps(_as_rising(hertz))
    layout, durations_s = _layout(values, columns, axis, starts, points, hints)
    if len(layout.data) != 1 or not (layout.join or _column(values, layout.data[0]).imag.any()):
        raise InputError(
            "it holds sweeps, but it is not clear which columns are S21: give --columns with its "
            "real and imaginary parts, or with its magnitude and phase"
        )
    step = max(1, CHUNK_BYTES // (16 * points * len(columns)))

    def chunks() -> Iterator[Stored]:
        for at in range(0, len(starts), step):
            some = starts[at : at + step]
            rows = values[some[0] : some[-1] + points, :]
            s21 = rows[:, layout.data]
            if layout.join:
                s21 = layout.join(s21.real, rows[:, layout.quadrature].real)
            yield s21[some[:, None] - some[0] + np.arange(points), 0]

    said = [*notes, f"read {layout.words}"]
    said += [f"left out {dropped} sweeps that lack a point"] * bool(dropped)
    shape = len(starts), points
    sweeps = Source(format, shape, np.dtype(complex), chunks, {}, layout.time_s, tuple(said))
    band = band_of(hertz[starts[0] : starts[0] + points], columns[axis].words)
    return ranged(sweeps, band, hints, durations_s)


def frequencies_in_heads(columns: Sequence[Column], source: Source) -> Frequencies | None:
    """The frequencies, if the columns are complex and their names are radio frequencies."""
    heads = [number.real for column in columns if (number := number_in(column.name))]
    is_sweep = source.dtype.kind == "c" and FEWEST_POINTS <= len(heads) == source.shape[1]
    return band_of(np.array(heads), ["hz"]) if is_sweep and min(heads) > LOWEST_HEAD_HZ else None


def _column(values: Lazy, k: int) -> Stored:
    return values[:, k : k + 1][:, 0]


def _frequency_column(values: Lazy, columns: Sequence[Column]) -> int | None:
    """The column that sweeps again and again, and is named a frequency or holds radio ones."""
    if len(values.sizes) != 2 or not 2 <= len(columns) <= MOST_COLUMNS:
        return None
    head = values[:SNIFFED_ROWS, :].real
    for k, column in enumerate(columns):
        if column.is_frequency or (not column.name and head[:, k].min() > LOWEST_HEAD_HZ):
            falls = np.count_nonzero(np.diff(_as_rising(head[:, k])) <= 0)
            repeats = len(np.unique(head[:, k])) <= len(head) / 1.5
            if repeats and 0 < falls <= len(head) / FEWEST_POINTS:
                return k
    return None


def _as_rising(hertz: Real) -> Real:
    """The frequencies, with their sign turned if each sweep starts at its highest."""
    return -hertz if usual_step(hertz) < 0 else hertz


def _whole_sweeps(hertz: Real) -> tuple[Indices, int, int]:
    """The first row of each whole sweep, their number of points, and how many are not whole."""
    starts = np.flatnonzero(~(np.diff(hertz, prepend=np.inf) > 0))
    lengths = np.diff(starts, append=len(hertz))
    points = int(np.bincount(lengths, lengths).argmax())
    whole = starts[lengths == points]
    ends = hertz[np.stack([whole, whole + points - 1])]
    if (np.ptp(ends, axis=1) > 1e-3 * np.ptp(ends) / points).any():
        raise InputError("its sweeps change their band part-way: split it there")
    return whole, points, len(starts) - len(whole)


def _layout(
    values: Lazy, columns: Sequence[Column], axis: int, starts: Indices, points: int, hints: Hints
) -> tuple[Layout, float]:
    """What the other columns are, with a time for each sweep; and how long a sweep takes."""
    ports = [re.search(r"s_?(\d)_?(\d)", column.name.lower()) for column in columns]
    names = [found and "".join(found.groups()) for found in ports]
    measured = {
        name for k, name in enumerate(names) if name and np.ptp(values[:points, k : k + 1].real)
    }
    through = None if hints.columns else next((n for n in THROUGH if n in measured), None)
    left = list(columns)
    for k, name in enumerate(names):
        if k == axis or (through and name and name != through):
            left[k] = columns[k]._replace(is_text=True)

    def column(k: int) -> Stored:
        """A clock has one value for each sweep."""
        whole = _column(values, k)
        # A clock may fall once, at midnight.
        climbs = np.count_nonzero(np.diff(whole.real) < 0) <= 1
        return whole[starts] if climbs else whole

    layout = layout_of(left, column, hints)
    if layout.time_s is None or layout.timer is None:
        return layout, 0.0
    clock = _column(values, layout.timer).real
    period, within = usual_step(clock[starts]), clock[starts + points - 1] - clock[starts]
    lasts = float(np.median(np.nan_to_num(within)))  # A clock's cell may be empty.
    share = lasts * points / (points - 1) / period if period > 0 else 0.0
    return layout, min(share, 1) * usual_step(layout.time_s)
