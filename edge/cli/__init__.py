"""The `lifesign` command. Each subcommand is a module with `configure` and `run`."""

import argparse
import io
import os
import sys
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from edge.formats.text import cause, printable
from edge.version import VERSION

COMMANDS = {
    "run": "run the service: radar in; LED, buzzer and log out",
    "practice": "practise a search on the page, over a simulated pile",
    "analyze": "find the people in recordings, or in a site's archive",
    "locate": "say where people lie, from recordings, live boxes or a site's archive",
    "convert": "write any recording that analyze reads as an .npz",
    "record": "run the service, and keep all its frames",
    "log": "summarise, follow or export the log",
    "report": "write a site's scans as one HTML file, for the next team",
    "install": "set up the service that starts at boot",
    "uninstall": "remove that service, keeping its configuration and data",
    "setup": "open a network on which a phone claims the box and sets it up",
    "wifi": "give the box its own Wi-Fi and page, and print their QR codes",
    "off": "switch the LED, the buzzer and the transmitter off",
    "selftest": "check the radar and the outputs, and say how to mend what fails",
    "calibrate": "measure an NVA6100's range scale with a reflector",
    "emulate": "serve a model of a serial radar on a pseudo-terminal",
    "simulate": "write a described scene as a recording, with its truth",
    "reproduce": "rerun the five papers' experiments, and show their figures beside ours",
    "evaluate": "measure false alarms and sensitivity on simulated scenes",
    "scorecard": "judge every second of the detector, on families of scenes or on your recordings",
    "bench": "time the kernels and the detector against NumPy, SciPy and their peers",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {printable(message)} (see {self.prog} --help)\n")


def complain(text: object) -> None:
    print(f"lifesign: {printable(text)}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> int:
    # The matrices are small, so more threads would only drain the battery. This must be set before
    # NumPy is imported.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    _reopen_closed_streams()
    # A file's name may have characters that the locale lacks.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return _run(sys.argv[1:] if arguments is None else arguments)
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        text = f"{error.filename}: {cause(error)}" if error.filename else cause(error)
        if isinstance(error, PermissionError):
            text += ": put sudo in front, or use a folder of your own"
        complain(text)
        return 1


def _reopen_closed_streams() -> None:
    """Open /dev/null for each closed stream, or the next opened file would get what is printed."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open(mode))  # noqa: SIM115


def _run(arguments: list[str]) -> int:
    from hw import LifesignError

    parser = _Parser(
        prog="lifesign", description="Find living people by radar, by their breathing."
    )
    parser.add_argument("--version", action="store_true", help="show the version and the kernels")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if arguments[:1] == [name]:  # Importing the other commands would only slow the start.
            import_module(f"edge.cli.{name}").configure(command)
    options = parser.parse_args(arguments)
    if options.version:
        from native import backend_name

        print(f"lifesign {VERSION} ({backend_name()} kernels)")
        return 0
    if options.command is None:
        parser.print_help()
        return 2
    try:
        status = int(import_module(f"edge.cli.{options.command}").run(options))
    except LifesignError as error:
        complain(error)
        return 1
    sys.stdout.flush()
    return status
