"""Frames that were written one number a line, and would pass for a single channel."""

from typing import Any

import numpy as np

from edge.readers.source import Hints
from edge.readers.tables.lazy import Lazy, of_array, whole
from hw import InputError
from native.arrays import Real

SHORTEST, LONGEST, FEWEST_FRAMES = 8, 8192, 10
SNIFFED = 2**18
REPEAT_RATIO = 5.0  # Frames differ this many times less, in power, than neighbouring samples do.
# A steady breath or hum repeats too, but most of its power is in a few harmonics.
FEW_HARMONICS, SMOOTH_SHARE = 3, 0.8


def folded(values: Lazy, hints: Hints, facts: dict[str, Any], notes: list[str]) -> Lazy:
    """Fold one column into the frames that it holds. A single channel is returned as it is."""
    head, length, lead = np.nan_to_num(values[:SNIFFED, :][:, 0]), hints.frame_samples, 0
    if length is None and (counted := _counted(head.real)):
        length, lead = counted
        if lead == 3 and head[1].real < head[2].real:
            facts["range_start_m"] = head[1].real
            facts["range_step_m"] = (head[2] - head[1]).real / (length - 1)
        ends = " and its first and last range" * (lead == 3)
        notes.append(f"took it as frames of {length} numbers, each led by its count{ends}")
    if length is None and (period := _period(head.real.astype(float))):
        raise InputError(
            f"its one column repeats every {period} numbers, as frames do: give "
            f"--frame-samples {period}, or --frame-samples 1 if it is one channel"
        )
    if length in (None, 1):
        return values
    assert length
    count, spare = divmod(values.shape[0], length + lead)
    frames = whole(values)[: values.shape[0] - spare].reshape(count, length + lead)
    if lead and len(wrong := np.flatnonzero(frames[:, 0] != length)):
        raise InputError(f"frame {wrong[0]} does not hold {length} numbers: mend or delete it")
    if count < 2:
        raise InputError(f"it holds under two frames of {length} numbers: check --frame-samples")
    notes += [f"it is cut off; read its {count} whole frames"] * bool(spare)
    return of_array(frames[:, lead:])


def _counted(head: Real) -> tuple[int, int] | None:
    """If each frame starts with its own length: that length, and the size of the frame's header."""
    if SHORTEST <= head[0] <= LONGEST and head[0] % 1 == 0 and np.mean(head == head[0]) < 0.2:
        length = int(head[0])
        for lead in range(1, 9):
            counts = head[:: length + lead][:FEWEST_FRAMES]
            if len(counts) == FEWEST_FRAMES and (counts == length).all():
                return length, lead
    return None


def _period(head: Real) -> int | None:
    longest = min(LONGEST, len(head) // FEWEST_FRAMES)
    if longest <= SHORTEST or not np.ptp(head):
        return None
    steps = np.diff(head / np.abs(head).max())
    products = np.fft.irfft(np.abs(np.fft.rfft(steps, 2 * len(steps))) ** 2)[: longest + 1]
    alike = products / products[0] * len(steps) / (len(steps) - np.arange(longest + 1))
    repeats = np.flatnonzero(
        alike[SHORTEST:] > max(1 - 1 / REPEAT_RATIO, alike[SHORTEST:].max() - 0.05)
    )
    if not len(repeats):
        return None
    period = SHORTEST + int(repeats[0])
    shape = steps[: len(steps) // period * period].reshape(-1, period).mean(axis=0)
    harmonics = np.sort(np.abs(np.fft.rfft(shape)) ** 2)
    return period if harmonics[-FEW_HARMONICS:].sum() < SMOOTH_SHARE * harmonics.sum() else None
