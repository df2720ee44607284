"""A box's Wi-Fi, and several boxes on one host's network and broker."""

import json
import os
import re
import shutil
import subprocess
from contextlib import ExitStack
from functools import partial

import pytest

from edge.box import broker, network, system
from edge.cli import main
from edge.config import load_config
from hw import FakeClock, LifesignError
from scripts.demo_site import MOSQUITTO, running
from tests.boxes import until
from tests.helpers import COMMAND
from tests.systems import box, cuts_of

needs_mosquitto = pytest.mark.skipif(not MOSQUITTO, reason="needs mosquitto")


def wifi(root, *words):
    return main(["wifi", "--root", str(root), *map(str, words)])


def code_in(printed):
    return re.search(r"--join (\S+)", printed)[1]


def test_wps_is_off_a_lease_has_no_router_and_the_sticker_shows_androids_tap(tmp_path):
    assert wifi(box(tmp_path), "--sticker", tmp_path / "s.html") == 0
    assert "wps-method=1" in (tmp_path / network.CONNECTION).read_text()
    assert "dhcp-option=option:router\n" in (tmp_path / network.LEASES).read_text()
    assert "Stay connected" in (tmp_path / "s.html").read_text()


def test_after_a_cut_at_any_step_of_new_passwords_the_sticker_is_whole_and_works(
    tmp_path, monkeypatch
):
    root, sticker, passwords = box(tmp_path), tmp_path / "s.html", []
    assert wifi(root, "--sticker", sticker) == 0
    for _ in cuts_of(partial(wifi, root, "--new", "--sticker", sticker), monkeypatch):
        assert main(["setup", "--root", str(root), "--at-boot"]) == 0
        password, token = network.saved(root).password, load_config(root / system.CONFIG).web.token
        assert password in (text := sticker.read_text()) and token in text and "</html>" in text
        passwords.append(password)
    assert 1 < len(set(passwords)) < len(passwords)


def test_without_raspi_config_the_country_is_given_to_the_kernel(tmp_path, monkeypatch):
    assert wifi(box(tmp_path), "--country", "GB") == 0
    calls = []
    monkeypatch.setattr(system, "call", lambda *words: calls.append(words))
    monkeypatch.setattr(shutil, "which", lambda _: None)
    network.apply_country(tmp_path)
    assert calls == [("iw", "reg", "set", "GB")]


@pytest.mark.parametrize(("country", "words"), [("uk", "use GB"), ("XQ", "lists them")])
def test_a_country_that_is_none_is_named_before_anything_changes(country, words, tmp_path, capsys):
    system.put(box(tmp_path) / network.COUNTRIES, "# code\nGB\tBritain\n")
    assert wifi(tmp_path, "--country", country) == 1 and words in capsys.readouterr().err
    assert network.saved(tmp_path) is None


@pytest.mark.parametrize(("ready_s", "is_up"), [(0, True), (12, True), (99, False)])
def test_it_waits_for_a_radio_that_was_off(ready_s, is_up, monkeypatch):
    clock = FakeClock()

    def call(*words):
        if "up" in words and clock.now() < ready_s:
            raise LifesignError("No suitable device found")

    monkeypatch.setattr(system, "call", call)
    try:
        said = network.switch_on(network.Network("a", "b", True), None, clock)
    except LifesignError as error:
        said = str(error)
    assert ("is up" if is_up else "not on the air") in said and clock.now() < 40


@needs_mosquitto
def test_a_box_keeps_its_part_until_it_is_given_another(tmp_path, capsys):
    host, other = box(tmp_path / "host"), box(tmp_path / "other")
    assert wifi(host, "--host") == 1 and "--station" in capsys.readouterr().err
    assert wifi(host, "--host", "--station", "north") == 0
    code = code_in(capsys.readouterr().out)
    assert wifi(host) == 0 and code_in(capsys.readouterr().out) == code
    assert code.split(":")[2] not in (host / broker.PASSWORDS).read_text()
    assert wifi(other, "--join", "lifesign-abcd") == 1
    assert wifi(other, "--join", code, "--station", "east") == wifi(other) == 0
    assert network.saved(other) == network.saved(host)._replace(is_own=False)
    assert load_config(other / system.CONFIG).mqtt.host == network.ADDRESS
    assert wifi(other, "--alone") == wifi(host, "--alone") == 0
    assert network.saved(other).is_own and network.saved(other).name != network.saved(host).name
    assert not broker.is_hosted(host)
    assert {load_config(one / system.CONFIG).mqtt.host for one in (host, other)} == {""}


