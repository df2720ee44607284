"""`lifesign analyze`."""

import argparse
import json
import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, get_args

from edge.cli import complain
from edge.cli import options as shared
from edge.cli.explanation import Explanation
from edge.cli.outputs import Outputs, add_outputs
from edge.cli.remarks import breathing_fields, readable
from edge.detect.papers.engine import method_for
from edge.formats.text import cause, printable
from edge.measuring.export import Label
from edge.measuring.results import Measurement
from edge.measuring.running import Listener, between, from_zero, measure_recording
from edge.readers.file import NoRecording
from edge.readers.folders import candidates_in, is_a_collection
from edge.readers.opening import open_recording
from edge.readers.source import Hints, Recording
from edge.settings import DetectorSettings, MethodName
from edge.site.archive import is_archive, open_archive
from edge.site.record import title
from edge.source import Source, mark
from edge.study.progress import with_progress
from hw import InputError

if TYPE_CHECKING:
    from edge.plots.picture import Picture

UNWRITTEN_S = 6.0  # The frames of a scan that still runs are written this late.
MOST_NAMED = 3  # A note names only this many of the files that are no recordings.
METHODS: tuple[MethodName, ...] = get_args(MethodName)


class Subject(NamedTuple):
    """A recording, or a scan of an archive. `short_name` tells its plot from the others."""

    file: str
    name: str
    short_name: str
    scan: int | None = None

    @property
    def head(self) -> dict[str, Any]:
        return {"file": self.file} | ({} if self.scan is None else {"scan": self.scan})


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="a recording, a folder of them, or a site's archive",
    )
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each result")
    parser.add_argument(
        "--explain", action="store_true", help="say why each source is a person, a mover or nothing"
    )
    shared.add_method(parser, "all")
    shared.add_config(parser)
    for flag, text in (("from", "start"), ("to", "end")):
        parser.add_argument(
            f"--{flag}",
            dest=f"{flag}_s",
            type=shared.number(0, 1e9),
            metavar="S",
            help=f"{text} this many seconds after the first frame",
        )
    add_outputs(parser)
    shared.add_hints(parser)


def run(options: argparse.Namespace) -> int:
    with ExitStack() as stack:
        analysis = _Analysis(options, stack)
        for name in options.files:
            analysis.take(Subject(name, name, Path(name).stem if options.files[1:] else ""))
        analysis.outputs.drop_if_empty()
    return analysis.status


