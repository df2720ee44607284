"""What a builder does with a box, one start of it for each step. It runs inside the virtual box.

`known` is all that earlier steps have told the host to remember.
"""

import io
import json
import os
import re
import socket
import sys
import threading
import time
import traceback
import zipfile
from pathlib import Path

import analyser
import rig
from phone import BOX, Phone
from rig import BUZZER, HERE, LED, cut_the_power, passed, run, tell, until

PERSON_M = 2.0
RUBBLE = {"preset": "rubble", "start_hz": 420e6, "stop_hz": 780e6, "antenna_gain_dbi": 6}
PENDING = Path("/etc/lifesign/wifi-pending.json")
BOOT = Path("/boot/firmware")


def remember(known, **facts):
    known.update(facts)
    tell(remember=facts)


def owner(known):
    """The builder's phone, on the box's own network."""
    phone = Phone(1, known["token"])
    assert phone.join(known["network"], known["password"]), "the sticker's password does not work"
    phone.wait_for_the_page()
    return phone


def on_the_sticker(html):
    network, password = re.search(r"1\. Join ([\w-]+), password ([\w-]+)", html).groups()
    return {"network": network, "password": password, "token": re.search(r"token=(\w+)", html)[1]}


def cut_after(is_due, delay_s):
    def wait_and_cut():
        os.nice(-19)
        until(is_due, 600, 0.001)
        time.sleep(delay_s)
        cut_the_power()

    threading.Thread(target=wait_and_cut).start()


def first_start(known, delay_s):
    assert os.statvfs("/").f_flag & os.statvfs(BOOT).f_flag & os.ST_RDONLY
    data = os.statvfs("/var/lib/lifesign")
    assert data.f_blocks * data.f_frsize > 0.9 * (known["card_bytes"] - 2**30), data
    assert not Path("/run/lifesign-setup/no-data").exists()
    passed("the root is read-only, and the data partition has grown to fill the card")
    analyser.plug("librevna")
    until(rig.led_shows_set_up, 120)
    assert not rig.flashes(lambda: rig.is_high(BUZZER), 13)
    phone = Phone(1)
    lease = phone.join_the_set_up()
    assert lease["address"].startswith("10.42.0.") and lease["router"] == lease["dns"] == "", lease
    passed("a new box shows set-up on its LED, and its lease names no router and no name server")
    phone.wait_for_the_page("")
    assert b"api/claim" in phone.ask("")[1] and "GB" in phone.json("api/countries")["countries"]
    assert {phone.ask(path)[0] for path in ("api/status", "report", "sticker")} == {403}
    assert not phone.reaches(22) and not phone.reaches(1883) and not analyser.COMMANDED.exists()
    passed("port 80 has only the set-up page, SSH is off, and the analyser is left alone")
    remember(known, token=os.urandom(10).hex())
    assert phone.ask("api/claim", {"country": "UK", "token": known["token"]})[0] == 400
    cut_after(PENDING.exists, delay_s)
    phone.ask("api/claim", {"country": "GB", "token": known["token"]})
    time.sleep(60)


def claim(known, delay_s):
    phone, stranger = Phone(1), Phone(2)
    phone.join_the_set_up()
    phone.wait_for_the_page("")
    access = phone.json("api/claim", {"country": "GB", "token": known["token"]})
    sticker = on_the_sticker(access["sticker"])
    assert sticker["token"] == known["token"] and "Stay connected" in access["sticker"]
    assert known.get("password", access["password"]) == access["password"] == sticker["password"]
    remember(known, **sticker)
    stranger.join_the_set_up()
    theirs = {"country": "GB", "token": "x" * 20}
    assert {stranger.ask(path, theirs)[0] for path in ("api/claim", "api/switch")} == {409}
    passed("the first phone has claimed the box through a power cut, and a second is refused")
    if delay_s is not None:
        cut_after(lambda: True, delay_s)
        time.sleep(60)
    phone.json("api/switch", {"token": known["token"]})
    stranger.leave()
    until(lambda: stranger.networks() == {known["network"]: True}, 90, 1)
    assert stranger.join(known["network"], "a wrong guess") is None
    assert stranger.join(known["network"], known["password"])["router"] == ""
    until(lambda: stranger.ask("api/status")[0] == 401, 60, 1)
    assert stranger.ask("api/claim", theirs)[0] == stranger.ask("sticker")[0] == 401
    stranger.leave()
    phone = owner(known)
    assert "country GB" in run("iw", "reg", "get") and not rig.led_shows_set_up()
    assert on_the_sticker(phone.ask("sticker")[1].decode()) == sticker
    passed("its own network needs the password, its page the token, and the country holds at once")
    phone.json("api/country", {"country": "DE"})
    assert "country DE" in run("iw", "reg", "get")
    for kind in ("nanovna", "librevna"):
        build_with(kind, phone, known)
    passed(f"the whole system uses {used_mb()} MB of memory, with this check's own programs")


