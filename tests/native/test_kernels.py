import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from vmdpy import VMD

import native
from native import compiled, kernels, reference

sizes = st.sampled_from([1, 2, 3, 7, 8, 9, 16, 31, 64, 65, 130, 1023])
few = st.integers(1, 19)
seeds = st.integers(0, 2**32 - 1)
LOW_PASS = signal.butter(4, 0.2, output="sos")


def noise(seed, *shape):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def agree(kernel, *args, tolerance=1e-4):
    ours = kernel(*args)
    with native.use_references():
        theirs = kernel(*args)
    pairs = zip(ours, theirs, strict=True) if isinstance(ours, tuple) else [(ours, theirs)]
    for a, b in pairs:
        assert a.dtype == b.dtype
        assert_allclose(a, b, atol=tolerance * max(1, np.abs(np.nan_to_num(b)).max()), rtol=0)


def pulse(at, period, columns=256):
    t = np.arange(columns) - np.asarray(at, float)[..., None]
    return np.exp(-0.5 * (t / (1.2 * period)) ** 2) * np.cos(2 * np.pi * t / period)


def test_the_two_back_ends_are_different_code():
    assert native.backend_name() != "numpy"
    with native.use_references():
        assert native.backend_name() == "numpy"


def test_python_and_c_share_their_limits():
    assert kernels.MAX_RANK == compiled.lib.LS_MAX_RANK
    assert kernels.MAX_MODES == compiled.lib.LS_MAX_MODES
    assert kernels.FIT_SHAPES == compiled.lib.LS_FIT_SHAPES
    assert kernels.MAX_LAG == compiled.lib.LS_MAX_LAG
    assert kernels.MAX_PASSES == compiled.lib.LS_MAX_PASSES
    assert reference.SHIFT_TAPS == compiled.lib.LS_SHIFT_TAPS


@given(seeds, few, sizes, st.integers(1, 12), st.integers(0, 1), st.booleans())
def test_sosfilt_matches_scipy(seed, rows, columns, order, axis, flip):
    x = noise(seed, rows, columns)
    sos = signal.butter(order, [0.2, 0.6], "bandpass", output="sos")
    agree(native.sosfilt, sos, x.T if flip else x, axis)


@given(seeds, st.integers(1, 199), st.integers(0, 1))
def test_sosfilt_in_pieces_equals_sosfilt_at_once(seed, cut, axis):
    x = noise(seed, 200, 11).swapaxes(0, axis)
    state = np.zeros((2, 2, 11), np.float32)
    pieces = [native.sosfilt(LOW_PASS, part, axis, state) for part in np.split(x, [cut], axis)]
    assert_array_equal(np.concatenate(pieces, axis), native.sosfilt(LOW_PASS, x, axis))


def test_sosfilt_keeps_nan_in_its_channel():
    x = noise(0, 9, 100)
    x[4, 50] = np.nan
    assert np.isnan(native.sosfilt(LOW_PASS, x, 1)).any(axis=1).tolist() == [
        i == 4 for i in range(9)
    ]


def test_sosfilt_decays_to_zero_without_denormals_and_restores_the_mode():
    x = np.zeros((8, 2000), np.float32)
    x[:, 0] = 1
    y = np.abs(native.sosfilt(LOW_PASS, x, 1))
    assert not ((y > 0) & (y < np.finfo(np.float32).tiny)).any()
    assert np.float32(1e-38) * np.float32(0.01) > 0


@pytest.mark.parametrize("period", [3.2, 13, 25])
def test_alignment_recovers_known_shifts(period):
    truth = np.linspace(-1.4, 1.4, 29)
    frames, still = pulse(128 + truth, period), pulse(128, period)
    shifts = native.find_shifts(frames, still[8:-8], 8, 4)
    assert_allclose(shifts, truth, atol=0.01)
    assert np.abs(native.shift_frames(frames, shifts) - still).max() < 0.02


@given(seeds, few, sizes, st.integers(0, 20), st.integers(0, 5))
def test_find_shifts_matches_reference(seed, rows, length, max_lag, spare):
    frames = noise(seed, rows, length + 2 * max_lag + spare)
    agree(native.find_shifts, frames, noise(seed + 1, length), max_lag, max_lag, tolerance=1e-3)


@given(seeds, sizes, st.lists(st.floats(width=32) | st.floats(-9, 9, width=32), min_size=1))
def test_shift_frames_matches_reference_for_any_shift(seed, columns, shifts):
    agree(native.shift_frames, noise(seed, len(shifts), columns), shifts)


