"""Random arguments for every kernel, of awkward sizes. Each function is named after its kernel."""

import pkgutil
from importlib import import_module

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


@case()
def first_echo(draw):
    return draw.noise(draw.size()) + draw.pick(0, 9, -9), 0.5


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


@case()
def smooth(draw):
    still = draw.noise(draw.size())
    return still, draw.noise(2 * draw.whole(0, len(still) - 1) + 1)


@case()
def derivatives(draw):
    return (draw.noise(draw.size(5), draw.pick(1, 2)),)


@case(0)
def grade_frames(draw):
    parts = draw.rng.integers(draw.pick(-9, 0), draw.pick(2, 9), (draw.few(), draw.size()))
    parts = parts.astype("f")
    for row in range(len(parts)):
        parts[row] = draw.pick(*[parts[row]] * 4, parts[row - 1], 0, 3)
        parts[row, draw.whole(0, parts.shape[1] - 1)] *= draw.pick(1, 1, 1, 1, 1e9)
    return parts, draw.pick(parts[0].copy(), parts[0] + 1), 1e6, draw.pick(1, 2)


@case()
def regrid(draw):
    time_s = np.cumsum(draw.rng.choice([0.1, 0.1, 0.037, 0.81], draw.size()))
    cells = draw.complexes(len(time_s) + 2, draw.few())
    grid = draw.pick(-0.2, 0, 0.013), 0.1, int(10 * time_s[-1]) + 4
    return time_s, cells[2:], 0.0, cells[0], cells[1], *grid, 0.25


@case()
def cell_power(draw):
    return (draw.complexes(draw.size(), draw.pick(1, draw.few())),)


@case()
def centre(draw):
    return (draw.complexes(draw.size(), draw.pick(1, 70, draw.few())) + 30,)


@case()
def changed_echoes(draw):
    before, change = draw.complexes(2, draw.size())
    spreads = draw.powers(2, len(before))
    return before, spreads[0], 1j * before + change / 4, spreads[1], 1.5, 0.05


def _basis(draw, terms, time):
    return np.linalg.qr(draw.noise(time, min(terms, time)))[0].T


