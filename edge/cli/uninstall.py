"""`lifesign uninstall`."""

import argparse

from edge.box import installer
from edge.cli import options as shared


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_root(parser)


def run(options: argparse.Namespace) -> int:
    print(*installer.uninstall(options.root.resolve()))
    return 0