@pytest.mark.parametrize("value", [0, np.nan, np.inf])
def test_a_blank_frame_is_not_shifted(value):
    assert_array_equal(native.find_shifts(np.full((3, 50), value), noise(0, 20), 10, 5), 0)


@given(seeds, sizes, few, st.integers(1, 4), st.floats(0.1, 5))
def test_rnmf_matches_reference(seed, rows, columns, rank, penalty):
    y, w, h = (
        np.abs(noise(seed, *s)) + 0.1 for s in [(rows, columns), (rows, rank), (rank, columns)]
    )
    agree(native.rnmf, y, w, h, penalty, 8, tolerance=1e-3)


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_rnmf_separates_a_spike_from_low_rank_clutter(scale):
    clutter = np.outer(1 + np.abs(noise(0, 60)), 1 + np.abs(noise(1, 30)))
    y = clutter.copy()
    y[20, 10] += 15
    w, h, s = native.rnmf(y * scale, np.ones((60, 1)), np.full((1, 30), scale), scale, 60)
    assert np.argwhere(s).tolist() == [[20, 10]]
    assert_allclose(w @ h / scale, clutter, rtol=0.03)
    assert_allclose(np.linalg.norm(w), 1, rtol=1e-5)


def test_rnmf_of_zeros_is_zero():
    w, h, s = native.rnmf(np.zeros((9, 5)), np.ones((9, 2)), np.ones((2, 5)), 1, 5)
    assert np.isfinite(w).all() and np.isfinite(h).all()
    assert_allclose(w @ h + s, 0, atol=1e-3)


@given(seeds, few, sizes, sizes, st.integers(1, 50))
def test_fir_decimate_matches_reference(seed, rows, columns, length, stride):
    taps = noise(seed, length) + 1j * noise(seed + 1, length)
    agree(native.fir_decimate, noise(seed, rows, columns), taps, min(stride, columns))


@given(seeds, few, sizes, st.integers(1, 8))
def test_level_passes_matches_reference(seed, rows, columns, passes):
    still = noise(seed, 3, columns + 40) * np.array([[1], [1], [0.1]])
    agree(native.level_passes, still[0] + 0.05 * noise(seed + 1, rows, columns + 40), still, passes)


def test_level_passes_leaves_only_the_common_delay():
    late = 0.3 * noise(0, 5, 7)[:, np.arange(256) % 7]
    around = pulse([128.01, 128, 127.99], 25)
    still = [around[1], (around[2] - around[0]) / 0.02, np.diff(around, 2, axis=0)[0] / 1e-4]
    frames = np.array([pulse(128 - row, 25).diagonal() for row in late])
    roughness = np.abs(np.diff(native.level_passes(frames, still, 7) - still[0], 2)).max()
    assert roughness < 0.02 * np.abs(np.diff(frames - still[0], 2)).max()


@given(seeds, sizes, st.integers(1, 6), st.floats(100, 3000))
def test_vmd_matches_reference(seed, samples, count, alpha):
    centres = np.linspace(0.05, 0.45, count)
    agree(native.vmd, noise(seed, samples + 20), centres, alpha, 6, tolerance=2e-3)


def test_vmd_matches_vmdpy():
    time = np.arange(1000)
    x = sum(np.cos(2 * np.pi * f * time + f) / k for k, f in enumerate([0.02, 0.13, 0.3], 1))
    x += 0.1 * noise(0, 1000)
    theirs, _, centres = VMD(x, 2000, 0, 3, False, 1, 1e-9)  # its alpha is twice the paper's
    ours, our_centres = native.vmd(x, np.arange(3) / 6, 1000, 500, 1e-12)
    assert_allclose(our_centres, centres[-1], atol=1e-5)
    assert_allclose(ours, theirs, atol=2e-3)


def test_vmd_of_zeros_is_zero_and_keeps_its_centres():
    modes, centres = native.vmd(np.zeros(50), [0.125, 0.25], 100, 10)
    assert not modes.any() and centres.tolist() == [0.125, 0.25]


@given(seeds, few, sizes, st.integers(0, 9), st.sampled_from([0, 0.5, 2.5, 400]))
def test_viterbi_matches_reference_and_brute_force(seed, steps, bins, slack, slope):
    cost = np.random.default_rng(seed).integers(-50, 50, (steps, bins))
    agree(native.viterbi, cost, slack, slope, tolerance=0)
    jumps = slope * np.maximum(np.abs(np.subtract.outer(range(bins), range(bins))) - slack, 0)
    best = cost[0]
    for row in cost[1:]:
        best = row + (best + jumps).min(axis=1)
    path = native.viterbi(cost, slack, slope)
    assert cost[range(steps), path].sum() + jumps[path[1:], path[:-1]].sum() == best.min()


