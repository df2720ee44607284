"""`lifesign report`."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, get_args

from edge.cli import complain
from edge.cli import options as shared
from edge.cli.log import log_place, staleness
from edge.cli.maps import add_maps, wanted_maps, write_maps
from edge.config import load_config
from edge.extras import require
from edge.formats.logview import Reader
from edge.formats.marker import parse_marker
from edge.formats.storage import replacing
from edge.formats.text import printable
from edge.settings import Setting
from edge.site import maps
from edge.site.archive import Packing, is_archive, read_index, write_archive
from edge.site.book import Book
from edge.site.handover import handover
from edge.site.planning import plan_of
from edge.site.record import SiteRecord
from edge.site.scanwords import of_losses
from edge.site.visits import survey_of
from edge.words import LANGUAGES, Speaker, Words
from hw import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "place",
        nargs="?",
        type=Path,
        metavar="DIR",
        help="a log folder or file, or a site's archive",
    )
    shared.add_config(parser)
    shared.add_output(parser, "the HTML file to write", "report.html")
    parser.add_argument(
        "--site",
        type=shared.number(1, 1e6, int),
        metavar="N",
        help="the site's number, from 1; default the latest",
    )
    parser.add_argument(
        "--permittivity",
        type=shared.number(1, 100),
        metavar="E",
        help="the rubble's relative permittivity, if you know it",
    )
    parser.add_argument(
        "--setting",
        choices=get_args(Setting),
        help="what lies beyond a wall; default as on the page",
    )
    parser.add_argument(
        "--marker",
        metavar="LAT,LON",
        help="the marker's latitude and longitude; default as on the page",
    )
    add_maps(parser)
    parser.add_argument(
        "--language", choices=LANGUAGES, default="en", help="the report's language; default en"
    )
    parser.add_argument("--feet", action="store_true", help="give its lengths in feet")
    parser.add_argument(
        "--archive", type=Path, metavar="FILE", help="also save the site with its frames, as a .zip"
    )


class _Found(NamedTuple):
    """`missing` says what the log lacks of the site."""

    site: SiteRecord
    last_number: int
    live_ids: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()


def run(options: argparse.Namespace) -> int:
    shared.check_output(options.output, options.force)
    place, paths, given = (
        log_place(options),
        wanted_maps(options),
        parse_marker(options.marker or ""),
    )
    if options.language != "en":
        require("babel", "web", "a translated report")
    if options.archive and (is_archive(place) or options.archive.exists()):
        raise InputError("--archive needs a log, and the name of a file that does not exist yet")
    site, last_number, live_ids, missing = _found(place, options.site)
    facts = replace(
        site.facts,
        setting=options.setting or site.facts.setting,
        marker=site.facts.marker if given.missing else given,
        permittivity=options.permittivity or site.facts.permittivity,
    )
    site, speaker = replace(site, facts=facts), Speaker(options.language, options.feet)
    survey = survey_of(site, live_ids)
    planned = plan_of(survey._replace(left_out=(*missing, *survey.left_out)))
    drawn = maps.map_of(planned, "give --marker=LAT,LON") if paths else None
    with replacing(options.output) as file:
        file.write(handover(site, planned, live_ids, None, speaker).encode(errors="replace"))
    if drawn:
        write_maps(paths, lambda kind: maps.WRITERS[kind](drawn))
    if options.archive:
        with replacing(options.archive) as file:
            frames_dir = _frames_dir(options, place)
            write_archive(file, Packing(site, planned, frames_dir=frames_dir, speaker=speaker))
    scans = Words("count.scans", count=len(site.scans))
    print(f"{printable(options.output)}: site {site.number} of {last_number}, {scans}")
    for line in (*missing, *of_losses(site, live_ids)):
        complain(line)
    return 1 if missing else 0


def _found(place: Path, number: int | None) -> _Found:
    if is_archive(place):
        index = read_index(place)
        return _Found(index.site, index.site.number, index.live_ids)
    book = Book(Reader(place).new_records())
    if not (numbers := book.numbers):
        raise InputError(f"{place} holds no scan: name the folder that lifesign run wrote to")
    if (number := number or numbers[-1]) not in numbers:
        raise InputError(
            f"{place} holds {len(numbers)} site{'s' if numbers[1:] else ''}: "
            f"give --site from {numbers[0]} to {numbers[-1]}"
        )
    # The end of an earlier site is in the log, or there would be no later one.
    stale = staleness(place) if number == numbers[-1] else None
    return _Found(book.site(number), numbers[-1], missing=(stale,) if stale else ())


def _frames_dir(options: argparse.Namespace, place: Path) -> Path:
    """The black box that is configured, or else the one beside the log."""
    beside, configured = place.parent / "black-box", load_config(options.config, "mock").black_box
    return beside if beside.is_dir() and not options.config else configured.dir
