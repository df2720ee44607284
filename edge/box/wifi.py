"""Sets a box up on Wi-Fi: alone, as the host of several boxes, or as one that joins a host."""

import json
import re
import secrets
import shutil
import socket
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from edge.box import broker, network, system
from edge.box.network import ADDRESS, Access, Network
from edge.box.sticker import sticker
from edge.box.system import CONFIG, put
from edge.config import PLACEHOLDER, Config, WebSettings, load_config
from edge.formats.storage import replacing, sync_folder
from edge.formats.text import open_text
from edge.plan import check_name
from hw import Clock, InputError, LifesignError

FOLLOWER_CONFIG, FOLLOWER_PORT = "etc/lifesign/follow.toml", 8081
UNCLAIMED, PENDING = "etc/lifesign/unclaimed", "etc/lifesign/wifi-pending.json"
LOOPBACK = "127.0.0.1"
LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # These cannot be misread on a sticker.
NAME, PASSWORD = r"\w(?:[\w -]{0,30}\w)?", r"[\w-]{8,63}"


class Wishes(NamedTuple):
    """What the user asked for. A box keeps its role unless `hosts`, `code` or `is_alone` is set."""

    name: str | None = None
    country: str | None = None
    is_renewed: bool = False
    station: str | None = None
    hosts: bool = False
    code: str | None = None  # This is the code of the host to join.
    is_alone: bool = False
    password: str | None = None
    token: str | None = None
    sticker: Path | None = None
    language: str | None = None


@dataclass(frozen=True, kw_only=True)
class Change:
    """A whole set-up. It is stored before its first file is written, so that a box which loses its
    power finishes it at the next start, and never has one half of a new set of passwords."""

    name: str
    password: str
    is_own: bool
    country: str | None
    tables: dict[str, Any]
    hosts: bool
    sticker: str | None
    language: str | None


def set_up(root: Path, wishes: Wishes) -> Access:
    """Names, passwords and the token stay unless renewed, so stickers stay valid."""
    check(root, wishes)
    finish(root)
    put(root / PENDING, json.dumps(asdict(_change_for(root, wishes))), 0o600)
    finish(root)
    return access_to(root)


def finish(root: Path) -> None:
    """Carry out the change that is stored, if there is one. Each step may be done twice."""
    if not (root / PENDING).exists():
        return
    change = Change(**json.loads((root / PENDING).read_bytes()))
    _configure(root, CONFIG, change.tables)
    network.save(root, Network(change.name, change.password, change.is_own))
    if change.country:
        network.save_country(root, change.country)
    if change.hosts:
        mqtt, topic = change.tables["mqtt"], load_config(root / CONFIG).mqtt.topic
        broker.host(root, mqtt["password"])
        page = {"host": "0.0.0.0", "port": FOLLOWER_PORT, "token": change.tables["web"]["token"]}
        _configure(root, FOLLOWER_CONFIG, {"web": page, "mqtt": mqtt | {"topic": topic}})
    else:
        broker.stop_hosting(root)
    (root / UNCLAIMED).unlink(missing_ok=True)
    try:
        if change.sticker:
            with replacing(Path(change.sticker)) as file:
                file.write(sticker(access_to(root), change.language).encode())
    finally:  # A sticker that can never be written must not hold up every later change.
        (root / PENDING).unlink()
        sync_folder((root / PENDING).parent)


def access_to(root: Path) -> Access:
    config, wifi = load_config(root / CONFIG), network.saved(root)
    if wifi is None:
        raise InputError("this box has no Wi-Fi of its own yet: run sudo lifesign setup")
    address, token = ADDRESS if wifi.is_own else f"{socket.gethostname()}.local", config.web.token
    access = Access(wifi, f"http://{address}:{config.web.port}/?token={token}")
    if not broker.is_hosted(root):
        return access
    plan_page = f"http://{ADDRESS}:{FOLLOWER_PORT}/?token={token}"
    return access._replace(
        code=f"{wifi.name}:{wifi.password}:{config.mqtt.password}", plan_page=plan_page
    )


def serve_the_page(root: Path) -> None:
    """Let phones reach the page. A box that has no token yet gets one that nobody knows."""
    web = load_config(root / CONFIG).web
    page = _page(web, None, is_renewed=False)
    if page != {name: getattr(web, name) for name in page}:
        _configure(root, CONFIG, {"web": page})


