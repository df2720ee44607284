"""Which of a file's variables hold the frames, and what those beside them say."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from edge.formats.limits import check_memory
from edge.readers.source import FACTS, Hints, Source
from edge.readers.steps.sweeps import THROUGH, band_of
from edge.readers.tables import cubes
from edge.readers.tables.columns import Column, named_pairs
from edge.readers.tables.lazy import Lazy, of_array, whole
from edge.readers.tables.matrix import Table, interpret
from hw import InputError
from hw.vna.ranging import FEWEST_POINTS

# The names under which files keep their metadata, in lower case without underscores.
ALIASES: dict[str, tuple[str, ...]] = {name: (name.replace("_", ""),) for name in FACTS}
ALIASES["frame_rate_hz"] += ("actualfps", "fps", "framerate")
ALIASES["range_step_m"] += ("binlength", "rangestep")
ALIASES["range_start_m"] += ("framestart", "rangestart")
TIMES = ("times", "time", "frameaxis", "timestamps", "timestamp", "timems", "t")
RANGES = ("rangevector", "rangem", "rangeaxis")
# Beside a matrix, these names mean the rate in fast time.
SAMPLE_RATES = ("fs", "samplerate", "samplingrate")
MOST_CURVES = 64


def choose(format: str, variables: Mapping[str, Lazy], hints: Hints) -> Source:
    """The frames among a file's numeric variables, with the metadata that stands beside them."""
    return _Variables(format, variables, hints).source()


class _Variables:
    def __init__(self, format: str, variables: Mapping[str, Lazy], hints: Hints) -> None:
        self._format, self._all, self._hints = format, variables, hints
        self._plain = {_last_part(name).lower().replace("_", ""): name for name in variables}
        self._times, self._ranges = self._named(TIMES, 1), self._named(RANGES, 1)
        sizes = {name: one.sizes for name, one in variables.items() if one.sizes and all(one.sizes)}
        rest = [name for name in sizes if name not in (self._times, self._ranges)]
        self._vectors = [name for name in rest if len(sizes[name]) == 1]
        self._matrices = [name for name in rest if len(sizes[name]) > 1]

    def source(self) -> Source:
        hints = self._hints
        if hints.chirp:
            largest = max(self._all, key=lambda name: np.prod(self._all[name].sizes), default=None)
            return cubes.read(self._format, self._one(hints.variable or largest), hints.chirp, [])
        name = hints.variable or ("frames" if "frames" in self._all else None)
        if name is None and (curves := self._curves()):
            return interpret(self._table_of(curves), hints)
        return interpret(self._table(self._one(name or self._likeliest())), hints)

    def _named(self, aliases: Sequence[str], dimensions: int) -> str | None:
        names = (self._plain[alias] for alias in aliases if alias in self._plain)
        return next((name for name in names if len(self._all[name].sizes) == dimensions), None)

    def _facts(self) -> dict[str, Any]:
        found = {fact: self._named(aliases, 0) for fact, aliases in ALIASES.items()}
        return {fact: whole(self._all[name]) for fact, name in found.items() if name}

    def _likeliest(self) -> str | None:
        """The only candidate, or the S21 or S12 among several of a network analyser."""
        candidates = self._matrices or self._vectors
        if len(candidates) == 1:
            return candidates[0]
        for ports in THROUGH:
            named = [name for name in candidates if _last_part(name).lower() == f"s{ports}"]
            # A parameter that was not measured is saved as one constant.
            if len(named) == 1 and np.ptp(self._all[named[0]].slab(0, 0, 2).real):
                return named[0]
        return None

    def _one(self, name: str | None) -> Lazy:
        if name is not None and name in self._all:
            return self._all[name]
        if not (candidates := self._matrices or self._vectors):
            raise InputError("it holds no matrix of numbers")
        shapes = (f"{n} {'x'.join(map(str, self._all[n].shape))}" for n in candidates[:12])
        problem = "it is not clear which variable holds the frames"
        problem = f"it has no variable {name}" if name else problem
        pair = "" if self._matrices else ", or --columns with two of them for I and Q"
        raise InputError(f"{problem}: give --variable, from {', '.join(shapes)}{pair}")

    def _curves(self) -> list[str]:
        """Vectors of one length, which are the columns of a table. Those of another length are
        from another sensor."""
        by_length, wanted = defaultdict(list), {word.casefold() for word in self._hints.columns}
        for name in self._vectors:
            by_length[self._all[name].sizes].append(name)
        groups = [names for names in by_length.values() if len(names) <= MOST_CURVES]
        chosen = [g for g in groups if wanted & {n.casefold() for n in (*g, *map(_last_part, g))}]
        if len(chosen) > 1:
            raise InputError("--columns names vectors of unlike lengths: choose I and Q alone")
        if chosen or self._matrices:
            return chosen[0] if chosen else []
        pairs = [g for g in groups if named_pairs([Column(_last_part(name)) for name in g])]
        likely = pairs if len(by_length) > 1 else [names for names in groups if len(names) > 1]
        return likely[0] if len(likely) == 1 else []

    def _table_of(self, curves: list[str]) -> Table:
        sizes, facts = self._all[curves[0]].sizes, self._facts()
        has_clock = self._times and self._all[self._times].sizes == sizes
        names = [self._times, *curves] if self._times and has_clock else curves
        if len(curves) == len(self._vectors) and (rate := self._named(SAMPLE_RATES, 0)):
            facts.setdefault("frame_rate_hz", whole(self._all[rate]))
        check_memory(32 * sizes[0] * len(names))
        values = np.column_stack([whole(self._all[name]) for name in names])
        is_dotted = any("." in word for word in self._hints.columns)
        columns = [Column(name if is_dotted else _last_part(name)) for name in names]
        return Table(self._format, of_array(values), columns, facts)

    def _table(self, values: Lazy) -> Table:
        facts, times, along = self._facts(), self._times, self._ranges
        if along and len(ranges_m := whole(self._all[along])):
            steps = {"range_start_m": ranges_m[:1], "range_step_m": np.diff(ranges_m).mean()}
            facts = steps | facts
        band = None
        if "range_step_m" not in facts | self._hints.facts and (axis := self._frequencies(values)):
            band, along = band_of(whole(self._all[axis]), Column(_last_part(axis)).words), axis
        lengths = [self._all[axis].sizes[0] if axis else None for axis in (times, along)]
        fits = [
            all(n in (None, size) for n, size in zip(lengths, shape, strict=False))
            for shape in (values.shape, values.shape[::-1])
        ]
        clock = (Column(times), whole(self._all[times])) if times and any(fits) else None
        known = None if fits[0] == fits[1] else "rows" if fits[0] else "columns"
        return Table(self._format, values, (), facts, clock, known, sweeps=band)

    def _frequencies(self, values: Lazy) -> str | None:
        """The vector of frequencies, if this is a matrix of a network analyser's sweeps."""
        if len(values.sizes) != 2 or values.dtype.kind != "c":
            return None
        for name in self._vectors:
            (count,), is_named = self._all[name].sizes, Column(_last_part(name)).is_frequency
            is_an_axis = is_named and count >= FEWEST_POINTS and count in values.sizes
            if is_an_axis and whole(self._all[name]).real.min() > 0:
                return name
        return None


def _last_part(name: str) -> str:
    """The name of a field, without its struct or group."""
    return name.rpartition(".")[2]
