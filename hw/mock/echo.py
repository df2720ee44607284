"""The shape of an echo: a Gaussian envelope on a carrier, as an analytic signal in range."""

import numpy as np

from hw.arrays import Complex, Real, Signal
from hw.errors import InputError
from hw.profile import RadarProfile

REACH_WIDTHS = 5.5
# A radar that keeps only magnitudes states no carrier. Such data comes from X4 modules.
MAGNITUDE_WAVENUMBER = 305.6
# Terms of the background's Taylor series are dropped below this, in noise deviations.
NEGLIGIBLE = 0.02
MAX_SHIFT_RAD = 8.0


class Pulse:
    """Turns reflectors into a radar's samples."""

    def __init__(self, profile: RadarProfile) -> None:
        self.ranges_m = profile.ranges_m
        self.width_m = profile.pulse_width_m if profile.samples > 1 else np.inf
        self.wavenumber = profile.wavenumber or MAGNITUDE_WAVENUMBER
        self.is_real = profile.kind != "magnitude" and not profile.iq
        self._mixer = np.exp(-1j * self.wavenumber * self.ranges_m)

    def columns(self, path_m: Real) -> slice:
        reach_m = REACH_WIDTHS * self.width_m
        return slice(
            *np.searchsorted(self.ranges_m, [path_m.min() - reach_m, path_m.max() + reach_m])
        )

    def as_received(self, analytic: Complex, columns: slice) -> Signal:
        if self.is_real:
            return analytic.real.astype(np.float32)
        return np.asarray(analytic * self._mixer[columns], np.complex64)

    def echo(self, path_m: Real, amplitude: Signal) -> tuple[slice, Signal]:
        """The columns that a moving reflector touches, and its echo there: [frames, columns]."""
        columns = self.columns(path_m)
        ranges_m = self.ranges_m[columns]
        offset = ((ranges_m - path_m[:, None]) / self.width_m).astype(np.float32)
        turn = amplitude * np.exp(-1j * self.wavenumber * path_m)
        carrier = np.outer(turn, np.exp(1j * self.wavenumber * ranges_m))
        return columns, self.as_received(carrier, columns) * np.exp(-0.5 * offset**2)


class Background:
    """Still reflectors, sampled early or late through their Taylor series in range."""

    def __init__(self, pulse: Pulse, places_m: Real, amplitudes: Complex, largest_m: float) -> None:
        self._unit_m = 1 / (pulse.wavenumber + 2 / pulse.width_m)
        largest = largest_m / self._unit_m
        if largest > MAX_SHIFT_RAD:
            raise InputError(
                "the jitter and drift turn this radar's carrier by more than a cycle: lower them"
            )
        orders, term = 1, np.abs(amplitudes).max(initial=0) * largest
        while term > NEGLIGIBLE:
            orders += 1
            term *= largest / orders
        series = np.zeros((orders, len(pulse.ranges_m)), complex)
        spread = (self._unit_m / pulse.width_m) ** 2
        for place_m, amplitude in zip(places_m, amplitudes, strict=True):
            columns = pulse.columns(np.array([place_m]))
            offset = (pulse.ranges_m[columns] - place_m) / self._unit_m
            turn = 1j * pulse.wavenumber * self._unit_m
            before, now = 0 * offset, amplitude * np.exp(turn * offset - spread * offset**2 / 2)
            # This is Hermite's recurrence, divided by the order's factorial.
            for order in range(orders):
                series[order, columns] += now
                before, now = now, ((turn - spread * offset) * now - spread * before) / (order + 1)
        self._series = pulse.as_received(series, slice(None))

    def sampled(self, late_m: Real) -> Signal:
        """The background with each sample's echo `late_m` further off: [frames, columns or 1]."""
        shift = (-late_m / self._unit_m).astype(np.float32)
        frames = np.repeat(self._series[-1:], len(shift), axis=0)
        for term in self._series[-2::-1]:
            frames *= shift
            frames += term
        return frames
