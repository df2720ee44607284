"""Goes through the card image as a builder would, in QEMU, and cuts its power twenty times.

`make check-box` builds the images first. The consoles' logs stay in build/check-box.
"""

import argparse
import random
import shutil
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from machine import CARD_BYTES, DATA_AT, Box, Card, Failed, check_tools

ROOT = Path(__file__).parents[2]
WORK = ROOT / "build/check-box"
# Each is a moment in a round of work, and the longest wait after it before the power goes.
MOMENTS = {
    "setting sent": 0.15,
    "setting answered": 0.02,
    "site sent": 0.15,
    "site answered": 0.02,
    "scan answered": 5.0,
    "buzzer": 0.05,
    "life": 40.0,
}
ROUNDS = 13
ON_A_PI = """country = GB
radar.name = librevna
vna.preset = rubble
vna.start_hz = 420 MHz
vna.stop_hz = 780 MHz
vna.power_dbm = 0
vna.antenna_gain_dbi = 6
indicator.pwm_channel = 0
"""
A_HOST = (
    "Password = from-the-card\r\nhost = yes\r\nstation = north\r\nindicator.tone_hz = 3,1 kHz\r\n"
)


def built(architecture, ending):
    if not (found := sorted(ROOT.glob(f"dist/lifesign-*-{architecture}{ending}"))):
        raise Failed(f"there is no image for {architecture}: run make check-box")
    return found[-1]


def expect(ending, wanted):
    if ending != wanted:
        raise Failed(f"a step has ended as {ending}, and not as {wanted}: see {WORK}")


class Check:
    def __init__(self, seed):
        self.rng, self.cuts = random.Random(seed), 0
        self.card = Card(built("amd64", ".img.xz"), WORK / "amd64")
        self.card.write("rig/header.ko", (ROOT / "build/image/header.ko").read_bytes())
        self.box = Box(self.card)

    def cut(self, when, step, *arguments, **options):
        expect(self.box.start(step, *arguments, **options), "cut")
        self.cuts += 1
        print(f"    power cut {self.cuts}: {when}", flush=True)

    def first_start(self):
        for _ in range(2):
            moment = "Starting lifesign-data", self.rng.uniform(0.5, 6)
            self.cut("while the data partition is prepared", "first_start", 0, cut_at=moment)
        self.cut("while the claim is written", "first_start", self.rng.uniform(0, 0.05))
        self.cut("before the phone has switched", "claim", self.rng.uniform(0, 1))
        expect(self.box.start("claim", None), "done")

    def work(self):
        moments = [*MOMENTS, "buzzer", "buzzer"]
        moments += self.rng.choices(list(MOMENTS), k=ROUNDS - len(moments))
        self.rng.shuffle(moments)
        for number, moment in enumerate(moments, 1):
            delay_s = self.rng.uniform(0, MOMENTS[moment])
            self.cut(f"{delay_s:.3f} s after: {moment}", "work", number, moment, delay_s)

    def new_passwords(self):
        for moment in ("writing", "written"):
            self.cut(f"new passwords, {moment}", "renew", moment, self.rng.uniform(0, 0.05))
        expect(self.box.start("button"), "done")

    def files_on_the_card(self):
        card, key = self.card, self.card.folder / "key"
        card.write("lifesign.txt", f"{A_HOST}contry = FR".encode("utf-16"))
        expect(self.box.start("mistake"), "done")
        said = card.read("lifesign-error.txt").decode("utf-8-sig")
        if "line 5: unknown key contry: did you mean country?" not in said:
            raise Failed(f"the mistake is not named: {said}")
        print("ok  a mistake in the card's file changes nothing, and is named beside it")
        subprocess.run(
            ["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", "", "-f", key], check=True
        )
        card.write("lifesign.txt", A_HOST.encode("utf-16"))
        card.write("ssh-key.txt.txt", key.with_suffix(".pub").read_text().encode("utf-8-sig"))
        card.write("rig/key", key.read_bytes())
        moment = "Starting lifesign-start", self.rng.uniform(2, 8)
        self.cut("while the card's file is obeyed", "from_the_card", cut_at=moment)
        expect(self.box.start("from_the_card"), "done")
        if card.has("lifesign-error.txt") or not card.has("lifesign-applied.txt"):
            raise Failed("the card's file was not put aside, or its old mistake is still named")
        card.tool("mdel", "::ssh-key.txt.txt")

    def upgrade_and_hand_over(self):
        card, data = self.card, f"{self.card.path}?offset={DATA_AT}"
        with zipfile.ZipFile(built("amd64", "-upgrade.zip")) as upgrade:
            for name in upgrade.namelist():
                card.write(name, upgrade.read(name))
        # The journal is replayed first, so that it cannot undo the damage.
        subprocess.run(["e2fsck", "-p", data], stdout=subprocess.DEVNULL, check=False)
        for damage in ("sif /lifesign/settings.toml links_count 7", "ssv state 2"):
            subprocess.run(["debugfs", "-w", "-R", damage, data], capture_output=True, check=True)
        expect(self.box.start("hand_over"), "hanging")
        print("ok  the hardware watchdog has reset a system that hung")
        with card.path.open("r+b") as file:
            file.truncate(DATA_AT)
            file.truncate(CARD_BYTES)
        expect(self.box.start("damaged"), "done")


def as_a_builder(seed):
    check = Check(seed)
    check.first_start()
    check.work()
    check.new_passwords()
    check.files_on_the_card()
    check.upgrade_and_hand_over()
    print(f"ok  no find and no setting was lost in {check.cuts} power cuts, with the seed {seed}")


def on_a_pi(_):
    card = Card(built("arm64", ".img.xz"), WORK / "arm64")
    card.write("lifesign.txt", ON_A_PI.encode())
    expect(Box(card, is_a_pi=True).start("on_a_pi"), "done")


def main():
    parts = {"amd64": as_a_builder, "arm64": on_a_pi}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="chooses the moments of the cuts")
    parser.add_argument("--only", choices=parts, help="check only this image")
    options = parser.parse_args()
    wanted = [options.only] if options.only else list(parts)
    try:
        check_tools()
        for name in wanted:
            shutil.rmtree(WORK / name, ignore_errors=True)
        with ThreadPoolExecutor() as threads:
            for future in [threads.submit(parts[name], options.seed) for name in wanted]:
                future.result()
    except Failed as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
