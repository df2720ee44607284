"""Checks the band that a ground radar's header names against what its traces hold."""

import numpy as np

from edge.dsp.slowtime import detrend
from hw.profile import LIGHT_M_S
from native.arrays import Stored

# The ground lowers an antenna's frequency, so its echoes may peak this far from the nominal one.
USUAL_RATIOS = (0.5, 1.5)
FEWEST_CYCLES = 4  # Anything slower along a trace is the receiver's own recovery.
# The nominal band is wrong if it holds less than this share of what lies about the true peak.
LEAST_SHARE = 0.25
OCTAVE_SHARE = 0.2  # The spectrum is smoothed over this many octaves to each side.


def shown_hz(traces: Stored, step_m: float, nominal_hz: float) -> float | None:
    """The frequency of the echoes in `traces` [count, samples], if it is not the nominal one."""
    still = detrend(np.nan_to_num(traces.mean(axis=0, dtype=float), posinf=0, neginf=0))
    powers = np.abs(np.fft.rfft(still))[FEWEST_CYCLES:] ** 2
    hertz = np.fft.rfftfreq(len(still), 2 * step_m / LIGHT_M_S)[FEWEST_CYCLES:]
    running = np.append(0, powers.cumsum())

    def energy(low_hz: Stored | float, high_hz: Stored | float) -> Stored:
        return np.asarray(
            running[hertz.searchsorted(high_hz)] - running[hertz.searchsorted(low_hz)]
        )

    peak_hz = float(hertz[energy(hertz / 2**OCTAVE_SHARE, hertz * 2**OCTAVE_SHARE).argmax()])
    low, high = USUAL_RATIOS
    nominal, true = (
        energy(low * centre_hz, high * centre_hz) for centre_hz in (nominal_hz, peak_hz)
    )
    if low < peak_hz / nominal_hz < high or nominal >= LEAST_SHARE * true:
        return None
    near = (hertz > low * peak_hz) & (hertz < high * peak_hz)
    return float(powers[near] @ hertz[near] / powers[near].sum())


def checked_band(
    traces: Stored, step_m: float, nominal_hz: float | None, notes: list[str]
) -> dict[str, float | None]:
    """The facts of the band. A ground radar's antenna is about as wide as its frequency."""
    if nominal_hz and len(traces) and (hertz := shown_hz(traces, step_m, nominal_hz)):
        notes.append(
            f"it names an antenna of {nominal_hz / 1e6:g} MHz, but its echoes lie near "
            f"{hertz / 1e6:.0f} MHz, so that is used. If its time window is wrong instead, so are "
            "the ranges: give --range-step"
        )
        nominal_hz = hertz
    return {"carrier_hz": nominal_hz, "bandwidth_hz": nominal_hz}
