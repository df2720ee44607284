"""`lifesign selftest`."""

import argparse
import json

from edge.box.devices import clock_for, make_indicator, make_radar
from edge.box.selftest import output_check, radar_checks
from edge.cli import options as shared
from edge.formats.text import printable
from hw import Clock


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_radar(parser)
    parser.add_argument(
        "--seconds", type=shared.number(2, 120), default=5, metavar="N", help="of frames; default 5"
    )
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each check")


def run(options: argparse.Namespace) -> int:
    config = shared.config_from(options)
    clock = clock_for(config, fast=not config.radar.is_real)
    checks = list(radar_checks(make_radar(config, clock), clock, options.seconds))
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
    return 0 if all(check.ok for check in checks) else 1
