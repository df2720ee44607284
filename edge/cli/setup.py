"""`lifesign setup`."""

import argparse
import signal
import sys
from collections.abc import Callable
from pathlib import Path

from edge.box import card, network, setuplink, system, wifi
from edge.box.firststart import SetUp
from edge.cli import complain
from edge.cli import options as shared
from edge.config import load_config
from edge.extras import require
from hw import Clock, LifesignError


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_root(parser)
    units = parser.add_argument_group("for systemd").add_mutually_exclusive_group()
    units.add_argument(
        "--at-boot", action="store_true", help="obey the card's files, and prepare the network"
    )
    units.add_argument(
        "--serve", action="store_true", help="answer the one request on standard input"
    )


def run(options: argparse.Namespace) -> int:
    root = options.root.resolve()
    set_up, is_live = SetUp(root, Clock()), system.is_live(root)
    # A request is read before the lock is taken, so that a silent asker holds nobody up.
    request = sys.stdin.buffer.readline(setuplink.LONGEST_REQUEST) if options.serve else b""
    with system.alone(root / setuplink.FOLDER):
        if options.serve:
            set_up.answer(request, _reply)
        elif options.at_boot:
            _at_boot(root, set_up, is_live)
        else:
            for module in ("aiohttp", "segno", "tomlkit"):
                require(module, "wifi", "lifesign setup")
            signal.signal(signal.SIGHUP, signal.SIG_IGN)
            set_up.open(_announce)
    return 0


def _reply(line: bytes) -> None:
    sys.stdout.buffer.write(line)
    sys.stdout.buffer.flush()


def _announce(name: str) -> None:
    print(f"On a phone, join the open network {name}, and open http://{network.ADDRESS}/")
    print("A login over this box's Wi-Fi ends now.", flush=True)


def _at_boot(root: Path, set_up: SetUp, is_live: bool) -> None:
    """This runs before NetworkManager, which then starts whichever connection has been prepared."""
    _despite_failure(lambda: wifi.finish(root))
    wants_set_up, mistakes = card.obey(root)
    for mistake in mistakes:
        complain(mistake)
    if name := set_up.prepare_at_boot(is_asked_for=wants_set_up):
        print(f"the set-up network is {name}")
    if is_live and (name or network.saved(root)):
        _despite_failure(lambda: network.apply_country(root))
        network.lead_to_the_page(load_config(root / system.CONFIG).web.port, bool(name))


def _despite_failure(step: Callable[[], None]) -> None:
    try:
        step()
    except (LifesignError, OSError) as error:
        complain(error)
