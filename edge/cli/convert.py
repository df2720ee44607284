"""`lifesign convert`."""

import argparse
from pathlib import Path

from edge.cli import complain
from edge.cli import options as shared
from edge.formats import npz
from edge.formats.text import printable
from edge.readers.opening import open_recording
from edge.study.progress import with_progress
from hw import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a recording, or a folder of segments"
    )
    shared.add_output(parser, "the .npz to write")
    shared.add_hints(parser)


def run(options: argparse.Namespace) -> int:
    if options.output.resolve() == options.file.resolve():
        raise InputError("the output is the input: choose another name")
    shared.check_output(options.output, options.force)
    try:
        recording = open_recording(options.file, shared.hints_from(options))
        for note in recording.notes:
            complain(f"{options.file}: {note}")
        blocks = with_progress("converting", recording.blocks(), recording.frames)
        npz.write(
            options.output,
            recording.profile,
            blocks,
            recording.frames,
            is_simulated=recording.is_simulated,
        )
    except InputError as error:
        raise InputError(f"{options.file}: {error}") from None
    profile = recording.profile
    size = (
        f"{recording.frames} frames of {profile.samples} samples at {profile.frame_rate_hz:.4g}/s"
    )
    print(f"{printable(options.output)}: {size}, from {recording.format}")
    return 0
