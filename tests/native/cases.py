"""Random arguments for every kernel, of awkward sizes. Each function is named after its kernel."""

import pkgutil
from importlib import import_module
from itertools import pairwise

import numpy as np
from scipy import fft, signal

from native import kernels

for module in pkgutil.iter_modules(kernels.__path__, "native.kernels."):
    import_module(module.name)

CASES, TOLERANCES = {}, {}


class Draw:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def whole(self, low, high):
        return int(self.rng.integers(low, high + 1))

    def between(self, low, high):
        return float(self.rng.uniform(low, high))

    def size(self, least=1):
        return least - 1 + self.pick(1, 2, 3, 7, 8, 9, 16, 31, 64, 65, 130, 1023)

    def few(self, least=1):
        return self.whole(least, least + 18)

    def noise(self, *shape):
        return self.rng.standard_normal(shape, np.float32)

    def complexes(self, *shape):
        return self.noise(*shape, 2).view(np.complex64)[..., 0]

    def powers(self, *shape):
        return self.rng.standard_exponential(shape, np.float32) + np.float32(1e-3)

    def marks(self, share, *shape):
        return self.rng.random(shape) < share


def case(tolerance=1e-4):
    """The tolerance is a share of the largest value in each result."""

    def register(function):
        CASES[function.__name__], TOLERANCES[function.__name__] = function, tolerance
        return function

    return register


def _sos(draw, axis):
    sos = signal.butter(draw.whole(1, 12), [0.2, 0.6], "bandpass", output="sos").astype("f")
    x = draw.noise(*draw.rng.permutation([draw.few(), draw.size()]))
    return sos, x, draw.noise(len(sos), 2, x.shape[1 - axis]) / 100


@case()
def sos_columns(draw):
    return _sos(draw, 0)


@case()
def sos_rows(draw):
    return _sos(draw, 1)


@case(1e-3)
def find_shifts(draw):
    length, lag = draw.size(), draw.whole(0, 20)
    return draw.noise(draw.few(), length + 2 * lag + draw.whole(0, 5)), draw.noise(length), lag, lag


@case()
def shift_frames(draw):
    shifts = draw.noise(draw.few()) * draw.pick(0, 1, 9, 2000)
    return draw.noise(len(shifts), draw.size()), shifts


@case(1e-3)
def rnmf(draw):
    rows, columns, rank = draw.size(), draw.few(), draw.whole(1, 4)
    y, w, h = draw.powers(rows, columns), draw.powers(rows, rank), draw.powers(rank, columns)
    return y + 0.1, w + 0.1, h + 0.1, draw.between(0.1, 2), 8


@case()
def level_passes(draw):
    still = draw.noise(3, draw.size(40)) * np.float32([[1], [1], [0.1]]) * draw.pick(0, 1, 1, 1)
    return still[0] + 0.05 * draw.noise(draw.few(), still.shape[1]), still, draw.whole(1, 12)


@case(2e-3)
def vmd(draw):
    centres = np.linspace(0.05, 0.45, draw.whole(1, 6), dtype="f")
    return fft.dct(draw.noise(draw.size(20))), centres, draw.between(200, 6000), 6, 0.0


@case(0)
def viterbi(draw):
    cost = draw.rng.integers(-50, 50, (draw.few(), draw.size())).astype("f")
    return cost, min(draw.whole(0, 9), cost.shape[1]), draw.pick(0, 0.5, 2.5, 400)


@case()
def downconvert(draw):
    frames, stride = draw.noise(draw.few(), draw.size(), draw.pick(1, 2)), draw.pick(1, 2, 9, 41)
    return frames, draw.complexes(draw.size()), stride, draw.complexes(len(frames[0, ::stride]))


@case(1e-3)
def fit_shapes(draw):
    shapes, amounts = draw.complexes(4, draw.few(14)), draw.complexes(draw.size(8), 4) / 10
    cells = shapes.shape[1]
    misfit = 1 + draw.pick(0, 0.2, 3) * draw.complexes(cells)
    moved = amounts @ shapes * misfit + draw.complexes(len(amounts), cells) / 10
    return moved, shapes, draw.powers(cells), draw.powers(cells) / 99, draw.whole(1, 5), 11.0, 0.1


@case(0)
def extents(draw):
    return (draw.noise(draw.few(), draw.size()),)


@case(0)
def row_changes(draw):
    x = draw.noise(draw.few(2), draw.size()).round(draw.pick(-1, 0, 6))
    return x[1:], x[0], draw.rng.integers(-(2**31), 2**31, x.shape[1], np.intc)


@case()
def moments(draw):
    return (draw.complexes(draw.few(), draw.size()) + np.complex64(draw.pick(0, 30j)),)


@case()
def tallest_runs(draw):
    return draw.complexes(draw.size(), draw.few(20)), draw.whole(1, 11)


@case()
def strays(draw):
    return (draw.complexes(draw.few(), draw.size()).round(draw.pick(0, 6)),)


@case()
def band_energy(draw):
    order, x = draw.whole(1, 7), draw.complexes(draw.size(), draw.few())
    edges = np.linspace(0.1, 0.9, draw.whole(2, 5))
    sos = np.array(
        [signal.butter(order, band, "bandpass", output="sos") for band in pairwise(edges)]
    )
    return sos.astype("f"), x, draw.noise(len(sos), order, 2, 2 * x.shape[1]) / 100
