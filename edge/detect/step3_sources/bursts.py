"""Finds sudden motion: a walker, a fidget, a twitch. It is reported, and cut out of the window."""

from dataclasses import dataclass

import numpy as np

from edge.detect.sighting import Burst
from native.arrays import Complex, Mask, Real
from native.steps import power, quantile


@dataclass(frozen=True)
class BurstRules:
    slot_s: float = 0.5
    """Effort is the energy of a cell's steps in two slots."""
    fewest_steps: int = 3
    """In a slot, so that noise alone never makes a burst."""
    ratio: float = 10.0
    """Times the usual effort. The quickest breaths in real recordings reach about 6."""
    usual_share: float = 0.65
    """Of the window, in which the effort is less than usual."""
    skirt_cells: int = 2
    """To each side, where the same motion is too faint to be a burst but would leave a step."""
    joined_slots: int = 4
    joined_m: float = 0.8
    """Bursts this close are one. A walker's Doppler leaves the band, so they show in patches."""
    leak_share: float = 0.01
    """Of the strongest burst at a time. What is fainter leaks from it, through the jitter fit."""
    lasting_s: float = 12.0
    """Motion that has gone on for this long is usual too: someone has come, or breathes again."""
    recurring_s: float = 20.0
    """So is what comes back in every span of this length, as gasps do."""


def find_bursts(
    moved: Complex, gaps: Mask, least: Real, rate_hz: float, rules: BurstRules
) -> tuple[Real, int]:
    """Each burst's effort [slots, cells], or else 0; and the rows in a slot.

    The last slot ends with the window. `least` [cells] is a power that is never a burst.
    """
    slot = max(rules.fewest_steps, round(rules.slot_s * rate_hz))
    slots = (len(moved) - 1) // slot
    steps = power(np.diff(moved[-slots * slot - 1 :], axis=0))
    steps[gaps[-slots * slot :]] = 0  # one frame's noise is held through a gap
    effort = steps.reshape(slots, slot, -1).sum(axis=1)
    effort = effort[1:] + effort[:-1]
    usual = quantile(effort, rules.usual_share, axis=0) + 2 * slot * least + 1e-30
    if (effort.max(axis=0) > rules.ratio * usual).any():
        lasting = effort[-round(rules.lasting_s * rate_hz / slot) :]
        usual = np.maximum(usual, quantile(lasting, 0.4, axis=0))
        if (spans := round(len(moved) / rate_hz / rules.recurring_s)) >= 3:
            peaks = [part.max(axis=0) for part in np.array_split(effort, spans)]
            usual = np.maximum(usual, quantile(np.array(peaks), 0.2, axis=0) / 2)
    return np.where(effort > rules.ratio * usual, effort, 0), slot


def burst_mask(effort: Real, slot: int, rows: int, rules: BurstRules) -> Mask:
    """[rows, cells]: the bursts, widened by a slot each way and by an echo's skirts."""
    if not effort.any():
        return np.zeros((rows, effort.shape[1]), bool)
    skirt, cells = rules.skirt_cells, effort.shape[1]
    wide = _widened(_widened(effort > 0, 3).T, 2 * skirt).T[:-1, skirt : skirt + cells]
    return np.repeat(wide, slot, axis=0)[-rows:]


def _widened(marked: Mask, more: int) -> Mask:
    """With each mark carried on for `more` rows, past the end if need be."""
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
            # The first strong echo, since multipath comes later.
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
