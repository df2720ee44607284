"""An FMCW radar's beat samples that were already unpacked into an array, with axes in any order."""

import math
from itertools import permutations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge.formats.chirp import Chirp, load_chirp
from edge.formats.limits import check_memory, check_size
from edge.readers.source import Source
from edge.readers.steps.fmcw import Beats, Ramp, range_frames
from edge.readers.steps.framing import check_framing
from edge.readers.tables.lazy import Lazy
from hw import InputError
from native.arrays import Stored

# The array must vary this many times less along the frames than along any rival axis.
SURE_RATIO = 2.0


class _Axes(NamedTuple):
    """Which axis holds what. It is None for an axis of length 1, or one that was left out."""

    frames: int
    samples: int
    receivers: int | None
    chirps: int | None


def read(format: str, values: Lazy, settings: Path, notes: list[str]) -> Source:
    chirp, sizes = load_chirp(settings), values.sizes
    check_size(math.prod(sizes) * values.dtype.itemsize, "it expands to")
    if fitting := _fitting_axes(sizes, chirp):
        axes = _likeliest(values, fitting)
        count, beats = sizes[axes.frames], _beats(values, axes, chirp)
        named = {axis: name for name, axis in axes._asdict().items() if axis is not None}
        order = [named[axis] for axis in range(len(sizes))][:: -1 if values.is_turned else 1]
        notes = [*notes, f"took its axes as {', '.join(order)}"]
    else:
        count, beats = _in_a_row(values, chirp, settings)
        check_framing(beats, count, math.prod(sizes) // count * values.dtype.itemsize, settings)
    frame_bytes = math.prod(sizes) // count * values.dtype.itemsize
    return range_frames(format, count, frame_bytes, beats, Ramp.of(chirp), notes)


def _fitting_axes(sizes: tuple[int, ...], chirp: Chirp) -> list[_Axes]:
    if not 2 <= len(sizes) <= 4:
        return []
    # Transmitters that take turns are often sorted out, as further receivers.
    receivers = {chirp.receivers, chirp.receivers * chirp.transmitters}
    chirps = {chirp.chirps, chirp.chirps // chirp.transmitters}
    orders = {*permutations([*range(len(sizes)), None, None][:4])}
    return sorted(
        (
            _Axes(frames, samples, across, again)
            for frames, samples, across, again in orders
            if frames is not None and samples is not None and sizes[samples] == chirp.samples
            if across is None or sizes[across] in receivers
            if again is None or sizes[again] in chirps
        ),
        key=str,
    )


def _likeliest(values: Lazy, fitting: list[_Axes]) -> _Axes:
    """Choose among axes of equal length, by the data.

    A still scene repeats along the frames and the chirps, but not along the samples or the
    receivers.
    """
    if len(fitting) == 1:
        return fitting[0]
    longest = max(range(len(values.sizes)), key=values.sizes.__getitem__)
    count = min(values.sizes[longest], 64)
    check_memory(64 * math.prod(values.sizes) // values.sizes[longest] * count)
    some = np.nan_to_num(values.slab(longest, 0, count)).astype(complex)
    changes = [float(some.var(axis).mean()) for axis in range(some.ndim)]
    middle = math.sqrt(min(changes) * max(changes))

    def unrest(axes: _Axes) -> tuple[float, float]:
        return changes[axes.frames], middle if axes.chirps is None else changes[axes.chirps]

    best = min(fitting, key=unrest)
    rivals = [changes[axes.frames] for axes in fitting if axes.frames != best.frames]
    if rivals and min(rivals) <= SURE_RATIO * changes[best.frames]:
        raise InputError(
            f"it is not clear which of its axes {values.shape} holds the frames: "
            "save it with one frame fewer"
        )
    return best


def _beats(values: Lazy, axes: _Axes, chirp: Chirp) -> Beats:
    if axes.receivers is None and chirp.receiver > 1:
        raise InputError(
            f"it holds one receiver, and not receiver {chirp.receiver}: leave that out"
        )
    is_in_turns = axes.chirps is not None and values.sizes[axes.chirps] == chirp.chirps

    def beats(start: int, stop: int) -> Stored:
        cube = values.slab(axes.frames, start, stop)[..., None, None]
        spare = iter((cube.ndim - 2, cube.ndim - 1))
        order = [next(spare) if axis is None else axis for axis in axes]
        cube = cube.transpose(*order, *spare).reshape([cube.shape[axis] for axis in order])
        every = chirp.transmitters if is_in_turns else 1
        return np.asarray(cube[:, :, chirp.receiver - 1, ::every].mean(axis=-1))

    return beats


def _in_a_row(values: Lazy, chirp: Chirp, settings: Path) -> tuple[int, Beats]:
    """Each receiver's samples in one row, chirp after chirp, as TI's own script leaves them."""
    sizes, length = values.sizes, chirp.samples * chirp.chirps
    axis = max(range(len(sizes)), key=sizes.__getitem__, default=0)
    others = sizes[:axis] + sizes[axis + 1 :]
    is_one_row = not others and chirp.receivers == 1
    if not sizes or not (is_one_row or others == (chirp.receivers,)) or sizes[axis] % length:
        raise InputError(
            f"its shape {values.shape} does not fit {chirp.samples} samples, {chirp.receivers} "
            f"receivers and {chirp.chirps} chirps: check {settings}, or give --variable"
        )

    def beats(start: int, stop: int) -> Stored:
        rows = np.moveaxis(values.slab(axis, start * length, stop * length), axis, -1)
        chirps = rows.reshape(chirp.receivers, stop - start, chirp.chirps, chirp.samples)
        return np.asarray(chirps[chirp.receiver - 1, :, :: chirp.transmitters].mean(axis=1))

    return sizes[axis] // length, beats
