"""The files on a card's boot partition."""

import re
import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.box import broker, card, network, system, wifi
from edge.cli import main
from edge.config import load_config
from edge.formats import cardfile, settingsfile
from hw import InputError
from tests.systems import box, cuts_of

WISHES = "# Für die Box\ncountry = gb\npassword = my-own-word\nradar.name = LibreVNA\n"
WISHES += "vna.start_hz = 420 MHz\nvna.stop_hz = 0,78 GHz\nvna.power_dbm = -3\n"
CHOSEN = {
    "radar": {"name": "librevna"},
    "vna": {"start_hz": 420e6, "stop_hz": 780e6, "power_dbm": -3},
}
KEY = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAI" + "A" * 43


@pytest.fixture
def root(tmp_path):
    system.put(box(tmp_path, "none") / wifi.UNCLAIMED, "")
    system.put(tmp_path / card.BOOT / card.FILE, system.shipped(card.FILE))
    return tmp_path


def boot(root, data=None, name=card.FILE):
    """What the file of mistakes then says."""
    if data is not None:
        (root / card.BOOT / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    (root / network.SET_UP).unlink(missing_ok=True)
    assert main(["setup", "--root", str(root), "--at-boot"]) == 0
    mistakes = root / card.BOOT / card.MISTAKE
    return mistakes.read_text("utf-8-sig") if mistakes.exists() else None


def chosen(root):
    return settingsfile.load(root / system.STATE / settingsfile.NAME).now


def test_the_file_as_it_is_shipped_changes_nothing_and_a_new_box_opens_set_up(root):
    assert boot(root) is None and (root / network.SET_UP).exists() and not network.saved(root)
    assert [path.name for path in (root / card.BOOT).iterdir()] == [card.FILE]


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("lifesign.txt", WISHES.replace("\n", "\r\n").encode(encoding))
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "gbk")
    ]
    + [
        ("LIFESIGN.TXT.txt", WISHES.replace("\n", "\r").rstrip()),
        ("Lifesign", WISHES.replace(" = ", "\u00a0\uff1d\t").replace("-3", "\u22123 dBm # low")),
        ("lifesign.txt", re.sub(r" = (.*)", ": \u201c\\1\u201d ", WISHES)),
        ("lifesign.txt", WISHES.replace("vna.start", "[vna]\nstart").replace("vna.", "")),
    ],
)
def test_it_is_obeyed_once_however_it_was_saved(name, data, root):
    assert boot(root, data, name) is None and not (root / network.SET_UP).exists()
    assert chosen(root) == CHOSEN and network.country_of(root) == "GB"
    sticker, token = (
        (root / card.BOOT / card.STICKER).read_text(),
        load_config(root / system.CONFIG).web.token,
    )
    assert network.saved(root).password == "my-own-word" and token in sticker
    (root / system.STATE / settingsfile.NAME).unlink()
    assert boot(root) is None and chosen(root) == {}
    assert "my-own-word" in (root / card.BOOT / card.APPLIED).read_text()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("contry = GB", "line 1: unknown key contry: did you mean country?"),
        ("country = GB\nstart_hz = 1", "line 2: unknown key start_hz: did you mean vna.start_hz?"),
        ("country = UK", "lifesign.txt: country UK is no country's code in ISO 3166: use GB"),
        ("password = my-own-word", "needs its country"),
        ("country GB", "line 1: write it as key = value"),
        (f"{WISHES}country = FR", "line 8: country is given twice"),
        (f"{WISHES}token = short", "token must be 12 or more"),
        (f"{WISHES}host = perhaps", "line 8: host must be yes or no"),
        (f"{WISHES}host = yes", "give station"),
        (f"{WISHES}web.port = 1", "unknown key web.port"),
        (WISHES.replace("my-own-word", "geheimü"), "the password must be"),
        (WISHES.replace("420 MHz", "420"), "give it in hertz"),
        (WISHES.replace("420 MHz", "400 MHz"), "distress beacons"),
        (WISHES.replace("0,78 GHz", "1,200 MHz"), "could mean two things"),
        ("country = GB\nradar.name = nanovna", "only in a band that you choose"),
        ("version = 2", "reads version = 1"),
        ("{\\rtf1\\ansi country = GB}", "save it again as plain text"),
        ("#" * 70_000, "past the limit"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_mistake_is_named_beside_it_and_changes_nothing(text, said, root):
    mistakes = boot(root, text)
    assert said in mistakes and "geheim" not in mistakes and "--" not in mistakes
    assert not network.saved(root) and chosen(root) == {} and (root / network.SET_UP).exists()
    assert (root / card.BOOT / card.FILE).read_text() == text
    assert boot(root, "country = GB") is None


def test_every_example_in_the_shipped_file_is_right(root):
    text = re.sub(r"(?m)^# (?=[\w.]+ =)(?!alone|host)", "", system.shipped(card.FILE))
    assert boot(root, text) is None and chosen(root)["indicator"] == {"pwm_channel": 0}
    assert (root / network.SET_UP).exists() and network.saved(root)


def test_a_cut_at_any_step_loses_nothing_of_the_file(root, monkeypatch):
    (root / card.BOOT / card.FILE).write_text(WISHES)
    for _ in cuts_of(lambda: card.obey(root), monkeypatch):
        assert boot(root) is None and chosen(root) == CHOSEN
        assert network.saved(root).password in (root / card.BOOT / card.STICKER).read_text()
        for path in (root / network.CONNECTION, root / system.STATE / settingsfile.NAME):
            path.unlink()
        (root / card.BOOT / card.FILE).write_text(WISHES)


@pytest.mark.skipif(not shutil.which("mosquitto_passwd"), reason="needs mosquitto")
def test_a_box_joins_a_host_with_the_code_on_its_sticker(root, tmp_path_factory):
    assert boot(root, "country = GB\nhost = yes\nstation = north") is None and broker.is_hosted(
        root
    )
    code = re.search(r"with this code: (\S+)<", (root / card.BOOT / card.STICKER).read_text())[1]
    (other := box(tmp_path_factory.mktemp("other"))).joinpath(card.BOOT).mkdir(parents=True)
    assert boot(other, f"country = GB\nstation = east\njoin = {code}") is None
    assert network.saved(other) == network.saved(root)._replace(is_own=False)


def test_ssh_gets_only_public_keys_and_none_of_their_options(root):
    assert boot(root) is None and not (root / card.AUTHORISED).exists()
    assert "private key" in boot(root, "-----BEGIN OPENSSH PRIVATE KEY-----", card.SSH_KEY)
    assert "no public key" in boot(root, "", card.SSH_KEY) and not (root / card.AUTHORISED).exists()
    assert boot(root, f'command="x" {KEY} me@home\r\n'.encode("utf-16"), card.SSH_KEY) is None
    assert (root / card.AUTHORISED).read_text() == f"{KEY}\n"


@given(
    st.lists(
        st.tuples(
            st.sampled_from(card.SETTINGS) | st.text(max_size=4),
            st.text(max_size=8) | st.floats().map(str),
        )
    )
)
def test_any_text_gives_settings_or_a_mistake_with_its_line(pairs):
    try:
        card._asked(list(cardfile.lines_of("\n".join(f"{key} = {value}" for key, value in pairs))))
    except InputError as error:
        assert re.match(r"line \d+: ", str(error))
