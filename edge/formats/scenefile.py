"""Reads a scene, and the breathing traces that it names."""

from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from edge.formats import tomlfile
from edge.formats.opening import open_recording
from edge.formats.recording import Hints
from hw import Block, InputError
from hw.mock import Breather, Scene
from hw.mock.scene import MAX_TRACE_SAMPLES
from hw.mock.site import Pile

Someone = TypeVar("Someone", bound=Breather)


def load_world(path: Path) -> Scene | Pile:
    """A file with stations describes a whole site."""
    table = tomlfile.read(path)
    if "stations" in table:
        pile = tomlfile.convert(table, Pile, path)
        return replace(pile, people=tuple(map(_with_trace, pile.people)))
    scene = tomlfile.convert(table, Scene, path)
    return replace(scene, people=tuple(map(_with_trace, scene.people)))


def load_scene(path: Path, station: str | None = None) -> Scene:
    world = load_world(path)
    return world.scene_at(station) if isinstance(world, Pile) else world


def _with_trace(person: Someone) -> Someone:
    """A trace is any recording of one real channel."""
    if person.trace is None:
        return person
    try:
        facts = {"frame_rate_hz": person.trace_rate_hz}
        recording = open_recording(person.trace, Hints(facts=facts, frame_samples=1))
        if recording.profile.samples != 1 or recording.profile.iq:
            raise InputError("a trace must be one column of real numbers: save the chest's alone")
        if recording.frames > MAX_TRACE_SAMPLES:
            raise InputError(f"it is past the limit of {MAX_TRACE_SAMPLES:,} samples: shorten it")
        samples = Block.joined(recording.blocks()).frames[:, 0]
        return replace(person, trace_samples=tuple(samples.tolist()))
    except InputError as error:
        raise InputError(f"{person.trace}: {error}") from None
