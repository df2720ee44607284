import errno
import sys
from dataclasses import replace

import numpy as np
import pytest

from edge import Detector
from edge.box.calibration import calibrate
from edge.box.selftest import capture
from edge.detect.detector import reports
from edge.service.feed import Feed
from hw import DeviceError, FakeClock, InputError
from hw.mock import Clutter, Receiver, Scene, Simulator, Wall
from hw.mock.nva6100 import BASELINE, DAC_PER_UNIT, WRITABLE, Nva6100Model, Violation
from hw.nva6100 import Calibration, Nva6100Radar, Nva6100Settings
from hw.nva6100.sweep import Sweep
from tests.helpers import states

SCENE = Scene(clutter=Clutter(debris=20))


def rig(calibration=None, **settings):
    clock = FakeClock()
    chip = Nva6100Model(SCENE, clock)
    return (
        Nva6100Radar(Nva6100Settings(**settings), calibration or Calibration(), clock, chip.open),
        chip,
        clock,
    )


def test_the_published_transfers_and_pipelining():
    radar, chip, _ = rig(range_end_m=2, gain=7, band="medium")
    sent, transfer = [], chip.xfer2
    chip.xfer2 = lambda data: sent.append(data) or transfer(data)
    with radar:
        assert sent[:2] == [b"\xc4\0", b"\2\2\0\0"]
        assert {data[0] & 0x7F for data in sent if data[0] & 0x80} >= WRITABLE.keys()
        assert (chip.registers[0x27], chip.registers[0x50]) == (0x10, 0x82)
        radar.read(1)
        sent.clear()
        radar.read(1)
    heads = [data[:2].hex() for data in sent if data[0] in (0xA4, 0xA5, 0xC3, 0x20)]
    assert heads == ["a400", "a500", "c300", "207f", *["20ff"] * 15, "2090"]
    assert not chip.transmitting and chip.registers[0x23] == 3


@pytest.mark.parametrize(
    "data", ["82 02 03 06", "a7 02 00 18", "02 01 00", "02 02 00", "7f 01 00", "eb 02 01 60"]
)
def test_the_model_refuses_what_no_source_vouches_for(data):
    chip = Nva6100Model(SCENE, FakeClock())
    chip.mode, chip.max_speed_hz = 0, 8_000_000
    assert chip.xfer2(bytes.fromhex("02 02 00 00"))[2:] == [3, 6]
    with pytest.raises(Violation):
        chip.xfer2(bytes.fromhex(data))


def test_counters_to_amplitude_as_in_a_real_capture():
    sweep = Sweep(3800, 4900, iterations=16, pulses=8)
    assert sweep.full_scale == 17_664
    amplitudes = sweep.amplitudes(np.array([[0, 1600, 2**31, 4800, 17_664]]))
    assert amplitudes.ravel().tolist() == [3800, 3900, 4000, 4100, 4904]
    assert sweep.clipped_share(amplitudes) == 0.4


@pytest.mark.parametrize(
    "settings", [{}, {"range_start_m": 2.5, "range_end_m": 8}, {"rate_setting": 1}]
)
def test_stitched_windows_show_the_scene_at_its_true_ranges(settings):
    radar, chip, clock = rig(**settings)
    chip.spikes = 2
    with radar:
        block = capture(radar, clock, 1)
    profile = radar.profile
    whole = replace(
        profile,
        range_start_m=0,
        samples=round(10 / profile.range_step_m),
        carrier_hz=2.0025e9,
        bandwidth_hz=3.105e9,
    )
    truth = Simulator(replace(SCENE, radar=whole, seconds=1)).record().frames.mean(axis=0)
    truth = DAC_PER_UNIT * np.interp(profile.ranges_m, whole.ranges_m, truth)
    assert len(radar.windows) > 1 and profile.ranges_m[-1] >= settings.get("range_end_m", 6)
    assert np.linalg.norm(
        np.median(block.frames, axis=0) - BASELINE - truth
    ) < 0.2 * np.linalg.norm(truth)
    np.testing.assert_allclose(np.diff(block.time_s), 0.05, atol=1e-6)


def test_the_dac_window_is_narrowed_and_widens_again_when_echoes_clip():
    radar, chip, clock = rig(range_start_m=5, range_end_m=6)
    with radar:
        narrow = radar.sweep
        assert narrow.dac_max - narrow.dac_min < 500
        chip.reflector_m = 5.5
        assert narrow.clipped_share(capture(radar, clock, 1).frames[-1]) > 0.002
        last = capture(radar, clock, 3).frames[-1]
        assert radar.sweep.clipped_share(last) == 0


