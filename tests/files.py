"""What the tests of the readers share."""

import tracemalloc

import numpy as np
from hypothesis import strategies as st

from edge import Detector, InputError
from edge.detect.detector import reports
from edge.readers.opening import open_recording
from edge.readers.source import Hints
from edge.summary import summarize
from hw import Block

GIVEN = Hints(facts={"frame_rate_hz": 20, "range_step_m": 0.01, "range_start_m": 0.5})


def read(path, hints=GIVEN):
    recording = open_recording(path, hints)
    return recording, Block.joined(recording.blocks())


def analysed(path, hints=Hints()):
    recording = open_recording(path, hints)
    return summarize(reports(Detector(recording.profile), recording.blocks()))


def found(path, hints=Hints()):
    """The range and the rate of its one person."""
    (person,) = analysed(path, hints).people
    return person.range_m, person.breaths_per_min


def chest_m(time_s, per_min=15, depth_m=0.002):
    """A breath whose pace wanders a little, as a person's does."""
    return depth_m * np.sin(2 * np.pi * per_min / 60 * time_s + 0.5 * np.sin(0.2 * time_s))


def peak_bytes(path, hints=Hints()):
    """The most memory that reading it takes."""
    tracemalloc.start()
    try:
        recording = open_recording(path, hints)
        assert sum(len(block.frames) for block in recording.blocks()) == recording.frames
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def damaged(content, data, folders, within=300, name="damaged"):
    content = bytearray(content)
    spots = st.tuples(st.integers(0, within), st.binary(max_size=3))
    for place, junk in data.draw(st.lists(spots, max_size=4)):
        content[place : place + 2] = junk
    file = folders.getbasetemp() / name
    file.unlink(missing_ok=True)
    file.write_bytes(content[: data.draw(st.none() | st.integers(1, len(content)))])
    return file


def survives(file, hints):
    """It gives the frames that it promises, or a named error."""
    try:
        recording, block = read(file, hints)
    except InputError as error:
        assert str(error)
    else:
        assert block.frames.shape == (recording.frames, recording.profile.samples)
