"""`lifesign locate`."""

import argparse
import json
from functools import partial
from pathlib import Path

from edge.cli import complain
from edge.cli import options as shared
from edge.formats.sitefile import load_site
from edge.formats.text import printable
from edge.site.planwords import of_plan
from edge.site.survey import plan_of_survey, surveyed
from edge.source import mark
from edge.study.progress import with_progress
from hw import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="the stations (TOML)")
    parser.add_argument("--json", action="store_true", help="print the plan as a line of JSON")
    shared.add_plot(parser, "a plan and a section")
    live = parser.add_argument_group("boxes that publish over MQTT")
    live.add_argument("--follow", action="store_true", help="place what they find, as they find it")
    live.add_argument("--web", action="store_true", help="and serve a page of it")
    shared.add_config(live)
    shared.add_seconds(live)


def run(options: argparse.Namespace) -> int:
    site, survey = load_site(options.site), []
    if options.follow:
        from edge.cli.follow import follow

        return follow(options, site)
    if options.web or options.config or options.seconds:
        raise InputError("--web, --config and --seconds are for live boxes: add --follow")
    shared.check_plot(options)
    for entry in site.station:
        survey.append(surveyed(entry, partial(with_progress, printable(entry.name))))
        for note in survey[-1].notes:
            complain(f"{entry.recording}: {note}")
    plan = plan_of_survey(site, survey)
    lines = [mark(plan.source) + line for line in of_plan(plan)]
    if site.permittivity is None and (plan.people or plan.movers):
        told = (
            f"about {plan.permittivity}" if plan.permittivity else "these stations cannot tell it"
        )
        lines.append(f"permittivity: {told}")
    print(json.dumps(plan.to_dict()) if options.json else "\n".join(map(printable, lines)))
    if options.plot:
        from edge.plots.site import draw_site

        draw_site(options.plot, plan, [one.station for one in survey])
    return 0
