"""A network analyser's sweeps: in a MATLAB file, a table or a folder of Touchstone files."""

import json
import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import io

from edge import InputError
from edge.cli import main
from edge.readers.source import Hints
from tests.files import chest_m, damaged, found, read, survives

HERTZ = 1.7e9 + 20e6 * np.arange(36)
RATE = Hints(facts={"frame_rate_hz": 5})


def sweeps(time_s, cables_m=0.0, noise=2e-5):
    """Of a person at 2.5 m. `time_s` is [sweeps, 1], or has a time for each point."""
    echoes = ((0.05, 0.15), (0.01, 0.9), (0.002, 2.5 + chest_m(time_s)))
    s21 = sum(a * np.exp(-4j * np.pi * HERTZ * (m + cables_m) / 299_792_458) for a, m in echoes)
    return s21 + np.random.default_rng(0).normal(0, noise, (*s21.shape, 2)) @ [1, 1j]


TIME_S = np.arange(40) / 5
S21 = sweeps(TIME_S[:, None])


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    io.savemat(
        path := tmp_path_factory.mktemp("vna") / "a.mat",
        {"S21": S21, "freq": HERTZ, "time": TIME_S},
    )
    return read(path, Hints())[1]


def assert_same(path, truth, hints=Hints()):
    block = read(path, hints)[1]
    assert_allclose(block.frames, truth.frames, atol=1e-6)
    assert_allclose(block.time_s - block.time_s[0], TIME_S, atol=1e-4)


@pytest.mark.parametrize(
    ("cables_m", "spacing_m", "range_m"), [(0, None, 2.5), (1.4, None, 3.9), (1.4, 0.3, 2.5)]
)
def test_the_person_has_their_range_and_rate(cables_m, spacing_m, range_m, tmp_path):
    time_s, hints = np.arange(200) / 5, Hints(antenna_spacing_m=spacing_m)
    io.savemat(
        file := tmp_path / "a.mat",
        {"S21": sweeps(time_s[:, None], cables_m), "freq": HERTZ, "time": time_s},
    )
    assert found(file, hints) == (pytest.approx(range_m, abs=0.06), pytest.approx(15, abs=1))
    notes = str(read(file, hints)[0].notes)
    assert "fold back at 7.5 m" in notes and ("--antenna-spacing" in notes) == (range_m > 3)


@pytest.mark.parametrize(
    "variables",
    [
        {"data": S21.T, "f_GHz": HERTZ / 1e9, "t": TIME_S},
        {"S11": S21**2, "S21": S21, "frequency": HERTZ / 1e6, "fps": 5},
        {"vna": {"s21": S21[:, ::-1], "freqs": HERTZ[::-1], "time_ms": 1e3 * TIME_S}},
        {"S21": S21.conj(), "f": HERTZ / 1e9, "time": TIME_S},
    ],
    ids=range(4),
)
def test_any_names_units_and_order_give_the_same_frames(variables, truth, tmp_path):
    io.savemat(tmp_path / "a.mat", variables)
    assert_same(tmp_path / "a.mat", truth)


def test_a_sweep_that_is_not_linear_is_refused(tmp_path):
    io.savemat(tmp_path / "a.mat", {"S21": S21, "freq": np.geomspace(1e9, 3e9, 36)})
    with pytest.raises(InputError, match="not evenly stepped"):
        read(tmp_path / "a.mat", RATE)


def long_table(head, row, time_s=TIME_S[:, None], s21=S21):
    cells = zip(
        *(part.ravel().tolist() for part in np.broadcast_arrays(time_s, HERTZ, s21)), strict=True
    )
    return head + "".join(",".join(map(repr, map(float, row(*one)))) + "\n" for one in cells)


def plain(t, f, s):
    return t, f, s.real, s.imag


LONG = long_table("time,freq,re,im\n", plain)


@pytest.mark.parametrize(
    "text",
    [
        LONG,
        long_table("", plain),
        long_table(
            "Frequency (MHz),t_ms,dB,deg\n",
            lambda t, f, s: (f / 1e6, 1e3 * t, 20 * np.log10(abs(s)), np.angle(s, True)),
        ),
        long_table(
            "t,f,s11_re,s11_im,s21_re,s21_im\n",
            lambda t, f, s: (t, f, s.imag, t * f % 7, s.real, s.imag),
        ),
        LONG + "8.0,1.7e9,0.1,0.1\n",
        "time,"
        + ",".join(map(str, HERTZ))
        + "\n"
        + "".join(
            f"{t}," + ",".join(map(str, row.tolist())) + "\n"
            for t, row in zip(TIME_S, S21, strict=True)
        ),
    ],
    ids=["named", "bare", "decibels", "both ports", "cut off", "wide"],
)
def test_a_table_gives_the_same_frames(text, truth, tmp_path):
    (tmp_path / "a").write_text(text)
    assert_same(tmp_path / "a", truth)


