"""The box's Wi-Fi connection in NetworkManager: its file, its country, and switching it on."""

import configparser
import re
import shutil
import uuid
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from edge.box import setuplink, system
from edge.box.system import put
from edge.formats.storage import sync_folder
from hw import Clock, InputError, LifesignError

CONNECTION = "etc/NetworkManager/system-connections/lifesign.nmconnection"
COUNTRY = "etc/modprobe.d/lifesign-wifi.conf"
COUNTRIES = "usr/share/zoneinfo/iso3166.tab"
MISTAKEN = {"UK": "GB", "EN": "GB", "EL": "GR"}
# A box that is an access point has this address.
ADDRESS, SUBNET = "10.42.0.1", "10.42.0.0/24"
OWN_ID, SET_UP_ID = "lifesign", "lifesign-setup"
SET_UP = f"run/NetworkManager/system-connections/{SET_UP_ID}.nmconnection"
CLAIMING = "etc/lifesign/claiming"
LEASES = "etc/NetworkManager/dnsmasq-shared.d/lifesign.conf"
NO_ROUTER = """# A lease that names no router and no name server lets a phone keep its mobile data.
dhcp-option=option:router
dhcp-option=option:dns-server
"""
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
# It has no password, because a new box has none that only its owner could know.
OPEN_ACCESS_POINT = (
    re.sub(r"\[wifi-security\][^[]*", "", ACCESS_POINT)
    .replace(f"id={OWN_ID}\n", f"id={SET_UP_ID}\n")
    .replace("priority=100", "priority=200")
)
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


class Access(NamedTuple):
    """What a sticker says."""

    network: Network
    page: str
    code: str | None = None  # Other boxes join this one with this code.
    plan_page: str | None = None  # This is the page of `locate --follow`, if that runs on this box.


def saved(root: Path) -> Network | None:
    file = _connection(root)
    with suppress(KeyError):
        wifi = file["wifi"]
        return Network(wifi["ssid"], file["wifi-security"]["psk"], wifi.get("mode") == "ap")
    return None


def save(root: Path, network: Network) -> None:
    identity = _connection(root).get("connection", "uuid", fallback=uuid.uuid4())
    text = (ACCESS_POINT if network.is_own else CLIENT).format(
        uuid=identity, name=network.name, password=network.password, address=ADDRESS
    )
    put(root / LEASES, NO_ROUTER)
    put(root / CONNECTION, text, 0o600)


def save_for_set_up(root: Path, letters: str) -> str:
    """Returns the open network's name. It keeps the one that it has while it is on the air."""
    if found := re.search(r"(?m)^ssid=(.*)", _text_of(root / SET_UP)):
        return found[1]
    name = f"{SET_UP_ID}-{letters}"
    if _text_of(root / LEASES) != NO_ROUTER:
        put(root / LEASES, NO_ROUTER)
    put(
        root / SET_UP,
        OPEN_ACCESS_POINT.format(uuid=uuid.uuid4(), name=name, address=ADDRESS),
        0o600,
    )
    return name


def end_set_up(root: Path) -> None:
    for name in (CLAIMING, SET_UP, f"{setuplink.FOLDER}/{setuplink.STAGE}"):
        (root / name).unlink(missing_ok=True)
    sync_folder((root / CLAIMING).parent)


def save_country(root: Path, country: str) -> None:
    put(root / COUNTRY, f"options cfg80211 ieee80211_regdom={country}\n")


def country_of(root: Path) -> str | None:
    found = re.search(r"regdom=([A-Z]{2})\b", _text_of(root / COUNTRY))
    return found[1] if found else None


def countries(root: Path) -> list[str]:
    table = _text_of(root / COUNTRIES) or _text_of(Path("/", COUNTRIES))
    return re.findall(r"(?m)^([A-Z]{2})\t", table)


def check_country(root: Path, country: str) -> None:
    """Refuse an unknown country code. The system's own tools refuse it without giving a cause."""
    if not re.fullmatch("[A-Z]{2}", country):
        raise InputError("--country must be two letters, such as GB")
    if country in MISTAKEN or country not in (countries(root) or [country]):
        mend = f"use {MISTAKEN[country]}" if country in MISTAKEN else f"/{COUNTRIES} lists them"
        raise InputError(f"--country {country} is no country's code in ISO 3166: {mend}")


def apply_country(root: Path) -> None:
    """The stored country reaches the kernel by itself only when its Wi-Fi module is next loaded."""
    if not (country := country_of(root)):
        return
    if shutil.which("raspi-config"):
        system.call("raspi-config", "nonint", "do_wifi_country", country)
    else:
        system.call("iw", "reg", "set", country)


def lead_to_the_page(port: int, is_in_set_up: bool) -> None:
    """Pass port 80 of the box's network on to the page, which then needs no privilege.

    During set-up, nobody may pass through the box to a network on its cable.
    """
    to_the_page = f"ip saddr {SUBNET} fib daddr type local tcp dport 80 redirect to :{port}"
    rules = [
        "add table ip lifesign",
        "flush table ip lifesign",
        "add chain ip lifesign page { type nat hook prerouting priority dstnat; }",
        "add chain ip lifesign apart { type filter hook forward priority filter; }",
        f"add rule ip lifesign page {to_the_page}",
    ]
    if is_in_set_up:
        rules.append(f"add rule ip lifesign apart ip saddr {SUBNET} drop")
    system.call("nft", "; ".join(rules))


def switch_on(network: Network, country: str | None, clock: Clock) -> str:
    try:
        bring_up(OWN_ID, clock)
    except LifesignError as error:
        mend = "" if country else "; a Pi's Wi-Fi stays off until you give --country"
        if not network.is_own:
            mend += f"; it joins by itself once the box that hosts {network.name} is on"
        raise LifesignError(f"it is set up, but not on the air{mend}: {error}") from None
    return "the access point is up, and starts at boot" if network.is_own else "it has joined"


def bring_up(connection: str, clock: Clock) -> None:
    for words in ("radio wifi on", "connection reload"):
        system.call("nmcli", *words.split())
    until_s = clock.now() + RADIO_WAIT_S
    while True:
        try:
            system.call("nmcli", "--wait", round(RADIO_WAIT_S), "connection", "up", connection)
            return
        except LifesignError:
            if clock.now() >= until_s:
                raise
        clock.sleep(1)


def _text_of(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(encoding="utf-8", errors="replace")
    return ""


def _connection(root: Path) -> configparser.ConfigParser:
    file = configparser.ConfigParser(interpolation=None)
    with suppress(configparser.Error, UnicodeError):
        file.read(root / CONNECTION, "utf-8")
    return file
