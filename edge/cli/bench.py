"""`lifesign bench`."""

import argparse
import json
import platform
import sys

import native
from edge.cli import complain
from edge.cli import options as shared
from edge.cli.table import table
from edge.study.bench_kernels import CONTESTS, kernels
from edge.study.bench_pipeline import pipeline
from edge.study.bench_readout import read_outs
from edge.study.progress import progress
from hw import PROFILES, LifesignError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the results as one JSON object")
    parser.add_argument(
        "--repeats",
        type=shared.number(1, 1000, int),
        default=21,
        metavar="N",
        help="how often to time each kernel; the detector gets a third of that; default 21",
    )
    parser.add_argument(
        "--all-peers", action="store_true", help="also time the VMD libraries, which are slow"
    )


def run(options: argparse.Namespace) -> int:
    if native.backend_name() == "numpy":
        raise LifesignError(
            "the C kernels are not built on this system, so there is nothing to time"
        )
    by_kernel, by_profile = {}, {}
    with progress("timing", len(CONTESTS) + len(PROFILES) + 1) as advance:

        def done(name: str) -> None:
            advance(1)
            if not sys.stderr.isatty():  # Without a terminal there is no progress bar.
                complain(f"timed {name}")

        for name, result in kernels(options.repeats, options.all_peers):
            by_kernel[name] = result
            done(name)
        for name in PROFILES:
            by_profile[name] = pipeline(name, max(1, options.repeats // 3))
            done(name)
        by_driver = read_outs(options.repeats)
        done("the drivers")
    machine = f"{platform.machine()}, {native.backend_name()}"
    if options.json:
        parts = {"kernels": by_kernel, "pipeline": by_profile, "read_out": by_driver}
        print(json.dumps({"machine": machine, **parts}))
        return 0
    print(f"{machine}, one thread, medians")
    for heads, results in (
        (("kernel", "speed-up", "ms", "baseline", "its ms", "limit", "x the limit"), by_kernel),
        (
            (
                "profile",
                "speed-up",
                "x real time",
                "first minute",
                "its speed-up",
                "worst ms",
                "people",
            ),
            by_profile,
        ),
        (("driver", "ms a second", "ms for 10,000 points", "x the nva6100's second"), by_driver),
    ):
        print(table(heads, ((name, *row.values()) for name, row in results.items())))
    return 0
