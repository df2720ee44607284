"""Bare matrices: which variable holds the frames, which way round, and which column is a clock.

Whatever is inferred is said in a note; whatever cannot be is an error that names the option.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from edge.formats.recording import FACTS, Hints, Source
from hw import InputError
from native.arrays import Complex, Real, Stored

# The names under which files keep their metadata, in lower case without underscores.
ALIASES: dict[str, tuple[str, ...]] = {name: (name.replace("_", ""),) for name in FACTS}
ALIASES["frame_rate_hz"] += ("actualfps", "fps", "framerate")
ALIASES["range_step_m"] += ("binlength", "rangestep")
ALIASES["range_start_m"] += ("framestart", "rangestart")
TIMES, RANGES = ("times", "time", "frameaxis", "timestamps"), ("rangevector", "rangem", "rangeaxis")
CLOCK_HEAD = re.compile(r"time|clock|count|index|^frame|^t$|^t[ _(\[]|^$", re.IGNORECASE)
FEWEST_TO_JUDGE = 8
# Frames repeat one background, so they vary this many times less from one to the next than within.
ORIENTATION_RATIO = 4.0


def choose(
    format: str, shapes: Mapping[str, tuple[int, ...]], load: Callable[[str], Stored], hints: Hints
) -> Source:
    """The frames among a file's numeric variables, with the metadata that stands beside them."""
    plain = {name.split(".")[-1].lower().replace("_", ""): name for name in shapes}
    facts: dict[str, Any] = {}
    for fact, aliases in ALIASES.items():
        name = next(
            (plain[a] for a in aliases if a in plain and np.prod(shapes[plain[a]]) == 1), None
        )
        facts[fact] = load(name) if name else None
    axes = [next((plain[a] for a in aliases if a in plain), None) for aliases in (TIMES, RANGES)]
    sizes = {
        name: [n for n in shape if n > 1] for name, shape in shapes.items() if name not in axes
    }
    candidates = [n for n in sizes if len(sizes[n]) > 1] or [n for n in sizes if sizes[n]]
    name = hints.variable or (
        "frames" if "frames" in shapes else candidates[0] if len(candidates) == 1 else None
    )
    if name is None or name not in shapes:
        listing = ", ".join(f"{n} {'x'.join(map(str, shapes[n]))}" for n in candidates[:12])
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
    time_s, ranges_m = (np.ravel(load(axis)) if axis else None for axis in axes)
    if ranges_m is not None and len(ranges_m) > 1:
        spacing = {"range_start_m": ranges_m[0], "range_step_m": np.diff(ranges_m).mean()}
        facts |= {fact: value for fact, value in spacing.items() if facts[fact] is None}
    frames = np.squeeze(load(name))
    lengths = [None if axis is None else len(axis) for axis in (time_s, ranges_m)]
    fits = [
        all(n in (None, size) for n, size in zip(lengths, shape, strict=False))
        for shape in (frames.shape, frames.shape[::-1])
    ]
    known = None if fits[0] == fits[1] else "rows" if fits[0] else "columns"
    return interpret(format, frames, hints, facts, time_s if any(fits) else None, frames_in=known)