def used_mb():
    memory = dict(re.findall(r"(\w+):\s+(\d+)", Path("/proc/meminfo").read_text()))
    return (int(memory["MemTotal"]) - int(memory["MemAvailable"])) // 1024


def choose(phone, **settings):
    return phone.ask("api/settings?lang=en", {"settings": settings, "may_transmit": True})


def self_test(phone, **wish):
    phone.json("api/test", {"step": "radar", **wish})
    assert phone.box_view()["is_testing"] and phone.json("api/status")["state"] == "unsure"
    view = until(lambda: not (view := phone.box_view())["is_testing"] and view, 200, 2)
    assert view["checks"] and all(check["ok"] for check in view["checks"]), view["checks"]
    return {check["name"]: check["words"] for check in view["checks"]}


def build_with(kind, phone, known):
    analyser.plug(kind)
    radars = until(lambda: (r := phone.box_view()["radars"])[0]["is_plugged_in"] and r)
    assert radars[0]["name"] == kind and "licence" in radars[0]["law"]
    assert "in damp rubble" in radars[0]["presets"][0]["about"]
    wanted = {"radar": {"name": kind}, "vna": RUBBLE | {"power_dbm": 0}}
    assert phone.ask("api/settings", {"settings": wanted})[0] == 400
    status, why = choose(phone, radar={"name": kind}, vna=RUBBLE | {"start_hz": 400e6})
    assert status == 400 and "Lowest frequency" in why.decode(), why
    assert not analyser.COMMANDED.exists()
    assert choose(phone, **wanted)[0] == 200
    view = until(lambda: "would reach" in str((view := phone.box_view())["aim"]) and view, 90)
    assert view["echoes"] and view["s21"] and analyser.COMMANDED.exists()
    passed(f"a {kind} is found, and is left alone until chosen. {' '.join(view['aim'])}")
    assert choose(phone, vna={"start_hz": 7e9, "stop_hz": 8e9})[0] == 200
    assert "this analyser covers" in phone.wait_for("fault")["reason"]
    phone.json("api/settings", {"back_to": "before"})
    depth = self_test(phone)["Depth"]
    passed(f"its self-test passes, after a band that stopped it was undone. Depth: {depth}")
    phone.wait_for("clear")
    analyser.unplug()
    phone.wait_for("fault", 10)
    phone.json("api/settings", {"settings": {"radar": {"name": "none"}}})
    analyser.plug(kind, PERSON_M)
    phone.json("api/settings", {"back_to": "before"})
    passed(f"the check with a person passes. {self_test(phone, person_m=PERSON_M)['Strength']}")
    phone.json("api/scans", {"name": kind, "position_m": [0, 0, 0]})
    assert abs(phone.wait_for("life")["people"][0]["range_m"] - PERSON_M) < 0.5
    assert rig.flashes(lambda: rig.is_high(BUZZER), 6) == 4
    remember(known, **{f"find in {kind}": "life"})
    analyser.unplug()
    phone.wait_for("fault", 10)
    analyser.plug(kind, PERSON_M)
    phone.wait_for("life")
    passed("it finds the person, shows a fault when unplugged, and finds them again when replugged")
    assert choose(phone, radar={"name": "none"})[0] == 200
    analyser.unplug()
    if kind == "librevna":
        test_the_outputs(phone)
        phone.json("api/settings", {"settings": {"radar": {"name": kind}}, "may_transmit": True})


