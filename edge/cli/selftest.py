"""`lifesign selftest`."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path

from edge.box import baseline
from edge.box.devices import clock_for, make_indicator, make_radar
from edge.box.selftest import Check, listen, output_check, radar_checks
from edge.cli import complain
from edge.cli import options as shared
from edge.formats import tomlfile
from edge.formats.text import printable
from hw import Clock, LifesignError


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_radar(parser)
    parser.add_argument(
        "--seconds",
        type=shared.number(2, 120),
        default=5,
        metavar="N",
        help="how long to listen; default 5",
    )
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each check")
    parser.add_argument(
        "--save-baseline", type=Path, metavar="FILE", help="if all is well, keep the noise level"
    )


def run(options: argparse.Namespace) -> int:
    config = shared.config_from(options)
    clock = clock_for(config, fast=not config.radar.is_real)
    radar, heard = make_radar(config, clock), None
    try:
        checks = list(radar_checks(heard := listen(radar, clock, options.seconds)))
    except LifesignError as error:
        checks = [Check("presence", False, str(error))]
    is_sound = all(check.ok for check in checks)
    for warning in radar.warnings:
        complain(warning)
    if not config.radar.is_real:
        complain(f"this checks the {config.radar.name}, and no real radar")
    shown_on = Clock() if config.indicator.name == "gpio" else clock
    checks.append(output_check(make_indicator(config, clock), shown_on))
    for name, ok, finding, mend in checks:
        mend = "" if ok else mend
        if options.json:
            print(
                json.dumps(
                    {"check": name, "ok": bool(ok), "finding": finding, "mend": mend or None}
                )
            )
        else:
            print(
                f"{'ok' if ok else 'FAIL':4}  {name:12}  {printable(finding)}{mend and f': {mend}'}"
            )
    if (path := options.save_baseline) and heard and is_sound:
        tomlfile.save(path, asdict(baseline.measure(config, heard.profile, heard.block)))
        complain(f'saved. Under [radar], set baseline = "{path.resolve()}"')
    elif path:
        complain("no baseline is saved from a radar that fails a check")
    return 0 if all(check.ok for check in checks) else 1
