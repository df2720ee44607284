"""Each analyser's sweep for a wall and for rubble. docs/analysers.md says what they reach.

A preset sets only the points and the rate. Its band and its power are suggestions, because
transmitting is the user's decision.
"""

from typing import Literal, NamedTuple

PresetName = Literal["wall", "rubble"]
AnalyserName = Literal["librevna", "litevna", "nanovna-plus4", "nanovna-plus", "nanovna-v2"]


WALL_M = 0.2  # Depths through a wall are stated for this much concrete.


class Depths(NamedTuple):
    """What a minute reaches in the simulator, as docs/depth.md describes."""

    damp_rubble_m: float
    wall_m: float


class Preset(NamedTuple):
    """Only a LibreVNA can be told its power and its rate. The others sweep as fast as they can."""

    start_hz: float
    stop_hz: float
    power_dbm: float
    frame_rate_hz: float
    points: dict[AnalyserName, int]
    depths: dict[AnalyserName, Depths]

    @property
    def band_lines(self) -> str:
        """The suggested band, as it is written in the configuration."""
        return f"start_hz = {self.start_hz / 1e6:g}e6 and stop_hz = {self.stop_hz / 1e6:g}e6"


# The depth depends on the time spent measuring, and not on the number of points. So each has just
# enough points that echoes fold back only past where everyone must stand. The time that this saves
# goes into more sweeps a second, or into a narrower IF filter.
PRESETS: dict[PresetName, Preset] = {
    "wall": Preset(
        start_hz=1.7e9,
        stop_hz=2.4e9,
        power_dbm=0.0,
        frame_rate_hz=6.0,
        points={
            "librevna": 71,
            "litevna": 71,
            "nanovna-plus4": 61,
            "nanovna-plus": 51,
            "nanovna-v2": 36,
        },
        depths={
            "librevna": Depths(0.72, 3.10),
            "litevna": Depths(0.54, 1.23),
            "nanovna-plus4": Depths(0.52, 1.13),
            "nanovna-plus": Depths(0.33, 0.54),
            "nanovna-v2": Depths(0.0, 0.0),
        },
    ),
    "rubble": Preset(
        start_hz=420e6,
        stop_hz=780e6,
        power_dbm=0.0,
        frame_rate_hz=8.0,
        points={
            "librevna": 51,
            "litevna": 51,
            "nanovna-plus4": 41,
            "nanovna-plus": 31,
            "nanovna-v2": 26,
        },
        depths={
            "librevna": Depths(1.20, 7.21),
            "litevna": Depths(0.86, 2.83),
            "nanovna-plus4": Depths(0.85, 2.63),
            "nanovna-plus": Depths(0.78, 2.22),
            "nanovna-v2": Depths(0.71, 1.80),
        },
    ),
}
