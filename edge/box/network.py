"""The box's Wi-Fi connection in NetworkManager: its file, its country, and switching it on."""

import configparser
import re
import shutil
import uuid
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from edge.box import system
from edge.box.system import put
from hw import Clock, InputError, LifesignError

CONNECTION = "etc/NetworkManager/system-connections/lifesign.nmconnection"
COUNTRY = "etc/modprobe.d/lifesign-wifi.conf"
COUNTRIES = "usr/share/zoneinfo/iso3166.tab"
MISTAKEN = {"UK": "GB", "EN": "GB", "EL": "GR"}
ADDRESS = "10.42.0.1"  # A box that is an access point has this address.
# NetworkManager refuses a connection until the radio is ready, which can take this long.
RADIO_WAIT_S = 30.0

# Without wps-method=1 it would offer WPS, and some phones would ask for a PIN.
ACCESS_POINT = """[connection]
id=lifesign
uuid={uuid}
type=wifi
autoconnect-priority=100

[wifi]
band=bg
channel=6
mode=ap
powersave=2
ssid={name}

[wifi-security]
group=ccmp;
key-mgmt=wpa-psk
pairwise=ccmp;
pmf=1
proto=rsn;
psk={password}
wps-method=1

[ipv4]
address1={address}/24
method=shared

[ipv6]
method=disabled

[proxy]
"""
# A client never stops trying, because the hosting box may be switched on later.
CLIENT = """[connection]
id=lifesign
uuid={uuid}
type=wifi
auth-retries=0
autoconnect-priority=100
autoconnect-retries=0

[wifi]
mode=infrastructure
powersave=2
ssid={name}

[wifi-security]
key-mgmt=wpa-psk
psk={password}
wps-method=1

[ipv4]
method=auto

[ipv6]
method=disabled

[proxy]
"""


class Network(NamedTuple):
    name: str
    password: str
    is_own: bool  # This is true if the box itself is the access point.

    @property
    def joining(self) -> str:
        """The text of the QR code. The name and the password never need escaping."""
        return f"WIFI:T:WPA;S:{self.name};P:{self.password};;"


def saved(root: Path) -> Network | None:
    file = _connection(root)
    with suppress(KeyError):
        wifi = file["wifi"]
        return Network(wifi["ssid"], file["wifi-security"]["psk"], wifi.get("mode") == "ap")
    return None


def save(root: Path, network: Network, country: str | None) -> None:
    identity = _connection(root).get("connection", "uuid", fallback=uuid.uuid4())
    text = (ACCESS_POINT if network.is_own else CLIENT).format(
        uuid=identity, name=network.name, password=network.password, address=ADDRESS
    )
    put(root / CONNECTION, text, 0o600)
    if country:
        put(root / COUNTRY, f"options cfg80211 ieee80211_regdom={country}\n")


def check_country(root: Path, country: str) -> None:
    """Refuse an unknown country code. The system's own tools refuse it without giving a cause."""
    if not re.fullmatch("[A-Z]{2}", country):
        raise InputError("--country must be two letters, such as GB")
    table = next(filter(Path.is_file, (root / COUNTRIES, Path("/", COUNTRIES))), None)
    is_listed = table is None or f"\n{country}\t" in table.read_text(encoding="utf-8")
    if country in MISTAKEN or not is_listed:
        mend = f"use {MISTAKEN[country]}" if country in MISTAKEN else f"/{COUNTRIES} lists them"
        raise InputError(f"--country {country} is no country's code in ISO 3166: {mend}")


def switch_on(network: Network, country: str | None, clock: Clock) -> str:
    try:
        if country and shutil.which("raspi-config"):
            system.call("raspi-config", "nonint", "do_wifi_country", country)
        for words in ("radio wifi on", "connection reload"):
            system.call("nmcli", *words.split())
        _connect(clock)
    except LifesignError as error:
        mend = "" if country else "; a Pi's Wi-Fi stays off until you give --country"
        if not network.is_own:
            mend += f"; it joins by itself once the box that hosts {network.name} is on"
        raise LifesignError(f"it is set up, but not on the air{mend}: {error}") from None
    return "the access point is up, and starts at boot" if network.is_own else "it has joined"


def _connect(clock: Clock) -> None:
    until_s = clock.now() + RADIO_WAIT_S
    while True:
        try:
            system.call("nmcli", "--wait", round(RADIO_WAIT_S), "connection", "up", "lifesign")
            return
        except LifesignError:
            if clock.now() >= until_s:
                raise
        clock.sleep(1)


def _connection(root: Path) -> configparser.ConfigParser:
    file = configparser.ConfigParser(interpolation=None)
    with suppress(configparser.Error, UnicodeError):
        file.read(root / CONNECTION, "utf-8")
    return file
