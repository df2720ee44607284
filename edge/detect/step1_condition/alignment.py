"""Aligns frames on their direct wave, if they are shifted too far for step 2's linear fit."""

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
    """Frames are shifted once their delay turns the carrier by this much. For a smaller turn, step
    2's fit does better than interpolation."""
    template_s: int = 5
    """The direct wave is copied from the background this often. While frames are being shifted, it
    is copied every second."""
    fewest_frames: int = 8
    """This many of a second's frames are enough to show how far they stray, or that each has a
    phase of its own."""


class DelayAligner:
    """Shifts RF frames by cross-correlation (Shi 2021, eq. 10-12)."""

    def __init__(self, profile: RadarProfile, rules: AlignmentRules) -> None:
        self._profile, self._rules = profile, rules
        self._rad_per_sample = (profile.range_step_m or 0) * profile.wavenumber
        self._direct: DirectWave | None = None
        self._seconds, self._is_shifting, self._jitter = 0, False, 0.0

    @property
    def jitter_rad(self) -> float:
        """The standard deviation of the frames' delay within a second, as a carrier phase."""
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
        # Once shifting has started, it stops only at a much smaller turn, so that it does not
        # switch on and off.
        if max(map(abs, turns)) < rules.from_rad * (0.25 if self._is_shifting else 1):
            self._is_shifting = False
            return frames
        aligned = shift_frames(frames, self._direct.shifts(frames))
        # The "direct wave" may really be a person close by. Aligning on them would make every echo
        # beyond them move, so the shift is kept only if it makes those echoes steadier.
        beyond = slice(self._direct.gate.stop, None)
        before, after = (np.abs(x[:, beyond] - still[beyond]).sum() for x in (frames, aligned))
        self._is_shifting = bool(after < (1.0 if self._is_shifting else 0.7) * before)
        return aligned if self._is_shifting else frames


class PhaseAligner:
    """Gives all frames the same phase, where each has its own, as with two separate radios.

    That is a property of the radar, so the first second decides it. Many echoes must stand still
    once the frames are turned. Otherwise the "direct wave" may be a person whose Doppler is
    aliased.
    """

    def __init__(self, rules: AlignmentRules) -> None:
        self._rules, self._is_decided = rules, False
        # It holds the direct wave, and zeros in the other cells.
        self._template: Complex | None = None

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
