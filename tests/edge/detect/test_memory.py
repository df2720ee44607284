"""The detector gives its memory back without Python's cycle collector, which can wait for hours."""

import gc

import pytest

from edge import Detector
from edge.detect.step3_sources.history import History
from edge.detect.step4_evidence.waveform import Waveform
from hw.mock import Breather, Scene, Simulator


def alive(kind):
    return sum(type(one) is kind for one in gc.get_objects())


@pytest.fixture
def no_collector():
    gc.collect()
    gc.disable()
    yield
    gc.enable()


@pytest.mark.parametrize("ending", ["a long gap", "the detector is dropped"])
def test_a_history_is_freed_when_it_ends_even_in_the_middle_of_a_search(ending, no_collector):
    simulator = Simulator(Scene(radar="x4", seconds=70, people=(Breather(range_m=3, snr_db=40),)))
    time_s, frames = simulator.record()
    before = alive(History), alive(Waveform)
    for end_s in range(2, 71, 2):
        detector, heard = Detector(simulator.profile), time_s < end_s
        reports = detector.push(frames[heard], time_s[heard])
        if ending == "a long gap":
            detector.push(frames[:40], time_s[:40] + end_s + 20)
    del detector
    assert reports[-1].state == "life"
    assert (alive(History), alive(Waveform)) == before
