"""A radar's noise on a good day, its measured strength, and an analyser's direct wave.

The noise is kept so that noise which is high from the start is noticed. The strength gives a scan
its depth. The direct wave is kept so that no slab on a pile is taken for it.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path

from edge.box.selftest import Capture
from edge.config import Config, table_of
from edge.detect.pipeline import Pipeline
from edge.formats import tomlfile
from hw import InputError, Radar
from hw.errors import check_ranges
from hw.vna import LibreVnaRadar, NanoVnaRadar
from hw.vna.settings import TESTED_KEYS

# These settings change neither the size of an echo nor its unit. An analyser's unit is S21, so its
# power and its pace change only its noise.
LINK_KEYS = {"port", "device", "baud", "flow_control", "spi_hz", "calibration"}
SWEEP_KEYS = {"preset", "points", "power_dbm", "frame_rate_hz", "if_bandwidth_hz", *TESTED_KEYS}


@dataclass(frozen=True, kw_only=True)
class Baseline:
    """`strength_db` holds only for the settings in `measured_with`. `tested_with` has them all."""

    radar: str
    noise_db: float
    strength_db: float | None = None
    measured_with: str | None = None
    direct_wave_m: float | None = None
    phase_is_reversed: bool | None = None
    tested_with: str | None = None

    def __post_init__(self) -> None:
        check_ranges(self, noise_db=(-700, 700), strength_db=(-700, 700), direct_wave_m=(0, 1e5))

    def is_current(self, config: Config) -> bool:
        return self.tested_with == _settings(config, LINK_KEYS | {*TESTED_KEYS})

    def strength_for(self, config: Config) -> float | None:
        now = config.radar.name, _strength_settings(config)
        is_same = (self.radar, self.measured_with or "") == now
        return self.strength_db if is_same else None


def _strength_settings(config: Config) -> str:
    is_analyser = table_of(config.radar.name) == "vna"
    return _settings(config, LINK_KEYS | SWEEP_KEYS if is_analyser else LINK_KEYS)


def _settings(config: Config, left_out: set[str]) -> str:
    """The radar's settings that differ from their defaults."""
    if (name := table_of(config.radar.name)) is None:
        return ""
    table = getattr(config, name)
    return ", ".join(
        f"{field.name} = {value}"
        for field in fields(table)
        if field.name not in left_out and (value := getattr(table, field.name)) != field.default
    )


def measure(
    config: Config, radar: Radar, heard: Capture, strength_db: float | None, is_range_checked: bool
) -> Baseline:
    """A direct wave that is in doubt is kept only if a person has shown at the right range."""
    detector = Pipeline(heard.profile)
    detector.push(heard.block.frames, heard.block.time_s)
    if (noise_db := detector.finding.noise_db) is None:
        raise InputError("too few frames came to measure the noise: give more --seconds")
    direct = radar.direct_wave if isinstance(radar, LibreVnaRadar | NanoVnaRadar) else None
    direct = direct if direct and (direct.is_sure or is_range_checked) else None
    return Baseline(
        radar=config.radar.name,
        noise_db=round(noise_db, 1),
        strength_db=strength_db,
        measured_with=None if strength_db is None else _strength_settings(config),
        direct_wave_m=round(direct.range_m, 3) if direct else None,
        phase_is_reversed=direct.is_reversed if direct else None,
        tested_with=_settings(config, LINK_KEYS | {*TESTED_KEYS}),
    )


def save(path: Path, baseline: Baseline) -> None:
    tomlfile.save(
        path, {key: value for key, value in asdict(baseline).items() if value is not None}
    )


def stored_strength_db(config: Config, *paths: Path | None) -> float | None:
    """The strength in the first of these files that has one for this radar as it is set now."""
    for path in filter(None, paths):
        with suppress(InputError):  # The self-test is what makes these files, and what mends them.
            if (strength_db := tomlfile.load(path, Baseline).strength_for(config)) is not None:
                return strength_db
    return None


def with_baseline(config: Config, warn: Callable[[str], None] = lambda _: None) -> Config:
    """`config` with what its baseline file holds. A replay does not use that file."""
    if (path := config.radar.baseline) is None or config.radar.source == "replay":
        return config
    baseline = tomlfile.load(path, Baseline)
    if baseline.radar != config.radar.name:
        raise InputError(
            f"{path} is of a {baseline.radar:.20}, not a {config.radar.name}: "
            "save a new one with lifesign selftest --save-baseline"
        )
    config = replace(config, detector=replace(config.detector, baseline_noise_db=baseline.noise_db))
    if (direct_m := baseline.direct_wave_m) is not None:
        is_reversed = bool(baseline.phase_is_reversed)
        vna = replace(config.vna, direct_wave_m=direct_m, phase_is_reversed=is_reversed)
        config = replace(config, vna=vna)
    if (strength_db := baseline.strength_for(config)) is not None:
        return replace(config, radar=replace(config.radar, strength_db=strength_db))
    if baseline.strength_db is not None:
        warn(
            f"the strength in {path} was measured with other settings, so it is not used: "
            "do the check with a person again, on the page or with selftest --person-at 2"
        )
    return config
