"""`lifesign install`."""

import argparse
from typing import get_args

from edge.box import installer
from edge.box.environment import EXTRAS
from edge.cli import options as shared
from edge.config import RadarName


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_root(parser)
    radars = [name for name in get_args(RadarName) if name != "replay"]
    parser.add_argument(
        "--radar",
        choices=radars,
        metavar="NAME",
        help="the radar to name in a new configuration; default nva6100",
    )
    parser.add_argument(
        "--source", metavar="WHEEL", help="what to install; default: this lifesign's own source"
    )
    parser.add_argument(
        "--web", action="store_true", help="also install the live page and lifesign wifi"
    )
    parser.add_argument(
        "--with",
        dest="extras",
        action="append",
        default=[],
        choices=EXTRAS,
        metavar="EXTRA",
        help=f"{', '.join(EXTRAS)}; an upgrade keeps those that are installed",
    )


def run(options: argparse.Namespace) -> int:
    wishes = installer.Wishes(options.source, options.radar, options.web, tuple(options.extras))
    for line in installer.install(options.root.resolve(), wishes):
        print(line, flush=True)
    return 0
