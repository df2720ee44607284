import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from vmdpy import VMD

import native
from native import compiled
from native.kernels.align import MAX_LAG, SHIFT_TAPS, find_shifts, shift_frames
from native.kernels.fir import downconvert
from native.kernels.frames import extents, row_changes
from native.kernels.passes import MAX_PASSES, level_passes
from native.kernels.rnmf import MAX_RANK, rnmf
from native.kernels.sos import sosfilt
from native.kernels.viterbi import viterbi
from native.kernels.vmd import MAX_MODES, vmd

sizes = st.sampled_from([1, 2, 3, 7, 8, 9, 16, 31, 64, 65, 130, 1023])
few = st.integers(1, 19)
seeds = st.integers(0, 2**32 - 1)
LOW_PASS = signal.butter(4, 0.2, output="sos")


def noise(seed, *shape):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def pulse(at, period, columns=256):
    t = np.arange(columns) - np.asarray(at, float)[..., None]
    return np.exp(-0.5 * (t / (1.2 * period)) ** 2) * np.cos(2 * np.pi * t / period)


def test_python_and_c_share_their_limits():
    limits = (MAX_RANK, MAX_MODES, MAX_LAG, MAX_PASSES, SHIFT_TAPS)
    names = ("MAX_RANK", "MAX_MODES", "MAX_LAG", "MAX_PASSES", "SHIFT_TAPS")
    assert tuple(getattr(compiled.extension().lib, f"LS_{name}") for name in names) == limits


@given(seeds, st.integers(1, 199), st.integers(0, 1))
def test_sosfilt_in_pieces_equals_sosfilt_at_once(seed, cut, axis):
    x = noise(seed, 200, 11).swapaxes(0, axis)
    state = np.zeros((2, 2, 11), np.float32)
    pieces = [sosfilt(LOW_PASS, part, axis, state) for part in np.split(x, [cut], axis)]
    assert_array_equal(np.concatenate(pieces, axis), sosfilt(LOW_PASS, x, axis))


def test_sosfilt_keeps_nan_in_its_channel():
    x = noise(0, 9, 100)
    x[4, 50] = np.nan
    assert np.isnan(sosfilt(LOW_PASS, x, 1)).any(axis=1).tolist() == [i == 4 for i in range(9)]


def test_sosfilt_decays_to_zero_without_denormals_and_restores_the_mode():
    x = np.zeros((8, 2000), np.float32)
    x[:, 0] = 1
    y = np.abs(sosfilt(LOW_PASS, x, 1))
    assert not ((y > 0) & (y < np.finfo(np.float32).tiny)).any()
    assert np.float32(1e-38) * np.float32(0.01) > 0


@pytest.mark.parametrize("period", [3.2, 13, 25])
def test_alignment_recovers_known_shifts(period):
    truth = np.linspace(-1.4, 1.4, 29)
    frames, still = pulse(128 + truth, period), pulse(128, period)
    shifts = find_shifts(frames, still[8:-8], 8, 4)
    assert_allclose(shifts, truth, atol=0.01)
    assert np.abs(shift_frames(frames, shifts) - still).max() < 0.02


@given(seeds, sizes, st.lists(st.floats(width=32) | st.floats(-9, 9, width=32), min_size=1))
def test_shift_frames_matches_reference_for_any_shift(seed, columns, shifts):
    frames = noise(seed, len(shifts), columns)
    with native.use_references():
        expected = shift_frames(frames, shifts)
    assert_allclose(shift_frames(frames, shifts), expected, atol=5e-4)


@pytest.mark.parametrize("value", [0, np.nan, np.inf])
def test_a_blank_frame_is_not_shifted(value):
    assert_array_equal(find_shifts(np.full((3, 50), value), noise(0, 20), 10, 5), 0)


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_rnmf_separates_a_spike_from_low_rank_clutter(scale):
    clutter = np.outer(1 + np.abs(noise(0, 60)), 1 + np.abs(noise(1, 30)))
    y = clutter.copy()
    y[20, 10] += 15
    w, h, s = rnmf(y * scale, np.ones((60, 1)), np.full((1, 30), scale), scale, 60)
    assert np.argwhere(s).tolist() == [[20, 10]]
    assert_allclose(w @ h / scale, clutter, rtol=0.03)
    assert_allclose(np.linalg.norm(w), 1, rtol=1e-5)


def test_rnmf_of_zeros_is_zero():
    w, h, s = rnmf(np.zeros((9, 5)), np.ones((9, 2)), np.ones((2, 5)), 1, 5)
    assert np.isfinite(w).all() and np.isfinite(h).all()
    assert_allclose(w @ h + s, 0, atol=1e-3)


def test_level_passes_leaves_only_the_common_delay():
    late = 0.3 * noise(0, 5, 7)[:, np.arange(256) % 7]
    around = pulse([128.01, 128, 127.99], 25)
    still = [around[1], (around[2] - around[0]) / 0.02, np.diff(around, 2, axis=0)[0] / 1e-4]
    frames = np.array([pulse(128 - row, 25).diagonal() for row in late])
    roughness = np.abs(np.diff(level_passes(frames, still, 7) - still[0], 2)).max()
    assert roughness < 0.02 * np.abs(np.diff(frames - still[0], 2)).max()


