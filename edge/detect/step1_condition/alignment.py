"""Aligns whole frames on their direct wave, where they stray too far for step 2's linear fit."""

import math
from dataclasses import dataclass

import numpy as np

from edge.dsp.align import DirectWave
from edge.dsp.echoes import STEADY_UNREST, direct_cells, has_many_echoes
from hw import RadarProfile
from native.arrays import Complex, Real
from native.kernels.align import shift_frames
from native.kernels.moments import moments
from native.steps import mean_power, power

JITTER_MEMORY_S = 10


@dataclass(frozen=True)
class AlignmentRules:
    from_rad: float = 0.6
    """Below this turn of the carrier, step 2's fit does better than interpolation."""
    template_s: int = 5
    """How often the direct wave is taken anew from the background, unless frames are shifted."""
    fewest_frames: int = 8
    """Of a second, to show how far the frames stray, or that each has a phase of its own."""


class DelayAligner:
    """Shifts RF frames by cross-correlation (Shi 2021, eq. 10-12)."""

    def __init__(self, profile: RadarProfile, rules: AlignmentRules) -> None:
        self._profile, self._rules = profile, rules
        self._rad_per_sample = (profile.range_step_m or 0) * profile.wavenumber
        self._direct: DirectWave | None = None
        self._seconds, self._is_shifting, self._jitter = 0, False, 0.0

    @property
    def jitter_rad(self) -> float:
        """The deviation of the frames' delay within a second, at the carrier."""
        return math.sqrt(self._jitter)

    def forget(self) -> None:
        self._direct = None

    def __call__(self, frames: Real, still: Real) -> Real:
        """Shift frames onto the background, if they stray far and all their echoes stray alike."""
        rules, self._seconds = self._rules, self._seconds + 1
        if self._direct is None or self._is_shifting or self._seconds % rules.template_s == 0:
            self._direct = DirectWave(self._profile, still)
        tried = frames[:: -(-len(frames) // rules.fewest_frames)]
        turns = (self._direct.shifts(tried) * self._rad_per_sample).tolist()
        variance = sum(turn * turn for turn in turns) / len(turns) - (sum(turns) / len(turns)) ** 2
        self._jitter += (max(variance, 0) - self._jitter) / min(self._seconds, JITTER_MEMORY_S)
        # Shifting goes on down to a smaller turn than starts it, so that it does not flicker.
        if max(map(abs, turns)) < rules.from_rad * (0.25 if self._is_shifting else 1):
            self._is_shifting = False
            return frames
        aligned = shift_frames(frames, self._direct.shifts(frames))
        # If the "direct wave" is a person close by, following it unsettles everything beyond.
        beyond = slice(self._direct.gate.stop, None)
        before, after = (np.abs(x[:, beyond] - still[beyond]).sum() for x in (frames, aligned))
        self._is_shifting = bool(after < (1.0 if self._is_shifting else 0.7) * before)
        return aligned if self._is_shifting else frames


class PhaseAligner:
    """Turns back frames that each have a phase of their own, as between two radios.

    That is a property of the radar, so the first second decides it. Many echoes must stand still
    once the frames are turned, or the "direct wave" may be a person whose Doppler is aliased.
    """

    def __init__(self, rules: AlignmentRules) -> None:
        self._rules, self._is_decided = rules, False
        self._template: Complex | None = None  # [cells]: the direct wave, and zero elsewhere

    def __call__(self, cells: Complex) -> Complex:
        if not self._is_decided:
            self._is_decided, self._template = True, self._template_for(cells)
        return cells if self._template is None else _turned(cells, self._template)

    def _template_for(self, cells: Complex) -> Complex | None:
        if len(cells) < self._rules.fewest_frames:
            return None
        template, direct = np.zeros_like(cells[0]), direct_cells(mean_power(cells))
        template[direct] = cells[0, direct]
        along = cells @ template.conj()
        is_random = abs(np.vdot(along[:-1], along[1:])) < 0.7 * np.vdot(along, along).real
        mean, variance, _ = moments(_turned(cells, template))
        is_steady = variance < STEADY_UNREST * power(mean)
        return template if is_random and has_many_echoes(is_steady) else None


def _turned(cells: Complex, template: Complex) -> Complex:
    return np.asarray(cells * np.exp(-1j * np.angle(cells @ template.conj()))[:, None])
