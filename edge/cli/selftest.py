"""`lifesign selftest`."""

import argparse
import json
from pathlib import Path

from edge.box import baseline, strength
from edge.box.devices import clock_for, make_indicator, make_radar
from edge.box.examination import PERSON_M, USUAL_S, WITH_A_PERSON_S, examine, of_an_absent_radar
from edge.box.selftest import Check, listen, output_check
from edge.cli import complain
from edge.cli import options as shared
from edge.formats import settingsfile
from edge.formats.text import printable
from hw import Clock, InputError, LifesignError


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_radar(parser)
    parser.add_argument(
        "--seconds",
        type=shared.number(2, 120),
        metavar="N",
        help=f"how long to listen; default {USUAL_S:g}",
    )
    parser.add_argument(
        "--person-at",
        type=shared.number(*PERSON_M),
        metavar="M",
        help="measure the radar's strength, from an adult who sits this far before it in the open",
    )
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each check")
    parser.add_argument(
        "--save-baseline",
        type=Path,
        metavar="FILE",
        help="if all is well, keep the noise level and the measured strength",
    )


def run(options: argparse.Namespace) -> int:
    choices, path = shared.choices_from(options), options.save_baseline
    if choices.trouble:
        raise choices.trouble
    config, on_the_page = choices.config, choices.baseline_path
    clock = clock_for(config, fast=not config.radar.is_real)
    radar, heard, seconds = make_radar(config, clock), None, _seconds(options)
    stored_db = baseline.stored_strength_db(config, path, on_the_page, config.radar.baseline)
    try:
        heard = listen(radar, clock, seconds)
        found = examine(config, radar, heard, options.person_at, stored_db)
    except LifesignError as error:
        found = of_an_absent_radar(str(error))
    for warning in radar.warnings:
        complain(warning)
    if config.radar.source != "radar":
        complain(f"this checks the {config.radar.name}, and no real radar")
    shown_on = Clock() if config.indicator.name == "gpio" else clock
    outputs = output_check(make_indicator(config, clock), shown_on)
    checks = [*found.of_the_radar, outputs, *found.of_its_reach]
    for check in checks:
        print(_as_json(check) if options.json else _as_text(check))
    if path and heard and found.is_sound:
        is_range_checked = bool(options.person_at)
        baseline.save(
            path, baseline.measure(config, radar, heard, found.strength_db, is_range_checked)
        )
        complain(f'saved. Under [radar], set baseline = "{path.resolve()}"')
        if settingsfile.is_there(on_the_page):
            complain(f"the page's self-test wins over it, until you delete {on_the_page}")
    elif path:
        complain("no baseline is saved from a radar that fails a check")
    elif found.is_sound and options.person_at:
        complain("the strength is not saved: to keep it, add --save-baseline FILE")
    return 0 if all(check.ok for check in checks) else 1


def _seconds(options: argparse.Namespace) -> float:
    if not options.person_at:
        return float(options.seconds or USUAL_S)
    if options.seconds and options.seconds < strength.SITTING_S:
        raise InputError("--person-at needs a minute: leave out --seconds, or give 60 or more")
    seconds = float(options.seconds or WITH_A_PERSON_S)
    complain(
        f"listening for {seconds:g} s. For the last minute of that, sit {options.person_at:g} m "
        "before the antennas, face them, and breathe quietly"
    )
    return seconds


def _as_json(check: Check) -> str:
    name, ok, finding, mend = check
    fields = {"check": name, "ok": bool(ok), "finding": finding}
    return json.dumps(fields | {"mend": None if ok else mend or None})


def _as_text(check: Check) -> str:
    name, ok, finding, mend = check
    mend = f": {mend}" if mend and not ok else ""
    return f"{'ok' if ok else 'FAIL':4}  {name:12}  {printable(finding)}{mend}"
