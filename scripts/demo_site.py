#!/usr/bin/env python3
"""A broker, a simulated box at each station of examples/pile.toml, and their page, until Ctrl-C.

It needs Mosquitto, and listens only on loopback.
"""

import argparse
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from edge.formats.sitefile import Site, StationEntry, save_site
from edge.readers.traces import load_world
from hw.mock.site import Pile

PILE = Path(__file__).resolve().parents[1] / "examples" / "pile.toml"
LIFESIGN = [sys.executable, "-m", "edge"]
MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


@contextmanager
def running(*command: object, **streams: int) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(list(map(str, command)), **streams) as process:
        try:
            yield process
        finally:
            process.terminate()


def broker(folder: Path, port: int, settings: str = "allow_anonymous true"):
    if not MOSQUITTO:
        sys.exit("this needs an MQTT broker: sudo apt install mosquitto")
    lines = f"listener {port} 127.0.0.1\nlog_dest none\nuser root\n{settings}\n"
    (folder / "mosquitto.conf").write_text(lines)
    return running(MOSQUITTO, "-c", folder / "mosquitto.conf")


def write_site(folder: Path, pile: Pile, port: int, web_port: int) -> list[object]:
    """Returns the command that follows it."""
    entries = tuple(StationEntry(name=s.name, position_m=s.position_m) for s in pile.stations)
    save_site(folder / "site.toml", Site(permittivity=pile.permittivity, station=entries))
    config = folder / "follow.toml"
    config.write_text(f'[web]\nport = {web_port}\n[mqtt]\nhost = "127.0.0.1"\nport = {port}\n')
    return [*LIFESIGN, "locate", folder / "site.toml", "--follow", "--web", "--config", config]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=8080, help="the page's port; default 8080")
    options, pile, port = parser.parse_args(), load_world(PILE), free_port()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        stack.enter_context(broker(folder, port))
        for k, spot in enumerate(pile.stations):
            name, config = json.dumps(spot.name), folder / f"box-{k}.toml"
            config.write_text(
                f"[radar]\nscene = {json.dumps(str(PILE))}\nstation = {name}\n"
                f'[log]\ndir = "log-{k}"\n'
                f'[mqtt]\nhost = "127.0.0.1"\nport = {port}\nname = {name}\n'
            )
            command = [*LIFESIGN, "run", "--config", config]
            stack.enter_context(running(*command, stdout=subprocess.DEVNULL))
        stack.enter_context(running(*write_site(folder, pile, port, options.port))).wait()


if __name__ == "__main__":
    main()
