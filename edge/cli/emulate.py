"""`lifesign emulate`."""

import argparse
import math
import threading
from pathlib import Path

from edge.box.devices import scene_of
from edge.cli import options as shared
from edge.config import Config, RadarSettings
from hw import Clock
from hw.mock.sampler import SamplerModel
from hw.mock.serial import terminal
from hw.mock.xethru import XethruModel


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("device", choices=("sampler", "xethru"))
    parser.add_argument("--scene", type=Path, metavar="FILE", help="what it sees (TOML)")
    shared.add_seconds(parser)


def run(options: argparse.Namespace) -> int:
    clock, stop = Clock(), threading.Event()
    scene = scene_of(Config(radar=RadarSettings(scene=options.scene)))
    model = (SamplerModel if options.device == "sampler" else XethruModel)(scene, clock)
    end_s = clock.now() + (options.seconds or math.inf)
    with terminal(model) as (path, serve), shared.stopped_by_signals(stop.set):
        print(
            f"{path}\nIn another terminal: lifesign run --radar {options.device} --port {path}",
            flush=True,
        )
        while not stop.is_set() and clock.now() < end_s:
            serve()
    return 0
