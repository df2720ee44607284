"""What every step inside the virtual box uses: its voice, its clock, its pins and its plug."""

import json
import subprocess
import time
from pathlib import Path

HERE = Path(__file__).parent
HEADER = Path("/sys/module/header/parameters")
LED, BUZZER, BUTTON = (1 << line for line in (17, 27, 22))


def tell(**news):
    """The kernel has put the line on the console when this returns, so a cut cannot lose it."""
    Path("/dev/kmsg").write_text(f"<0>RIG {json.dumps(news)}\n")


def passed(what):
    tell(passed=what)


def run(*command, check=True):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    assert not (check and done.returncode), f"{command}: {done.stdout}{done.stderr}"
    return done.stdout.strip()


def until(condition, seconds=60, every_s=0.5):
    """Its first true value."""
    end_s = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end_s, f"it never came true in {seconds} s"
        time.sleep(every_s)
    return value


def cut_the_power():
    """The kernel stops at once, and all that it has not yet given to the card is lost."""
    tell(cut=True)
    Path("/proc/sysrq-trigger").write_text("b")


def unit(name, property):
    return run("systemctl", "show", name, "-P", property)


def is_high(line):
    return bool(int((HEADER / "high").read_text()) & line)


def has_a_tone():
    return (HEADER / "tone").read_text().strip() == "Y"


def flashes(is_on, seconds):
    """How many times it came on."""
    count, was_on, end_s = 0, is_on(), time.monotonic() + seconds
    while time.monotonic() < end_s:
        time.sleep(0.02)
        now_on = is_on()
        count, was_on = count + (now_on and not was_on), now_on
    return count


def led_shows_set_up():
    """It blinks two and a half times a second, and no other pattern does."""
    return flashes(lambda: is_high(LED), 6) in (14, 15, 16)


def press_the_button(seconds):
    (HEADER / "shorted").write_text(str(BUTTON))
    time.sleep(seconds)
    (HEADER / "shorted").write_text("0")


def fit_the_hardware():
    """The header, the box's Wi-Fi radio, and a radio for each of two phones."""
    run("insmod", HERE / "header.ko")
    run("modprobe", "mac80211_hwsim", "radios=3")
    for number in (1, 2):
        run("ip", "netns", "add", f"phone{number}")
        run("iw", "phy", f"phy{number}", "set", "netns", "name", f"phone{number}")
