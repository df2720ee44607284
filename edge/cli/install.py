"""`lifesign install`."""

import argparse
from typing import get_args

from edge.box import installer
from edge.cli import options as shared
from edge.config import RadarName


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_root(parser)
    radars = [name for name in get_args(RadarName) if name != "replay"]
    parser.add_argument(
        "--radar",
        choices=radars,
        default="nva6100",
        metavar="NAME",
        help="for a new configuration; default nva6100",
    )
    parser.add_argument(
        "--source", metavar="WHEEL", help="what to install; default: this lifesign's own source"
    )
    parser.add_argument("--web", action="store_true", help="also install what the live page needs")


def run(options: argparse.Namespace) -> int:
    extras = "[web]" if options.web else ""
    for line in installer.install(options.root.resolve(), options.source, options.radar, extras):
        print(line, flush=True)
    return 0