def test_late_and_garbled_frames_are_counted():
    radar, chip, clock = rig()
    with radar:
        radar.read(1)
        clock.sleep(0.5)
        capture(radar, clock, 1)
        assert radar.lost_frames in (9, 10)
        chip.spikes, radar.lost_frames = 100, 0
        assert len(capture(radar, clock, 1).time_s) <= 1
        assert radar.lost_frames >= 19


FAULTS = {
    "0x0000": ("stuck_at", 0, None),
    "0xffff": ("stuck_at", 255, None),
    "never ended": ("hangs", True, False),
    "timed out": ("times_out", True, False),
}


@pytest.mark.parametrize("words", FAULTS)
@pytest.mark.parametrize("from_boot", [True, False])
def test_a_fault_is_named_and_survived(words, from_boot):
    (radar, chip, clock), (name, bad, good) = rig(), FAULTS[words]
    feed = Feed(radar, clock)
    assert from_boot or feed.take(1).frames
    setattr(chip, name, bad)
    batch = feed.take(3)
    assert words in batch.fault and not batch.frames
    setattr(chip, name, good)
    feed.take(9)
    assert len(feed.take(1).frames) >= 19


def test_a_reset_chip_gives_no_frame_and_is_set_up_again():
    radar, chip, clock = rig()
    feed = Feed(radar, clock)
    feed.take(1)
    chip.reset()
    batch = feed.take(0.3)
    assert "reset" in batch.fault and not batch.frames
    assert feed.take(2).frames


def test_a_register_that_reads_back_wrongly_is_named():
    radar, chip, _ = rig()
    transfer = chip.xfer2
    chip.xfer2 = lambda data: [0, 0, 1] if data[0] == 0x60 else transfer(data)
    with pytest.raises(DeviceError, match="clock reads back"), radar:
        pass
    assert not chip.transmitting


@pytest.mark.parametrize(
    ("number", "words"), [(errno.ENOENT, "dtparam=spi=on"), (errno.EACCES, "group spi")]
)
def test_a_bus_that_will_not_open_says_what_to_do(number, words):
    def refuse(path):
        raise OSError(number, "no")

    with pytest.raises(DeviceError, match=words):
        Nva6100Radar(Nva6100Settings(), Calibration(), FakeClock(), refuse).open()


def test_a_frame_rate_that_the_bus_cannot_carry_is_refused():
    with pytest.raises(InputError, match="allow 160 frames/s"):
        rig(frame_rate_hz=200)


def test_calibration_recovers_a_board_that_differs_from_the_default():
    radar, chip, _ = rig(range_end_m=0, dac_window=(0, 8191))
    chip.sampling_hz, chip.reference_s, chip.coarse_s, chip.medium_s = (
        (33.1e9,),
        3.4e-9,
        1.05e-9,
        33e-12,
    )
    with radar:
        found = calibrate(radar, Calibration(), 0.7, 1.7, lambda m: setattr(chip, "reflector_m", m))
        with pytest.raises(InputError, match="does not show"):
            calibrate(radar, Calibration(), 0.7, 1.7, lambda m: None)
    measured = (found.sampling_hz, found.reference_delay_s, found.coarse_s, found.medium_s)
    np.testing.assert_allclose(measured, (33.1e9, 3.4e-9, 1.05e-9, 33e-12), rtol=0.005)


def test_a_busy_thread_costs_no_frames():
    clock, usual_s = FakeClock(), sys.getswitchinterval()
    chip = Nva6100Model(Scene(), clock)
    with Nva6100Radar(Nva6100Settings(), Calibration(), clock, chip.open) as radar:
        chip.busy_share = 0.2
        assert len(capture(radar, clock, 5).time_s) >= 98 and not radar.lost_frames
    assert sys.getswitchinterval() == pytest.approx(usual_s)


def test_windows_that_jitter_apart_are_no_mover():
    clock = FakeClock()
    scene = Scene(wall=Wall(), receiver=Receiver(jitter_ps=1, drift_ps=1, gain_drift=0.001))
    with Nva6100Radar(
        Nva6100Settings(), Calibration(), clock, Nva6100Model(scene, clock).open
    ) as radar:
        block = capture(radar, clock, 45)
    assert states(list(reports(Detector(radar.profile), [block])), 31) == {"clear"}
