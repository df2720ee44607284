"""What each column of a table is: a clock, a counter, I, Q, data, or to be ignored.

It goes by names and units first, and then by values. What it cannot settle it refuses.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from edge.readers.source import Hints
from edge.readers.tables import clocks, polar
from hw import InputError
from native.arrays import Real, Stored

FEWEST_ROWS = 8  # It takes this many rows to see that a column rises.
NARROW = 8  # A table with fewer columns holds curves. A wider one holds frames.
CLOCK_WORDS = {"t", "time", "times", "timestamp", "timestamps", "datetime", "clock", "epoch"}
CLOCK_WORDS |= {"elapsed", "stamp", "ts", "tick", "ticks", "uptime"}
COUNTER_WORDS = {"index", "idx", "frame", "count", "counter", "sample", "seq", "sequence", "n"}
COUNTER_WORDS |= {"no", "nr", "id", "unnamed", "packet", "row"}
I_WORDS, Q_WORDS = {"i", "re", "real", "inphase"}, {"q", "im", "imag", "quad", "quadrature"}
FREQUENCY_WORDS = {"f", "freq", "freqs", "frequency", "frequencies", "hz", "khz", "mhz", "ghz"}
# A single channel that seems longer than this may really be a thousand times as fast.
LONGEST_GUESSED_S = 4 * 3600


class Column(NamedTuple):
    """One column, as the file's reader found it."""

    name: str = ""
    unit: str = ""
    is_text: bool = False
    is_time_of_day: bool = False  # If this is true, its values are seconds since midnight.

    @property
    def words(self) -> list[str]:
        text = f"{self.name} {self.unit}".replace("dB", " db")
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])(?!S\b)", " ", text)
        text = unicodedata.normalize("NFKC", spaced).lower().replace("in-phase", "inphase")
        return re.findall(r"[^\W\d_]+", text)

    @property
    def time_unit(self) -> str | None:
        return "seconds" if self.is_time_of_day else clocks.unit_named(self.words)

    @property
    def is_frequency(self) -> bool:
        words = {*self.words} | {*re.findall("[a-z]+", self.name.lower())}
        return not self.is_text and bool(words & FREQUENCY_WORDS)

    @property
    def stem(self) -> str:
        """What a run of numbered columns shares."""
        return re.sub(r"[-+]?[\d.]+(e[-+]?\d+)?", "", self.name.lower()).strip()


class Layout(NamedTuple):
    """`data` holds the frames' columns. With `quadrature`, they are the I parts or the magnitudes,
    and `join` makes complex samples of the two."""

    data: list[int]
    quadrature: list[int]
    time_s: Real | None
    words: str
    join: polar.Join | None
    timer: int | None  # `time_s` comes from this column.


def named_pairs(columns: Sequence[Column]) -> tuple[list[int], list[int]] | None:
    """The columns that are named I and those named Q, or else magnitude and phase."""
    for both in ((I_WORDS, Q_WORDS), (polar.SIZE_WORDS, polar.PHASE_WORDS)):
        firsts, seconds = ([k for k, c in enumerate(columns) if {*c.words} & w] for w in both)
        firsts = [k for k in firsts if k not in seconds or both[0] is I_WORDS]
        is_pairs = 0 < len(firsts) == len(seconds) and not {*firsts} & {*seconds}
        if is_pairs and len({columns[k].stem for k in firsts}) == 1:
            return firsts, seconds
    return None


def layout_of(columns: Sequence[Column], values: Callable[[int], Stored], hints: Hints) -> Layout:
    """`values` gives one whole column. Of a wide table, only a few are asked for."""
    return _Table(columns, cache(values), hints).layout()