def can_make_networks():
    trial = ["unshare", "--net", "--mount", "ip", "link", "add", "type", "veth"]
    is_there = shutil.which("unshare") and shutil.which("ip")
    return is_there and subprocess.run(trial, capture_output=True, check=False).returncode == 0


class Machine:
    """A network namespace of the test's own, which ends with the test."""

    def __init__(self, stack):
        self._stack = stack
        self.pid = stack.enter_context(running("unshare", "--net", "--mount", "sleep", "600")).pid
        until(lambda: os.path.realpath(f"/proc/{self.pid}/exe").endswith("sleep"))
        self.run("ip link set lo up")

    def _inside(self, words):
        return ["nsenter", "--net", "--mount", "--wd=.", "-t", str(self.pid), *map(str, words)]

    def run(self, line):
        subprocess.run(self._inside(["sh", "-ec", line]), check=True)

    def start(self, *words, **streams):
        return self._stack.enter_context(running(*self._inside(words), **streams))


@needs_mosquitto
@pytest.mark.skipif(not can_make_networks(), reason="needs root, unshare and ip")
def test_boxes_that_join_a_host_reach_its_real_broker_and_only_by_its_password(tmp_path, capsys):
    roots = {name: box(tmp_path / name) for name in ("north", "east", "stranger")}
    assert wifi(roots["north"], "--host", "--station", "north") == 0
    code = code_in(capsys.readouterr().out)
    assert wifi(roots["east"], "--join", code, "--station", "east") == 0
    assert wifi(roots["stranger"], "--join", f"{code}x", "--station", "stranger") == 0
    stations = (
        f'[[station]]\nname = "{name}"\nposition_m = [{k}, 0, 0]\n' for k, name in enumerate(roots)
    )
    (tmp_path / "site.toml").write_text("".join(stations))
    settings = roots["north"] / "etc/mosquitto"
    (settings / "mosquitto.conf").write_text("user root\ninclude_dir /etc/mosquitto/conf.d\n")
    with ExitStack() as stack:
        machines = {name: Machine(stack) for name in roots}
        host = machines["north"]
        host.run(f"mount --bind {settings} /etc/mosquitto; ip addr add {network.ADDRESS}/32 dev lo")
        for k, name in enumerate(("east", "stranger"), 2):
            host.run(
                f"ip link add name {name} type veth peer name air netns {machines[name].pid};"
                f"ip link set dev {name} up; ip route add 10.42.0.{k} dev {name}"
            )
            machines[name].run(f"ip addr add 10.42.0.{k}/24 dev air; ip link set dev air up")
        host.start(MOSQUITTO, "-c", "/etc/mosquitto/mosquitto.conf", stderr=subprocess.DEVNULL)
        for name, root in roots.items():
            options = "--config", root / system.CONFIG, "--log-dir", root / "log"
            machines[name].start(*COMMAND, "run", *options, stdout=subprocess.DEVNULL)
        config = roots["north"] / "etc/lifesign/follow.toml"
        follow = "locate", tmp_path / "site.toml", "--follow", "--json", "--config", config
        follower = host.start(*COMMAND, *follow, "--seconds", 120, stdout=subprocess.PIPE)
        stack.callback(follower.stdout.close)
        wanted = {"north": "life", "east": "life", "stranger": "silent"}
        states = (
            {b["name"]: b["state"] for b in json.loads(line)["boxes"]} for line in follower.stdout
        )
        assert wanted in states
    log = "".join(path.read_text() for path in roots["stranger"].glob("log/*"))
    assert "the broker refused" in log
