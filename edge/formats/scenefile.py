"""Reads a scene, and the breathing traces that it names."""

from dataclasses import replace
from pathlib import Path

from edge.formats import tomlfile
from edge.formats.opening import open_recording
from edge.formats.recording import Hints
from hw import Block, InputError
from hw.mock import Breather, Scene
from hw.mock.scene import MAX_TRACE_SAMPLES


def load_scene(path: Path) -> Scene:
    scene = tomlfile.load(path, Scene)
    return replace(scene, people=tuple(map(_with_trace, scene.people)))


def _with_trace(person: Breather) -> Breather:
    """A trace is any recording of one real channel."""
    if person.trace is None:
        return person
    try:
        facts = {"frame_rate_hz": person.trace_rate_hz}
        recording = open_recording(person.trace, Hints(facts=facts))
        if recording.profile.samples != 1 or recording.profile.iq:
            raise InputError("a trace must be one column of real numbers: save the chest's alone")
        if recording.frames > MAX_TRACE_SAMPLES:
            raise InputError(f"it is past the limit of {MAX_TRACE_SAMPLES:,} samples: shorten it")
        samples = Block.joined(recording.blocks()).frames[:, 0]
        return replace(person, trace_samples=tuple(samples.tolist()))
    except InputError as error:
        raise InputError(f"{person.trace}: {error}") from None
