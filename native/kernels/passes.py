"""Levelling of the passes of an equivalent-time sampler. c/passes.c explains the fit."""

import numpy as np

from native.arrays import Real, whole
from native.twin import twin

MAX_PASSES = 1024


@twin("f[rows columns] f[3 columns] int -> f[rows columns]")
def level_passes(frames: Real, still: Real, passes: int) -> Real:
    """Remove the delay of each pass relative to its frame's mean delay.

    Column m belongs to pass m mod `passes`. `still` holds the background and its first two
    derivatives per sample.
    """
    columns, passes = frames.shape[1], whole("passes", passes, 1, MAX_PASSES)

    def by_pass(x: Real) -> Real:
        padding = np.zeros((len(x), -columns % passes), np.float32)
        return np.concatenate([x, padding], axis=1).reshape(len(x), -1, passes)

    level, slope, bend = by_pass(still)
    ss, sl, sb, lb, bb = (
        (a * b).sum(axis=0)
        for a, b in ((slope, slope), (slope, level), (slope, bend), (level, bend), (bend, bend))
    )
    if not (level.any() and slope.any()):
        return frames.copy()
    most, energy = np.sqrt(ss.sum() / (bb.sum() + 1e-30)), (level**2).sum()
    moved = by_pass(frames - still[0])
    xs, xb, xl = (np.einsum("fnp,np->fp", moved, shape) for shape in (slope, bend, level))
    d, gain = xs.sum(axis=1, keepdims=True) / ss.sum(), np.zeros_like(xs[:, :1])
    for _ in range(4):
        half, coupling = d * d / 2, sl + d * lb
        on_slope = xs - gain * sl - d * ss - half * sb
        on_bend = xb - gain * lb - d * sb - half * bb
        give = 1 / (ss + 2 * (d * sb + half * bb) + 0.01 * ss.mean())
        alone, per_gain = (on_slope + d * on_bend) * give, coupling * give
        rest = (xl - d * sl - half * lb - coupling * alone).sum(axis=1, keepdims=True)
        own = 1.001 * energy - (coupling * per_gain).sum(axis=1, keepdims=True)
        more = (rest - gain * energy) / own
        d, gain = np.clip(d + alone - more * per_gain, -most, most), gain + more
    mean = (d @ ss / ss.sum())[:, None]
    error = (d - mean)[:, None] * (slope + ((d + mean) / 2)[:, None] * bend)
    return np.ascontiguousarray(frames - error.reshape(len(frames), -1)[:, :columns])
