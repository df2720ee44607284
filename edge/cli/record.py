"""`lifesign record`."""

import argparse
from pathlib import Path

from edge.cli import run as service
from edge.service.recorder import Recorder
from hw import InputError, LifesignError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="a new folder for the segments")
    service.configure(parser)


def run(options: argparse.Namespace) -> int:
    options.folder.mkdir(parents=True, exist_ok=True)
    if any(options.folder.iterdir()):
        raise InputError(f"{options.folder} is not empty: choose a new folder")
    service.serve(options, recorder := Recorder(options.folder))
    if not recorder.segments:
        raise LifesignError("the radar gave no frame to record: run lifesign selftest")
    if lost := recorder.worker.dropped:
        raise LifesignError(
            f"{lost} of {recorder.segments} segments were not written: check the disk"
        )
    return 0
