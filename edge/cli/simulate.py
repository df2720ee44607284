"""`lifesign simulate`."""

import argparse
from dataclasses import replace
from pathlib import Path

from edge.box.devices import MOCK_SCENE
from edge.cli import options as shared
from edge.cli.table import table
from edge.formats import npz
from edge.formats.recording import check_size
from edge.formats.scenefile import load_scene
from edge.study.progress import with_progress
from hw import InputError
from hw.mock import Simulator


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scene", nargs="?", type=Path, metavar="SCENE", help="TOML; default: a person behind a wall"
    )
    shared.add_output(parser, "the .npz to write")
    parser.add_argument("--seconds", type=shared.number(1, 1e9), metavar="N", help="its length")
    parser.add_argument("--seed", type=shared.number(0, 2**63, int), metavar="N")


def run(options: argparse.Namespace) -> int:
    shared.check_output(options)
    scene = load_scene(options.scene) if options.scene else MOCK_SCENE
    given = {n: value for n in ("seconds", "seed") if (value := getattr(options, n)) is not None}
    scene = replace(scene, **given)
    profile, simulator = scene.profile, Simulator(scene)
    size = scene.seconds * profile.frame_rate_hz * profile.samples * (8 if profile.iq else 4)
    check_size(int(size), "the file would hold")
    if not (count := simulator.frame_count()):
        raise InputError("the scene delivers no frames: shorten its outages")
    truth = simulator.truth()
    blocks = with_progress("simulating", simulator.blocks(), count)
    npz.write(options.output, profile, blocks, count, truth)
    print(f"{options.output}: {count} frames of {profile.samples} samples, {scene.seconds:g} s")
    if truth["people"]:
        heads = ("range m", "shows at m", "breaths/min", "heart/min", "strength dB")
        print(table(heads, (list(person.values()) for person in truth["people"])))
    return 0
