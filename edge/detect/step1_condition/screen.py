"""The first stage for every method: drop unusable frames, and say when the radar is at fault."""

from dataclasses import dataclass

import numpy as np

from edge.dsp.tail import Tail
from hw import Block, RadarProfile
from native.arrays import Indices, Mask, Real, Signal
from native.steps import quantile

LARGEST_SAMPLE = 1e30
CLIPPING_SAMPLES = 16_000  # of a second, which are enough to tell the share at the rails
COMPARED_COLUMNS = 192  # of a frame, to tell whether it is new


@dataclass(frozen=True)
class ScreenRules:
    saturated_share: float = 1 / 3
    """Of the samples. A clipped direct wave puts a tenth of a real frame at the rails."""
    fewest_samples: int = 24
    """In a second, to judge that from."""
    fewest_counts: int = 32
    """A signal that spans fewer of the converter's counts repeats its values without clipping."""
    wildest_ratio: float = 1e6
    """Of a frame's peak over the usual. If all frames are so far off, the scale is set anew."""
    unlikely_changes: int = 48
    """Noise never changes this many values the same way twice, nor leaves them all alone."""
    stuck_s: float = 5.0
    """A quiet converter may hold one value, but not for this long."""
    cycle_s: float = 120.0
    """The longest cycle of frames that is noticed."""
    frozen_share: float = 0.01
    fewest_columns: int = 8
    """Of this many columns or more, over one and over that share must change in a second."""


class Screen:
    """`fault` says why the latest block held nothing to see. Frames are multiplied by `scale`."""

    def __init__(self, profile: RadarProfile, rules: ScreenRules) -> None:
        self._profile, self._rules = profile, rules
        self.dropped = 0
        self.fault: str | None = None
        self.scale = 0.0
        self._last: Real | None = None
        self._is_noisy = profile.samples >= rules.unlikely_changes
        self._changed_s = -np.inf
        self._fingerprints = Tail[np.uint32](round(rules.cycle_s * profile.frame_rate_hz))
        self._changes = Tail[np.integer](round(rules.stuck_s * profile.frame_rate_hz) + 64)
        self._weights = np.random.default_rng(0).integers(
            2**32, size=2 * COMPARED_COLUMNS, dtype=np.uint32
        )

    def __call__(self, block: Block) -> Block:
        """The usable frames, scaled to about 1 so that float32 holds their fourth powers.

        The block is scaled in place.
        """
        time_s, frames = block
        parts = frames.view(np.float32)
        high, low = parts.max(axis=1), parts.min(axis=1)
        keep = (high < LARGEST_SAMPLE) & (low > -LARGEST_SAMPLE)
        self.fault = None if keep.any() else "the frames hold NaN or infinity"
        if not self.fault and self._profile.samples > 1:
            keep &= high != low
            self.fault = None if keep.any() else "the frames are blank"
        if not self.fault:
            self.fault = self._repeats(frames, keep, float(time_s[-1]))
        if not self.fault:
            kept = parts if keep.all() else parts[keep]
            some = kept[:: 1 + kept.size // CLIPPING_SAMPLES]
            self.fault = self._clips(some, high[keep].max(), low[keep].min())
        if not self.fault:
            keep &= self._in_scale(np.maximum(high, -low), keep)
        if self.fault or np.count_nonzero(keep) < len(keep):
            keep &= self.fault is None
            time_s, frames = time_s[keep], frames[keep]
            self.dropped += len(keep) - len(frames)
        frames.view(np.float32)[...] *= self.scale
        return Block(time_s, frames)

    def _repeats(self, frames: Signal, keep: Mask, now_s: float) -> str | None:
        """Why the frames are stale. Those that repeat the one before are taken out of `keep`."""
        rules, some = self._rules, frames[:, :: -(-frames.shape[1] // COMPARED_COLUMNS)][keep]
        rows = np.ascontiguousarray(some).view(np.float32)
        before = rows[:1] if self._last is None else self._last[None]
        differs = rows != np.concatenate([before, rows[:-1]])
        changes, is_first, self._last = differs.sum(axis=1), self._last is None, rows[-1]
        if not changes.any():
            if not (self._is_noisy or now_s - self._changed_s > rules.stuck_s):
                return None
            return "the radar is stuck on one frame" if rows.any() else "the frames are blank"
        self._changed_s = now_s
        # The first frame may differ from the last sound one, although all that follow are frozen.
        within = differs[1:] if len(differs) > 4 else differs
        columns = within.any(axis=0).reshape(some.shape[1], -1).any(axis=1)
        most_frozen = max(1, rules.frozen_share * len(columns))
        if len(columns) >= rules.fewest_columns and np.count_nonzero(columns) <= most_frozen:
            return "the frames are frozen in nearly every column: switch the radar off and on"
        noisy = np.count_nonzero(changes >= rules.unlikely_changes)
        self._is_noisy = bool(2 * noisy >= np.count_nonzero(changes))
        if self._is_noisy:
            changes[0] += is_first
            keep[keep] = is_new = changes > 0
            rows, changes = rows[is_new], changes[is_new]
        if self._is_cycle(rows, changes):
            return "the frames repeat in a cycle: switch the radar off and on"
        return None

    def _is_cycle(self, rows: Real, changes: Indices) -> bool:
        """Whether the last frames, enough that noise never repeats them, have come before."""
        bits = rows.view(np.uint32)
        # Whole numbers have all their low bits zero, so the high ones are folded onto those.
        mixed = (bits ^ bits >> 16) * self._weights[: rows.shape[1]]
        prints = self._fingerprints.extend(mixed.sum(axis=1, dtype=np.uint32))
        latest = self._changes.extend(changes)[::-1]
        if np.count_nonzero(prints == prints[-1]) == 1:
            return False
        run = int(latest.cumsum().searchsorted(self._rules.unlikely_changes)) + 2
        if run > len(latest):
            return False
        ends = np.flatnonzero(prints[run - 1 : -1] == prints[-1]) + run - 1
        for back in range(1, run):
            ends = ends[prints[ends - back] == prints[-1 - back]]
        return bool(len(ends))

    def _clips(self, parts: Real, top: float, bottom: float) -> str | None:
        rules, at_rails = self._rules, np.count_nonzero(parts == top)
        if bottom != 0 or at_rails > len(parts):  # magnitudes and padded frames hold many zeros
            at_rails += np.count_nonzero(parts == bottom)
        if parts.size < rules.fewest_samples or at_rails <= rules.saturated_share * parts.size:
            return None
        is_narrow = self._profile.samples < rules.fewest_columns
        counts = max(map(_counts_spanned, parts.T if is_narrow else [parts]))
        # A wide frame that takes only two values has nothing but the rails.
        if counts < rules.fewest_counts and (is_narrow or counts > 1):
            return None
        return "the receiver is saturated: lower its gain"

    def _in_scale(self, peaks: Real, keep: Mask) -> Mask:
        usual, ratio = float(quantile(peaks[keep], 0.5)), self._rules.wildest_ratio
        if not self.scale or (usual and not 1 / ratio < usual * self.scale < ratio):
            self.scale = 1 / max(usual, 1e-30) if usual else 1.0
        return peaks < min(ratio / self.scale, LARGEST_SAMPLE)


def _counts_spanned(samples: Real) -> float:
    """The span of the samples over the smallest step between two of them."""
    levels = np.unique(samples).astype(float)
    return float(np.ptp(levels) / np.diff(levels).min()) if len(levels) > 1 else 0.0