def test_points_with_times_of_their_own_are_put_on_one_instant(tmp_path):
    def frames(stated_s, true_s):
        text = long_table("time,freq,re,im\n", plain, stated_s + 1, sweeps(true_s, noise=0))
        (tmp_path / "a").write_text(text)
        return read(tmp_path / "a", Hints())[1].frames[1:-1]

    middles_s = TIME_S[:, None]
    own_s = middles_s + 0.2 * ((np.arange(36) + 0.5) / 36 - 0.5)
    truth = frames(middles_s, middles_s)
    mended, smeared = (np.abs(frames(s, own_s) - truth).max() for s in (own_s, middles_s))
    assert mended < smeared / 8


def test_a_sweep_whose_time_is_missing_costs_only_itself(tmp_path):
    lines = long_table("time,freq,re,im\n", plain).splitlines(keepends=True)
    lines[1] = lines[1][lines[1].index(",") :]
    (tmp_path / "a").write_text("".join(lines))
    frames = read(tmp_path / "a", Hints())[1].frames
    assert len(frames) == len(TIME_S) - 1 and np.isfinite(frames).all()


PAIRS = {
    "RI": lambda s: (s.real, s.imag),
    "MA": lambda s: (abs(s), np.angle(s, True)),
    "DB": lambda s: (20 * np.log10(abs(s)), np.angle(s, True)),
}


def touchstone(s21, head="# Hz S RI R 50", form="RI", unit=1.0, at=1, ports=4, tail="", order=1):
    def line(hertz, value):
        values = [value if k == at else 0.3 + 0.1j for k in range(ports)]
        return " ".join(
            f"{x:.12g}" for x in (hertz / unit, *(x for v in values for x in PAIRS[form](v)))
        )

    return "\n".join([head, *map(line, HERTZ[::order], s21[::order]), tail])


VERSION_2 = (
    "[Version] 2.0\n# MHz S DB\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
    "[Reference] 50\n50\n[Network Data]"
)


@pytest.mark.parametrize(
    ("name", "settings", "hints"),
    [
        ("sweep{k}.s2p", {}, RATE),
        (
            "{k}.S2P",
            {"head": "! a note\n#", "form": "MA", "unit": 1e9, "tail": "1.8 1 0.5 40 0.2"},
            RATE,
        ),
        (
            "a{k:03}.s2p",
            {"head": VERSION_2, "form": "DB", "unit": 1e6, "at": 2, "tail": "[End]"},
            RATE,
        ),
        ("a{k}.s1p", {"head": "# khz s ri r 50\n# GHz", "unit": 1e3, "at": 0, "ports": 1}, RATE),
        ("20260101_1200{t:06.3f}.s2p", {}, Hints()),
        ("20260101_1200{second:02}_{k}.s2p", {}, Hints()),
        ("20260101_1200{second:02}_{k:04}.s2p", {}, RATE),
        ("20260101_1200{second:02}_{within}.s2p", {}, Hints()),
        ("x{back}_20260101_1200{t:06.3f}.s2p", {}, Hints()),
        ("s12-{k}.s2p", {"at": 2}, RATE),
        ("down{k}.s2p", {"order": -1}, RATE),
        ("run_{ms}ms.s2p", {}, Hints()),
        ("{epoch}.s2p", {}, Hints()),
        ("x{back}.s2p", {"head": "! Date: 2026-01-01 23:59:{t:06.3f}\n# Hz RI"}, Hints()),
        ("x{k}.s2p", {"head": "! time = {t:.1f} s\n# Hz RI"}, Hints()),
    ],
    ids=range(15),
)
def test_a_folder_of_touchstone_files_gives_the_same_frames(name, settings, hints, truth, tmp_path):
    for k, t in enumerate(TIME_S):
        fields = {
            "k": k,
            "t": t,
            "ms": 200 * k,
            "epoch": 1_770_000_000_000 + 200 * k,
            "back": 99 - k,
            "second": k // 5,
            "within": k % 5,
        }
        (tmp_path / name.format(**fields)).write_text(
            touchstone(S21[k], **settings).format(**fields)
        )
    assert_same(tmp_path, truth, hints)


