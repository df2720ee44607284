"""A card, and a virtual box that starts from it. The box has no network device."""

import base64
import json
import re
import shutil
import subprocess
import threading
import time
from pathlib import Path

GUEST = Path(__file__).with_name("guest")
CARD_BYTES = 4 << 30  # QEMU wants a power of two.
BOOT_AT, DATA_AT = 4 << 20, 1 << 30
# systemd takes this unit from the kernel's command line, so the image needs nothing of the check's.
UNIT = """[Unit]
After=systemd-udevd.service
Before=NetworkManager.service lifesign-start.service
[Service]
Type=notify
TimeoutStartSec=infinity
ExecStart=/usr/bin/python3 -B /boot/firmware/rig/steps.py
"""
OPTIONS = (
    "printk.devkmsg=on systemd.show_status=1 systemd.log_color=0 systemd.wants=rig.service "
    "systemd.mask=serial-getty@ttyS0.service systemd.mask=serial-getty@ttyS1.service "
    f"systemd.set_credential_binary=systemd.extra-unit.rig.service:{base64.b64encode(UNIT.encode()).decode()}"
)
# The box runs one instruction in each nanosecond of its own time, however busy this computer is.
COUNTING = ("-icount", "shift=0,sleep=off")
LONGEST_S = 3600


class Failed(Exception):
    pass


class Card:
    """What is done to it here, any computer's card reader could do."""

    def __init__(self, image, folder):
        self.folder, self.path = folder, folder / "card.img"
        folder.mkdir(parents=True)
        with subprocess.Popen(["xz", "-dc", image], stdout=subprocess.PIPE) as unpacking:
            copy = [
                "dd",
                f"of={self.path}",
                "bs=1M",
                "conv=sparse",
                "iflag=fullblock",
                "status=none",
            ]
            subprocess.run(copy, stdin=unpacking.stdout, check=True)
        with self.path.open("r+b") as file:
            file.truncate(CARD_BYTES)
        self.tool("mmd", "::rig")
        self.tool("mcopy", *GUEST.glob("*.py"), "::rig/")

    def tool(self, name, *arguments, **options):
        command = [name, "-i", f"{self.path}@@{BOOT_AT}", *arguments]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, **options).stdout

    def write(self, name, data):
        self.tool("mcopy", "-o", "-", f"::{name}", input=data)

    def read(self, name):
        return self.tool("mcopy", f"::{name}", "-")

    def has(self, name):
        return f"::/{name}\n".encode() in self.tool("mdir", "-b")

    def taken_out(self, name):
        """QEMU does the work of a Pi's firmware, and needs the kernel as a file of its own."""
        (path := self.folder / name).write_bytes(self.read(name))
        return path


class Box:
    def __init__(self, card, is_a_pi=False):
        self.card, self._is_a_pi, self.starts = card, is_a_pi, 0
        self.known = {"card_bytes": CARD_BYTES}

    def _command(self):
        card, options = self.card, f"{self.card.read('cmdline.txt').decode().strip()} {OPTIONS}"
        kernel = "-kernel", card.taken_out("vmlinuz"), "-initrd", card.taken_out("initrd.img")
        common = (
            *COUNTING,
            *kernel,
            "-nic",
            "none",
            "-display",
            "none",
            "-monitor",
            "none",
            "-no-reboot",
        )
        drive = f"file={card.path},format=raw,cache=unsafe,if="
        if not self._is_a_pi:
            machine = "-M", "pc", "-cpu", "Nehalem", "-m", "512", "-nodefaults", "-serial", "stdio"
            devices = "-drive", f"{drive}virtio", "-device", "virtio-rng-pci", "-device", "i6300esb"
            options += " console=ttyS0 mitigations=off"
            return ["qemu-system-x86_64", *machine, *devices, *common, "-append", options]
        # QEMU's Pi has no VideoCore or Bluetooth, and resets as soon as its watchdog is armed.
        missing = "vc4,hci_uart,vchiq,bcm2835_wdt"
        options += f" console=ttyS1,115200 module_blacklist={missing}"
        # All four cores share the one count, so three must idle. Linux has to start them for that:
        # with maxcpus=1 they spin in the boot stub, and an idle second takes QEMU a minute.
        options += " isolcpus=1-3 irqaffinity=0"
        machine = "-M", "raspi3b", "-serial", "null", "-serial", "stdio", "-drive", f"{drive}sd"
        tree = "-dtb", card.taken_out("bcm2837-rpi-3-b.dtb")
        return ["qemu-system-aarch64", *machine, *tree, *common, "-append", options]

    def start(self, step, *arguments, cut_at=None):
        """Run one step, to its end or to a power cut. Returns how it ended.

        `cut_at` is words on the console, and the seconds after them at which the power goes.
        """
        task = {"step": step, "arguments": arguments, "known": self.known}
        self.card.write("rig/task.json", json.dumps(task).encode())
        self.starts += 1
        log, failure, ending = self.card.folder / f"{self.starts:02}-{step}.log", [], "unexpected"
        pipes = {
            "stdin": subprocess.DEVNULL,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.STDOUT,
        }
        with subprocess.Popen(self._command(), **pipes) as qemu, log.open("wb", 0) as saved:
            (patience := threading.Timer(LONGEST_S, qemu.terminate)).start()
            try:
                for line in qemu.stdout:
                    saved.write(line)
                    if cut_at and cut_at[0].encode() in line:
                        time.sleep(cut_at[1])
                        qemu.kill()
                        return "cut"
                    news = _news_in(line)
                    self.known |= news.get("remember", {})
                    failure += [news["failure"]] if "failure" in news else []
                    ending = next(
                        (key for key in ("done", "hanging", "cut") if key in news), ending
                    )
                    if "passed" in news:
                        print(f"ok  {news['passed']}", flush=True)
                    if b"System halted" in line:  # QEMU's Pi cannot switch itself off.
                        break
            finally:
                is_late = not patience.is_alive()
                patience.cancel()
                qemu.kill()
        if failure or is_late:
            raise Failed("\n".join([*failure[-25:], f"the step {step} has failed: see {log}"]))
        return ending


def _news_in(line):
    found = re.search(rb"RIG (\{.*\})", line)
    return json.loads(found[1]) if found else {}


def check_tools():
    tools = {
        "qemu-system-x86_64": "qemu-system-x86",
        "qemu-system-aarch64": "qemu-system-arm",
        "ssh-keygen": "openssh-client",
    }
    if missing := [package for tool, package in tools.items() if not shutil.which(tool)]:
        raise Failed(f"install the tools first: sudo apt install {' '.join(missing)}")
