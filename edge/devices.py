"""From a configuration to the radar and indicator that it names."""

import math

from edge import tomlfile
from edge.config import Config
from edge.formats import Hints, open_recording
from hw import Clock, Indicator, InputError, Radar, ReplayRadar
from hw.mock import Breather, MockIndicator, Receiver, Scene, Simulator, Wall

MOCK_SCENE = Scene(
    radar="rescue",
    wall=Wall(),
    receiver=Receiver(jitter_ps=5, pass_jitter_ps=3, drift_ps=10, gain_drift=0.001),
    people=(Breather(range_m=4.0, breaths_per_min=17, snr_db=45),),
)


def make_radar(config: Config, clock: Clock, hints: Hints | None = None) -> Radar:
    """The radar, not yet opened."""
    settings = config.radar
    if settings.name == "replay":
        if settings.recording is None:
            raise InputError("a replay needs a recording: give --replay FILE, or radar.recording")
        try:
            recording = open_recording(settings.recording, hints or Hints())
        except InputError as error:
            raise InputError(f"{settings.recording}: {error}") from None
        return ReplayRadar(recording.profile, recording.blocks(), clock)
    simulator = Simulator(tomlfile.load(settings.scene, Scene) if settings.scene else MOCK_SCENE)
    return ReplayRadar(simulator.profile, simulator.blocks(math.inf), clock)


def make_indicator(config: Config, clock: Clock) -> Indicator:
    return MockIndicator(clock)
