"""`lifesign reproduce`."""

import argparse
import json
import textwrap
from dataclasses import asdict

from edge.cli import options as shared
from edge.cli.table import table
from edge.study import shi, tian, yan, yang_liang
from edge.study.results import Study

STUDIES = {
    "rnmf": shi.study,
    "kurtosis": yang_liang.yang,
    "ksd": yang_liang.liang,
    "vmd": yan.study,
    "tff": tian.study,
}


def configure(parser: argparse.ArgumentParser) -> None:
    names = ", ".join(STUDIES)
    parser.add_argument(
        "method", nargs="?", choices=STUDIES, metavar="METHOD", help=f"{names}; default all"
    )
    parser.add_argument(
        "--seeds",
        type=shared.number(1, 1000, int),
        default=18,
        metavar="N",
        help="the number of scenes behind each figure; default 18",
    )
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each method")
    shared.add_plot(parser, "the curves")


def run(options: argparse.Namespace) -> int:
    shared.check_plot(options)
    studies = []
    for name in [options.method] if options.method else STUDIES:
        studies.append(study := STUDIES[name](options.seeds))
        figures = {"method": name, "scene": study.scene, "rows": list(map(asdict, study.rows))}
        print(json.dumps(figures) if options.json else _readable(study), flush=True)
    if options.plot:
        from edge.plots.curves import draw_curves

        draw_curves(options.plot, [curves for study in studies for curves in study.curves])
    return 0


def _readable(study: Study) -> str:
    verdicts = {True: "yes", False: "NO", None: ""}
    rows = [(row.measure, row.paper, row.ours, verdicts[row.met]) for row in study.rows]
    figures = table(("", "paper", "ours", "reproduced"), rows)
    return f"{study.title}\n{textwrap.fill(study.scene, 100)}\n{figures}\n"
