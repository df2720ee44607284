"""Sets up Debian's Mosquitto on a box that hosts other boxes. They log in with a password."""

import shutil
import tempfile
from pathlib import Path

from edge.box import system
from edge.box.system import put
from hw import InputError

SETTINGS, PASSWORDS = "etc/mosquitto/conf.d/lifesign.conf", "etc/mosquitto/lifesign.passwd"
USER = "lifesign"
# It listens on every address, because the access point's address does not exist yet when it starts.
TEXT = f"""# From lifesign wifi --host. With no listener, Mosquitto serves only its own machine.
listener 1883
allow_anonymous false
password_file /{PASSWORDS}
"""


def is_hosted(root: Path) -> bool:
    return (root / SETTINGS).exists()


def check_installed(root: Path) -> None:
    if not (
        shutil.which("mosquitto_passwd") and system.id_of(root, "group", "mosquitto") is not None
    ):
        raise InputError("--host needs a broker: sudo apt install mosquitto")


def host(root: Path, password: str) -> None:
    # The password goes through a file, because any user can read a command line.
    with tempfile.TemporaryDirectory() as folder:
        put(plain := Path(folder, "passwords"), f"{USER}:{password}\n", 0o600)
        system.call("mosquitto_passwd", "-U", plain)
        hashed = plain.read_text()
    user, group = (system.id_of(root, table, "mosquitto") for table in ("passwd", "group"))
    put(
        root / PASSWORDS,
        hashed,
        0o600,
        -1 if group is None else group,
        -1 if user is None else user,
    )
    put(root / SETTINGS, TEXT)


def stop_hosting(root: Path) -> None:
    for name in (SETTINGS, PASSWORDS):
        (root / name).unlink(missing_ok=True)
