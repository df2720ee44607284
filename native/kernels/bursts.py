"""Finding sudden motion in complex cells, and closing the gap where it is cut out."""

import numpy as np

from native.arrays import Array
from native.steps import power, quantile
from native.twin import twin


@twin("c[time cells] f[cells] int int float float -> b[pairs cells]")
def find_bursts(
    moved: Array, slack: Array, slot: int, pairs: int, usual_share: float, ratio: float
) -> Array:
    """In which of the last overlapping `pairs` of slots a cell works `ratio` times its usual.

    A slot has so many steps. Usual is the effort at `usual_share`, plus a power of `slack` a step.
    """
    recent = moved[-(pairs + 1) * slot - 1 :]
    effort = power(recent[1:] - recent[:-1]).reshape(pairs + 1, slot, -1).sum(axis=1)
    effort = effort[1:] + effort[:-1]
    return effort > ratio * (quantile(effort, usual_share, axis=0) + 2 * slot * slack)


@twin("c![time cells] b[time cells] ->")
def bridge(moved: Array, cut: Array) -> None:
    """Rebuild each cell that has a cut from its other steps, starting at zero."""
    torn = np.flatnonzero(cut.any(axis=0))
    steps = np.diff(moved[:, torn], axis=0, prepend=moved[:1, torn])
    moved[:, torn] = np.cumsum(np.where(cut[:, torn], 0, steps), axis=0)


@twin("c[time cells] -> f[cells]")
def median_step(moved: Array) -> Array:
    """The median of each cell's squared steps."""
    return quantile(power(moved[1:] - moved[:-1]), 0.5, axis=0)
