"""What the tests of the readers share."""

from hypothesis import strategies as st

from edge import InputError
from edge.formats.opening import open_recording
from edge.formats.recording import Hints
from hw import Block

GIVEN = Hints(facts={"frame_rate_hz": 20, "range_step_m": 0.01, "range_start_m": 0.5})


def read(path, hints=GIVEN):
    recording = open_recording(path, hints)
    return recording, Block.joined(recording.blocks())


def damaged(content, data, folders, within=300):
    content = bytearray(content)
    spots = st.tuples(st.integers(0, within), st.binary(max_size=3))
    for place, junk in data.draw(st.lists(spots, max_size=4)):
        content[place : place + 2] = junk
    file = folders.getbasetemp() / "damaged"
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
