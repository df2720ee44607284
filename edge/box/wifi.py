"""Sets a box up on Wi-Fi: alone, as the host of several boxes, or as one that joins a host."""

import re
import secrets
import shutil
import socket
from pathlib import Path
from typing import Any, NamedTuple

from edge.box import broker, network, system
from edge.box.network import ADDRESS, Network
from edge.box.system import CONFIG, put
from edge.config import PLACEHOLDER, Config, load_config
from edge.formats.text import open_text
from edge.plan import check_name
from hw import Clock, InputError

FOLLOWER_CONFIG, FOLLOWER_PORT = "etc/lifesign/follow.toml", 8081
LOOPBACK = "127.0.0.1"
LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # These cannot be misread on a sticker.
NAME = r"\w(?:[\w -]{0,30}\w)?"


class Wishes(NamedTuple):
    """What the user asked for. A box keeps its role unless `hosts`, `code` or `is_alone` is set."""

    name: str | None = None
    country: str | None = None
    is_renewed: bool = False
    station: str | None = None
    hosts: bool = False
    code: str | None = None  # This is the code of the host to join.
    is_alone: bool = False


class Access(NamedTuple):
    network: Network
    page: str
    code: str | None = None  # Other boxes join this one with this code.
    plan_page: str | None = None  # This is the page of `locate --follow`, if that runs on this box.


def set_up(root: Path, wishes: Wishes) -> Access:
    """Set the box up.

    Names, passwords and the token stay unless renewed, so stickers stay valid.
    """
    _check(root, wishes)
    config, before = load_config(root / CONFIG), network.saved(root)
    hosts = wishes.hosts or (broker.is_hosted(root) and not (wishes.code or wishes.is_alone))
    stays_joined = before and not before.is_own and not (hosts or wishes.code or wishes.is_alone)
    if wishes.code:
        wifi, secret = _from_code(wishes.code)
    elif before and stays_joined:
        wifi, secret = before, config.mqtt.password
    else:
        wifi = _own_network(before, wishes)
        is_kept = broker.is_hosted(root) and not wishes.is_renewed
        secret = (is_kept and config.mqtt.password) or _random(14)
    web = config.web
    token = _random(20) if wishes.is_renewed or web.token in ("", PLACEHOLDER) else web.token
    tables: dict[str, dict[str, Any]] = {
        "web": {"enabled": True, "host": "0.0.0.0", "token": token}
    }
    if hosts or not wifi.is_own:
        tables["mqtt"] = _mqtt(LOOPBACK if hosts else ADDRESS, secret, _station(config, wishes))
    elif broker.is_hosted(root) or (before and not before.is_own):
        tables["mqtt"] = {"host": ""}
    if hosts:
        broker.check_installed(root)
    _configure(root, CONFIG, tables)
    network.save(root, wifi, wishes.country)
    address = ADDRESS if wifi.is_own else f"{socket.gethostname()}.local"
    access = Access(wifi, f"http://{address}:{web.port}/?token={token}")
    if not hosts:
        broker.stop_hosting(root)
        return access
    broker.host(root, secret)
    page = {"host": "0.0.0.0", "port": FOLLOWER_PORT, "token": token}
    _configure(
        root, FOLLOWER_CONFIG, {"web": page, "mqtt": tables["mqtt"] | {"topic": config.mqtt.topic}}
    )
    plan_page = f"http://{ADDRESS}:{FOLLOWER_PORT}/?token={token}"
    return access._replace(code=f"{wifi.name}:{wifi.password}:{secret}", plan_page=plan_page)


def switch_on(access: Access, country: str | None, clock: Clock) -> str:
    if access.code:
        system.call("systemctl", "enable", "mosquitto")
        system.call("systemctl", "restart", "mosquitto")
    elif shutil.which("mosquitto_passwd"):  # This box may have been a host until now.
        system.call("systemctl", "try-restart", "mosquitto")
    system.call("systemctl", "try-restart", "lifesign")
    return network.switch_on(access.network, country, clock)


def _check(root: Path, wishes: Wishes) -> None:
    if wishes.name and not re.fullmatch(NAME, wishes.name, re.ASCII):
        raise InputError("--name must be 1 to 32 letters, digits, spaces and dashes")
    if wishes.country:
        network.check_country(root, wishes.country)
    if not (root / CONFIG).exists():
        raise InputError(f"{root / CONFIG} is missing: install the service first")
    if system.is_live(root) and not shutil.which("nmcli"):
        raise InputError("this needs NetworkManager: sudo apt install network-manager dnsmasq-base")


def _own_network(before: Network | None, wishes: Wishes) -> Network:
    own = before if before and before.is_own else Network(f"lifesign-{_random(4)}", "", True)
    password = _random(14) if wishes.is_renewed or not own.password else own.password
    return Network(wishes.name or own.name, password, is_own=True)


def _from_code(code: str) -> tuple[Network, str]:
    if not (found := re.fullmatch(rf"({NAME}):(\w{{8,63}}):(\w{{8,63}})", code.strip(), re.ASCII)):
        raise InputError("--join takes the whole code that lifesign wifi --host has printed")
    return Network(found[1], found[2], is_own=False), found[3]


def _station(config: Config, wishes: Wishes) -> str:
    if not (station := wishes.station or config.mqtt.name):
        raise InputError("give --station with this box's name in the site file, such as north")
    check_name(station)
    return station


def _mqtt(host: str, password: str, station: str) -> dict[str, Any]:
    """The [mqtt] table. None removes a key that only another broker would need."""
    login = {"host": host, "name": station, "username": broker.USER, "password": password}
    return login | dict.fromkeys(("port", "tls", "ca_file"))


def _random(length: int) -> str:
    return "".join(secrets.choice(LETTERS) for _ in range(length))


def _configure(root: Path, name: str, tables: dict[str, dict[str, Any]]) -> None:
    """Set these keys, and keep the rest of the file. Only root and the service may then read it."""
    import tomlkit

    if (group := system.id_of(root, "group", "lifesign")) is None:
        raise InputError("there is no group lifesign: install the service first")
    document = tomlkit.parse("version = 1\n")
    if (root / name).exists():
        with open_text(root / name) as stream:
            document = tomlkit.parse(stream.read())
    for title, keys in tables.items():
        table = document.setdefault(title, {})
        for key, value in keys.items():
            if value is None:
                table.pop(key, None)
            else:
                table[key] = value
    put(root / name, tomlkit.dumps(document), 0o640, group)
