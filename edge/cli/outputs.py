"""The files that `analyze` writes beside what it prints."""

import argparse
import itertools
import re
from contextlib import ExitStack, suppress
from pathlib import Path

from edge.cli import options as shared
from edge.measuring import export
from edge.measuring.results import Measurement
from hw import InputError

LONGEST_NAME = 100


def add_outputs(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("files to write")
    group.add_argument(
        "--csv",
        type=Path,
        metavar="FILE",
        help="each person's range, rate and strength each second",
    )
    group.add_argument(
        "--waveforms",
        type=Path,
        metavar="FILE",
        help="each chest's motion, with its breaths and pauses, as a .csv or an .npz",
    )
    group.add_argument("--force", action="store_true", help="replace those two if they exist")
    shared.add_plot(group, "what the detector saw")


class _NoResults(Exception):
    pass


class Outputs:
    """Its tables are saved when `stack` is closed, unless that is by an exception."""

    def __init__(self, options: argparse.Namespace, stack: ExitStack) -> None:
        shared.check_plot(options)
        self._plot: Path | None = options.plot
        self._plots: set[str] = set()
        self._has_results = False
        self._paths = [path for path in (options.csv, options.waveforms) if path]
        _check_tables(self._paths, options)
        kinds = (
            (options.csv, export.SERIES_COLUMNS, export.series_columns),
            (options.waveforms, export.WAVEFORM_COLUMNS, export.waveform_columns),
        )
        stack.enter_context(suppress(_NoResults))
        self._tables = [
            (stack.enter_context(export.table_file(path, names)), columns_of)
            for path, names, columns_of in kinds
            if path
        ]

    def drop_if_empty(self) -> None:
        """End the stack without saving if nothing could be analysed, so an old table is kept."""
        if not self._has_results:
            raise _NoResults

    def write(self, label: export.Label, measurement: Measurement) -> None:
        self._has_results = True
        for write, columns_of in self._tables:
            write(label, columns_of(measurement))

    def is_one_of_them(self, path: Path) -> bool:
        """Whether a file is a table of results, from this run or an earlier one."""
        if not path.is_file():
            return False
        with path.open("rb") as file:
            starts_so = file.read(len(export.HEADING)) == export.HEADING
        return starts_so or any(path.resolve() == own.resolve() for own in self._paths)

    def plot_path(self, *words: object) -> Path:
        """The name that was given, with any of these words that tell one plot from the others."""
        assert self._plot
        added = re.sub(r"[^\w.]+", "-", " ".join(map(str, filter(None, words)))).strip("-.")
        added = added.encode()[-LONGEST_NAME:].decode(errors="ignore")
        stem = f"{self._plot.stem}-{added}" if added else self._plot.stem
        stems = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        self._plots.add((stem := next(s for s in stems if s.lower() not in self._plots)).lower())
        return self._plot.with_name(stem + self._plot.suffix)


def _check_tables(paths: list[Path], options: argparse.Namespace) -> None:
    taken = {Path(name).resolve() for name in options.files}
    for path in paths:
        if path.resolve() in taken:
            raise InputError(f"{path} is named twice: give each table a file of its own")
        taken.add(path.resolve())
        if not path.parent.is_dir():
            raise InputError(f"{path} must be in a folder that exists")
        shared.check_output(path, options.force)
