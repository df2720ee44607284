"""An analyser's model as a USB device, which the box reaches through the kernel's real USB stack.

Run as a program, this is the device. `plug` starts that, and `unplug` pulls its cable.
"""

import os
import select
import struct
import sys
import threading
import time
import tty
from contextlib import suppress
from pathlib import Path

from rig import run, until

GADGET, ENDPOINTS = Path("/sys/kernel/config/usb_gadget/analyser"), Path("/run/analyser")
# The device makes the first file when it is ready, and the second when the box first commands it.
READY, COMMANDED = Path("/run/analyser-ready"), Path("/run/analyser-commanded")
HOST = Path("/sys/devices/platform/dummy_hcd.0")
USB_IDS = {"librevna": ("0x1209", "0x4121"), "nanovna": ("0x04b4", "0x0008")}
FUNCTIONS = {"librevna": "ffs.analyser", "nanovna": "acm.analyser"}
# dummy_hcd gives out OUT endpoints in this order, and a LibreVNA's is 1. The last is its IN one.
ADDRESSES = (2, 7, 12, 1, 0x81)
PACKET_BYTES = 64


def plug(kind, person_m=0):
    """Someone sits `person_m` before it in the open, or nobody."""
    run("modprobe", "-a", "libcomposite", "usb_f_fs")
    run("modprobe", "dummy_hcd", "is_high_speed=0")
    function = GADGET / "functions" / FUNCTIONS[kind]
    (GADGET / "configs/only.1").mkdir(parents=True)
    for name, number in zip(("idVendor", "idProduct"), USB_IDS[kind], strict=True):
        (GADGET / name).write_text(number)
    function.mkdir()
    (GADGET / "configs/only.1/function").symlink_to(function)
    if kind == "librevna":
        ENDPOINTS.mkdir(exist_ok=True)
        run("mount", "-t", "functionfs", "analyser", ENDPOINTS)
    # A real analyser has a processor of its own, so its model must not wait for the box's.
    options = "--unit=analyser", "--collect", "--nice=-15", "--setenv=OPENBLAS_NUM_THREADS=1"
    run("systemd-run", *options, sys.executable, "-B", __file__, kind, person_m)
    until(READY.exists, 120)
    (GADGET / "UDC").write_text("dummy_udc.0")
    until(lambda: list(HOST.glob("usb*/*/*:1.0")), every_s=0.05)
    time.sleep(0.5)
    run("udevadm", "settle")


def unplug():
    (GADGET / "UDC").write_text("\n")
    run("systemctl", "kill", "--signal=KILL", "analyser", check=False)
    run("systemctl", "stop", "analyser", check=False)
    run("umount", ENDPOINTS, check=False)
    (GADGET / "configs/only.1/function").unlink()
    for folder in (*GADGET.glob("functions/*"), GADGET / "configs/only.1", GADGET):
        folder.rmdir()
    for mark in (READY, COMMANDED):
        mark.unlink(missing_ok=True)


def be_a_nanovna(model):
    READY.touch()
    until(Path("/dev/ttyGS0").exists)
    port, unsent = os.open("/dev/ttyGS0", os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK), b""
    tty.setraw(port)
    while True:
        if select.select([port], [], [], 0.02)[0]:
            model.receive(os.read(port, 4096))
            COMMANDED.touch()
        unsent += model.transmit()
        with suppress(BlockingIOError):
            unsent = unsent[os.write(port, unsent) :] if unsent else b""


def be_a_librevna(model):
    interface = bytes([9, 4, 0, 0, len(ADDRESSES), 0xFF, 0, 0, 0])
    bulk = b"".join(struct.pack("<BBBBHB", 7, 5, one, 2, PACKET_BYTES, 0) for one in ADDRESSES)
    # These are FunctionFS's descriptors of version 2, for full speed only, and then no strings.
    control = os.open(ENDPOINTS / "ep0", os.O_RDWR)
    head = struct.pack("<IIII", 3, 16 + len(interface + bulk), 1, 1 + len(ADDRESSES))
    os.write(control, head + interface + bulk)
    os.write(control, struct.pack("<IIII", 2, 16, 0, 0))
    commands, data = (os.open(ENDPOINTS / f"ep{number}", os.O_RDWR) for number in (4, 5))
    heard = []

    def listen():
        while True:
            heard.append(os.read(commands, PACKET_BYTES))
            COMMANDED.touch()

    threading.Thread(target=listen, daemon=True).start()
    READY.touch()
    while True:
        while heard:
            model.write(heard.pop(0))
        if transfer := model.read(8192, 0.004):
            os.write(data, transfer)
            if not len(transfer) % PACKET_BYTES:
                os.write(data, b"")


def main(kind, person_m):
    sys.path.insert(0, "/usr/lib/lifesign")
    from hw import Clock
    from hw.mock.librevna import LibreVnaModel
    from hw.mock.nanovna import NanoVnaModel
    from hw.mock.physical import Analyser, Body, InView, PhysicalScene
    from hw.mock.s21 import SweepSimulator

    people = (InView(Body(position_m=(0, 0, -person_m)), person_m),) if person_m else ()
    analyser = Analyser(model="librevna" if kind == "librevna" else "nanovna-plus4")
    scene = PhysicalScene(analyser=analyser, people=people, seconds=1e6, seed=1)
    # Whatever is slow to load is loaded before the plug.
    next(iter(SweepSimulator(scene).blocks()))
    if kind == "librevna":
        be_a_librevna(LibreVnaModel(scene, Clock()))
    else:
        be_a_nanovna(NanoVnaModel(scene, Clock(), "plus4"))


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]))
