"""The configuration file's tables."""

import re
from dataclasses import asdict, dataclass, field, replace
from ipaddress import ip_address
from pathlib import Path
from typing import Any, Literal, cast

from edge.formats import tomlfile
from edge.formats.settingsfile import Tables, laid_over
from edge.formats.storage import state_folder
from edge.plan import check_name
from edge.settings import DetectorSettings
from edge.source import Source, source_of
from hw.errors import InputError
from hw.gpio import IndicatorSettings
from hw.nva6100 import Nva6100Settings
from hw.sampler import SamplerSettings
from hw.tables import About, check_limits, setting
from hw.vna import VnaSettings
from hw.xethru import XethruSettings

RadarName = Literal[
    "mock",
    "mock-nva6100",
    "mock-sampler",
    "mock-xethru",
    "mock-librevna",
    "mock-nanovna",
    "mock-litevna",
    "nva6100",
    "sampler",
    "xethru",
    "librevna",
    "nanovna",
    "litevna",
    "replay",
    "none",
]
# Each real radar, and the table that describes it.
DEVICES: dict[RadarName, str] = {
    "nva6100": "nva6100",
    "sampler": "sampler",
    "xethru": "xethru",
    "librevna": "vna",
    "nanovna": "vna",
    "litevna": "vna",
}
# This is the manual's example of a token. Anyone can read it there, so it allows no changes.
PLACEHOLDER = "choose-a-long-random-word"


def table_of(radar: RadarName) -> str | None:
    """The table that describes a real radar, or its model."""
    return DEVICES.get(cast(RadarName, radar.removeprefix("mock-")))


@dataclass(frozen=True, kw_only=True)
class RadarSettings:
    name: RadarName = setting(
        "mock",
        "With none, nothing transmits until you choose a radar on the page.",
        usual="the one radar that the file describes, or else mock",
    )
    scene: Path | None = setting(None, "The file that describes what a mock sees.")
    station: str | None = setting(None, "Where a mock stands, if its scene is a site.")
    recording: Path | None = setting(None, "The file that replay plays.")
    baseline: Path | None = setting(
        None, "The file from lifesign selftest --save-baseline. The page's self-test wins over it."
    )
    strength_db: float | None = setting(
        None,
        "The radar's strength. It wins over a calculated one, and a baseline's wins over it.",
        (-700, 700),
    )

    def __post_init__(self) -> None:
        check_limits(self)

    @property
    def is_real(self) -> bool:
        return self.name in DEVICES

    @property
    def source(self) -> Source:
        return source_of(self.name)


def _folder(name: str, help: str) -> Path:
    about = About(help, usual=f"{name}, in the state folder")
    return field(default_factory=lambda: state_folder() / name, metadata={"about": about})


@dataclass(frozen=True, kw_only=True)
class LogSettings:
    dir: Path = _folder("log", "The log's folder.")
    max_mb: float = setting(50.0, "The most that the log may hold.", (0.05, 1e6))

    def __post_init__(self) -> None:
        check_limits(self)


@dataclass(frozen=True, kw_only=True)
class BlackBoxSettings:
    enabled: bool | None = setting(
        None,
        "Whether the raw frames of every scan are kept.",
        usual="on with a real radar, or with the page",
    )
    dir: Path = _folder("black-box", "The frames' folder.")
    max_mb: float = setting(1000.0, "The most that the black box may hold.", (1, 1e7))
    before_s: float = setting(65.0, "It is accepted from older files, and not used.", (0, 120))
    after_s: float = setting(30.0, "It is accepted from older files, and not used.", (0, 3600))

    def __post_init__(self) -> None:
        check_limits(self)


@dataclass(frozen=True, kw_only=True)
class WebSettings:
    enabled: bool = setting(False, "Whether the box serves its page.")
    host: str = setting("127.0.0.1", "The address on which it listens.")
    port: int = setting(8080, "The port on which it listens.", (0, 65_535))
    token: str = setting(
        "", "12 or more of A-Z, a-z, 0-9 and . _ ~ -. You need one unless the host is loopback."
    )

    def __post_init__(self) -> None:
        check_limits(self)
        try:
            is_loopback = self.host == "localhost" or ip_address(self.host).is_loopback
        except ValueError:
            raise InputError(
                f"host must be an address such as 0.0.0.0, not {self.host!r}"
            ) from None
        if (self.token or not is_loopback) and not re.fullmatch(
            r"[\w.~-]{12,}", self.token, re.ASCII
        ):
            raise InputError(
                "token must be 12 or more of A-Z, a-z, 0-9 and . _ ~ -; "
                "any host but loopback needs one"
            )