class _Analysis:
    """One run of the command. A file that cannot be read sets `status`, and the rest go on."""

    def __init__(self, options: argparse.Namespace, stack: ExitStack) -> None:
        self._is_all = options.method == "all"
        chosen = vars(options) | {"method": "auto" if self._is_all else options.method}
        self._options, self.status = argparse.Namespace(**chosen), 0
        self._settings = shared.config_from(self._options, {}, "replay").detector
        self._hints = shared.hints_from(options)
        self._from_s = options.from_s or 0.0
        self._to_s = math.inf if options.to_s is None else options.to_s
        if self._from_s >= self._to_s:
            raise InputError("--to must be later than --from")
        for flag in ("explain", "waveforms"):
            if getattr(options, flag) and self._settings.method != "auto":
                raise InputError(f"--{flag} is for the default method: give --method auto")
        self.outputs = Outputs(options, stack)

    def take(self, subject: Subject, is_listed: bool = False) -> bool:
        """Analyse whatever this is. Returns false for a folder's file that is no recording."""
        path = Path(subject.file)
        try:
            if is_listed and self.outputs.is_one_of_them(path):
                return False
            if is_archive(path):
                self._take_archive(subject)
            elif is_a_collection(path, self._hints):
                self._take_folder(subject)
            else:
                recording = from_zero(_opened(subject, path, self._hints))
                self._take_recording(subject, recording, self._settings)
        except InputError as error:
            if is_listed and isinstance(error, NoRecording):
                return False
            self._refuse(subject, error)
        except PermissionError as error:
            if error.filename is None or not Path(error.filename).is_relative_to(path):
                raise
            self._refuse(subject, f"it cannot be read: {cause(error)}")
        return True

    def _refuse(self, subject: Subject, error: object) -> None:
        complain(f"{subject.name}: {error}")
        if self._options.json:
            print(json.dumps(subject.head | {"error": str(error)}), flush=True)
        self.status = 1

    def _take_folder(self, folder: Subject) -> None:
        paths, others = candidates_in(Path(folder.file), self._hints), []
        for path in paths:
            inner = path.relative_to(folder.file)
            short_name = f"{folder.short_name} {inner.with_suffix('')}"
            if not self.take(Subject(str(path), str(path), short_name), is_listed=True):
                others.append(str(inner))
        if len(others) == len(paths):
            raise InputError("it holds no recording in a format that docs/recordings.md lists")
        if others:
            more = f" and {len(others) - MOST_NAMED} more" if others[MOST_NAMED:] else ""
            named = ", ".join(others[:MOST_NAMED])
            complain(f"{folder.name}: left out what is no recording: {named}{more}")

    def _take_archive(self, whole: Subject) -> None:
        """Each scan goes through the detector again, with the settings that it had on the box."""
        if self._options.config:
            raise InputError("for --config, unzip it and name a folder under frames")
        has_tried = False
        with open_archive(Path(whole.file)) as archive:
            for scan in archive.index.site.scans:
                name, short_name = f"{whole.file}, scan {title(scan)}", f"scan {scan.number}"
                subject = Subject(whole.file, name, f"{whole.short_name} {short_name}", scan.number)
                kept_s = 0.0
                try:
                    for folder, settings in archive.frames_of(scan):
                        settings = replace(settings, method=self._options.method or settings.method)
                        # The box cut its seconds by its own clock.
                        recording = from_zero(_opened(subject, folder, Hints()), keeps_seconds=True)
                        kept_s += self._take_recording(subject, recording, settings)
                except InputError as error:
                    self._refuse(subject, error)
                    has_tried = True
                has_tried |= kept_s > 0
                if not self._has_span and kept_s < scan.seconds - UNWRITTEN_S:
                    kept = f"{kept_s:.0f} of its {scan.seconds:.0f} s"
                    complain(f"{name}: the archive has frames for {kept}")
        if not has_tried:
            raise InputError("it holds no frames: lifesign locate still gives its plan")

    @property
    def _has_span(self) -> bool:
        return self._options.from_s is not None or self._options.to_s is not None

    def _take_recording(
        self, subject: Subject, recording: Recording, settings: DetectorSettings
    ) -> float:
        """Show the result of each method. Returns the seconds that were analysed."""
        if self._has_span:
            recording = between(recording, self._from_s, self._to_s)
        methods = self._methods_for(subject, recording) if self._is_all else [settings.method]
        picture, seconds = self._new_picture(recording), 0.0
        if picture and "auto" not in methods:  # Only the default method has stages to draw.
            self._measure(subject, recording, replace(settings, method="auto"), [picture.take])
        for method in methods:
            explanation = Explanation() if self._options.explain and method == "auto" else None
            listeners = [one.take for one in (explanation, picture) if one and method == "auto"]
            result = self._measure(subject, recording, replace(settings, method=method), listeners)
            seconds = result.summary.seconds
            if seconds or subject.scan is None:
                self._show(subject, recording, method, result, explanation)
                label = Label(subject.file, subject.scan, method, _source_of(recording))
                self.outputs.write(label, result)
                if picture:
                    self._draw(subject, recording, method, result, picture)
        return seconds

    def _methods_for(self, subject: Subject, recording: Recording) -> list[MethodName]:
        """The default method, and each of the papers' that can use these frames."""
        methods = list(METHODS)
        for method in [one for one in METHODS if one != "auto"]:
            try:
                method_for(method, recording.profile)
            except InputError as error:
                complain(f"{subject.name}: {str(error).rpartition(':')[0]}, so it is left out")
                methods.remove(method)
        return methods

    def _measure(
        self,
        subject: Subject,
        recording: Recording,
        settings: DetectorSettings,
        listeners: Sequence[Listener],
    ) -> Measurement:
        label, blocks = printable(subject.name), recording.blocks
        shown = replace(recording, blocks=lambda: with_progress(label, blocks(), recording.frames))
        # The box made no last search when a scan ended, as is made at the end of a recording.
        return measure_recording(shown, settings, listeners, self._from_s, subject.scan is None)

    def _show(
        self,
        subject: Subject,
        recording: Recording,
        method: str,
        result: Measurement,
        explanation: Explanation | None,
    ) -> None:
        source = _source_of(recording)
        fields = subject.head | result.summary.to_dict() | ({"source": source} if source else {})
        fields |= {"method": method, "breathing": breathing_fields(result)}
        name = f"{subject.name}, by {method}" if self._is_all else subject.name
        if self._has_span:
            fields["span_s"] = [self._from_s, round(self._from_s + result.summary.seconds, 3)]
            name += ", from {:g} to {:.0f} s".format(*fields["span_s"])
        text = mark(source) + readable(name, result)
        if explanation:
            fields["explanation"], text = explanation.to_list(), f"{text}\n{explanation}"
        print(json.dumps(fields) if self._options.json else text, flush=True)

    def _new_picture(self, recording: Recording) -> "Picture | None":
        if not self._options.plot:
            return None
        from edge.plots.picture import Picture

        return Picture(recording, self._from_s)

    def _draw(
        self,
        subject: Subject,
        recording: Recording,
        method: str,
        result: Measurement,
        picture: "Picture",
    ) -> None:
        from edge.plots.sheet import draw_sheet

        path = self.outputs.plot_path(subject.short_name, self._is_all and method)
        name = Path(subject.file).name + subject.name.removeprefix(subject.file)
        heading = mark(_source_of(recording)) + name
        draw_sheet(path, heading, method, result, picture)
        if path != self._options.plot:
            complain(f"{subject.name}: drew {path}")


def _source_of(recording: Recording) -> Source | None:
    return "mock" if recording.is_simulated else None


def _opened(subject: Subject, path: Path, hints: Hints) -> Recording:
    recording = open_recording(path, hints)
    for note in recording.notes:
        complain(f"{subject.name}: {note}")
    return recording
