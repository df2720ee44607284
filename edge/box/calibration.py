"""Measures an NVA6100's range scale, with a reflector at two known distances."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from edge.dsp.slowtime import narrow_band
from hw import InputError
from hw.nva6100 import Calibration, Nva6100Radar
from hw.profile import LIGHT_M_S
from native.arrays import Real
from native.steps import power

SWEEPS = 31
COARSE_STEPS, MEDIUM_STEPS = 2, 30  # Each delay is raised by this many steps to measure it.
ECHO_RATIO = 100.0  # The reflector's echo must have this many times the frame's median power.
SMALLEST_SPAN_M = 0.5


def _echo_index(difference: Real) -> float:
    """The middle of the one echo in the difference of two frames."""
    envelope = power(narrow_band(difference - np.median(difference), 1, 0, np.inf))
    peak = int(envelope.argmax())
    if envelope[peak] < ECHO_RATIO * np.median(envelope) or not 8 <= peak < len(envelope) - 8:
        raise InputError("the reflector does not show: use a larger metal plate, within the window")
    weights = np.maximum(envelope - envelope[peak] / 4, 0) * (
        abs(np.arange(len(envelope)) - peak) < 24
    )
    return float(np.average(np.arange(len(envelope)), weights=weights))


def calibrate(
    radar: Nva6100Radar,
    start: Calibration,
    near_m: float,
    far_m: float,
    place: Callable[[float | None], None],
) -> Calibration:
    """`place` returns once the reflector stands at the given distance. None means no reflector."""
    if far_m - near_m < SMALLEST_SPAN_M:
        raise InputError(
            f"the far distance must be at least {SMALLEST_SPAN_M} m beyond the near one"
        )
    coarse, medium = radar.windows[0]
    delays = [(coarse, medium), (coarse + COARSE_STEPS, medium), (coarse, medium + MEDIUM_STEPS)]

    def look(range_m: float | None) -> Real:
        place(range_m)
        return np.array(
            [np.median([radar.sweep_at(taps) for _ in range(SWEEPS)], axis=0) for taps in delays]
        )

    empty = look(None)
    near = _echo_index((look(near_m) - empty)[0])
    far, by_coarse, by_medium = map(_echo_index, look(far_m) - empty)
    sampling_hz = max(LIGHT_M_S * (far - near) / (2 * (far_m - near_m)), 1.0)
    coarse_s = (far - by_coarse) / (COARSE_STEPS * sampling_hz)
    medium_s = (far - by_medium) / (MEDIUM_STEPS * sampling_hz)
    reference_s = (
        coarse * coarse_s + medium * medium_s + near / sampling_hz - 2 * near_m / LIGHT_M_S
    )
    try:
        return replace(
            start,
            sampling_hz=sampling_hz,
            reference_delay_s=reference_s,
            coarse_s=coarse_s,
            medium_s=medium_s,
        )
    except InputError as error:
        raise InputError(
            f"the result is not plausible ({error}): measure the distances again"
        ) from None
