"""Sets a box up from the files on its card's boot partition, and leaves its answers beside them."""

import difflib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from edge.box import network, offered, setuplink, system, wifi
from edge.box.choices import Choices
from edge.box.devices import make_radar
from edge.config import Config, load_config
from edge.formats import cardfile, settingsfile
from edge.formats.cardfile import Line
from edge.formats.settingsfile import Tables
from edge.formats.storage import replacing
from edge.formats.text import cause, printable
from hw import Clock, InputError, LifesignError
from hw.tables import choices_of, type_of, unit_of

BOOT = "boot/firmware"
FILE, SSH_KEY = "lifesign.txt", "ssh-key.txt"
APPLIED, MISTAKE, STICKER = "lifesign-applied.txt", "lifesign-error.txt", "sticker.html"
AUTHORISED = f"{setuplink.FOLDER}/authorized_keys"
# These are the fields of wifi.Wishes, under the names of the flags of `lifesign wifi`.
WIFI_TEXTS = {key: key for key in ("country", "name", "password", "token", "station")} | {
    "join": "code"
}
WIFI_TRUTHS = {"new": "is_renewed", "host": "hosts", "alone": "is_alone"}
SETTINGS = [f"{table}.{key}" for table, keys in offered.OFFERED.items() for key in keys]
PUBLIC_KEY = re.compile(r"(?:ssh|ecdsa|sk)-[\w@.-]+ [A-Za-z0-9+/]{40,}={0,2}", re.ASCII)


class Asked(NamedTuple):
    wishes: wifi.Wishes | None
    settings: Tables
    wants_set_up: bool


class Outcome(NamedTuple):
    wants_set_up: bool
    mistakes: list[str]


def obey(root: Path) -> Outcome:
    """A file with a mistake changes nothing. One that is obeyed is put aside, so it acts once."""
    boot, wants_set_up, mistakes = root / BOOT, False, []
    for name, act in ((SSH_KEY, _authorise), (FILE, _obey_file)):
        for path in _as_saved(boot, name):
            try:
                wants_set_up |= bool(act(root, path))
            except (LifesignError, OSError) as error:
                said = re.sub(r"(?<![\w-])--(?=\w)", "", cause(error))
                mistakes.append(printable(f"{path.name}: {said}"))
    _tell(boot, mistakes)
    return Outcome(wants_set_up, mistakes)


def _as_saved(folder: Path, name: str) -> list[Path]:
    """Windows hides the ending of a name, so its users double it, or leave it out."""
    names = (name, f"{name}.txt", name.removesuffix(".txt"), name.replace(".txt", ".pub"))
    paths = folder.iterdir() if folder.is_dir() else ()
    return sorted(path for path in paths if path.name.lower() in names and path.is_file())


def _authorise(root: Path, path: Path) -> None:
    """Only the keys are taken, so no line can bring options of its own."""
    text = cardfile.read(path)
    if "PRIVATE KEY" in text:
        raise InputError("this is a private key: delete it, and give the one that ends in .pub")
    if not (keys := PUBLIC_KEY.findall(text)):
        raise InputError("it holds no public key, which is one line that starts like ssh-ed25519")
    system.put(root / AUTHORISED, "".join(f"{key}\n" for key in keys))


def _obey_file(root: Path, path: Path) -> bool:
    text = cardfile.read(path)
    if not (lines := list(cardfile.lines_of(text))):
        return False
    wishes, settings, wants_set_up = _asked(lines)
    if wishes and not (wishes.country or network.saved(root)):
        raise InputError("a new box needs its country: add a line such as country = GB")
    if wishes:
        wifi.check(root, wishes)
    with _writable(path.parent):
        if settings:
            _choose(root, settings)
        if wishes:
            wifi.set_up(root, wishes._replace(sticker=path.with_name(STICKER)))
            network.end_set_up(root)
        _write(path.with_name(APPLIED), text)
        if path.name.lower() == FILE:
            _write(path, system.shipped(FILE))
        else:
            path.unlink()
    return wants_set_up


