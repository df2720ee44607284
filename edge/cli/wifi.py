"""`lifesign wifi`."""

import argparse
import shlex
import signal
import sys
from pathlib import Path

from edge.box import network, system, wifi
from edge.box.sticker import codes_for
from edge.cli import options as shared
from edge.extras import require
from edge.words import LANGUAGES
from hw import Clock, InputError


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_root(parser)
    parser.add_argument(
        "--country",
        type=str.upper,
        metavar="CC",
        help="the country where the box is used, such as GB",
    )
    parser.add_argument("--name", help="the network's name; default lifesign- and four letters")
    parser.add_argument("--new", action="store_true", help="replace the passwords and the token")
    parser.add_argument(
        "--sticker", type=Path, metavar="FILE", help="save the QR codes as an HTML page to print"
    )
    parser.add_argument(
        "--language", choices=LANGUAGES, help="the sticker's language; default the browser's"
    )
    several = parser.add_argument_group("for several boxes")
    part = several.add_mutually_exclusive_group()
    part.add_argument("--host", action="store_true", help="host the network and the broker")
    part.add_argument(
        "--join", metavar="CODE", help="join a host, with the code that its --host printed"
    )
    part.add_argument("--alone", action="store_true", help="be a single box again")
    several.add_argument("--station", metavar="NAME", help="this box's name in the site file")


def run(options: argparse.Namespace) -> int:
    for module in ("aiohttp", "segno", "tomlkit"):
        require(module, "wifi", "lifesign wifi")
    if options.host or options.join:
        require("paho", "mqtt", "working with other boxes")
    if options.sticker and (options.sticker.suffix != ".html" or options.sticker.is_dir()):
        raise InputError("--sticker must name a file that ends in .html")
    wishes = wifi.Wishes(
        name=options.name,
        country=options.country,
        is_renewed=options.new,
        station=options.station,
        hosts=options.host,
        code=options.join,
        is_alone=options.alone,
        sticker=options.sticker,
        language=options.language,
    )
    is_live = system.is_live(root := options.root.resolve())
    access = wifi.set_up(root, wishes)
    network.end_set_up(root)
    for caption, code in codes_for(access).items():
        print(caption)
        code.terminal(sys.stdout, compact=True)
    if access.code:
        join = (
            f"--join {shlex.quote(access.code)} --station NAME --country {options.country or 'CC'}"
        )
        print(f"On each other box, run:\n  sudo lifesign wifi {join}")
        follow = f"--follow --web --config /{wifi.FOLLOWER_CONFIG}"
        print(
            f"For the plan, run here:\n  sudo lifesign locate {follow}\nand open {access.plan_page}"
        )
    if is_live:
        print("a login over this box's Wi-Fi ends now", flush=True)
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        print(wifi.switch_on(root, Clock()))
    return 0
