"""`lifesign analyze`."""

import argparse
import json
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from edge.cli import complain
from edge.cli import options as shared
from edge.cli.explanation import Explanation
from edge.cli.table import table
from edge.detect.detector import reports
from edge.detect.pipeline import Pipeline
from edge.formats.text import printable
from edge.readers.opening import open_recording
from edge.readers.source import Hints, Recording
from edge.report import Report
from edge.settings import DetectorSettings
from edge.site import words
from edge.site.archive import is_archive, open_archive
from edge.site.record import title
from edge.source import mark
from edge.study.progress import with_progress
from edge.summary import Summary, summarize
from hw import InputError

UNWRITTEN_S = 6.0  # The frames of a scan that still runs are written this late.

Table = dict[str, Any]


class Result(NamedTuple):
    recording: Recording
    summary: Summary
    explanation: Explanation | None


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="a recording, a folder of segments, or a site's archive",
    )
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each file")
    parser.add_argument(
        "--explain", action="store_true", help="say why each source is a person, a mover or nothing"
    )
    shared.add_method(parser)
    shared.add_config(parser)
    shared.add_plot(parser, "what the detector saw")
    shared.add_hints(parser)


def run(options: argparse.Namespace) -> int:
    settings, hints, status = (
        shared.config_from(options, {}, "replay").detector,
        shared.hints_from(options),
        0,
    )
    shared.check_plot(options)
    if options.plot and len(options.files) > 1:
        raise InputError("--plot draws one recording: name just one")
    for name in options.files:
        try:
            if is_archive(Path(name)):
                status |= _analyze_archive(name, options)
            else:
                _analyze_recording(name, _opened(name, Path(name), hints), settings, options)
        except InputError as error:
            status = _refuse({"file": name}, name, error, options)
    return status


def _refuse(head: Table, name: str, error: InputError, options: argparse.Namespace) -> int:
    complain(f"{name}: {error}")
    if options.json:
        print(json.dumps(head | {"error": str(error)}), flush=True)
    return 1


def _opened(name: str, path: Path, hints: Hints) -> Recording:
    recording = open_recording(path, hints)
    for note in recording.notes:
        complain(f"{name}: {note}")
    return recording


def _detector(
    recording: Recording,
    settings: DetectorSettings,
    options: argparse.Namespace,
    start_s: float | None = None,
) -> tuple[Pipeline, Explanation | None]:
    if options.explain and settings.method != "auto":
        raise InputError("--explain is for the default method: give --method auto")
    explanation = Explanation() if options.explain else None
    on_report = explanation.take if explanation else None
    return Pipeline(recording.profile, settings, start_s=start_s, on_report=on_report), explanation


def _analyze_recording(
    name: str, recording: Recording, settings: DetectorSettings, options: argparse.Namespace
) -> None:
    blocks = with_progress(printable(name), recording.blocks(), recording.frames)
    detector, explanation = _detector(recording, settings, options)
    summary = summarize(reports(detector, blocks))
    _show({"file": name}, name, Result(recording, summary, explanation), options)
    if options.plot:
        from edge.plots.sheet import draw_sheet

        heading = mark("mock" if recording.is_simulated else None) + Path(name).name
        draw_sheet(options.plot, heading, recording, settings, summary)


def _analyze_archive(file: str, options: argparse.Namespace) -> int:
    """Each scan goes through the detector again, with the settings that it had on the box."""
    if options.plot or options.config:
        raise InputError("for --plot or --config, unzip it and name a folder under frames")
    status, has_frames = 0, False
    with open_archive(Path(file)) as archive:
        for scan in archive.index.site.scans:
            head, name = {"file": file, "scan": scan.number}, f"{file}, scan {title(scan)}"
            kept_s = 0.0
            try:
                for folder, settings in archive.frames_of(scan):
                    settings = replace(settings, method=options.method or settings.method)
                    recording = _opened(name, folder, Hints())
                    detector, explanation = _detector(recording, settings, options, start_s=0.0)
                    summary = summarize(_as_on_the_box(recording, detector))
                    kept_s += summary.seconds
                    if summary.seconds:
                        _show(head, name, Result(recording, summary, explanation), options)
            except InputError as error:
                status = _refuse(head, name, error, options)
            has_frames |= kept_s > 0
            if kept_s < scan.seconds - UNWRITTEN_S:
                complain(
                    f"{name}: the archive has frames for {kept_s:.0f} of its {scan.seconds:.0f} s"
                )
    if not (has_frames or status):
        raise InputError("it holds no frames: lifesign locate still gives its plan")
    return status


def _as_on_the_box(recording: Recording, detector: Pipeline) -> Iterator[Report]:
    """The box cut its seconds by its own clock, so the times are only shifted by whole seconds.

    It also made no last search when the scan ended, as is made at the end of a recording.
    """
    first_s = float(next(recording.blocks()).time_s[0])
    whole_s = math.floor(first_s) if math.isfinite(first_s) else 0
    for time_s, frames in recording.blocks():
        yield from detector.push(frames, time_s - whole_s)


def _show(head: Table, name: str, result: Result, options: argparse.Namespace) -> None:
    recording, summary, explanation = result
    source = "mock" if recording.is_simulated else None
    fields = head | summary.to_dict() | ({"source": source} if source else {})
    text = mark(source) + _readable(name, summary)
    if explanation:
        fields["explanation"], text = explanation.to_list(), f"{text}\n{explanation}"
    print(json.dumps(fields) if options.json else text, flush=True)


def _readable(name: str, summary: Summary) -> str:
    is_clear = summary.state == "clear"
    remarks = [
        not is_clear and f"{summary.seconds:.0f} s",
        summary.first_detection_s and f"first detection at {summary.first_detection_s:.0f} s",
        summary.dropped_frames and f"{summary.dropped_frames} frames dropped",
        *(f"last breath of person {one.id} at {one.since_s:.0f} s" for one in summary.stopped),
        summary.reason,
    ]
    line = f"{printable(name)}: {words.of_state(summary.state)}"
    if is_clear:
        line += f" {words.of_coverage(summary.coverage)}"
    if any(remarks):
        line += f" ({', '.join(str(remark) for remark in remarks if remark)})"
    rows = [
        (
            p.id,
            p.range_m,
            f"{p.breaths_per_min:.1f}",
            p.heart_bpm and round(p.heart_bpm),
            p.confidence,
        )
        for p in summary.people
    ]
    heads = ("person", "range m", "breaths/min", "heart/min", "confidence")
    movers = [(mover.range_m, f"{mover.snr_db:.0f}") for mover in summary.movers]
    tables = [rows and table(heads, rows), movers and table(("mover at m", "strength dB"), movers)]
    return "\n".join([line, *(text for text in tables if isinstance(text, str))])
