import numpy as np
import pytest

from hw import PROFILES, Block, EndOfFrames, FakeClock, ReplayRadar
from hw.mock import MockIndicator


def test_a_replay_keeps_the_pace_of_its_timestamps():
    clock = FakeClock()
    block = Block(np.array([100.0, 100.5, 103.0]), np.arange(3)[:, None])
    with ReplayRadar(PROFILES["cw-220ghz"], [block], clock) as radar:
        seen = [
            (frame and frame.time_s, clock.now()) for frame in (radar.read(1) for _ in range(5))
        ]
        assert seen == [(100, 0), (100.5, 0.5), (None, 1.5), (None, 2.5), (103, 3)]
        with pytest.raises(EndOfFrames):
            radar.read(1)


def test_the_mock_indicator_records_changes_and_ends_dark():
    clock = FakeClock()
    with MockIndicator(clock) as indicator:
        for led in (True, True, False):
            clock.sleep(1)
            indicator.set(led, buzzer=True)
    expected = [(0, False, False), (1, True, True), (3, False, True), (3, False, False)]
    assert list(indicator.history) == expected
