"""Finds sudden motion: a walker, a fidget, a twitch. It is reported, and cut out of the window."""

from dataclasses import dataclass

import numpy as np

from edge.detect.sighting import Burst
from native.arrays import Complex, Mask, Real
from native.steps import power, quantile

# On both sides of a step, a cell moves for this many slots by less than this share of its power.
STILL_SLOTS, STILL_SHARE = 3, 0.05


@dataclass(frozen=True)
class BurstRules:
    slot_s: float = 0.5
    """Time is cut into slots of this length. A cell's effort is the energy of its steps in two
    slots."""
    fewest_steps: int = 3
    """A slot has at least this many steps, so that noise alone never makes a burst."""
    ratio: float = 10.0
    """A burst has this many times the usual effort. The quickest breaths in real recordings reach
    about 6."""
    usual_share: float = 0.65
    """The usual effort is this quantile of the window's efforts."""
    skirt_cells: int = 2
    """This many cells on each side are cut out too. The motion is too faint there to be a burst,
    but it would leave a step."""
    joined_slots: int = 4
    """Bursts that are this close in time are joined, because a walker's Doppler leaves the band and
    the walk shows in patches."""
    joined_m: float = 0.8
    """Bursts that are this close in range are joined, for the same reason."""
    leak_share: float = 0.01
    """A burst with less than this share of the strongest one at that time only leaks from it,
    through the fit of the jitter."""
    lasting_s: float = 12.0
    """Motion that has lasted this long counts as usual: someone has arrived, or breathes again."""
    recurring_s: float = 20.0
    """Motion also counts as usual if it returns in every span of this length, as gasps do. Steps
    do not count, or a receiver's would pass for breaths."""


def find_bursts(
    moved: Complex, gaps: Mask, least: Real, rate_hz: float, rules: BurstRules
) -> tuple[Real, int]:
    """The effort [slots, cells] in the bursts, with 0 elsewhere; and the number of rows in a slot.

    The last slot ends with the window. Motion with less power than `least` [cells] is never a
    burst.
    """
    slot = max(rules.fewest_steps, round(rules.slot_s * rate_hz))
    slots = (len(moved) - 1) // slot
    steps = power(np.diff(moved[-slots * slot - 1 :], axis=0))
    # The rows in a gap are only filled in, so their steps mean nothing.
    steps[gaps[-slots * slot :]] = 0
    effort = steps.reshape(slots, slot, -1).sum(axis=1)
    effort = effort[1:] + effort[:-1]
    usual = quantile(effort, rules.usual_share, axis=0) + 2 * slot * least + 1e-30
    if (effort.max(axis=0) > rules.ratio * usual).any():
        lasting = effort[-round(rules.lasting_s * rate_hz / slot) :]
        usual = np.maximum(usual, quantile(lasting, 0.4, axis=0))
        if (spans := round(len(moved) / rate_hz / rules.recurring_s)) >= 3:
            swings = effort * ~_steps(moved[-slots * slot - 1 :: slot])
            peaks = [part.max(axis=0) for part in np.array_split(swings, spans)]
            usual = np.maximum(usual, quantile(np.array(peaks), 0.2, axis=0) / 2)
    return np.where(effort > rules.ratio * usual, effort, 0), slot


def _steps(edges: Complex) -> Mask:
    """Mark the efforts [slots - 1, cells] at which a cell jumps, and then stays where it is.

    `edges` are the cells at each slot's start and at the last one's end. A gasp comes back.
    """
    at = np.pad(edges, ((STILL_SLOTS, STILL_SLOTS), (0, 0)), "edge")
    first, before = at[: -2 * STILL_SLOTS - 2], edges[:-2]
    after, last = edges[2:], at[2 * STILL_SLOTS + 2 :]
    is_step = power(before - first) + power(last - after) < STILL_SHARE * power(after - before)
    return _widened(is_step, 2 * STILL_SLOTS)[STILL_SLOTS:-STILL_SLOTS]


def burst_mask(effort: Real, slot: int, rows: int, rules: BurstRules) -> Mask:
    """Mark the bursts [rows, cells], widened by a slot in time and by an echo's skirts in range."""
    if not effort.any():
        return np.zeros((rows, effort.shape[1]), bool)
    skirt, cells = rules.skirt_cells, effort.shape[1]
    wide = _widened(_widened(effort > 0, 3).T, 2 * skirt).T[:-1, skirt : skirt + cells]
    return np.repeat(wide, slot, axis=0)[-rows:]


def _widened(marked: Mask, more: int) -> Mask:
    """Extend each mark by `more` rows. The result is longer by that many rows."""
    wide = np.zeros((len(marked) + more, marked.shape[1]), bool)
    for offset in range(more + 1):
        wide[offset : offset + len(marked)] |= marked
    return wide


def events(
    effort: Real, time_s: Real, ranges_m: Real, noise: float, rules: BurstRules
) -> list[Burst]:
    """The bursts that join up in time and range. `noise` is the effort that counts as 0 dB."""
    found, step_m = [], float(np.ptp(ranges_m)) / len(ranges_m) or 1.0
    effort = effort * (effort > rules.leak_share * effort.max(axis=1, keepdims=True))
    for during in _runs(effort.max(axis=1) > 0, apart=rules.joined_slots):
        for cells in _runs(effort[during].max(axis=0) > 0, apart=rules.joined_m / step_m):
            part = effort[during, cells]
            slots = np.flatnonzero(part.any(axis=1))
            # The path follows the first strong echo, because multipath comes later.
            tops = part[slots].max(axis=1, keepdims=True)
            path_m = ranges_m[cells][(part[slots] >= 0.5 * tops).argmax(axis=1)]
            start_s, end_s = time_s[during][slots[[0, -1]]].tolist()
            snr_db = 10 * float(np.log10(tops.sum() / noise))
            found.append(Burst(start_s, end_s, path_m, snr_db))
    return found


def _runs(marked: Mask, apart: float) -> list[slice]:
    """The runs of marks, where those up to `apart` from one another are one run."""
    places = np.flatnonzero(marked)
    runs = np.split(places, np.flatnonzero(np.diff(places) > apart) + 1)
    return [slice(run[0], run[-1] + 1) for run in runs if len(run)]