@dataclass(frozen=True, kw_only=True)
class MqttSettings:
    host: str = setting("", "The broker's name or address. Without it, nothing is published.")
    port: int | None = setting(
        None, "The broker's port.", (1, 65_535), usual="1883, or 8883 with tls"
    )
    topic: str = setting("lifesign", "The root of the topics.")
    name: str = setting("", "This box's station.")
    username: str = setting("", "The login at the broker.")
    password: str = field(
        default="",
        repr=False,
        metadata={"about": About("The login's password. Do not let other users read the file.")},
    )
    tls: bool = setting(False, "Whether the connection is encrypted.")
    ca_file: Path | None = setting(
        None, "The authority that signed the broker's certificate.", usual="the system's"
    )

    def __post_init__(self) -> None:
        check_limits(self)
        check_name(self.name)
        # The link checks the host further. A mistake there stops only the publishing, and never
        # detection.
        if not re.fullmatch(r"[\w.:-]{0,253}", self.host, re.ASCII):
            raise InputError(f"host must be a name or an address, with no port, not {self.host!r}")
        if not re.fullmatch(r"[\w.-]+(/[\w.-]+)*", self.topic) or len(self.topic) > 200:
            raise InputError("topic must be words joined by /, such as lifesign/team-2")
        if self.password and not self.username:
            raise InputError("password needs a username")
        if self.ca_file and not self.tls:
            raise InputError("ca_file needs tls = true")


@dataclass(frozen=True, kw_only=True)
class Config:
    radar: RadarSettings = field(default_factory=RadarSettings)
    nva6100: Nva6100Settings = field(default_factory=Nva6100Settings)
    sampler: SamplerSettings = field(default_factory=SamplerSettings)
    xethru: XethruSettings = field(default_factory=XethruSettings)
    vna: VnaSettings = field(default_factory=VnaSettings)
    indicator: IndicatorSettings = field(default_factory=IndicatorSettings)
    detector: DetectorSettings = field(default_factory=DetectorSettings)
    log: LogSettings = field(default_factory=LogSettings)
    web: WebSettings = field(default_factory=WebSettings)
    black_box: BlackBoxSettings = field(default_factory=BlackBoxSettings)
    mqtt: MqttSettings = field(default_factory=MqttSettings)

    @property
    def keeps_frames(self) -> bool:
        """Unless it is configured, the black box runs with a real radar, and with the page."""
        is_usual = self.radar.is_real or (self.web.enabled and self.radar.source != "replay")
        return is_usual if self.black_box.enabled is None else self.black_box.enabled

    def radar_facts(self) -> dict[str, Any]:
        """The radar's name and its table, which hold no password."""
        table = table_of(self.radar.name)
        settings = asdict(getattr(self, table)) if table else {}
        settings = {key: str(v) if isinstance(v, Path) else v for key, v in settings.items()}
        return {"name": self.radar.name, "settings": settings}

    def with_port(self, port: str | None) -> "Config":
        """The same configuration, with its serial radar on this port if a port is given."""
        if not port:
            return self
        return replace(
            self,
            sampler=replace(self.sampler, port=port),
            xethru=replace(self.xethru, port=port),
            vna=replace(self.vna, port=port),
        )


def load_config(
    path: Path | None, radar: RadarName | None = None, chosen: Tables | None = None
) -> Config:
    """`radar` wins over the `chosen` settings, and those over the file's.

    A file that names no radar gets the one that it describes.
    """
    table = laid_over(tomlfile.read(path) if path else {}, chosen or {})
    config = tomlfile.convert(table, Config, path or Path())
    if radar is None and "name" not in table.get("radar", {}):
        radar = _described(table, path)
    return replace(config, radar=replace(config.radar, name=radar or config.radar.name))


def _described(table: dict[str, Any], path: Path | None) -> RadarName:
    """The radar whose table is filled in. Falling back to the mock would show simulated finds."""
    meant = [name for name, its_table in DEVICES.items() if table.get(its_table)]
    keys: dict[str, RadarName] = {"scene": "mock", "recording": "replay"}
    meant += [name for key, name in keys.items() if key in table.get("radar", {})]
    if len(meant) > 1:
        raise InputError(f"{path}: it could mean {' or '.join(meant)}: set name under [radar]")
    return meant[0] if meant else "mock"
