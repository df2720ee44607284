"""The energy in runs of rows, for a CFAR test over spans of every length."""

import numpy as np

from native.arrays import Complex, Real
from native.steps import power
from native.twin import twin


@twin("c[rows cells] int -> f[lengths cells]")
def tallest_runs(x: Complex, lengths: int) -> Real:
    """For runs of 2, 4, 8 and more rows: the most energy that one holds along any I/Q axis.

    Runs of one length overlap by half, and the last ends with the last row. A length that does not
    fit into the rows gives 0.
    """
    tallest = np.zeros((lengths, x.shape[1]), np.float32)
    sums, squares = power(x), x * x
    for row in tallest:
        sums, squares = sums[:-1] + sums[1:], squares[:-1] + squares[1:]
        row[:] = (sums + np.abs(squares)).max(axis=0, initial=0) / 2
        every_second = slice((len(sums) + 1) % 2, None, 2)
        sums, squares = sums[every_second], squares[every_second]
    return tallest
