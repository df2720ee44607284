"""What several test files share."""

import json
import re
import sys
from dataclasses import replace

from hypothesis import strategies as st

from edge import Detector, DetectorSettings
from edge.detect.detector import reports
from edge.formats import npz
from edge.summary import summarize
from hw import PROFILES
from hw.mock import Breather, Scene, Simulator

COMMAND = [sys.executable, "-m", "edge"]
# A 400 MHz sampler with a quarter of the rescue radar's data, to keep the tests quick.
SMALL = replace(PROFILES["high-power"], samples=1024, sampler_phases=33)
NARROW = replace(PROFILES["x4"], samples=48, frame_rate_hz=7)  # for long scenes
ONE_PERSON = Scene(radar="x4", seconds=30, people=(Breather(range_m=2.5, breaths_per_min=18),))
JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=4,
)


def person(range_m, **rest):
    """Someone who breathes as people do."""
    return Breather(**{"range_m": range_m, "pattern": "natural"} | rest)


def watch(scene, **settings):
    """Every report on a scene."""
    simulator = Simulator(scene)
    detector = Detector(simulator.profile, DetectorSettings(**settings))
    return list(reports(detector, simulator.blocks()))


def find(scene, **settings):
    return summarize(watch(scene, **settings))


def between(seen, start_s, end_s=1e9):
    chosen = [report for report in seen if start_s <= report.time_s <= end_s]
    assert chosen
    return chosen


def states(seen, start_s=0, end_s=1e9):
    return {str(report.state) for report in between(seen, start_s, end_s)}


def ids(seen, start_s, end_s=1e9):
    return {tuple(sorted(p.id for p in r.people)) for r in between(seen, start_s, end_s)}


def save(path, scene=ONE_PERSON):
    simulator = Simulator(scene)
    npz.write(path, simulator.profile, simulator.blocks(), simulator.frame_count())
    return path


def leaked_english(chinese):
    """The words in Latin letters that a page in Chinese shows, apart from names that stay so."""
    words = re.findall(r"[A-Za-z]{3,}", re.sub(r"<[^>]*>|English|Español|Türkçe", " ", chinese))
    return {*words} - {"UTC", "WGS", "KML", "GeoJSON", "lifesign", "selftest", "person"}


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def paths(value, prefix=""):
    """Every key of nested JSON, as in `people.range_m`."""
    if isinstance(value, list | tuple):
        return {path for item in value for path in paths(item, prefix)}
    if not isinstance(value, dict):
        return set()
    return {
        p for key, item in value.items() for p in (prefix + key, *paths(item, f"{prefix}{key}."))
    }


def lost(words, present):
    return sorted(set(words.split()) - set(present))
