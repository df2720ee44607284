#!/usr/bin/env python3
"""Time this checkout against an earlier release, and against Acconeer's breathing application.

Each figure is theirs over ours, from runs that take turns. A run is timed in steps, and each step
counts with its quickest time, since a busy host only ever adds to it.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

import edge
from edge.formats import npz
from edge.study.bench_pipeline import three_people
from edge.study.piles import crowded_stations
from hw import PROFILES, RadarProfile
from hw.mock import Breather, Scene, Simulator

ROOT = Path(__file__).resolve().parents[1]
SECONDS = 540  # Five minutes fill the history, and four more hold every kind of search.
A121 = RadarProfile(
    frame_rate_hz=20,
    samples=21,
    range_step_m=0.06,
    range_start_m=0.3,
    carrier_hz=60.5e9,
    bandwidth_hz=1.2e9,
    iq=True,
)
# It times their steps if its argument is true, and ours otherwise.
Timing = Callable[[bool], dict[str, list[float]]]


def compare(name: str, timing: Timing, repeats: int) -> None:
    runs = defaultdict(list)
    for is_theirs in [True, False] * repeats:
        for part, seconds in timing(is_theirs).items():
            runs[part].append(seconds)
    for part, seconds in runs.items():
        total = max if part == "worst update" else sum
        theirs, ours = (total(map(min, zip(*seconds[k::2], strict=True))) for k in (0, 1))
        figures = f"{theirs / ours:5.2f}x  ({1e3 * theirs:.1f} ms against {1e3 * ours:.1f})"
        print(f"{f'{name}, {part}':32}{figures}", flush=True)


def install(commit: str, folder: Path) -> None:
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit])
    (folder / "source").mkdir(parents=True)
    subprocess.run(["tar", "-x", "-C", folder / "source"], input=archive, check=True)
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", folder]
    subprocess.run([*pip, folder / "source"], check=True)


def against_release(theirs: Path, scratch: Path, parts: list[str], repeats: int) -> None:
    def start(is_theirs: bool, *words: object) -> subprocess.Popen[bytes]:
        settings = os.environ | {"PYTHONPATH": str(theirs if is_theirs else ROOT)}
        settings.pop("PYTHONDONTWRITEBYTECODE", None)
        command = [sys.executable, "-P", *map(str, words)]
        return subprocess.Popen(command, stdout=subprocess.PIPE, env=settings)

    def probe(*words: object) -> Timing:
        script = ROOT / "scripts/speed_probe.py"
        return lambda old: json.loads(start(old, script, *words).communicate()[0].splitlines()[-1])

    def first_report(is_theirs: bool) -> dict[str, list[float]]:
        line = ["run", "--radar", "mock-nva6100", "--fast", "--seconds", 2, "--log-dir", scratch]
        began = time.perf_counter()
        process = start(is_theirs, "-m", "edge", *line)
        process.stdout.readline()
        seconds = time.perf_counter() - began
        process.communicate()
        return {"first report": [seconds]}

    for name in filter(PROFILES.__contains__, parts):
        simulator, file = Simulator(three_people(name, SECONDS)), scratch / "frames.npz"
        npz.write(file, simulator.profile, simulator.blocks(), simulator.frame_count())
        compare(name, probe("detector", file), repeats)
    if "service" in parts:
        compare("NVA6100", probe("service", SECONDS), repeats)
    for count in (6, 64) if "locate" in parts else ():
        stations = crowded_stations(count, is_uneven=False, seed=0)[0]
        (file := scratch / "finds.json").write_text(json.dumps(list(map(asdict, stations))))
        compare(f"{count} stations", probe("locate", file), repeats)
    if "start" in parts:
        compare("start", first_report, 3 * repeats)


def against_acconeer(scratch: Path, repeats: int) -> None:
    """Two minutes of 21 points and 16 sweeps, from its mock sensor's format, frame by frame."""
    # It pins libraries that the linters cannot live with, so it gets a folder of its own.
    pip = [sys.executable, "-m", "pip", "install", "-q", "--target", scratch / "acconeer"]
    subprocess.run([*pip, "acconeer-exptool[algo]"], check=True)
    sys.path.append(str(scratch / "acconeer"))
    from acconeer.exptool import a121
    from acconeer.exptool.a121.algo import breathing
    from acconeer.exptool.a121.algo.breathing._processor import Processor, ProcessorConfig
    from acconeer.exptool.a121.algo.breathing._ref_app import get_sensor_config
    from attrs import evolve

    application = breathing.RefAppConfig(end_m=1.5, frame_rate=20.0, sweeps_per_frame=16)
    sensor = get_sensor_config(application)
    with a121.Client.open(mock=True) as client:
        metadata = client.setup_session(sensor)
        client.start_session()
        blank = client.get_next()
    person = Breather(range_m=0.7, snr_db=55, pattern="natural", depth_m=0.002)
    frames = Simulator(Scene(radar=A121, seconds=120, people=(person,))).record().frames
    noise = np.random.default_rng(0).normal(0, 4, (len(frames), 16, 21, 2))
    sweeps = 3 * (np.stack([frames.real, frames.imag], axis=-1)[:, None] + noise)
    raw = sweeps.astype("<i2").view([("real", "<i2"), ("imag", "<i2")])[..., 0]
    results = [evolve(blank, frame=frame) for frame in raw]
    config = ProcessorConfig()
    for name in (
        "breathing_config",
        "presence_config",
        "num_distances_to_analyze",
        "distance_determination_duration",
        "use_presence_processor",
    ):
        setattr(config, name, getattr(application, name))

    def timing(is_theirs: bool) -> dict[str, list[float]]:
        began = time.process_time()
        if is_theirs:
            theirs = Processor(sensor_config=sensor, processor_config=config, metadata=metadata)
            answers = [theirs.process(result).breathing_result for result in results]
        else:
            ours = edge.Detector(A121)
            reports = [ours.push(result.frame.mean(axis=0)[None]) for result in results]
            answers = [report.people for some in reports for report in some]
        assert answers[-1], "it has not found the person"
        return {"Acconeer's application": [time.process_time() - began]}

    compare("A121", timing, repeats)


def main() -> None:
    names = [*PROFILES, "service", "locate", "start", "a121"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(names)}; default all")
    parser.add_argument("--against", default="acb9fc6", help="a commit, or a folder it is built in")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    parts = options.parts or names
    with tempfile.TemporaryDirectory() as scratch:
        if {*parts} - {"a121"}:
            if not (theirs := Path(options.against)).is_dir():
                install(options.against, theirs := Path(scratch, "release"))
            against_release(theirs, Path(scratch), parts, options.repeats)
        if "a121" in parts:
            against_acconeer(Path(scratch), options.repeats)


if __name__ == "__main__":
    main()