def test_touchstone_files_without_times_need_a_rate_or_even_dates(truth, tmp_path):
    paths = [tmp_path / f"{k}.s2p" for k in range(40)]
    for path, s21 in zip(paths, S21, strict=True):
        path.write_text(touchstone(s21))
        os.utime(path, (1.7e9, 1.7e9))
    with pytest.raises(InputError, match="give --frame-rate"):
        read(tmp_path, Hints())
    with pytest.raises(InputError, match="name the folder"):
        read(paths[0], RATE)
    for path, time_s in zip(paths, TIME_S, strict=True):
        os.utime(path, (1.7e9 + time_s,) * 2)
    assert_same(tmp_path, truth)
    paths[7].write_text(touchstone(S21[7])[:500])
    recording, block = read(tmp_path, RATE)
    assert "left out 7.s2p" in recording.notes[0]
    assert_allclose(block.time_s, np.delete(TIME_S, 7))


@pytest.mark.parametrize("kept", [0, 40, 1500])
def test_a_first_touchstone_file_that_is_cut_off_costs_only_itself(kept, tmp_path):
    for k, s21 in enumerate(S21):
        (tmp_path / f"{k}.s2p").write_text(touchstone(s21)[: None if k else kept])
    recording, block = read(tmp_path, RATE)
    assert "left out 0.s2p" in recording.notes[0] and len(block.frames) == len(S21) - 1


def test_a_table_whose_frequencies_fall_gives_the_same_frames(truth, tmp_path):
    rows = (
        f"{t},{f},{s.real},{s.imag}\n"
        for t, sweep in zip(TIME_S, S21, strict=True)
        for f, s in zip(HERTZ[::-1], sweep[::-1], strict=True)
    )
    (tmp_path / "a").write_text("time,freq,re,im\n" + "".join(rows))
    assert_same(tmp_path / "a", truth)


def test_s12_is_read_where_s21_was_not_measured(truth, tmp_path):
    head = "time,freq,s21_re,s21_im,s12_re,s12_im\n"
    (tmp_path / "a").write_text(long_table(head, lambda t, f, s: (t, f, 0, 0, s.real, s.imag)))
    io.savemat(tmp_path / "b.mat", {"S21": 0 * S21, "S12": S21, "freq": HERTZ, "time": TIME_S})
    assert_same(tmp_path / "a", truth)
    assert_same(tmp_path / "b.mat", truth)


@given(st.data())
def test_any_damage_to_a_table_gives_frames_or_a_named_error(tmp_path_factory, data):
    survives(damaged(LONG[:12_000].encode(), data, tmp_path_factory, 4000), Hints())


@given(st.sampled_from(["# Hz S RI R 50", VERSION_2]), st.data())
def test_any_damage_to_a_touchstone_file_gives_frames_or_a_named_error(
    tmp_path_factory, head, data
):
    (folder := tmp_path_factory.getbasetemp() / "sweeps").mkdir(exist_ok=True)
    for k in range(1, 4):
        (folder / f"{k}.s2p").write_text(touchstone(S21[k], head))
    damaged(touchstone(S21[0], head).encode(), data, tmp_path_factory, 250, "sweeps/0.s2p")
    survives(folder, RATE)


def test_the_antennas_gain_gives_sweeps_a_depth_that_convert_keeps(tmp_path, capsys):
    time_s = np.arange(200) / 5
    empty = sweeps(0 * time_s[:, None])
    io.savemat(path := tmp_path / "a.mat", {"S21": empty, "freq": HERTZ, "time": time_s})

    def depth_m(*words):
        capsys.readouterr()
        assert main(["analyze", "--json", *map(str, words)]) == 0
        return json.loads(capsys.readouterr().out)["coverage"]["depth_m"]

    assert depth_m(path) is None
    assert depth_m(path, "--antenna-gain", 12) > depth_m(path, "--antenna-gain", 6) > 0.5
    assert main(["convert", str(path), "--antenna-gain", "6", "-o", str(tmp_path / "b.npz")]) == 0
    assert depth_m(tmp_path / "b.npz") == depth_m(path, "--antenna-gain", 6)
