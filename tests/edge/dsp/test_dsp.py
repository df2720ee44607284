import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

from edge.dsp.arc import arc_centres, turning
from edge.dsp.fasttime import derivatives, derivatives_in_band
from edge.dsp.filters import butterworth
from edge.dsp.numeric import resample, vertex
from edge.dsp.slowtime import detrend, narrow_band
from edge.dsp.tail import Tail
from hw import PROFILES


@given(st.integers(1, 8), st.floats(0.02, 0.45), st.sampled_from(["low", "high"]))
def test_butterworth_has_scipys_response(order, cutoff, kind):
    ours = signal.sosfreqz(butterworth(order, cutoff, 1, kind).astype(float), 64)[1]
    theirs = signal.sosfreqz(signal.butter(order, cutoff, kind, fs=1, output="sos"), 64)[1]
    assert_allclose(ours, theirs, atol=1e-4)


@pytest.mark.parametrize("swing_rad", [0.5, 2, 12])
def test_an_arc_gives_back_its_centre_and_its_phase(swing_rad):
    phase = swing_rad * np.sin(np.linspace(0, 20, 600))[:, None]
    z = 30 - 7j + 2 * np.exp(1j * phase) + 0.002 * np.random.default_rng(0).normal(size=(600, 1))
    centre = arc_centres(z)
    assert_allclose(centre, 30 - 7j, atol=0.02)
    assert_allclose(turning(z - centre), phase, atol=0.02)


def test_derivatives_of_a_sine():
    angle = 0.5 * np.arange(60)
    expected = [np.sin(angle), 0.5 * np.cos(angle), -0.25 * np.sin(angle)]
    assert_allclose(derivatives(np.sin(angle))[:, 4:-4], np.array(expected)[:, 4:-4], atol=1e-4)


def test_derivatives_in_band_leave_out_what_lies_above_the_pulse():
    angle = 0.07 * np.arange(4092)
    found = derivatives_in_band(PROFILES["rescue"], np.sin(angle) + np.sin(20 * angle))
    expected = np.array([np.sin(angle), 0.07 * np.cos(angle), -0.0049 * np.sin(angle)])
    assert_allclose(found[:, 200:-200], expected[:, 200:-200], atol=1e-3)


def test_resampling_interpolates_between_uneven_times():
    time_s = np.array([0, 0.3, 1.7, 2])
    assert_allclose(resample(time_s, 5 * time_s[:, None], np.arange(3.0))[:, 0], [0, 5, 10], 1e-6)


def test_detrend_and_narrow_band_leave_the_wanted_tone():
    time_s = np.arange(600) / 10
    wanted = np.cos(2 * np.pi * 0.3 * time_s)
    trace = detrend(wanted + np.cos(2 * np.pi * 0.6 * time_s) + 9 + time_s)
    assert_allclose(narrow_band(trace, 10, 0.3, 0.05).real[100:-100], wanted[100:-100], atol=0.01)


def test_vertex_finds_a_gaussians_middle():
    assert vertex(np.exp(-((np.arange(9) - 4.3) ** 2) / 3), 4) == pytest.approx(4.3)


@given(st.integers(1, 9), st.lists(st.integers(0, 12) | st.none(), max_size=30))
def test_a_tail_holds_the_last_rows_and_never_changes_those_handed_out(count, steps):
    tail, stream, handed = Tail(count), [], []
    for number, step in enumerate(steps):
        if step is None:
            tail.clear()
            stream = []
        else:
            stream += (rows := 100 * number + np.arange(step)).tolist()
            handed.append((tail.extend(rows), stream[-count:]))
    assert all(rows.tolist() == expected for rows, expected in handed)