def test_the_outputs(phone):
    phone.json("api/mute", {"muted": True})
    for channel, sounds in ((0, rig.has_a_tone), (None, lambda: rig.is_high(BUZZER))):
        assert choose(phone, indicator={"pwm_channel": channel})[0] == 200
        time.sleep(7)  # udev grants a PWM only after a moment, and the box then tries again.
        phone.json("api/test", {"step": "outputs"})
        until(lambda: rig.is_high(LED), 1, 0.02)
        assert rig.flashes(sounds, 4) == 2
        assert "were switched on" in phone.box_view()["outputs"]
    passed("the test of the outputs lights the LED, and sounds a passive and an active buzzer")


def nothing_is_lost(phone, known):
    """A change that was never answered may have been made or not, but not by half."""
    status = phone.json("api/status")
    fields = {field["key"]: field["value"] for field in phone.box_view()["fields"]}
    assert fields["start_hz"] == 420e6 and fields["tone_hz"] in known.get("tones", [2700]), fields
    assert not status.get("problems"), status["problems"]
    remember(known, tones=[fields["tone_hz"]])
    site = phone.json("api/scans")
    assert site["worksite"] in known.get("worksites", [""]), site["worksite"]
    remember(known, worksites=[site["worksite"]])
    scans = {scan["name"].split(" ", 1)[-1]: scan for scan in site["scans"]}
    for name in (key.removeprefix("scan ") for key in known if key.startswith("scan ")):
        assert name in scans, f"the scan {name} is lost"
    for name in finds_in(known):
        is_only_heard = known[f"find in {name}"] != "life" and scans[name]["moving_m"]
        assert scans[name]["finds"] or is_only_heard, f"the find in {name} is lost"
    assert "country DE" in run("iw", "reg", "get")
    assert "strength is measured" in phone.box_view()["testing"]


def finds_in(known):
    return [key.removeprefix("find in ") for key in known if key.startswith("find in ")]


def work(known, number, moment, delay_s):
    """A round of work, which is cut `delay_s` after the `moment`."""
    phone, reached = owner(known), set()
    nothing_is_lost(phone, known)
    cut_after(lambda: moment in reached, delay_s)

    def change(what, key, value, path, body):
        remember(known, **{key: [*known[key], value]})
        reached.add(f"{what} sent")
        phone.json(path, body)
        remember(known, **{key: [value]})
        reached.add(f"{what} answered")

    tone_hz, name = 2000 + number, f"round-{number}"
    change(
        "setting",
        "tones",
        tone_hz,
        "api/settings",
        {"settings": {"indicator": {"tone_hz": tone_hz}}},
    )
    change("site", "worksites", name, "api/facts", {"worksite": name})
    analyser.plug("librevna", PERSON_M)
    until(lambda: phone.json("api/status")["state"] != "fault")
    phone.json("api/scans", {"name": name, "position_m": [0.1 * number, 0, 0]})
    remember(known, **{f"scan {name}": True})
    reached.add("scan answered")
    time.sleep(2)  # The last scan's pattern plays on until the new scan's first report.
    until(lambda: rig.is_high(BUZZER), 90, 0.005)
    remember(known, **{f"find in {name}": "heard"})
    reached.add("buzzer")
    phone.wait_for("life")
    remember(known, **{f"find in {name}": "life"})
    reached.add("life")
    time.sleep(120)


def renew(known, moment, delay_s):
    """`lifesign wifi --new`, cut while it writes or just after it has."""
    nothing_is_lost(owner(known), known)
    if moment == "writing":
        cut_after(PENDING.exists, delay_s)
    else:
        until_written = threading.Event()
        cut_after(
            lambda: until_written.set() if PENDING.exists() else until_written.is_set(), delay_s
        )
    run("lifesign", "wifi", "--new", "--sticker", "/data/sticker.html", check=False)
    time.sleep(60)


def after_renewing(known):
    """Either nothing has changed, or the saved sticker is whole and works."""
    sticker = Path("/data/sticker.html")
    if sticker.exists():
        remember(known, **on_the_sticker(sticker.read_text()))
        sticker.unlink()
        os.sync()