@case()
def detrended(draw):
    every = draw.pick(1, 1, 2, 6)
    cells = draw.complexes(draw.size(every), draw.pick(1, 33, draw.few()))
    return cells, every, _basis(draw, draw.whole(1, 9), len(cells) // every)


@case(1e-3)
def unexplained(draw):
    shapes = draw.noise(draw.whole(1, 6), draw.size(16))
    rows = draw.noise(draw.few(), len(shapes)) @ shapes
    return rows + draw.pick(0, 1) * draw.noise(*rows.shape), shapes


def _jittered(draw):
    shapes, amounts = draw.complexes(6, draw.few(14)), draw.noise(draw.size(8), 6) / 10
    misfit = 1 + draw.pick(0, 0.2, 3) * draw.complexes(shapes.shape[1])
    return amounts @ shapes * misfit + draw.complexes(len(amounts), 1) / 10, amounts, shapes


@case(1e-3)
def fit_shapes(draw):
    moved, _, shapes = _jittered(draw)
    return moved, shapes, draw.powers(shapes.shape[1]), draw.whole(1, 5), 11.0, 0.1


@case(1e-3)
def remove_shapes(draw):
    return *_jittered(draw), 0.02, 12.0, 2.0


@case()
def find_bursts(draw):
    slot, cells = draw.pick(1, 3, 4, 64), draw.pick(1, draw.few())
    moved = draw.complexes(slot * draw.few(2) + draw.whole(1, slot), cells)
    moved[draw.marks(0.1 / slot, *moved.shape)] *= 10 * slot
    return moved, draw.powers(cells) / 9, slot, (len(moved) - 1) // slot - 1, 0.65, 3.0


@case()
def bridge(draw):
    moved = draw.complexes(draw.size(), draw.few())
    return moved, draw.marks(draw.pick(0, 0.01, 0.5), *moved.shape)


@case()
def median_step(draw):
    return (draw.complexes(draw.size(2), draw.few()).round(draw.pick(0, 5)),)


@case(1e-3)
def straighten(draw):
    """Clear arcs and clear clouds."""
    time, cells = draw.size(60), draw.few()
    phase = np.sin(np.arange(time)[:, None] / 5 + draw.noise(cells)) * draw.between(1.5, 5)
    blur = draw.rng.choice([0.01, 9], cells) * draw.complexes(time, cells)
    moved = (np.exp(1j * phase) + blur + 2 * draw.complexes(cells)).astype("F")
    cut = draw.marks(0.1, time, cells) | draw.marks(0.1, cells)
    chosen = draw.rng.permutation(cells)[: draw.whole(1, cells)].astype(np.intc)
    return moved, cut, chosen, _basis(draw, 4, time), 0.2, 0.6


def _transform(draw, time):
    """A size, with any mix of factors, and a stretch of its bins."""
    size = fft.next_fast_len(time + draw.whole(2, 2 * time + 20))
    first = draw.whole(1, size // 2)
    return size, first, draw.whole(1, size // 2)


@case()
def sidebands(draw):
    cells = draw.complexes(draw.size(), draw.pick(1, draw.few(), draw.few()))
    return cells, draw.powers(len(cells)), *_transform(draw, len(cells))


@case()
def axis_heights(draw):
    return tuple(draw.complexes(2, draw.few(), draw.size()))


@case()
def redraw(draw):
    x, taper, size, first, bins = sidebands(draw)
    cells, changed = x.shape[1], draw.marks(draw.pick(0.1, 0.5, 1), x.shape[1])
    changed[draw.whole(0, cells - 1)] = True
    heights, floor = draw.powers(2, cells, bins)
    maps = *draw.complexes(2, cells, bins), 7 * len(x) * heights, floor
    return x, changed, taper, size, first, draw.powers(cells), *maps


def _ranked(draw):
    """Rows with and without ties."""
    return draw.powers(draw.few(), draw.size()).round(draw.pick(0, 6)) * draw.pick(1e-20, 1, 1e20)


@case(0)
def row_medians(draw):
    return (_ranked(draw),)


@case()
def coarse_amplitudes(draw):
    spread = draw.powers(draw.few(), draw.size())
    return spread, draw.powers(len(spread)), (spread.shape[1] + 1) // 2


@case(0)
def running_median(draw):
    return _ranked(draw), draw.whole(0, 12)


@case()
def raise_floor(draw):
    cells, rank, bins = draw.few(), draw.whole(1, 3), draw.size()
    h = draw.powers(rank + 1, (bins + 1) // 2)
    return draw.powers(cells), draw.powers(cells, rank), h[1:], h[0], bins


def _band(draw, bins):
    return sorted([draw.whole(1, bins - 1), draw.whole(1, bins - 1)])


@case()
def active_cells(draw):
    spread, floor = draw.powers(2, draw.few(), draw.size(3))
    band = _band(draw, spread.shape[1])
    return spread, floor + 1, *band, draw.between(1, 6), draw.whole(0, 6), draw.whole(0, 2)


@case(0)
def tall_peaks(draw):
    heights, floor = draw.powers(2, draw.few(), draw.size(3))
    (cells, bins), heights = heights.shape, heights.round(draw.pick(1, 6))
    limits = *draw.powers(2, cells), draw.powers(bins)
    return heights, floor, *limits, *_band(draw, bins), 2.0, draw.whole(1, 8)


@case(1e-3)
def measure_peak(draw):
    bins = draw.size()
    shares = draw.noise(bins) / bins
    return *draw.complexes(2, bins), draw.powers(bins), shares, draw.whole(0, bins - 1)


@case()
def first_arrival(draw):
    profile, noise = draw.powers(2, draw.size())
    return profile * draw.marks(0.8, len(noise)), noise, 0.2, draw.pick(1.0, 12.0, 1e9)


@case()
def analytic_band(draw):
    trace, width = draw.noise(draw.size()), draw.pick(0.01, 0.1, np.inf)
    return trace, _transform(draw, len(trace))[0], draw.between(0, 0.5), width


@case(1e-3)
def harmonic_basis(draw):
    analytic = draw.complexes(draw.size(60))
    analytic[draw.marks(0.02, len(analytic))] = 0
    cut = draw.marks(draw.pick(0, 0.2, 1), len(analytic))
    return analytic, cut, draw.whole(0, 1), 2 * draw.whole(2, 8)


@case(1e-3)
def waveform_basis(draw):
    trace = draw.complexes(draw.size(30)) * draw.pick(0, 1, 1, 1)
    return trace, draw.marks(0.2, len(trace))


@case()
def take_out(draw):
    cells = draw.complexes(draw.size(2), draw.pick(1, 33, draw.few()))
    basis, count = _basis(draw, draw.whole(2, 12), len(cells)), cells.shape[1]
    tops, noise = draw.powers(2, count)
    return cells, basis, draw.marks(0.2, count), 40 * tops, noise, 0.2, 0.8


@case()
def mean_turn(draw):
    time = np.arange(draw.size())
    depth = draw.powers(len(time)) * np.exp(-time / 50)
    return (depth * np.exp(1j * draw.between(-3, 3) * time)).astype("F"), 0.25


@case()
def last_tone(draw):
    time, turn = np.arange(draw.size()), draw.between(0.05, 1)
    trace = draw.complexes(len(time)) + 4 * np.cos(turn * time) * (time < draw.whole(0, len(time)))
    blur, noise, depth = draw.between(1, 40), draw.pick(10.0, 1e9), draw.pick(np.nan, 4.0)
    return trace.astype("F"), draw.marks(0.2, len(time)), turn, blur, noise, depth, 0.7, 0.4


@case()
def along_axis(draw):
    time = draw.size()
    return (
        (3 * draw.noise(time) * np.exp(1j * draw.between(-1, 1)) + draw.complexes(1)).astype("F"),
    )


@case(1e-3)
def even_acceleration(draw):
    chest = draw.noise(draw.size(40))
    steps = len(chest) - 2
    basis = _basis(draw, draw.whole(1, 16), steps)
    return chest, draw.marks(0.2, steps), basis, draw.powers(draw.whole(1, 30)), 0.3


@case(1e-3)
def line_spectrum(draw):
    motion = draw.noise(draw.size(40))
    size = fft.next_fast_len(2 * len(motion))
    bins, bell = draw.whole(30, size // 2 + 1), draw.powers(draw.whole(1, 15))
    return motion, draw.powers(len(motion)), size, bins, bell, draw.whole(4, bins - 1)


@case()
def best_comb(draw):
    ratio = 3 * draw.powers(draw.size(3))
    low, high = _band(draw, len(ratio))
    return ratio, 4.0, 24.0, low, high + 1, 4.0, 0.1
