"""Alignment of RF frames on their direct wave (Shi 2021, eq. 10-12)."""

from functools import lru_cache

import numpy as np

from edge.dsp.echoes import DIRECT_SHARE
from hw.profile import RadarProfile
from native.arrays import Real
from native.kernels.align import MAX_LAG, find_shifts

GATE_WIDTHS = 4.0


@lru_cache(maxsize=4)
def _bell(length: int) -> Real:
    return np.hanning(length + 2)[1:-1].astype(np.float32)


class DirectWave:
    """The direct wave of a background `still` [samples], as a template to find in frames."""

    def __init__(self, profile: RadarProfile, still: Real) -> None:
        step_m, samples = profile.range_step_m or 1.0, len(still)
        cycle = 2 * np.pi / (profile.wavenumber * step_m)
        # Past half a cycle, the correlation's next crest is as likely as the right one.
        self._max_lag = int(min(cycle / 2 + 2, MAX_LAG, (samples - 1) // 4))
        first, mean, largest = first_echo(still, DIRECT_SHARE)
        reach = int(min(GATE_WIDTHS * profile.pulse_width_m / step_m, samples)) + 2
        start = max(self._max_lag, min(first - reach, samples - self._max_lag - 2 * reach))
        self.gate = slice(start, min(max(first, start) + reach + 1, samples - self._max_lag))
        pulse = (still[self.gate] - mean) / (largest or 1.0)
        self._pulse = pulse * _bell(len(pulse))
        self._bias = 0.0
        # The taper shifts the peak a little, and this is that shift.
        self._bias = float(self.shifts(still[None])[0])

    def shifts(self, frames: Real) -> Real:
        """How many samples late each of frames [count, samples] is."""
        return find_shifts(frames, self._pulse, self.gate.start, self._max_lag) - self._bias


def first_echo(still: Real, share: float) -> tuple[int, float, float]:
    """The first sample that reaches this share of the largest echo; the mean; and that largest."""
    mean = still.mean()
    size = np.abs(still - mean)
    largest = size.max()
    return int(np.argmax(size >= share * largest)), float(mean), float(largest)
