"""The two serial drivers against their device models, in good order and in bad."""

import os
import struct
import threading

import numpy as np
import pytest
import serial

from edge.box.selftest import capture
from edge.service.feed import Feed
from hw import Clock, DeviceError, FakeClock
from hw.mock import Scene, Simulator
from hw.mock.sampler import COUNTS_PER_UNIT, SamplerModel
from hw.mock.serial import Cable, terminal
from hw.mock.xethru import XethruModel
from hw.sampler import SamplerRadar, SamplerSettings
from hw.xethru import XethruRadar, XethruSettings

KINDS = {
    "sampler": (SamplerModel, SamplerRadar, SamplerSettings),
    "xethru": (XethruModel, XethruRadar, XethruSettings),
}
both = pytest.mark.parametrize("kind", KINDS)


def rig(kind, model=None, **settings):
    clock, (make_model, make_radar, make_settings) = FakeClock(), KINDS[kind]
    cable = Cable(make_model(Scene(), clock, **model or {}), clock)
    return make_radar(make_settings(port="model", **settings), clock, cable.open), cable, clock


def stream(kind, damage=None, **model):
    """The frames of 3 s as bytes by their time, with the first chunk after 1 s damaged."""
    radar, cable, clock = rig(kind, model)
    pending = [damage] if damage else []
    cable.damage = lambda data: (
        pending.pop()(data) if data and pending and clock.now() > 1 else data
    )
    with radar:
        block = capture(radar, clock, 3)
    pairs = zip(block.time_s.round(4), block.frames, strict=True)
    return {time_s: frame.tobytes() for time_s, frame in pairs if time_s < 2.5}, radar.lost_frames


@pytest.mark.parametrize("bits", [12, 16])
def test_the_sampler_delivers_the_scene_sample_for_sample(bits):
    radar, _, clock = rig("sampler", bits=bits)
    with radar:
        frames = capture(radar, clock, 1).frames
    truth = Simulator(Scene(seconds=2)).record().frames[: len(frames)]
    np.testing.assert_array_equal(frames, np.round(truth * COUNTS_PER_UNIT[bits]))
    assert radar.profile.sampler_phases == 66
    assert radar.profile.range_step_m == pytest.approx(Scene().profile.range_step_m, rel=1e-4)


@pytest.mark.parametrize(("baseband", "samples"), [(True, 173), (False, 1377)])
def test_the_xethru_reads_back_its_true_rate_and_range(baseband, samples):
    radar, _, _ = rig("xethru", baseband=baseband)
    with radar:
        frame = radar.read(1)
    assert radar.profile.frame_rate_hz == pytest.approx(17.049)
    assert radar.profile.range_start_m == pytest.approx(0.154, abs=0.001)
    assert (frame.samples.shape, np.iscomplexobj(frame.samples)) == ((samples,), baseband)


@pytest.mark.parametrize(
    ("baseband", "baud"), [(True, 115_200), (True, 200_000), (False, 115_200), (False, 460_800)]
)
def test_a_uart_that_is_too_slow_for_the_xethru_is_named(baseband, baud):
    with pytest.raises(DeviceError, match=r"skips frames.*need [\d,]+ baud"):
        rig("xethru", {"uart": True}, baseband=baseband, baud=baud)[0].open()


def test_a_xethru_on_a_uart_takes_a_higher_baud_rate_at_the_first_try(monkeypatch):
    monkeypatch.setattr("hw.seriallink.TRIES", 1)
    radar, _, clock = rig("xethru", {"uart": True}, baud=921_600)
    for _ in range(2):  # the second time, the module is already at that rate
        with radar:
            assert len(capture(radar, clock, 2).time_s) >= 33 and not radar.lost_frames


def test_a_fast_xethru_keeps_true_time():
    radar, _, clock = rig("xethru", frame_rate_hz=40.9, pulses_per_step=100)
    with radar:
        radar.read(1)
        early_s = capture(radar, clock, 1).time_s[-1] - clock.now()
        assert capture(radar, clock, 20).time_s[-1] - clock.now() == pytest.approx(early_s, abs=0.1)
    assert radar.profile.frame_rate_hz == 40


def test_a_xethru_in_safe_mode_says_so():
    radar, cable, _ = rig("xethru")
    cable.model.is_safe_mode = True
    with pytest.raises(DeviceError, match="safe mode"):
        radar.open()


@both
def test_a_port_whose_cts_is_held_off_closes_promptly(kind):
    radar, cable, clock = rig(kind)
    with radar:
        cable.cts_off, before_s = True, clock.now()
    assert clock.now() - before_s < 0.5


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"baud": 2_000_000}, "needs 2,756,160 baud"), ({"frame_rate_hz": 99}, "refuses CONFIGURE")],
)
def test_sampler_settings_that_cannot_work_are_named(settings, words):
    with pytest.raises(DeviceError, match=words):
        rig("sampler", **settings)[0].open()


