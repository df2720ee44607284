"""The cheapest path through a time-frequency plane (Tian 2016, eq. 10 and 13)."""

import numpy as np
from numpy.typing import ArrayLike

from native.arrays import Indices, Real, packed, whole
from native.twin import twin


def viterbi(cost: ArrayLike, slack: int, slope: float) -> Indices:
    """The cheapest path [steps] through finite `cost` [steps, bins].

    A jump of up to `slack` bins is free, and each further bin costs `slope`.
    """
    costs = packed("cost", cost)
    if not 0 <= slope <= 1e30:
        raise ValueError(f"slope must be a finite number that is not negative, not {slope}")
    return _viterbi(costs, min([whole("slack", slack, 0, 2**31 - 1), *costs.shape[1:]]), slope)


@twin("f[steps bins] int float -> i[steps]")
def _viterbi(cost: Real, slack: int, slope: float) -> Indices:
    steps, bins = cost.shape
    ramp = np.arange(bins, dtype=np.float32) * np.float32(slope)
    totals, near = np.empty_like(cost), np.zeros(bins, np.float32)
    for own, total in zip(cost, totals, strict=True):
        total[:] = near
        for shift in range(1, slack + 1):
            np.minimum(total[shift:], near[:-shift], out=total[shift:])
            np.minimum(total[:-shift], near[shift:], out=total[:-shift])
        total += own
        total -= total.min()
        left = np.minimum.accumulate(total - ramp) + ramp
        near = np.minimum(left, np.minimum.accumulate((total + ramp)[::-1])[::-1] - ramp)
    jumps = np.maximum(np.abs(np.arange(1 - bins, bins)) - slack, 0).astype(np.float32) * slope
    path = np.empty(steps, np.intc)
    path[-1] = to = totals[-1].argmin()
    for step in range(steps - 2, -1, -1):
        path[step] = to = (totals[step] + jumps[bins - 1 - to : 2 * bins - 1 - to]).argmin()
    return path
