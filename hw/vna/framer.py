"""What both analysers do with a whole sweep: check it, and make a frame of it."""

import math
from dataclasses import replace

import numpy as np

from hw.arrays import Complex
from hw.errors import DeviceError
from hw.profile import RadarProfile
from hw.radar import Frame
from hw.vna.direct import DirectWave, faintest_db, find_direct_wave, is_still_at, strongest_echo
from hw.vna.jumps import typical_of
from hw.vna.ranging import LEAD_SAMPLES, Band, Ranging, Sweep
from hw.vna.settings import VnaSettings

# If the direct wave is this far under the strongest echo, it has moved, or was never there.
DIRECT_SINKS_DB = 25.0
PATIENCE_S = 1.0  # Trouble that ends sooner than this costs only its sweeps.
# This is an rms value. Antennas never give back half of the power that was sent.
STRONGEST_S21 = 0.7

OVERLOADED = (
    "the analyser's receiver is overloaded: move the antennas apart, move radios away, "
    "or transmit less (vna.power_dbm, or an attenuator on port 1)"
)
NO_DIRECT_WAVE = (
    "the analyser hears no direct wave: connect an antenna to each of its two ports, and keep them "
    "near enough to pass more than {:.0f} dB, since it leaks nearly that much in this band"
)
MOVED_DIRECT_WAVE = "the direct wave has moved: check the antennas' cables"
NOT_AS_TESTED = (
    "the direct wave is not where the self-test found it, so every range would be wrong: check the "
    "antennas' cables, and if you have changed them, run the self-test again and save its baseline"
)
REVERSED = (
    "this analyser's phase seems to have the other sign, so it is turned round: "
    "do the self-test once with a person, to check the ranges"
)
IN_DOUBT = (
    "another echo could be the direct wave, so every range may be wrong: in the open, do the "
    "self-test with a person and save its baseline, or raise vna.points"
)


class Framer:
    """It outlasts a reopening, and keeps range zero where it was unless the cables have changed."""

    def __init__(self, settings: VnaSettings) -> None:
        self._settings = settings
        self._band: Band | None = None
        self.direct = DirectWave(0.0, is_reversed=False)
        self.warnings = settings.band_warnings()
        self.refused = 0
        """This many sweeps were overloaded, or had lost the direct wave."""

    def start(self, band: Band, sweeps: list[Sweep], frame_rate_hz: float) -> RadarProfile:
        """Take range zero from three sweeps, of which any one may have bad points."""
        time_s, s21 = sweeps[-1].time_s, typical_of(*(sweep.s21 for sweep in sweeps))
        if _is_overloaded(s21):
            raise DeviceError(OVERLOADED)
        self._faintest_db, settings = faintest_db(band), self._settings
        self._least = 10 ** (self._faintest_db / 20)
        if strongest_echo(band, s21) < self._least:
            raise DeviceError(NO_DIRECT_WAVE.format(self._faintest_db))
        self.direct, self._band = self._direct_wave(band, s21), band
        direct_m, is_reversed, is_sure = self.direct
        self._ranging = Ranging(band, direct_m, cables_m=direct_m - settings.antenna_spacing_m / 2)
        for sweep in sweeps:
            self._ranging.take(self._with_our_sign(sweep))
        self._sound_s = time_s
        is_guessed = is_reversed and settings.direct_wave_m is None
        self.warnings = settings.band_warnings() + ((REVERSED,) if is_guessed else ())
        self.warnings += () if is_sure else (IN_DOUBT,)
        profile = self._ranging.profile(frame_rate_hz, settings.antenna_gain_dbi)
        return replace(profile, zero_in_doubt=not is_sure)

    def take(self, sweep: Sweep, is_overloaded: bool = False) -> Frame | None:
        frame, trouble = None, OVERLOADED if is_overloaded or _is_overloaded(sweep.s21) else None
        if not trouble and (frame := self._ranging.take(self._with_our_sign(sweep))):
            trouble = self._deafness(frame.samples)
        if not trouble:
            self._sound_s = sweep.time_s
            return frame
        self.refused += 1
        if sweep.time_s - self._sound_s > PATIENCE_S:
            raise DeviceError(trouble)
        return None

    def _direct_wave(self, band: Band, s21: Complex) -> DirectWave:
        """The one that the self-test stored. Without that, the one of before, or a new one."""
        if (stored_m := self._settings.direct_wave_m) is not None:
            stored = DirectWave(stored_m, self._settings.phase_is_reversed)
            sunk = strongest_echo(band, s21) * 10 ** (-DIRECT_SINKS_DB / 20)
            if not is_still_at(stored, band, s21, max(self._least, sunk)):
                raise DeviceError(NOT_AS_TESTED)
            return stored
        found = find_direct_wave(band, s21, self._least)
        moved_m = abs(math.remainder(found.range_m - self.direct.range_m, band.fold_m))
        is_same = band == self._band and found.is_reversed == self.direct.is_reversed
        return self.direct if is_same and moved_m <= band.cell_m / 2 else found

    def _with_our_sign(self, sweep: Sweep) -> Sweep:
        return sweep._replace(s21=sweep.s21.conj()) if self.direct.is_reversed else sweep

    def _deafness(self, samples: Complex) -> str | None:
        sizes = np.abs(samples)
        strongest = sizes.item(sizes.argmax())
        if strongest < self._least:
            return NO_DIRECT_WAVE.format(self._faintest_db)
        direct = max(sizes[LEAD_SAMPLES - 1 : LEAD_SAMPLES + 2].tolist())
        return MOVED_DIRECT_WAVE if direct < strongest * 10 ** (-DIRECT_SINKS_DB / 20) else None


def _is_overloaded(s21: Complex) -> bool:
    """A sweep with NaN in it also counts as overloaded."""
    return not np.vdot(s21, s21).real < STRONGEST_S21**2 * len(s21)
