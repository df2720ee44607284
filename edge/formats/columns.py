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

from edge.formats import clocks
from edge.formats.recording import Hints
from hw import InputError
from native.arrays import Real, Stored

FEWEST_ROWS = 8  # in which a column can be seen to rise
NARROW = 8  # a table with fewer columns holds curves; a wider one, frames
CLOCK_WORDS = {"t", "time", "times", "timestamp", "timestamps", "datetime", "clock", "epoch"}
CLOCK_WORDS |= {"elapsed", "stamp", "ts", "tick", "ticks", "uptime"}
COUNTER_WORDS = {"index", "idx", "frame", "count", "counter", "sample", "seq", "sequence", "n"}
COUNTER_WORDS |= {"no", "nr", "id", "unnamed", "packet", "row"}
I_WORDS, Q_WORDS = {"i", "re", "real", "inphase"}, {"q", "im", "imag", "quad", "quadrature"}


class Column(NamedTuple):
    """As the file's reader found it."""

    name: str = ""
    unit: str = ""
    is_text: bool = False
    is_time_of_day: bool = False  # its values are seconds since midnight

    @property
    def words(self) -> list[str]:
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])(?!S\b)", " ", f"{self.name} {self.unit}")
        text = unicodedata.normalize("NFKC", spaced).lower().replace("in-phase", "inphase")
        return re.findall(r"[^\W\d_]+", text)

    @property
    def time_unit(self) -> str | None:
        return "seconds" if self.is_time_of_day else clocks.unit_named(self.words)

    @property
    def stem(self) -> str:
        """What a run of numbered columns shares."""
        return re.sub(r"[-+]?[\d.]+(e[-+]?\d+)?", "", self.name.lower()).strip()


class Layout(NamedTuple):
    """`data` holds the frames' columns; with `quadrature`, their I parts."""

    data: list[int]
    quadrature: list[int]
    time_s: Real | None
    words: str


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
        data, quadrature = self._split(free, bool(chosen))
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
        if quadrature:
            parts.append(f"I from {self._names(data)}; Q from {self._names(quadrature)}")
        else:
            parts.append(
                f"{'range cells' if len(data) > 1 else 'one channel'} from {self._names(data)}"
            )
        if unused := sorted(set(range(len(self._columns))) - {timer, *data, *quadrature}):
            parts.append(f"ignored {self._names(unused)}")
        return Layout(data, quadrature, time_s, "; ".join(parts))

    def _chosen(self) -> list[int]:
        """By name, by number from 1, or as a span of numbers."""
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
        if words & CLOCK_WORDS:  # it may stumble
            return bool(np.count_nonzero(steps > 0) > 4 * np.count_nonzero(steps < 0))
        is_long = len(steps) + 1 >= FEWEST_ROWS or is_named
        return bool(is_long and not (steps < 0).any() and np.count_nonzero(steps) >= 2)

    def _clock(self, k: int) -> Real:
        values = self._values(k).real.astype(float)
        return clocks.unwrapped(values, self._columns[k].is_time_of_day)

    def _timing(self, timers: list[int]) -> tuple[int | None, Real | None, str]:
        """A clock with a known unit beats a guessed one, and that a counter. Then the finest wins,
        and a device's own over the time of arrival."""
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
        i, q = ([k for k in free if {*columns[k].words} & words] for words in (I_WORDS, Q_WORDS))
        is_pairs = 0 < len(i) == len(q) and not {*i} & {*q} and hints.iq is not False
        # Among many other curves, I and Q may not be the ones that are meant.
        if is_pairs and len({columns[k].stem for k in i}) == 1 and len(free) <= 2 * len(i) + 3:
            return i, q
        stem, count = Counter(columns[k].stem for k in free).most_common(1)[0]
        if count >= NARROW and not is_chosen:  # frames, beside a temperature or the like
            free = [k for k in free if columns[k].stem == stem]
        elif count < len(free) and not is_chosen and not (hints.iq and len(free) == 2):
            raise InputError(
                "it is not clear which columns hold the signal: give --columns with one name, or "
                f"with two for I and Q, from {self._listing()}"
            )
        if any(self._values(k).imag.any() for k in free[:2]):
            return free, []
        has_range = "range_step_m" in hints.facts
        if hints.iq or (len(free) == 2 and hints.iq is None and not has_range):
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