@pytest.mark.parametrize("value", [0, np.nan, np.inf, -np.inf, 3e38])
def test_viterbi_stays_in_the_plane_whatever_the_costs(value):
    cost = noise(0, 40, 13)
    cost[::3, ::2] = value
    assert set(native.viterbi(cost, 1, 2.5)) <= set(range(13))


@given(seeds, few, sizes)
def test_fit_rows_matches_reference(seed, rows, columns):
    agree(native.fit_rows, noise(seed, rows, columns), *noise(seed + 1, 2, 6, columns))


CALLS = {
    "fit_rows": lambda x: native.fit_rows(x, *noise(0, 2, 6, 10))[1],
    "viterbi": lambda x: native.viterbi(x, 1, 2.5),
    "sosfilt": lambda x: native.sosfilt(LOW_PASS, x, 0),
    "find_shifts": lambda x: native.find_shifts(x, [1, 2, 1], 2, 2),
    "shift_frames": lambda x: native.shift_frames(x, np.full(12, 0.3)),
    "rnmf": lambda x: native.rnmf(x, np.ones((12, 1)), np.ones((1, 10)), 1, 3)[2],
    "fir_decimate": lambda x: native.fir_decimate(x, np.array([1, 1j, -1]), 2),
    "level_passes": lambda x: native.level_passes(x, noise(0, 3, 10), 2),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_any_real_layout_gives_the_same_result_and_is_left_unchanged(call):
    x = np.random.default_rng(0).integers(0, 100, (12, 10)).astype(np.float32)
    unaligned = np.frombuffer(b"\0" + x.tobytes(), np.float32, offset=1).reshape(x.shape)
    strided = np.repeat(x, 2, axis=1)[:, ::2]
    expected = call(x.copy())
    for form in (
        x,
        x.astype(">f8"),
        x.astype(np.int16),
        x.T.copy().T,
        strided,
        unaligned,
        x.tolist(),
    ):
        assert_array_equal(call(form), expected)
        assert_array_equal(form, strided)


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
@pytest.mark.parametrize(
    "x",
    [np.zeros(10), np.zeros((0, 10)), np.zeros((12, 10, 1)), np.zeros((12, 10), complex), "text"],
)
def test_wrong_arrays_are_refused(call, x):
    with pytest.raises((TypeError, ValueError)):
        call(x)


X = np.ones((4, 20), np.float32)


@pytest.mark.parametrize(
    ("kernel", "args"),
    [
        (native.sosfilt, (LOW_PASS, X, 0, np.zeros((2, 2, 19), np.float32))),
        (native.sosfilt, (LOW_PASS, X, 0, np.zeros((2, 2, 20)))),
        (native.sosfilt, (LOW_PASS, X, 0, np.zeros((2, 2, 40), np.float32)[..., ::2])),
        (native.sosfilt, (LOW_PASS[:, :5], X, 0)),
        (native.sosfilt, (2 * LOW_PASS, X, 0)),
        (native.sosfilt, (LOW_PASS, X, 2)),
        (native.find_shifts, (X, np.ones(5), 1, 2)),
        (native.find_shifts, (X, np.ones(5), 14, 2)),
        (native.find_shifts, (X, np.ones(5), 5, -1)),
        (native.find_shifts, (np.ones((1, 9999)), np.ones(5), 5000, 257)),
        (native.shift_frames, (X, np.ones(3))),
        (native.rnmf, (X, np.ones((4, 5)), np.ones((5, 20)), 1, 1)),
        (native.rnmf, (X, np.ones((3, 1)), np.ones((1, 20)), 1, 1)),
        (native.rnmf, (X * np.nan, np.ones((4, 1)), np.ones((1, 20)), 1, 1)),
        (native.rnmf, (X, np.ones((4, 1)), np.ones((1, 20)), -1, 1)),
        (native.fir_decimate, (X, np.ones(3), 0)),
        (native.vmd, (X[0], np.zeros(7), 1, 1)),
        (native.vmd, (X[0] * np.nan, [0.1], 1, 1)),
        (native.vmd, (X, [0.1], 1, 1)),
        (native.fit_rows, (X, np.ones((5, 20)), np.ones((5, 20)))),
        (native.viterbi, (X, -1, 1)),
        (native.viterbi, (X, 1, np.nan)),
        (native.level_passes, (X, np.ones((3, 19)), 2)),
        (native.level_passes, (X, np.ones((3, 20)), 1025)),
    ],
)
def test_arguments_that_would_leave_the_arrays_are_refused(kernel, args):
    with pytest.raises(ValueError, match="must"):
        kernel(*args)
