"""`lifesign off`, which systemd runs after the service however that ended."""

import argparse
from contextlib import suppress

from edge.box.devices import make_radar, salvaged_indicator
from edge.cli import complain
from edge.cli import options as shared
from edge.config import load_config
from hw import Clock, LifesignError


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_config(parser)


def run(options: argparse.Namespace) -> int:
    with salvaged_indicator(options.config, Clock()) as indicator:
        problem = indicator.problem
    with suppress(LifesignError):  # a radar that cannot be reached is not ours to stop
        config = load_config(options.config)
        if config.radar.is_real:
            make_radar(config, Clock()).switch_off()
    if problem:
        complain(problem)
    return 1 if problem else 0