DAMAGE = {
    "lost byte": lambda data: data[:100] + data[101:],
    "lost run": lambda data: data[:100] + data[700:],
    "added byte": lambda data: data[:100] + b"\x55" + data[100:],
    "absurd length": lambda data: data[:4] + b"\xff\xff" + data[6:],
    "flipped sync": lambda data: bytes([data[0] ^ 1]) + data[1:],
    "flipped counter": lambda data: data[:15] + bytes([data[15] ^ 2]) + data[16:],
    "flipped high counter": lambda data: data[:18] + bytes([data[18] ^ 64]) + data[19:],
    "flipped exponent": lambda data: data[:102] + bytes([data[102] ^ 64]) + data[103:],
}


@both
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_frame_costs_that_frame_alone_and_is_counted(kind, damage):
    (whole, none_lost), (seen, lost) = stream(kind), stream(kind, DAMAGE[damage])
    assert (none_lost, lost, len(whole) - len(seen)) == (0, 1, 1)
    assert seen.items() < whole.items()


@pytest.mark.parametrize(
    ("kind", "start"),
    [
        ("sampler", {"first_frame": 2**16 - 20, "first_us": 2**32 - 10**6}),
        ("xethru", {"first_frame": 2**32 - 20}),
    ],
)
def test_counters_may_wrap(kind, start):
    assert stream(kind, **start) == stream(kind)


@both
def test_opening_in_the_middle_of_a_packet_of_a_running_stream(kind):
    radar, cable, clock = rig(kind)
    radar.open()
    clock.sleep(0.5)
    torn = [cable.model.transmit()[777:]]
    cable.damage = lambda data: (torn.pop() if torn else b"") + data
    with radar:
        assert len(capture(radar, clock, 1).time_s) >= 15


@both
def test_the_transmitter_stops_on_exit(kind):
    radar, cable, _ = rig(kind)
    with radar:
        assert cable.model.streaming
    assert not cable.model.streaming


@both
@pytest.mark.parametrize(
    ("fault", "words"), [("reset", "reset"), ("stall", "nothing"), ("unplug", "cable")]
)
def test_the_feed_reports_a_fault_and_resumes_unaided(kind, fault, words):
    radar, cable, clock = rig(kind)
    feed = Feed(radar, clock)
    before = feed.take(2).frames
    cable.stalled, cable.plugged = fault == "stall", fault != "unplug"
    if fault == "reset":
        cable.model.reset()
    assert words in next(filter(None, (feed.take(0.1).fault for _ in range(40))))
    feed.take(5)
    cable.stalled, cable.plugged = False, True
    feed.take(10)
    after = feed.take(1)
    assert after.fault is None and len(after.frames) >= 16
    assert after.frames[-1].time_s - before[0].time_s == pytest.approx(clock.now(), abs=0.8)


def test_a_xethru_counter_that_restarts_unannounced_is_a_reset():
    def restart(data):
        return data[:15] + struct.pack("<I", next(counter)) + data[19:] if data else data

    radar, cable, clock = rig("xethru", {"first_frame": 10**6})
    with radar, pytest.raises(DeviceError, match="reset"):
        capture(radar, clock, 1)
        counter, cable.damage = iter(range(99)), restart
        capture(radar, clock, 1)


@both
def test_real_pyserial_on_a_pseudo_terminal_and_its_loss(kind):
    clock, stop, (make_model, make_radar, make_settings) = Clock(), threading.Event(), KINDS[kind]

    def serve_until_stopped():
        while not stop.is_set():
            serve()

    with terminal(make_model(Scene(), clock)) as (path, serve):
        radar = make_radar(make_settings(port=path), clock)
        with serial.Serial(path, exclusive=True), pytest.raises(DeviceError, match="busy"):
            radar.open()
        (thread := threading.Thread(target=serve_until_stopped)).start()
        try:
            radar.open()
            assert all(radar.read(10) for _ in range(5))
        finally:
            stop.set()
            thread.join()
    with pytest.raises(DeviceError, match="cable"):
        while radar.read(10):
            pass
    radar.close()


@both
@pytest.mark.parametrize(
    ("path", "words"), [("absent", "plug the radar in"), (os.devnull, "serial port")]
)
def test_a_wrong_port_is_named(kind, path, words, tmp_path):
    _, make_radar, make_settings = KINDS[kind]
    with pytest.raises(DeviceError, match=words):
        make_radar(make_settings(port=str(tmp_path / path)), Clock()).open()
