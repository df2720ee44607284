"""From a configuration to the radar and indicator that it names."""

import math
import sys
from dataclasses import replace

from edge.config import Config
from edge.formats import tomlfile
from edge.formats.recording import Hints
from edge.formats.text import printable
from hw import Clock, FakeClock, Indicator, InputError, Radar, ReplayRadar
from hw.gpio import GpioIndicator
from hw.mock import Breather, MockIndicator, Receiver, Scene, Simulator, Wall
from hw.mock.nva6100 import Nva6100Model
from hw.mock.sampler import SamplerModel
from hw.mock.serial import Cable
from hw.mock.xethru import XethruModel
from hw.nva6100 import Calibration, Nva6100Radar
from hw.sampler import SamplerRadar
from hw.xethru import XethruRadar

MOCK_SCENE = Scene(
    radar="rescue",
    wall=Wall(),
    receiver=Receiver(jitter_ps=1, pass_jitter_ps=0.5, drift_ps=1, gain_drift=0.001),
    people=(Breather(range_m=4.0, breaths_per_min=17, snr_db=45, pattern="natural"),),
)


def scene_of(config: Config) -> Scene:
    if config.radar.scene is None:
        return MOCK_SCENE
    from edge.formats.scenefile import load_scene  # and all the readers, for a trace

    return load_scene(config.radar.scene, config.radar.station)


def calibration_of(config: Config) -> Calibration:
    path = config.nva6100.calibration
    return tomlfile.load(path, Calibration) if path else Calibration()


def clock_for(config: Config, fast: bool) -> Clock:
    if fast and config.radar.is_real:
        raise InputError(f"a real {config.radar.name} keeps its own pace: leave out --fast")
    return FakeClock() if fast else Clock()


def make_radar(config: Config, clock: Clock, hints: Hints | None = None) -> Radar:
    """The radar, not yet opened."""
    match config.radar.name:
        case "nva6100":
            return Nva6100Radar(config.nva6100, calibration_of(config), clock)
        case "sampler":
            return SamplerRadar(config.sampler, clock)
        case "xethru":
            return XethruRadar(config.xethru, clock)
        case "mock-nva6100":
            chip = Nva6100Model(scene_of(config), clock)
            return Nva6100Radar(config.nva6100, calibration_of(config), clock, chip.open)
        case "mock-sampler":
            cable = Cable(SamplerModel(scene_of(config), clock), clock)
            return SamplerRadar(replace(config.sampler, port="the model"), clock, cable.open)
        case "mock-xethru":
            cable = Cable(XethruModel(scene_of(config), clock), clock)
            return XethruRadar(replace(config.xethru, port="the model"), clock, cable.open)
        case "mock":
            simulator = Simulator(scene_of(config))
            return ReplayRadar(simulator.profile, simulator.blocks(math.inf), clock)
        case "replay":
            if (path := config.radar.recording) is None:
                raise InputError(
                    "a replay needs a recording: give --replay FILE, or radar.recording"
                )
            from edge.formats.opening import open_recording  # a box starts sooner without

            try:
                recording = open_recording(path, hints or Hints())
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
            for note in recording.notes:
                print(f"lifesign: {printable(f'{path}: {note}')}", file=sys.stderr)
            radar = ReplayRadar(recording.profile, recording.blocks(), clock)
            radar.is_simulated = recording.is_simulated
            return radar


def make_indicator(config: Config, clock: Clock) -> Indicator:
    """Unless configured, a real radar gets real outputs and a mock gets mock ones."""
    name = config.indicator.name or ("gpio" if config.radar.is_real else "mock")
    return GpioIndicator(config.indicator) if name == "gpio" else MockIndicator(clock)
