"""Checks of a radar and its outputs, each with the mend for its failure."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from edge.detect.step1_condition.screen import Screen, ScreenRules
from edge.dsp.align import DirectWave
from edge.dsp.fasttime import sampling_hz, with_band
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
    reach = f", to {profile.ranges_m[-1]:.1f} m" if profile.samples > 1 else ""
    yield Check(
        "presence",
        count > 3,
        f"{count} frames of {profile.samples} samples{reach}",
        "check the cable and the power",
    )
    if count <= 3:
        return
    # The rate is measured by our own clock, because the timestamps may be computed from the stated
    # rate.
    rate_hz, nominal_hz = (count + lost) / seconds, profile.frame_rate_hz
    yield Check(
        "frame rate",
        abs(rate_hz - nominal_hz) <= RATE_ERROR * nominal_hz + 3 / seconds,
        f"{rate_hz:.1f} a second, for {nominal_hz:.1f} stated",
        "lower frame_rate_hz, or check the radar's clock",
    )
    yield Check(
        "lost frames",
        lost <= LOST_SHARE * count,
        f"{lost} of {count + lost}",
        "use a shorter cable or flow control, or lower frame_rate_hz",
    )
    periods = np.diff(block.time_s) * nominal_hz
    unevenness = float(np.std(periods - np.maximum(np.round(periods), 1)))
    yield Check(
        "frame timing",
        unevenness <= FRAME_JITTER_PERIODS,
        f"{1e3 * unevenness / nominal_hz:.2f} ms of jitter",
        "stop other work on this computer, or lower frame_rate_hz",
    )
    yield from signal_checks(profile, block)


def signal_checks(profile: RadarProfile, block: Block) -> Iterator[Check]:
    frames = block.frames.astype(np.complex64 if profile.iq else np.float32)
    screen = Screen(profile, ScreenRules())
    usable = screen(Block(block.time_s, frames)).frames
    yield Check(
        "signal",
        not screen.fault,
        screen.fault or "the frames change",
        "check the antennas and the gain",
    )
    if len(usable) < 3 or profile.samples == 1:
        return
    still, noise = usable.mean(axis=0), np.median(np.diff(usable, axis=0).std(axis=0)) / np.sqrt(2)
    span_db = 20 * np.log10(np.abs(still - np.median(still.real)).max() / (noise + 1e-12))
    yield Check(
        "noise",
        bool(noise > 0 and span_db >= ECHO_OVER_NOISE_DB),
        f"{span_db:.0f} dB below the strongest echo"
        if noise
        else "none: the samples are too coarse",
        "connect the antennas, and raise the gain",
    )
    parts = frames.view(np.float32)
    clipped = float(np.mean((parts == parts.max()) | (parts == parts.min())))
    yield Check(
        "clipping",
        clipped <= CLIPPED_SHARE,
        f"{clipped:.1%} of samples",
        "lower the gain, or widen the DAC window",
    )
    profile = with_band(profile, usable)
    if profile.kind == "rf":
        jitter_s = float(DirectWave(profile, still).shifts(usable).std()) / sampling_hz(profile)
        turn = 2 * np.pi * (profile.carrier_hz or 0) * jitter_s
        finding = f"{1e12 * jitter_s:.2f} ps, or {turn:.3f} rad"
    else:
        turn = float(np.angle(usable @ still.conj()).std())
        finding = f"{turn:.3f} rad"
    yield Check(
        "jitter",
        turn <= JITTER_RAD,
        finding,
        "keep the box and its surroundings still, and check its clock and supply",
    )


def output_check(indicator: Indicator, clock: Clock) -> Check:
    """Software can see that the lines switch; only a person can see and hear the result."""
    with indicator:
        if indicator.problem:  # udev grants access to a PWM a moment after it is exported.
            clock.sleep(SHOW_S)
            indicator.open()
        for led, buzzer in ((True, False), (False, True)):
            indicator.set(led, buzzer)
            clock.sleep(SHOW_S)
        problem = indicator.problem
    return Check(
        "outputs", not problem, problem or "the LED, and then the buzzer, were switched on"
    )