def _asked(lines: list[Line]) -> Asked:
    wished: dict[str, Any] = {}
    settings: Tables = {}
    wants_set_up = False
    for line in lines:
        if line.key == "setup":
            wants_set_up = line.as_truth()
        elif line.key in WIFI_TEXTS:
            wished[WIFI_TEXTS[line.key]] = (
                line.value.upper() if line.key == "country" else line.value
            )
        elif line.key in WIFI_TRUTHS:
            wished |= {WIFI_TRUTHS[line.key]: True} if line.as_truth() else {}
        elif line.key in SETTINGS:
            table, key = line.key.split(".")
            settings.setdefault(table, {})[key] = _value(line, type(getattr(Config(), table)), key)
        else:
            keys = ["setup", *WIFI_TEXTS, *WIFI_TRUTHS, *SETTINGS]
            near = difflib.get_close_matches(line.key, keys, 1, cutoff=0.55)
            mend = f"did you mean {near[0]}?" if near else f"the keys are {', '.join(keys)}"
            raise line.refusal(f"unknown key {line.key}: {mend}")
    return Asked(wifi.Wishes(**wished) if wished else None, settings, wants_set_up)


def _value(line: Line, table: type, key: str) -> Any:
    kind = type_of(table, key)
    if choices := choices_of(table, key):
        return line.as_one_of(choices)
    if kind is bool:
        return line.as_truth()
    if kind is str:
        return "" if line.value.lower() == "none" else line.value
    number = line.as_number(unit_of(key))
    return int(number) if kind is int and number.is_integer() else number


def _choose(root: Path, settings: Tables) -> None:
    configure = partial(load_config, root / system.CONFIG, None)
    with _as_the_service(root):
        choices = Choices(root / system.STATE / settingsfile.NAME, configure)
        try:
            proposal = choices.changed(settings)
        except InputError as error:
            raise InputError(str(error).removeprefix(f"{root / system.CONFIG}: ")) from None
        make_radar(proposal.config, Clock())  # This refuses what the driver cannot do.
        choices.keep(proposal)


@contextmanager
def _as_the_service(root: Path) -> Iterator[None]:
    """The service owns its folder, so root must not follow whatever links it has left there."""
    user, group = (system.id_of(root, table, "lifesign") for table in ("passwd", "group"))
    if user is None or group is None:
        raise InputError("there is no user lifesign: install the service first")
    if not (state := root / system.STATE).exists():
        state.mkdir(mode=0o750, parents=True)
        os.chown(state, user, group)
    before = os.geteuid(), os.getegid()
    os.setegid(group)
    os.seteuid(user)
    try:
        yield
    finally:
        os.seteuid(before[0])
        os.setegid(before[1])


def _tell(boot: Path, mistakes: list[str]) -> None:
    """The partition is written only if there is something new to say."""
    path, end = (
        boot / MISTAKE,
        "\nMend it, and start the box again. Until then, that file is not used.\n",
    )
    text = "".join(f"{one}\n" for one in mistakes) + end if mistakes else None
    if text != (path.read_text(encoding="utf-8-sig", errors="replace") if path.exists() else None):
        with _writable(boot):
            _write(path, text) if text else path.unlink()


def _write(path: Path, text: str) -> None:
    """The oldest Notepad needs these line endings, and this mark of UTF-8."""
    with replacing(path) as file:
        file.write(text.replace("\n", "\r\n").encode("utf-8-sig"))


@contextmanager
def _writable(boot: Path) -> Iterator[None]:
    """The image keeps this partition read-only, since it holds the system."""
    if not os.statvfs(boot).f_flag & os.ST_RDONLY:
        yield
        return
    system.call("mount", "-o", "remount,rw", boot)
    try:
        yield
    finally:
        system.call("mount", "-o", "remount,ro", boot)
