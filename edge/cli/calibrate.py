"""`lifesign calibrate`."""

import argparse
from dataclasses import asdict, replace

from edge.box.calibration import calibrate
from edge.box.devices import MOCK_SCENE, clock_for
from edge.cli import options as shared
from edge.config import load_config
from edge.formats import tomlfile
from hw import InputError
from hw.mock.nva6100 import Nva6100Model
from hw.nva6100 import Calibration, Nva6100Radar
from hw.nva6100.bus import open_spidev
from hw.nva6100.registers import DAC_TOP


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_config(parser)
    parser.add_argument("--radar", choices=("nva6100", "mock-nva6100"), default="nva6100")
    for name, default in (("near", 0.7), ("far", 1.7)):
        text = f"the reflector's {name} distance; default {default}"
        parser.add_argument(
            f"--{name}", type=shared.number(0.2, 4), default=default, metavar="M", help=text
        )
    shared.add_output(parser, "the calibration to write", "nva6100-calibration.toml")


def run(options: argparse.Namespace) -> int:
    shared.check_output(options.output, options.force)
    config = load_config(options.config, options.radar)
    clock = clock_for(config, fast=not config.radar.is_real)
    model = None if config.radar.is_real else Nva6100Model(replace(MOCK_SCENE, people=()), clock)

    def place(range_m: float | None) -> None:
        where = f"Stand a metal plate {range_m} m from" if range_m else "Clear the space before"
        print(f"{where} the antennas, step well behind them, and press Enter.", flush=True)
        if model:
            model.reflector_m = range_m
            return
        try:
            input()
        except EOFError:
            raise InputError("calibration needs someone at a terminal to press Enter") from None

    # The whole DAC range is used, so that the plate's echo cannot clip.
    settings = replace(config.nva6100, range_start_m=0, range_end_m=0, dac_window=(0, DAC_TOP))
    start = Calibration(rate_setting=settings.rate_setting)
    with Nva6100Radar(settings, start, clock, model.open if model else open_spidev) as radar:
        result = calibrate(radar, start, options.near, options.far, place)
    text = tomlfile.save(options.output, asdict(result))
    print(f'{text}Saved. Under [nva6100], set calibration = "{options.output.resolve()}"')
    return 0