class _Table:
    def __init__(
        self, columns: Sequence[Column], values: Callable[[int], Stored], hints: Hints
    ) -> None:
        self._columns, self._values, self._hints = columns, values, hints
        self._rate_hz: float | None = hints.frame_rate_hz(None)

    def layout(self) -> Layout:
        every = [k for k, column in enumerate(self._columns) if not column.is_text]
        chosen = self._chosen()
        timers = [k for k in every if len(every) > 1 and self._is_timer(k, every, chosen)]
        free = [k for k in chosen or every if k not in timers]
        if not free:
            raise InputError(f"it has no column of data; it has {self._listing()}")
        data, quadrature, join, kinds = self._paired(*self._split(free, bool(chosen)))
        # In pairs of NAME_x and NAME_y, each curve has a clock of its own.
        own_name = re.sub("y$", "x", self._columns[data[0]].name)
        preferred = [
            k for k in timers if k in chosen or (self._columns[k].name or None) == own_name
        ]
        timer, time_s, how = self._timing(preferred or timers)
        unread = [k for k, c in enumerate(self._columns) if c.is_text and {*c.words} & CLOCK_WORDS]
        if unread and not chosen and how in ("", "as a counter"):
            raise InputError(
                f"{self._names(unread[:1])} holds no times that can be read: write them as "
                "10:00:00.050 or as numbers, or give --frame-rate and --columns to do without"
            )
        parts = [f"time from {self._names([timer])}, {how}"] if timer is not None else []
        if time_s is not None and timer is not None and len(data) == 1:
            self._check_guessed_unit(timer, time_s)
        if join:
            pairs = zip(kinds, (data, quadrature), strict=True)
            parts += [f"{kind} from {self._names(numbers)}" for kind, numbers in pairs if numbers]
        else:
            parts.append(
                f"{'range cells' if len(data) > 1 else 'one channel'} from {self._names(data)}"
            )
        if unused := sorted(set(range(len(self._columns))) - {timer, *data, *quadrature}):
            parts.append(f"ignored {self._names(unused)}")
        return Layout(data, quadrature, time_s, "; ".join(parts), join, timer)

    def _paired(
        self, firsts: list[int], seconds: list[int]
    ) -> tuple[list[int], list[int], polar.Join | None, tuple[str, str]]:
        """Two sets of columns in the right order, the function that joins them, and their names."""

        def curve(numbers: list[int]) -> polar.Curve:
            some = np.column_stack([self._values(k).real for k in numbers[:NARROW]])
            return polar.Curve(self._columns[numbers[0]].words, some, self._names(numbers))

        if not seconds:
            is_phase = len(firsts) == 1 and not self._values(firsts[0]).imag.any()
            join = polar.phase_alone(curve(firsts)) if is_phase else None
            return firsts, [], join, ("phase", "")
        one, other = curve(firsts), curve(seconds)
        is_iq = bool(self._hints.iq or ({*one.words} & I_WORDS and {*other.words} & Q_WORDS))
        if is_iq or (order := polar.order_of(one, other, self._hints.is_polar)) is None:
            return firsts, seconds, polar.from_i_and_q, ("I", "Q")
        if order < 0:
            firsts, seconds, one, other = seconds, firsts, other, one
        return firsts, seconds, *polar.joining(one, other)

    def _check_guessed_unit(self, timer: int, time_s: Real) -> None:
        column, seconds = self._columns[timer], float(np.nanmax(time_s))
        is_guessed = not (column.time_unit or self._rate_hz or np.nanmin(self._clock(timer)) > 3e4)
        if is_guessed and seconds > LONGEST_GUESSED_S:
            raise InputError(
                f"{self._names([timer])} has no unit, so it may span {seconds / 3600:.0f} hours or "
                f"{seconds / 1000:.0f} s: name the unit, as in time_ms, or give --frame-rate"
            )

    def _chosen(self) -> list[int]:
        """The columns that --columns gives: by name, by number from 1, or as a span of numbers."""
        names, chosen = [column.name.casefold() for column in self._columns], []
        for word in self._hints.columns:
            span = re.fullmatch(r"(\d{1,6})(?:-(\d{1,6}))?", word, re.ASCII)
            numbers = range(int(span[1]) - 1, int(span[2] or span[1])) if span else range(0)
            found = [names.index(word.casefold())] if word.casefold() in names else list(numbers)
            if not found or not 0 <= found[0] <= found[-1] < len(names):
                raise InputError(f"it has no column {word!r}: choose from {self._listing()}")
            if text := [k for k in found if self._columns[k].is_text]:
                raise InputError(f"{self._names(text[:1])} holds no numbers: leave it out")
            chosen += found
        return chosen

    def _is_timer(self, k: int, every: list[int], chosen: list[int]) -> bool:
        """Whether it is a clock or a counter."""
        column = self._columns[k]
        words = {*column.words}
        if column.is_time_of_day:
            return True
        is_named = bool(words & (CLOCK_WORDS | COUNTER_WORDS)) or column.words[-1:] == ["x"]
        is_suspect = k not in chosen and (len(every) < NARROW or k in (*every[:2], every[-1]))
        is_one_of_many = len(every) >= NARROW and k not in (*every[:3], *every[-3:])
        if not (is_suspect or ((is_named or column.time_unit) and not is_one_of_many)):
            return False
        if self._values(k).imag.any():
            return False
        steps = np.diff((clock := self._clock(k))[np.isfinite(clock)])
        if words & CLOCK_WORDS:  # A named clock may step back now and then.
            return bool(np.count_nonzero(steps > 0) > 4 * np.count_nonzero(steps < 0))
        is_long = len(steps) + 1 >= FEWEST_ROWS or is_named
        return bool(is_long and not (steps < 0).any() and np.count_nonzero(steps) >= 2)

    def _clock(self, k: int) -> Real:
        values = self._values(k).real.astype(float)
        return clocks.unwrapped(values, self._columns[k].is_time_of_day)

    def _timing(self, timers: list[int]) -> tuple[int | None, Real | None, str]:
        """The best clock's column, its times, and how they were read.

        A clock with a known unit is best, then one with a guessed unit, and then a counter. Among
        equals, the finer one wins, and a device's own clock wins over the time of arrival.
        """
        found = []
        for k in timers:
            column, raw = self._columns[k], self._clock(k)
            step = clocks.usual_step(clock := clocks.spread(raw))
            if not step > 0:
                continue
            is_clock = bool({*column.words} & CLOCK_WORDS)
            unit = column.time_unit
            if not unit and (is_clock or not {*column.words} & COUNTER_WORDS):
                unit = clocks.unit_shown(clock, self._rate_hz)
            if unit:
                scale, how = clocks.UNITS[unit][0], f"in {unit}"
                how = "as times of day" if column.is_time_of_day else how
            elif self._rate_hz:
                scale, how = 1 / (step * self._rate_hz), "as a counter"
            else:
                continue
            is_fine = clock is raw
            is_sure = is_clock or bool(column.time_unit)
            rank = bool(unit), is_sure, is_fine, not column.is_time_of_day, -k
            time_s = (clock - clock[np.isfinite(clock)][0]) * scale
            found.append((rank, k, time_s, how + ", with repeats spaced out" * (not is_fine)))
        return max(found, key=lambda one: one[0])[1:] if found else (None, None, "")

    def _split(self, free: list[int], is_chosen: bool) -> tuple[list[int], list[int]]:
        """The data columns; or the I columns, and their Q."""
        hints, columns = self._hints, self._columns
        if not is_chosen and len(free) < NARROW:
            free = [k for k in free if _varies(self._values(k))] or free
        if len(free) == 1:
            return free, []
        pairs = named_pairs([columns[k] for k in free])
        # Among many other curves, the pairs may not be the ones that are meant.
        if (
            pairs
            and len(free) <= 2 * len(pairs[0]) + 3
            and (hints.iq is not False or hints.is_polar)
        ):
            return [free[k] for k in pairs[0]], [free[k] for k in pairs[1]]
        is_halved = hints.iq or hints.is_polar
        stem, count = Counter(columns[k].stem for k in free).most_common(1)[0]
        # These are frames, beside another curve such as a temperature.
        if count >= NARROW and not is_chosen:
            free = [k for k in free if columns[k].stem == stem]
        elif count < len(free) and not is_chosen and not (is_halved and len(free) == 2):
            raise InputError(
                "it is not clear which columns hold the signal: give --columns with one name, or "
                f"with two for I and Q, from {self._listing()}"
            )
        if any(self._values(k).imag.any() for k in free[:2]):
            return free, []
        has_range = "range_step_m" in hints.facts
        if is_halved or (len(free) == 2 and hints.iq is None and not has_range):
            if len(free) % 2:
                raise InputError(
                    f"{len(free)} columns cannot be half I and half Q: leave out --samples iq"
                )
            return free[: len(free) // 2], free[len(free) // 2 :]
        return free, []

    def _names(self, numbers: list[int]) -> str:
        names = [self._columns[k].name[:40] for k in numbers]
        names = [
            repr(name) if name else f"column {k + 1}"
            for k, name in zip(numbers, names, strict=True)
        ]
        return (
            ", ".join(names)
            if len(names) < 4
            else f"{len(names)} columns, {names[0]} to {names[-1]}"
        )

    def _listing(self) -> str:
        names = [column.name[:40] or str(k + 1) for k, column in enumerate(self._columns)]
        return ", ".join(names if len(names) <= 24 else [*names[:20], "...", names[-1]])


def _varies(values: Stored) -> bool:
    known = values[np.isfinite(values)]
    return bool((known != known[:1]).any())
