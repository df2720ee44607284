"""`lifesign off`, which systemd runs after the service however that ended."""

import argparse
from contextlib import suppress
from pathlib import Path

from edge.box.salvage import salvaged_indicator
from edge.cli import complain
from hw import Clock, LifesignError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, metavar="FILE", help="a TOML configuration")


def run(options: argparse.Namespace) -> int:
    with salvaged_indicator(options.config, Clock()) as indicator:
        problem = indicator.problem
    # Only now, since NumPy takes seconds to load from a cold card.
    from edge.box.devices import make_radar
    from edge.config import load_config

    with suppress(LifesignError):  # a radar that cannot be reached is not ours to stop
        config = load_config(options.config)
        if config.radar.is_real:
            make_radar(config, Clock()).switch_off()
    if problem:
        complain(problem)
    return 1 if problem else 0
