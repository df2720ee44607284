"""From frames to range cells: cancel carriers, align, level, filter, drop glitches, average."""

from dataclasses import dataclass

import numpy as np

from edge.detect.step1_condition.alignment import AlignmentRules, DelayAligner, PhaseAligner
from edge.detect.step1_condition.averaging import Averager
from edge.detect.step1_condition.carriers import CarrierCanceller, CarrierRules
from edge.detect.step1_condition.glitches import GlitchFilter, GlitchRules
from edge.dsp.fasttime import Downconverter, derivatives, derivatives_in_band
from hw import Block, RadarProfile
from native.arrays import Complex, Real
from native.kernels.passes import level_passes

FEWEST_RF_SAMPLES = 16  # fewer hold no direct wave to align on
SETTLING_ROUNDS = 3


@dataclass(frozen=True)
class ConditioningRules:
    template_gain: float = 0.3
    """The share of each second's mean that the RF template takes: it follows a move in seconds."""
    raw_share: float = 0.025
    """Levelled frames copy the template's errors. This much of the raw mean holds them down.
    With more, the template settles so fast that a strong echo seems to move."""
    outdated_share: float = 1e-4
    """Of the template's power. Once it has changed by this, its derivatives are taken anew."""
    fewest_samples_a_pass: float = 8
    """With fewer, a pass's delay cannot be told from its echoes."""
    carriers: CarrierRules = CarrierRules()
    alignment: AlignmentRules = AlignmentRules()
    glitches: GlitchRules = GlitchRules()


class Conditioner:
    """Turns a second of frames into complex range cells. `profile` has its band filled in.

    `band_hz` is the quickest motion that is wanted of them.
    """

    def __init__(self, profile: RadarProfile, band_hz: float, rules: ConditioningRules) -> None:
        self._profile, self._rules = profile, rules
        self.downconvert = Downconverter(profile)
        self.delays = DelayAligner(profile, rules.alignment)
        self.glitches = GlitchFilter(profile, rules.glitches)
        self.average = Averager(profile.frame_rate_hz, band_hz)
        self._phases = PhaseAligner(rules.alignment)
        self._carriers = CarrierCanceller(profile.samples, profile.sampler_phases, rules.carriers)
        self._is_rf = profile.kind == "rf" and profile.samples >= FEWEST_RF_SAMPLES
        self._in_passes = (
            1 < profile.sampler_phases <= profile.samples / rules.fewest_samples_a_pass
        )
        self._template: Real | None = None  # the RF frame of the still scene
        self._derived_from: Real | None = None  # the template when it was last differentiated
        self._shapes: Real = np.empty((3, 0), np.float32)  # that one, and its derivatives
        self.slopes: Complex | None = None
        """[2, cells]: that frame's first two derivatives, which step 2 fits."""

    def __call__(self, block: Block) -> Block:
        time_s, frames = block
        cells = self.downconvert(self._levelled(frames.real) if self._is_rf else frames)
        cells = self._phases(cells) if self._profile.iq else cells
        return self.average(self.glitches(Block(time_s, cells)))

    def forget(self) -> None:
        """Start on a new scene."""
        self._template = self._derived_from = None
        for part in (self._carriers, self.delays, self.glitches, self.average):
            part.forget()

    def _levelled(self, frames: Real) -> Real:
        """RF frames without carriers, and with one delay throughout each."""
        profile, rules = self._profile, self._rules
        if (template := self._template) is None:
            template = self._first_template(frames)
        elif self._in_passes:
            self._carriers.listen(frames, template)
        levelled = frames = self.delays(self._carriers.cancel(frames, template), template)
        shares = np.full(len(frames), 1 / len(frames), np.float32)
        if self._is_outdated(template):
            self._derive(template)
        mean = shares @ frames
        if self._in_passes:
            levelled = level_passes(frames, self._shapes, profile.sampler_phases)
            mean += (1 - rules.raw_share) * (shares @ levelled - mean)
        # Nothing else holds down the part of the template that looks like a carrier.
        mean = self._carriers.cancel(mean[None], template)[0]
        self._template = template + rules.template_gain * (mean - template)
        return levelled

    def _is_outdated(self, template: Real) -> bool:
        if self._derived_from is None:
            return True
        change = template - self._derived_from
        return bool(change @ change > self._rules.outdated_share * (template @ template))

    def _derive(self, template: Real) -> None:
        self._derived_from = template
        # The passes' own delays ripple the template, and derivatives would magnify that.
        if self._in_passes:
            self._shapes = derivatives_in_band(self._profile, template)
        else:
            self._shapes = derivatives(template)
        self.slopes = self.downconvert(self._shapes[1:])

    def _first_template(self, frames: Real) -> Real:
        template = np.median(frames, axis=0)
        if not self._in_passes:
            return template
        self._carriers.listen(frames, template)
        if self._carriers.turns:
            template = self._carriers.background(frames)
        # If it settled later instead, strong echoes would seem to move meanwhile.
        frames = self.delays(self._carriers.cancel(frames, template), template)
        for _ in range(SETTLING_ROUNDS):
            shapes = derivatives_in_band(self._profile, template)
            template = level_passes(frames, shapes, self._profile.sampler_phases).mean(axis=0)
        return template
