"""A sweep of the comparator's threshold, and how its counters become amplitudes."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hw.nva6100.registers import DAC_TOP, PRF_HZ

DAC_STEP = 8
PULSES_PER_STEP = 16  # Every published setting is at or below this.
MOST_ITERATIONS = 255
WINDOW_MARGIN, SMALLEST_MARGIN = 0.25, 100
MOST_SPIKES = 16  # With more spikes than this, the read-out itself is broken.


class Sweep(NamedTuple):
    dac_min: int
    dac_max: int
    iterations: int
    pulses: int

    @staticmethod
    def filling(seconds: float, dac_min: int, dac_max: int) -> "Sweep":
        """The sweep of a window that averages as much as fits in `seconds`."""
        repeats = max(1, int(seconds * PRF_HZ / Sweep(dac_min, dac_max, 1, 1).steps))
        pulses = min(PULSES_PER_STEP, -(-repeats // 50))
        return Sweep(dac_min, dac_max, min(repeats // pulses, MOST_ITERATIONS), pulses)

    @property
    def steps(self) -> int:
        return (self.dac_max - self.dac_min) // DAC_STEP + 1

    @property
    def full_scale(self) -> int:
        return self.steps * self.iterations * self.pulses

    @property
    def seconds(self) -> float:
        """A lower bound: the staggered pulses take longer."""
        return self.full_scale / PRF_HZ

    def registers(self) -> dict[str, int]:
        return {**self._asdict(), "focus_pulses": self.pulses, "dac_step": DAC_STEP}

    def amplitudes(self, counters: NDArray[Any]) -> NDArray[np.float32] | None:
        """Counters [windows, samplers] in DAC units, with spikes mended. None if too many spike."""
        counts = counters.astype(np.float32)
        if counts.item(counts.argmax()) > (full_scale := self.full_scale):
            for row in counts:
                good = np.flatnonzero(row <= full_scale)
                if len(good) < len(row) - MOST_SPIKES:
                    return None
                row[:] = np.interp(np.arange(len(row)), good, row[good])
        # The division is exact, so that clipping at the top step can be recognised.
        counts /= self.iterations * self.pulses / DAC_STEP
        counts += self.dac_min
        return counts

    def clipped_share(self, amplitudes: NDArray[Any]) -> float:
        top = self.dac_min + self.steps * DAC_STEP
        clipped = np.count_nonzero((amplitudes <= self.dac_min) | (amplitudes >= top))
        return float(clipped / amplitudes.size)


def window_around(amplitudes: NDArray[Any]) -> tuple[int, int]:
    """A DAC window with room for these amplitudes. A narrow one leaves more time to average."""
    low, high = float(amplitudes.min()), float(amplitudes.max())
    margin = max(WINDOW_MARGIN * (high - low), SMALLEST_MARGIN)
    return max(int(low - margin), 0), min(int(high + margin), DAC_TOP)
