"""`lifesign report`."""

import argparse
from pathlib import Path

from edge.cli import options as shared
from edge.cli.log import log_place
from edge.formats.handover import handover
from edge.formats.logview import Reader
from edge.formats.scans import MARKS, ScanBook, stations_of
from edge.formats.storage import replacing
from edge.formats.text import printable
from edge.locate.solve import locate_people
from hw import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("place", nargs="?", type=Path, metavar="DIR", help="a log folder or file")
    shared.add_config(parser)
    shared.add_output(parser, "the HTML file to write", "report.html")
    parser.add_argument(
        "--site", type=shared.number(1, 1e6, int), metavar="N", help="from 1; default the latest"
    )
    parser.add_argument(
        "--permittivity", type=shared.number(1, 100), metavar="E", help="the rubble's, if known"
    )


def run(options: argparse.Namespace) -> int:
    shared.check_output(options)
    place, book = log_place(options), ScanBook()
    book.add(Reader(place, MARKS).new_records())
    if not book.sites:
        raise InputError(f"{place} holds no scan: name the folder that lifesign run wrote to")
    if (site := options.site or book.sites) > book.sites:
        raise InputError(f"{place} holds {book.sites} sites: give --site from 1 to {book.sites}")
    scans = book.scans(site)
    plan = locate_people(stations_of(scans), permittivity=options.permittivity)
    with replacing(options.output) as file:
        file.write(handover(scans, plan).encode(errors="replace"))
    print(f"{printable(options.output)}: site {site} of {book.sites}, {len(scans)} scans")
    return 0
