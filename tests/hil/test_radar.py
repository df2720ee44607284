"""One suite for device models and real devices: `pytest tests/hil --radar NAME`."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from edge import Detector
from edge.box.devices import clock_for, make_indicator, make_radar, scene_of
from edge.box.selftest import capture, listen, output_check, radar_checks
from edge.config import DEVICES, load_config
from edge.detect.detector import reports
from edge.summary import summarize
from hw.mock import Simulator


def pytest_generate_tests(metafunc):
    named = metafunc.config.getoption("--radar")
    metafunc.parametrize("name", [named] if named else [f"mock-{name}" for name in DEVICES])


@pytest.fixture
def config(name, pytestconfig):
    path = pytestconfig.getoption("--radar-config")
    config = load_config(path and Path(path))
    return replace(config, radar=replace(config.radar, name=name))


@pytest.fixture
def clock(config):
    return clock_for(config, fast=not config.radar.is_real)


@pytest.fixture
def radar(config, clock):
    return make_radar(config, clock)


def test_every_check_of_the_selftest_passes(radar, clock):
    checks = list(radar_checks(listen(radar, clock, 5)))
    assert [check for check in checks if not check.ok] == []
    assert len(checks) == 8


def test_frames_fit_the_profile_and_keep_our_time(radar, clock):
    with radar:
        time_s, frames = capture(radar, clock, 10)
    assert frames.shape[1] == radar.profile.samples
    assert np.iscomplexobj(frames) == radar.profile.iq
    assert np.isfinite(frames).all() and (np.diff(time_s) > 0).all()
    assert time_s[-1] - time_s[0] == pytest.approx(10, abs=0.2 + 2 / radar.profile.frame_rate_hz)


def test_it_opens_again_as_the_same_radar(radar):
    profiles = set()
    for _ in range(3):
        with radar:
            assert radar.read(2)
            profiles.add(radar.profile)
    assert len(profiles) == 1


def test_a_reader_that_falls_behind_has_every_lost_frame_counted(radar, clock):
    with radar:
        first = radar.read(2)
        clock.sleep(3)
        time_s = capture(radar, clock, 3).time_s
    due = (time_s[-1] - first.time_s) * radar.profile.frame_rate_hz
    assert len(time_s) + radar.lost_frames == pytest.approx(due, abs=2)


def test_the_outputs_switch(config, clock):
    check = output_check(make_indicator(config, clock), clock)
    assert check.ok, check.finding


def test_a_person_is_found_at_their_range_and_rate(config, radar, clock, pytestconfig):
    range_m, per_min = map(pytestconfig.getoption, ("--person-m", "--person-per-min"))
    if not config.radar.is_real:
        (truth,) = Simulator(scene_of(config)).truth()["people"]
        range_m, per_min = truth["apparent_range_m"], truth["breaths_per_min"]
    if range_m is None or per_min is None:
        pytest.skip("give --person-m and --person-per-min")
    with radar:
        block = capture(radar, clock, 45)
    (person,) = summarize(reports(Detector(radar.profile, config.detector), [block])).people
    assert person.range_m == pytest.approx(range_m, abs=0.3)
    assert person.breaths_per_min == pytest.approx(per_min, abs=2)