def switch_on(root: Path, clock: Clock, has_changed: bool = True) -> str:
    """Put the stored network on the air, and restart whatever holds a password that has changed."""
    access, lacking = access_to(root), []
    if has_changed:
        if access.code:
            system.call("systemctl", "enable", "mosquitto")
            system.call("systemctl", "restart", "mosquitto")
        elif shutil.which("mosquitto_passwd"):  # This box may have been a host until now.
            system.call("systemctl", "try-restart", "mosquitto")
        system.call("systemctl", "try-restart", "lifesign")
    port = load_config(root / CONFIG).web.port
    for lack, step in (
        ("the country holds only after a restart", partial(network.apply_country, root)),
        ("port 80 does not lead to the page", partial(network.lead_to_the_page, port, False)),
    ):
        try:
            step()
        except LifesignError as error:
            lacking.append(f"; {lack}, because {error}")
    return network.switch_on(access.network, network.country_of(root), clock) + "".join(lacking)


def check_system(root: Path) -> None:
    if not (root / CONFIG).exists():
        raise InputError(f"{root / CONFIG} is missing: install the service first")
    if system.id_of(root, "group", "lifesign") is None:
        raise InputError("there is no group lifesign: install the service first")
    if system.is_live(root) and not shutil.which("nmcli"):
        raise InputError(
            "this needs NetworkManager: sudo apt install network-manager dnsmasq-base iw nftables"
        )


def check(root: Path, wishes: Wishes) -> None:
    """Refuse what cannot be done, before anything has changed."""
    if wishes.name and not re.fullmatch(NAME, wishes.name, re.ASCII):
        raise InputError("--name must be 1 to 32 letters, digits, spaces and dashes")
    if wishes.password and not re.fullmatch(PASSWORD, wishes.password, re.ASCII):
        raise InputError("the password must be 8 to 63 letters, digits and dashes, without accents")
    if wishes.token:
        WebSettings(token=wishes.token)
    if wishes.token == PLACEHOLDER:
        raise InputError(
            "that token is the manual's example, which anyone can read: choose another"
        )
    if wishes.hosts + bool(wishes.code) + wishes.is_alone > 1:
        raise InputError("give only one of --host, --join and --alone")
    if wishes.country:
        network.check_country(root, wishes.country)
    if wishes.sticker and not wishes.sticker.parent.is_dir():
        raise InputError(f"there is no folder {wishes.sticker.parent} for the sticker")
    check_system(root)
    _change_for(root, wishes)


def _change_for(root: Path, wishes: Wishes) -> Change:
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
        secret = (is_kept and config.mqtt.password) or random_letters(14)
    tables = {"web": _page(config.web, wishes.token, wishes.is_renewed)}
    if hosts or not wifi.is_own:
        tables["mqtt"] = _mqtt(LOOPBACK if hosts else ADDRESS, secret, _station(config, wishes))
    elif broker.is_hosted(root) or (before and not before.is_own):
        tables["mqtt"] = {"host": ""}
    if hosts:
        broker.check_installed(root)
    return Change(
        name=wifi.name,
        password=wifi.password,
        is_own=wifi.is_own,
        country=wishes.country,
        tables=tables,
        hosts=hosts,
        sticker=str(wishes.sticker.absolute()) if wishes.sticker else None,
        language=wishes.language,
    )


def _page(web: WebSettings, token: str | None, is_renewed: bool) -> dict[str, Any]:
    is_kept = not is_renewed and web.token not in ("", PLACEHOLDER)
    token = token or (web.token if is_kept else random_letters(20))
    return {"enabled": True, "host": "0.0.0.0", "token": token}


def _own_network(before: Network | None, wishes: Wishes) -> Network:
    own = before if before and before.is_own else Network(f"lifesign-{random_letters(4)}", "", True)
    password = random_letters(14) if wishes.is_renewed or not own.password else own.password
    return Network(wishes.name or own.name, wishes.password or password, is_own=True)


def _from_code(code: str) -> tuple[Network, str]:
    if not (found := re.fullmatch(rf"({NAME}):({PASSWORD}):({PASSWORD})", code.strip(), re.ASCII)):
        raise InputError("--join takes the whole code that is on the host's sticker")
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


def random_letters(length: int) -> str:
    return "".join(secrets.choice(LETTERS) for _ in range(length))


def _configure(root: Path, name: str, tables: dict[str, dict[str, Any]]) -> None:
    """Set these keys, and keep the rest of the file. Only root and the service may then read it."""
    import tomlkit

    group = system.id_of(root, "group", "lifesign")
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
    put(root / name, tomlkit.dumps(document), 0o640, -1 if group is None else group)
