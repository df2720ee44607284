"""`lifesign report`."""

import argparse
from functools import partial
from pathlib import Path

from edge.cli import complain
from edge.cli import options as shared
from edge.cli.log import log_place
from edge.formats.logview import Reader
from edge.formats.storage import replacing
from edge.formats.text import printable
from edge.formats.words import counted
from edge.locate.solve import locate_people
from edge.site.book import Book
from edge.site.handover import handover
from edge.site.planning import plan_of
from edge.site.scanwords import of_losses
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
    place = log_place(options)
    book = Book(Reader(place).new_records())
    if not (numbers := book.numbers):
        raise InputError(f"{place} holds no scan: name the folder that lifesign run wrote to")
    if (number := options.site or numbers[-1]) not in numbers:
        raise InputError(
            f"{place} holds {counted(len(numbers), 'site')}: "
            f"give --site from {numbers[0]} to {numbers[-1]}"
        )
    site = book.site(number)
    planned = plan_of(site, partial(locate_people, permittivity=options.permittivity))
    with replacing(options.output) as file:
        file.write(handover(site, planned).encode(errors="replace"))
    print(f"{printable(options.output)}: site {number} of {numbers[-1]}, {len(site.scans)} scans")
    for line in of_losses(site):
        complain(line)
    return 0
