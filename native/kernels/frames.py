"""What the screen asks of every raw frame, each in one pass over [rows, columns]."""

import numpy as np

from native.arrays import Indices, Real
from native.twin import twin


@twin("f[rows columns] -> f[rows] f[rows]")
def extents(x: Real) -> tuple[Real, Real]:
    """Each row's highest and lowest value. Both are NaN if it holds NaN or infinity."""
    is_finite = np.isfinite(x).all(axis=1)
    return np.where(is_finite, x.max(axis=1), np.nan), np.where(is_finite, x.min(axis=1), np.nan)


@twin("f[rows columns] f[columns] i[columns] -> i[rows] i[columns] i[rows]")
def row_changes(x: Real, before: Real, weights: Indices) -> tuple[Indices, Indices, Indices]:
    """Compare each row with the row before it. There are three results.

    The first is how many values of each row differ. The second is the last row, counted from 1, in
    which each column differs. The third is a fingerprint of each row: a weighted sum of its bits.
    """
    differs = x != np.concatenate([before[None], x[:-1]])
    latest = (differs * np.arange(1, len(x) + 1, dtype=np.intc)[:, None]).max(axis=0)
    bits = x.view(np.uint32)
    # Whole numbers have all their low bits zero, so the high ones are folded onto those.
    prints = ((bits ^ bits >> 16) * weights.view(np.uint32)).sum(axis=1, dtype=np.uint32)
    return differs.sum(axis=1, dtype=np.intc), latest, prints.view(np.intc)