def test_vmd_matches_vmdpy():
    time = np.arange(1000)
    x = sum(np.cos(2 * np.pi * f * time + f) / k for k, f in enumerate([0.02, 0.13, 0.3], 1))
    x += 0.1 * noise(0, 1000)
    theirs, _, centres = VMD(x, 2000, 0, 3, False, 1, 1e-9)  # its alpha is twice the paper's
    ours, our_centres = vmd(x, np.arange(3) / 6, 1000, 500, 1e-12)
    assert_allclose(our_centres, centres[-1], atol=1e-5)
    assert_allclose(ours, theirs, atol=2e-3)


def test_vmd_of_zeros_is_zero_and_keeps_its_centres():
    modes, centres = vmd(np.zeros(50), [0.125, 0.25], 100, 10)
    assert not modes.any() and centres.tolist() == [0.125, 0.25]


@given(seeds, few, sizes, st.integers(0, 9), st.sampled_from([0, 0.5, 2.5, 400]))
def test_viterbi_matches_brute_force(seed, steps, bins, slack, slope):
    cost = np.random.default_rng(seed).integers(-50, 50, (steps, bins))
    jumps = slope * np.maximum(np.abs(np.subtract.outer(range(bins), range(bins))) - slack, 0)
    best = cost[0]
    for row in cost[1:]:
        best = row + (best + jumps).min(axis=1)
    path = viterbi(cost, slack, slope)
    assert cost[range(steps), path].sum() + jumps[path[1:], path[:-1]].sum() == best.min()


@pytest.mark.parametrize("value", [0, np.nan, np.inf, -np.inf, 3e38])
def test_viterbi_stays_in_the_plane_whatever_the_costs(value):
    cost = noise(0, 40, 13)
    cost[::3, ::2] = value
    assert set(viterbi(cost, 1, 2.5)) <= set(range(13))


X = np.ones((4, 20), np.float32)


@pytest.mark.parametrize(
    ("kernel", "args"),
    [
        (sosfilt, (LOW_PASS, X, 0, np.zeros((2, 2, 19), np.float32))),
        (sosfilt, (LOW_PASS, X, 0, np.zeros((2, 2, 20)))),
        (sosfilt, (LOW_PASS, X, 0, np.zeros((2, 2, 40), np.float32)[..., ::2])),
        (sosfilt, (LOW_PASS[:, :5], X, 0)),
        (sosfilt, (2 * LOW_PASS, X, 0)),
        (sosfilt, (LOW_PASS, X, 2)),
        (find_shifts, (X, np.ones(5), 1, 2)),
        (find_shifts, (X, np.ones(5), 14, 2)),
        (find_shifts, (X, np.ones(5), 5, -1)),
        (find_shifts, (np.ones((1, 9999)), np.ones(5), 5000, 257)),
        (shift_frames, (X, np.ones(3))),
        (rnmf, (X, np.ones((4, 5)), np.ones((5, 20)), 1, 1)),
        (rnmf, (X, np.ones((3, 1)), np.ones((1, 20)), 1, 1)),
        (rnmf, (X * np.nan, np.ones((4, 1)), np.ones((1, 20)), 1, 1)),
        (rnmf, (X, np.ones((4, 1)), np.ones((1, 20)), -1, 1)),
        (downconvert, (X, np.ones(3), 0, np.ones(20))),
        (downconvert, (X, np.ones(3), 2, np.ones(20))),
        (vmd, (X[0], np.zeros(7), 1, 1)),
        (vmd, (X[0] * np.nan, [0.1], 1, 1)),
        (vmd, (X, [0.1], 1, 1)),
        (viterbi, (X, -1, 1)),
        (viterbi, (X, 1, np.nan)),
        (level_passes, (X, np.ones((3, 19)), 2)),
        (level_passes, (X, np.ones((3, 20)), 1025)),
    ],
)
def test_arguments_that_would_leave_the_arrays_are_refused(kernel, args):
    with pytest.raises(ValueError, match="must"):
        kernel(*args)
    with native.use_references(), pytest.raises(ValueError, match="must"):
        kernel(*args)


@pytest.mark.parametrize("dtype", [">f8", np.int16])
def test_other_real_types_are_converted(dtype):
    x = np.random.default_rng(0).integers(0, 100, (12, 10)).astype(np.float32)
    assert_array_equal(sosfilt(LOW_PASS, x.astype(dtype), 0), sosfilt(LOW_PASS, x, 0))
    assert_array_equal(shift_frames(x.astype(dtype), x[:, 0] / 50), shift_frames(x, x[:, 0] / 50))


def test_extents_mark_a_row_with_nan_or_infinity_wherever_it_stands():
    rows = np.tile(np.arange(37, dtype="f") - 5, (75, 1))
    rows[np.arange(74), np.arange(74) % 37] = np.repeat([np.nan, -np.inf], 37)
    high, low = extents(rows)
    assert np.isnan([high[:-1], low[:-1]]).all() and (high[-1], low[-1]) == (31, -5)


def test_row_changes_count_what_differs_and_give_equal_rows_one_fingerprint():
    rows = np.float32([[1, 2, 3], [1, 2, 4], [1, 2, 3], [1, 2, 3]])
    changes, latest, prints = row_changes(rows, np.float32([1, 0, 0]), np.intc([3, 5, 7]))
    assert changes.tolist() == [2, 1, 1, 0] and latest.tolist() == [0, 1, 3]
    assert prints[0] == prints[2] == prints[3] != prints[1]
