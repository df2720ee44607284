"""Runs a paper's method on a sliding window of frames."""

import math
from collections import deque
from dataclasses import replace
from importlib import import_module

import numpy as np

from edge.detect.engine import Finding, Pace, Setup
from edge.detect.gate import Gate
from edge.detect.papers.base import Method, Take
from edge.detect.sighting import Look, Sighting
from edge.detect.step2_background.model import Background
from edge.detect.step4_evidence.tracker import Tracker
from edge.detect.step6_verdict.coverage import CoverageWatch
from edge.detect.tuning import Tuning
from edge.dsp.fasttime import Downconverter
from edge.dsp.numeric import resample
from hw import Block, InputError, RadarProfile

EVERY_S = 3
FIRST_S = 15.0
FOUND_ODDS = 2.6  # A find at a method's own threshold gets these log odds of breathing.
GOOD_SHARE = 0.7  # A window is not read if it has less than this share of its frames.
FEWEST_RF_SAMPLES = 32
MAX_WINDOW_SAMPLES = 100_000_000
_KINDS = {
    "rf": "RF frames",
    "baseband": "baseband I/Q frames",
    "magnitude": "magnitudes",
    "cw": "a single channel",
}


def method_for(name: str, profile: RadarProfile) -> Method:
    """The named method, or InputError if it cannot use this radar's frames."""
    method: Method = import_module(f"edge.detect.papers.{name}").METHOD
    if profile.kind not in method.kinds:
        lack = f"{' or '.join(_KINDS[kind] for kind in method.kinds)}, not {_KINDS[profile.kind]}"
    elif profile.frame_rate_hz < method.slowest_hz:
        lack = f"at least {method.slowest_hz:g} frames/s, not {profile.frame_rate_hz:g}"
    elif method.kinds == ("rf",) and profile.samples < FEWEST_RF_SAMPLES:
        lack = f"at least {FEWEST_RF_SAMPLES} samples a frame, not {profile.samples}"
    elif method.window_s * profile.frame_rate_hz * profile.samples > MAX_WINDOW_SAMPLES:
        lack = f"at most {MAX_WINDOW_SAMPLES:,} samples in {method.window_s:.0f} s"
    else:
        return method
    raise InputError(f"the {name} method needs {lack}: use the method auto")


class PaperEngine:
    def __init__(self, setup: Setup, tuning: Tuning) -> None:
        profile, settings, _ = setup
        self._profile, self._method = profile, method_for(settings.method, profile)
        self._gate, self._cells = Gate(profile, settings, profile.ranges_m), Downconverter(profile)
        # The papers decide on one look.
        one_look = replace(tuning.tracking.evidence, new_share=1e-6, confirm=1, confirm_further=1)
        rules = replace(tuning.tracking, evidence=one_look)
        self._tracker = Tracker(profile, self._gate, rules)
        self._coverage = CoverageWatch(self._cells.ranges_m, self._gate, setup, 1, tuning.coverage)
        self._tuning = tuning
        self._background: Background | None = None  # It is used only to measure the noise.
        self._blocks: deque[Block] = deque()
        self._seen_s, self._read_s = 0.0, -math.inf

    def update(self, block: Block, now_s: float, pace: Pace) -> Finding:
        blocks, rate_hz = self._blocks, self._profile.frame_rate_hz
        if len(block.time_s):
            blocks.append(block)
            cells = self._cells(block.frames)
            self._background = self._background or Background(
                cells, self._cells.seams, self._tuning.background
            )
            self._coverage.judge(fit := self._background.fit(cells))
            self._background.learn(fit)
        while blocks and blocks[0].time_s[-1] < now_s - self._method.window_s:
            blocks.popleft()
        span_s = min(now_s - blocks[0].time_s[0], self._method.window_s) if blocks else 0.0
        is_whole = sum(len(held.time_s) for held in blocks) >= GOOD_SHARE * span_s * rate_hz
        self._seen_s = self._seen_s + len(block.time_s) / rate_hz if blocks and is_whole else 0.0
        if (
            len(block.time_s)
            and is_whole
            and span_s >= FIRST_S
            and now_s - self._read_s >= EVERY_S * pace.value
        ):
            time_s, frames = Block.joined(blocks)
            grid_s = time_s[-1] - np.arange(int(span_s * rate_hz))[::-1] / rate_hz
            self._read(
                Take(self._profile, resample(time_s, frames, grid_s), self._gate.inside), now_s
            )
        self._tracker.advance(now_s, is_watching=len(block.time_s) > 0 and is_whole)
        return Finding(
            seen=self._tracker.observe(),
            doubt=self._coverage.doubt,
            coverage=self._coverage.coverage(self._seen_s),
            noise_db=self._coverage.noise_db,
            best_noise_db=self._coverage.best_noise_db,
            ranges_m=self._profile.ranges_m,
        )

    def _read(self, take: Take, now_s: float) -> None:
        estimates, self._read_s = self._method.find(take), now_s
        sightings = [
            Sighting(
                time_s=now_s,
                range_m=estimate.range_m,
                hertz=estimate.hertz,
                moved_s=now_s - estimate.silent_s,
                snr_db=10 * math.log10(estimate.margin),
                window_s=self._method.window_s,
                log_odds=FOUND_ODDS + max(math.log(estimate.margin), 0),
            )
            for estimate in estimates
        ]
        tracks = self._tracker.see(sightings, [], Look(now_s, self._method.window_s))
        for track, estimate in zip(tracks, estimates, strict=True):
            if track:
                track.note_heart(estimate.heart_hz, track.last.window_s)
