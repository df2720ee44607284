"""The [vna] table, and the bands in which an analyser may sweep."""

from dataclasses import dataclass

from hw.errors import BadSetting, DeviceError
from hw.tables import check_limits, setting
from hw.vna.presets import PRESETS, AnalyserName, PresetName
from hw.vna.ranging import FEWEST_POINTS, Band

NARROWEST_HZ = 50e6  # A narrower band has range cells of more than 3 m.
BAND_HZ = (1e4, 1e11)
GAIN_DBI = (-20, 30)  # These are the limits of an antenna's gain.
TESTED_KEYS = ("direct_wave_m", "phase_is_reversed")  # The self-test finds and stores these.
BEACONS_HZ = (406.0e6, 406.1e6)
PROTECTED_MHZ = {
    "aircraft navigation": (960, 1215),
    "satellite navigation, lower band": (1164, 1300),
    "radio astronomy": (1400, 1427),
    "satellite navigation, upper band": (1559, 1610),
    "airport radar": (2700, 2900),
    "aircraft altimeters": (4200, 4400),
}


@dataclass(frozen=True, kw_only=True)
class VnaSettings:
    preset: PresetName | None = setting(
        None, "It sets the points and the rate, and never the band or the power."
    )
    start_hz: float | None = setting(
        None, "The lowest frequency. Nothing is transmitted until you set a band.", BAND_HZ
    )
    stop_hz: float | None = setting(None, "The highest frequency.", BAND_HZ)
    points: int | None = setting(
        None,
        "The number of frequencies in a sweep.",
        (FEWEST_POINTS, 4501),
        usual="the preset's, or else 36 to 101",
    )
    antenna_spacing_m: float = setting(
        0.3, "The distance between the middles of the two antennas.", (0, 10)
    )
    antenna_gain_dbi: float | None = setting(
        None,
        "The gain of each antenna, less the loss of its cable. The depth is calculated from it.",
        GAIN_DBI,
    )
    direct_wave_m: float | None = setting(
        None,
        "The direct wave's place, with the cables' delay. A baseline gives it.",
        (0, 1e5),
        usual="found at each start",
    )
    phase_is_reversed: bool = setting(
        False, "Whether the analyser's phase has the other sign. It goes with direct_wave_m."
    )
    port: str | None = setting(
        None, "The serial port of a NanoVNA or a LiteVNA.", usual="found on USB"
    )
    power_dbm: float = setting(
        -10.0, "The power of a LibreVNA. The others send about -10 dBm, and refuse less.", (-40, 0)
    )
    frame_rate_hz: float | None = setting(
        None,
        "The sweeps that a LibreVNA makes each second.",
        (2, 20),
        usual="the preset's, or else up to 10",
    )
    if_bandwidth_hz: float | None = setting(
        None, "The width of a LibreVNA's IF filter.", (10, 50_000), usual="the narrowest that fits"
    )

    def __post_init__(self) -> None:
        check_limits(self)
        if self.start_hz is None and self.stop_hz is None:
            return
        if self.start_hz is None or self.stop_hz is None:
            raise BadSetting("a band needs both start_hz and stop_hz", "start_hz", "no_band")
        if self.stop_hz - self.start_hz < NARROWEST_HZ:
            text = f"stop_hz must be {NARROWEST_HZ / 1e6:g} MHz or more above start_hz"
            raise BadSetting(text, "stop_hz", "narrow")
        if self._touches(*BEACONS_HZ):
            raise BadSetting(
                "the band covers the distress beacons at 406 MHz, which rescuers listen for: "
                "raise start_hz above 406.1e6, or lower stop_hz below 406e6",
                "start_hz",
                "beacons",
            )

    def require_band(self) -> tuple[int, int]:
        """The band's first and last frequency. Without a band, nothing may be transmitted."""
        if self.start_hz is None or self.stop_hz is None:
            mend = "set start_hz and stop_hz under [vna], within your country's rules"
            if self.preset:
                mend += f". The preset {self.preset} suggests {PRESETS[self.preset].band_lines}"
            text = f"an analyser transmits only in a band that you choose: {mend}"
            raise BadSetting(text, "start_hz", "no_band")
        return round(self.start_hz), round(self.stop_hz)

    @property
    def wanted_rate_hz(self) -> float | None:
        """The rate that a LibreVNA aims for. It may fall short of a preset's, and of no other."""
        return self.frame_rate_hz or (PRESETS[self.preset].frame_rate_hz if self.preset else None)

    def band(
        self, analyser: AnalyserName, usual_points: int, lowest_hz: float, highest_hz: float
    ) -> Band:
        """The sweep of a device with these limits. `usual_points` holds if there is no preset."""
        if self.preset:
            usual_points = PRESETS[self.preset].points[analyser]
        (start_hz, stop_hz), points = self.require_band(), self.points or usual_points
        if start_hz < lowest_hz or stop_hz > highest_hz:
            raise DeviceError(
                f"this analyser covers {lowest_hz / 1e6:g} to {highest_hz / 1e6:g} MHz: "
                "set vna.start_hz and vna.stop_hz within that"
            )
        return Band(start_hz, (stop_hz - start_hz) // (points - 1), points)

    def band_warnings(self) -> tuple[str, ...]:
        """A warning that names each protected service in the band, if there is one."""
        services = [
            f"{name} ({low} to {high} MHz)"
            for name, (low, high) in PROTECTED_MHZ.items()
            if self._touches(low * 1e6, high * 1e6)
        ]
        warning = f"the sweep can disturb {', '.join(services)}: choose another band if you can"
        return (warning,) if services else ()

    def _touches(self, low_hz: float, high_hz: float) -> bool:
        start_hz, stop_hz = self.start_hz or 0.0, self.stop_hz or 0.0
        return start_hz <= high_hz and stop_hz >= low_hz