def button(known):
    phone, stranger = owner(known), Phone(2)
    nothing_is_lost(phone, known)
    rig.press_the_button(20)
    time.sleep(10)
    assert stranger.networks() == {known["network"]: True}
    rig.press_the_button(11)
    stranger.join_the_set_up()
    stranger.token = known["token"]
    assert stranger.ask("api/status")[0] == 403 and rig.led_shows_set_up()
    stranger.leave()
    phone.leave()
    until(lambda: phone.networks() == {known["network"]: True}, 700, 20)
    passed("the button opens set-up, unless it is stuck, and that ends by itself")
    owner(known).leave()
    rig.press_the_button(11)
    phone.join_the_set_up()
    old, token = Phone(2, known["token"]), os.urandom(10).hex()
    access = phone.json("api/claim", {"country": "DE", "token": token})
    phone.json("api/switch", {"token": token})
    assert access["password"] != known["password"]
    remember(known, **on_the_sticker(access["sticker"]))
    nothing_is_lost(owner(known), known)
    old.join(known["network"], known["password"])
    assert old.ask("api/status")[0] == 401
    passed("a new claim ends the old sticker, and keeps the settings and the finds")


def mistake(known):
    nothing_is_lost(owner(known), known)


def from_the_card(known):
    phone = owner(known | {"password": "from-the-card"})
    remember(known, **on_the_sticker((BOOT / "sticker.html").read_text()), tones=[3100])
    nothing_is_lost(phone, known)
    login = "ssh", "-oStrictHostKeyChecking=no", "-oUserKnownHostsFile=/dev/null", "-oBatchMode=yes"
    assert phone.run(*login, "-i", HERE / "key", f"root@{BOX}", "lifesign --version")
    assert not phone.run(*login, f"root@{BOX}", "lifesign --version", check=False)
    until(lambda: b"north" in phone.ask("api/status", port=8081)[1], 90, 2)
    passed("the card's file has made it a host with a plan, and its key lets only its owner in")


def hand_over(known):
    phone = owner(known)
    assert "FIXED" in run("journalctl", "-u", "lifesign-data") and not phone.reaches(22)
    nothing_is_lost(phone, known)
    archive = zipfile.ZipFile(io.BytesIO(phone.ask("archive.zip")[1]))
    report = phone.ask("report")[1].decode()
    assert archive.testzip() is None and any(name.endswith(".npz") for name in archive.namelist())
    assert all(name in report for name in finds_in(known))
    whole = b"".join(map(archive.read, archive.namelist())) + report.encode()
    assert not any(known[key].encode() in whole for key in ("password", "token"))
    passed(f"after an upgrade and a repair, the hand-over has all {len(finds_in(known))} finds")
    tell(hanging=True)
    Path("/sys/fs/cgroup/init.scope/cgroup.freeze").write_text("1")
    time.sleep(70)
    tell(failure="systemd has hung for 70 s, and the watchdog has not reset the box")
    cut_the_power()


def damaged(known):
    phone, token = Phone(1), os.urandom(10).hex()
    phone.join_the_set_up()
    phone.wait_for_the_page("")
    access = phone.json("api/claim", {"country": "GB", "token": token})
    phone.json("api/switch", {"token": token})
    phone = owner(on_the_sticker(access["sticker"]))
    until(lambda: "nothing is kept" in str(phone.json("api/status").get("problems")))
    passed("with its data partition beyond repair, the box works and says that it keeps nothing")


def main():
    task = json.loads((HERE / "task.json").read_text())
    known = task["known"]
    try:
        if task["step"] == "on_a_pi":
            from pi import on_a_pi as step
        else:
            step = globals()[task["step"]]
            rig.fit_the_hardware()
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
            systemd.sendto(b"READY=1", os.environ.pop("NOTIFY_SOCKET"))
        until(lambda: rig.unit("lifesign-start", "ActiveState") in ("active", "failed"), 300, 1)
        after_renewing(known)
        step(known, *task["arguments"])
        assert not (failed := run("systemctl", "--failed", "--no-legend")), failed
        tell(done=True)
    except Exception:
        units = "-u", "lifesign*", "-u", "analyser", "-u", "NetworkManager", "-u", "ssh"
        journal = run("journalctl", "-o", "short-monotonic", "--no-pager", "-n", 120, *units)
        for line in (*journal.splitlines(), *traceback.format_exc().splitlines()):
            tell(failure=line[:400])
    run("systemctl", "poweroff", "--force")


if __name__ == "__main__":
    sys.exit(main())
