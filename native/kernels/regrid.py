"""Rows at uneven times, put on an even grid."""

import numpy as np

from native.arrays import Array
from native.steps import resample
from native.twin import twin


@twin(
    "d[rows] c[rows cells] float c[cells] c[cells] float float int float -> c[count cells] b[count]"
)
def regrid(
    time_s: Array,
    cells: Array,
    last_s: float,
    last: Array,
    offset: Array,
    start_s: float,
    step_s: float,
    count: int,
    gap_s: float,
) -> tuple[Array, Array]:
    """`cells`, which follow the row `last`, at `count` even times and less `offset`.

    Also returns which of those times lie in a gap longer than `gap_s`.
    """
    time_s, grid_s = np.append(last_s, time_s), start_s + np.arange(count) * step_s
    even = resample(time_s, np.concatenate([last[None], cells]), grid_s)
    even -= offset
    is_gap = np.concatenate([[False], time_s[1:] - time_s[:-1] > gap_s, [False]])
    return even, is_gap[time_s.searchsorted(grid_s - 1e-6)]