def interpret(
    format: str,
    frames: Stored,
    hints: Hints,
    facts: dict[str, Any] | None = None,
    time_s: Real | None = None,
    heads: Sequence[str] = (),
    frames_in: str | None = None,
    notes: Sequence[str] = (),
) -> Source:
    facts, notes = facts or {}, list(notes)
    if frames.ndim not in (1, 2) or frames.dtype.kind not in "fiuc" or not frames.size:
        raise InputError(
            f"the frames must be a matrix of numbers, not {frames.dtype} {frames.shape}"
        )
    frames = frames.reshape(-1, 1) if 1 in frames.shape or frames.ndim == 1 else frames
    frames_in = hints.frames_in or frames_in or _orientation(frames, notes)
    if frames_in == "columns" and frames.shape[1] > 1:
        frames, heads = frames.T, ()
    if (
        frames.shape[1] >= FEWEST_TO_JUDGE
        and _is_clock(frames[0, 1:])
        and np.ptp(np.diff(frames[0, 1:].real)) < 0.1 * np.diff(frames[0, 1:].real).mean()
    ):
        frames, time_s = frames[1:], None if time_s is None else time_s[1:]
        notes.append("left out the first frame, which rises evenly like an axis")
    heads = list(heads) if len(heads) == frames.shape[1] else []
    rate_hz = hints.frame_rate_hz(facts.get("frame_rate_hz"))
    for edge, place in ((0, "first"), (0, "second"), (-1, "last")):
        column, head = frames[:, edge], heads[edge] if heads else ""
        if frames.shape[1] > 1 and (_is_clock(column) or (head and CLOCK_HEAD.search(head))):
            times = _times(column.real.astype(float), head, rate_hz) if time_s is None else None
            time_s = time_s if times is None else times
            use = "left out" if times is None else "took the frames' times from"
            notes.append(f"{use} the {place} column, which is a clock or counter")
            frames, heads = (frames[:, :-1], heads[:-1]) if edge else (frames[:, 1:], heads[1:])
    is_iq = hints.iq or (
        hints.iq is None and [head.strip().lower() for head in heads] == ["i", "q"]
    )
    if is_iq and frames.dtype.kind != "c":
        frames = paired(frames)
    return Source.of_array(format, frames, facts, time_s, *notes)


def paired(frames: Stored) -> Complex:
    """Real frames that hold all their I values and then all their Q values, as complex."""
    half, odd = divmod(frames.shape[1], 2)
    if odd:
        raise InputError(
            f"{frames.shape[1]} columns cannot be half I and half Q: leave out --samples iq"
        )
    return frames[:, :half] + 1j * frames[:, half:]


def _orientation(frames: Real, notes: list[str]) -> str:
    if min(frames.shape) < 5:  # a channel or two and a clock: time is the long way
        way = "rows" if len(frames) >= frames.shape[1] else "columns"
    else:
        inner = frames[2:-1, 2:-1]  # without any clock
        sample = np.nan_to_num(
            inner[:: -(-len(inner) // 300), :: -(-inner.shape[1] // 300)].astype(complex),
            posinf=0,
            neginf=0,
        )
        with np.errstate(all="ignore"):
            down, across = (
                np.mean(
                    np.abs(
                        sample
                        - np.median(sample.real, axis, keepdims=True)
                        - 1j * np.median(sample.imag, axis, keepdims=True)
                    )
                )
                ** 2
                for axis in (0, 1)
            )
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


def _is_clock(values: Real) -> bool:
    if len(values) < FEWEST_TO_JUDGE or (np.iscomplexobj(values) and values.imag.any()):
        return False
    steps = np.diff(values.real.astype(float))
    return bool((steps >= 0).all() and np.count_nonzero(steps) >= 2)


def _times(clock: Real, head: str, rate_hz: Any) -> Real | None:
    """A clock column in seconds, or None if it is too coarse or its unit is not clear."""
    known = clock[np.isfinite(clock)]
    steps = np.diff(known)
    if not len(steps) or not (steps > 0).all():
        return None
    step = float(np.median(steps))
    if rate_hz:
        period_s = 1 / float(np.ravel(rate_hz)[0])
        units = [unit for unit in (1, 1e-3, 1e-6, 1e-9) if abs(step * unit / period_s - 1) < 0.2]
        return (
            (clock - known[0]) * period_s
            if step == 1
            else (clock - known[0]) * units[0]
            if units
            else None
        )
    if re.search(r"[\s_(\[]ms\b", head):
        return np.asarray((clock - known[0]) / 1000)
    return clock - known[0] if step <= 0.5 else None  # no other unit gives a possible rate
