"""Makes the radar and the indicator that a configuration names."""

import math
import sys
from dataclasses import replace
from functools import partial
from typing import Any

from edge.config import Config
from edge.extras import require
from edge.formats import tomlfile
from edge.formats.text import printable
from edge.readers.source import Hints
from edge.words import Words
from hw import Clock, DeviceError, FakeClock, Indicator, InputError, Radar, ReplayRadar
from hw.gpio import GpioIndicator, may_have_lines
from hw.mock import Breather, MockIndicator, Receiver, Scene, Simulator, Wall
from hw.mock.librevna import LibreVnaModel
from hw.mock.nanovna import NanoVnaModel
from hw.mock.nva6100 import Nva6100Model
from hw.mock.physical import PhysicalScene
from hw.mock.s21 import SweepSimulator
from hw.mock.sampler import SamplerModel
from hw.mock.serial import Cable
from hw.mock.xethru import XethruModel
from hw.nva6100 import Calibration, Nva6100Radar
from hw.sampler import SamplerRadar
from hw.vna import LibreVnaRadar, NanoVnaRadar, VnaSettings
from hw.vna.nanovna import CANNOT_BE_SILENCED, require_settings
from hw.vna.presets import PRESETS
from hw.vna.settings import TESTED_KEYS
from hw.vna.usblink import UsbLink
from hw.xethru import XethruRadar

MOCK_SCENE = Scene(
    radar="rescue",
    wall=Wall(),
    receiver=Receiver(jitter_ps=1, pass_jitter_ps=0.5, drift_ps=1, gain_drift=0.001),
    people=(Breather(range_m=4.0, breaths_per_min=17, snr_db=45, pattern="natural"),),
)
MODEL_KINDS = {
    "litevna": "lite",
    "nanovna-plus4": "plus4",
    "nanovna-plus": "plus",
    "nanovna-v2": "v2",
}


class NoRadar(Radar):
    """Stands in for a radar that has not been chosen, or whose settings cannot be used."""

    def __init__(self, reason: str) -> None:
        self._reason = reason

    def open(self) -> None:
        raise DeviceError(self._reason)

    def read(self, timeout_s: float) -> None:
        raise DeviceError(self._reason)

    def close(self) -> None:
        """There is nothing to close."""


def scene_of(config: Config) -> Scene:
    """The scene for a model of an impulse radar, which has no real units."""
    if isinstance(scene := any_scene_of(config), PhysicalScene):
        raise InputError(
            f"{config.radar.scene} has an [analyser]: run it with --radar mock, "
            "mock-librevna, mock-litevna or mock-nanovna"
        )
    return scene


def simulator_of(scene: Scene | PhysicalScene) -> Simulator | SweepSimulator:
    return Simulator(scene) if isinstance(scene, Scene) else SweepSimulator(scene)


def any_scene_of(config: Config) -> Scene | PhysicalScene:
    if config.radar.scene is None:
        return MOCK_SCENE
    # This import is slow, because a scene's trace may need any of the readers.
    from edge.readers.traces import load_scene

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
        case "none":
            return NoRadar(Words("fault.no_radar"))
        case "nva6100":
            return Nva6100Radar(config.nva6100, calibration_of(config), clock)
        case "sampler":
            return SamplerRadar(config.sampler, clock)
        case "xethru":
            return XethruRadar(config.xethru, clock)
        case "librevna":
            config.vna.require_band()
            require("usb", "usb", "a LibreVNA")
            return LibreVnaRadar(config.vna, clock)
        case "nanovna" | "litevna":
            require_settings(config.vna)
            return NanoVnaRadar(config.vna, clock)
        case "mock-librevna":
            require("usb", "usb", "the LibreVNA's model")
            from hw.mock.usb import UsbPort

            scene, settings = _for_a_model(config)
            link = partial(UsbLink, UsbPort(LibreVnaModel(scene, clock)))
            return LibreVnaRadar(settings, clock, link)
        case "mock-nanovna" | "mock-litevna":
            scene, settings = _for_a_model(config)
            require_settings(settings)
            kind = "lite" if config.radar.name == "mock-litevna" else "v2"
            kind = kind if isinstance(scene, Scene) else MODEL_KINDS[scene.analyser.model]
            cable = Cable(NanoVnaModel(scene, clock, kind), clock)
            settings = replace(settings, port="the model")
            return NanoVnaRadar(settings, clock, cable.open)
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
            simulator = simulator_of(any_scene_of(config))
            return ReplayRadar(simulator.profile, simulator.blocks(math.inf), clock)
        case "replay":
            if (path := config.radar.recording) is None:
                raise InputError(
                    "a replay needs a recording: give --replay FILE, or radar.recording"
                )
            # The import waits until here, so that a box starts sooner.
            from edge.readers.opening import open_recording

            try:
                recording = open_recording(path, hints or Hints())
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
            for note in recording.notes:
                print(f"lifesign: {printable(f'{path}: {note}')}", file=sys.stderr)
            radar = ReplayRadar(recording.profile, recording.blocks(), clock)
            radar.is_simulated = recording.is_simulated
            return radar


def _for_a_model(config: Config) -> tuple[Scene | PhysicalScene, VnaSettings]:
    """The scene and the sweep of an analyser's model, which needs no band from the user.

    A site in real units brings its own sweep, for as long as the [vna] table is empty.
    """
    scene, settings = any_scene_of(config), config.vna
    preset = PRESETS[settings.preset or "wall"]
    if isinstance(scene, PhysicalScene):
        name = f"mock-{scene.analyser.model.split('-')[0]}"
        if (name == "mock-librevna") != (config.radar.name == "mock-librevna"):
            raise InputError(
                f"{config.radar.scene} has a {scene.analyser.model}: run it with --radar {name}"
            )
        tested: dict[str, Any] = {name: getattr(settings, name) for name in TESTED_KEYS}
        if settings == VnaSettings(**tested):
            return scene, replace(scene.analyser.settings, **tested)
    if settings.start_hz is None:
        settings = replace(settings, start_hz=preset.start_hz, stop_hz=preset.stop_hz)
    return scene, settings


def switch_off(config: Config, clock: Clock) -> tuple[str, ...]:
    """Stop a real radar as far as software can, and return what is left to do by hand."""
    if config.radar.name == "librevna":  # Stopping an analyser needs no band.
        LibreVnaRadar(config.vna, clock).switch_off()
    elif config.radar.name in ("nanovna", "litevna"):
        NanoVnaRadar(config.vna, clock).switch_off()
        return (CANNOT_BE_SILENCED,)
    elif config.radar.is_real:
        make_radar(config, clock).switch_off()
    return ()


def make_indicator(config: Config, clock: Clock) -> Indicator:
    """Unless configured, a mock radar gets mock outputs, and so does a laptop."""
    settings = config.indicator
    is_usual = config.radar.source == "radar" and may_have_lines(settings)
    name = settings.name or ("gpio" if is_usual else "mock")
    return GpioIndicator(settings) if name == "gpio" else MockIndicator(clock)
