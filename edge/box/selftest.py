"""Checks of a radar and its outputs, each with the mend for its failure."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge.detect.step1_condition.screen import Screen, ScreenRules
from edge.dsp.align import DirectWave
from edge.dsp.fasttime import sampling_hz, with_band
from edge.words import Words, joined
from hw import Block, Clock, EndOfFrames, Indicator, Radar, RadarProfile

RATE_ERROR = 0.05
LOST_SHARE = 0.02
FRAME_JITTER_PERIODS = 0.25
ECHO_OVER_NOISE_DB = 20.0
CLIPPED_SHARE = 0.15
# The carrier's phase may jitter by this much. Alignment can correct about twice it.
JITTER_RAD = 0.5
SHOW_S = 0.5


class Check(NamedTuple):
    name: str
    ok: bool
    finding: str
    mend: str = ""


def capture(radar: Radar, clock: Clock, seconds: float) -> Block:
    """The frames of the next `seconds` from an open radar."""
    frames, until_s = [], clock.now() + seconds
    with suppress(EndOfFrames):
        while clock.now() < until_s:
            if frame := radar.read(0.1):
                frames.append(frame)
    return Block.of_frames(frames)


class Capture(NamedTuple):
    profile: RadarProfile
    block: Block
    seconds: float
    lost_frames: int


def listen(radar: Radar, clock: Clock, seconds: float) -> Capture:
    lost_before = radar.lost_frames
    with radar:
        profile, block = radar.profile, capture(radar, clock, seconds)
    return Capture(profile, block, seconds, radar.lost_frames - lost_before)


def radar_checks(heard: Capture) -> Iterator[Check]:
    profile, block, seconds, lost = heard
    count = len(block.time_s)
    frames = Words("finding.frames", frames=count, samples=profile.samples)
    reach = profile.samples > 1 and Words("finding.to", range_m=float(profile.ranges_m[-1]))
    yield Check("presence", count > 3, joined("list", (frames, reach)), Words("mend.presence"))
    if count <= 3:
        return
    # The rate is measured by our own clock, because the timestamps may be computed from the stated
    # rate.
    rate_hz, nominal_hz = (count + lost) / seconds, profile.frame_rate_hz
    yield Check(
        "frame rate",
        abs(rate_hz - nominal_hz) <= RATE_ERROR * nominal_hz + 3 / seconds,
        Words("finding.rate", rate=round(rate_hz, 1), stated=round(nominal_hz, 1)),
        Words("mend.rate", key="frame_rate_hz"),
    )
    yield Check(
        "lost frames",
        lost <= LOST_SHARE * count,
        Words("finding.lost", lost=lost, frames=count + lost),
        Words("mend.lost", key="frame_rate_hz"),
    )
    periods = np.diff(block.time_s) * nominal_hz
    unevenness = float(np.std(periods - np.maximum(np.round(periods), 1)))
    yield Check(
        "frame timing",
        unevenness <= FRAME_JITTER_PERIODS,
        Words("finding.timing", milliseconds=round(1e3 * unevenness / nominal_hz, 2)),
        Words("mend.timing", key="frame_rate_hz"),
    )
    yield from signal_checks(profile, block)


def noise_of(frames: NDArray[Any]) -> float:
    """The deviation of a usual sample. Differences between frames leave slow motion out."""
    return float(np.median(np.diff(frames, axis=0).std(axis=0)) / np.sqrt(2))


def decibels(size: float) -> float:
    return 20 * math.log10(size + 1e-30)


def signal_checks(profile: RadarProfile, block: Block) -> Iterator[Check]:
    frames = block.frames.astype(np.complex64 if profile.iq else np.float32)
    screen = Screen(profile, ScreenRules())
    usable = screen(Block(block.time_s, frames)).frames
    yield Check(
        "signal", not screen.fault, screen.fault or Words("finding.changing"), Words("mend.signal")
    )
    if len(usable) < 3 or profile.samples == 1:
        return
    still, noise = usable.mean(axis=0), noise_of(usable)
    span_db = decibels(np.abs(still - np.median(still.real)).max() / (noise + 1e-12))
    yield Check(
        "noise",
        bool(noise > 0 and span_db >= ECHO_OVER_NOISE_DB),
        Words("finding.noise", decibels=span_db) if noise else Words("finding.no_noise"),
        Words("mend.noise"),
    )
    parts = frames.view(np.float32)
    clipped = float(np.mean((parts == parts.max()) | (parts == parts.min())))
    yield Check(
        "clipping",
        clipped <= CLIPPED_SHARE,
        Words("finding.clipped", share=clipped),
        Words("mend.clipping"),
    )
    profile = with_band(profile, usable)
    if profile.kind == "rf":
        jitter_s = float(DirectWave(profile, still).shifts(usable).std()) / sampling_hz(profile)
        turn = 2 * np.pi * (profile.carrier_hz or 0) * jitter_s
        finding = Words(
            "finding.delay", picoseconds=round(1e12 * jitter_s, 2), radians=round(turn, 3)
        )
    else:
        turn = float(np.angle(usable @ still.conj()).std())
        finding = Words("finding.phase", radians=round(turn, 3))
    yield Check("jitter", turn <= JITTER_RAD, finding, Words("mend.jitter"))


def output_check(indicator: Indicator, clock: Clock) -> Check:
    """Software can see that the lines switch; only a person can see and hear the result."""
    with indicator:
        if indicator.problem:  # udev grants access to a PWM a moment after it is exported.
            clock.sleep(SHOW_S)
            indicator.open()
        for led, buzzer in ((True, False), (False, True)):
            indicator.set(led, buzzer)
            clock.sleep(SHOW_S)
        return of_the_outputs(indicator)


def of_the_outputs(indicator: Indicator) -> Check:
    finding = Words("finding.outputs" if indicator.is_real else "finding.no_outputs")
    return Check("outputs", not indicator.problem, indicator.problem or finding)
