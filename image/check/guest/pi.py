"""The Pi's own image on an emulated Pi 3: its header, a find, and the instructions that it takes.

QEMU runs one instruction in each nanosecond of this box's time, so its processor time is a count.
"""

import sys
import time
from pathlib import Path

import analyser
from rig import passed, run, unit, until

PERSON_M = 2.0
COUNTED_S = 60
# This is a fifth of one core at 1 GHz, which does half an instruction in each cycle.
MOST_A_SECOND = 100e6
# Such a core does this much in one of the three seconds for which the service can queue frames.
MOST_AN_UPDATE = 500e6
USAGE = Path("/sys/fs/cgroup/system.slice/lifesign.service/cpu.stat")
CONFIG, STATE = Path("/etc/lifesign/config.toml"), Path("/var/lib/lifesign")
# No virtual device is an NVA6100. So its driver is counted on a tape, and the rest on a replay.
REPLAY = f"""[radar]
name = "replay"
recording = "{STATE}/nva6100"
[black_box]
enabled = true
[web]
enabled = true
"""
DRIVER = """import sys
sys.path.insert(0, "/usr/lib/lifesign")
from edge.study.bench_readout import nva6100_share
print(1e9 * nva6100_share())
"""
# The scene lasts until the long window has been searched at its full length.
UPDATE = """import sys, time
sys.path.insert(0, "/usr/lib/lifesign")
from edge.detect.detector import Detector
from edge.study.bench_pipeline import three_people
from hw.mock import Simulator
simulator = Simulator(three_people("nva6100", 330))
detector, longest_ns = Detector(simulator.profile), 0
for block in simulator.blocks():
    start_ns = time.process_time_ns()
    detector.push(block.frames, block.time_s)
    longest_ns = max(longest_ns, time.process_time_ns() - start_ns)
print(longest_ns)
"""


def status():
    return unit("lifesign", "StatusText")


def shows_life():
    return status().removeprefix("REPLAY ").removeprefix("SIMULATED ").startswith("life ")


def instructions_a_second():
    """Those of the whole service, its page's process, and the kernel's work for them."""

    def used_ns():
        return 1000 * int(USAGE.read_text().split()[1])

    until(shows_life, 180, 2)
    before = used_ns()
    time.sleep(COUNTED_S)
    count = (used_ns() - before) / COUNTED_S
    assert shows_life(), status()
    return count


def report(radar, count):
    passed(f"{radar} takes {count / 1e6:.0f} million instructions a second, and shows: {status()}")
    return count


def on_a_pi(known):
    pins = next(Path("/sys/kernel/debug/pinctrl").glob("*200000.gpio*/pinmux-pins")).read_text()
    owners = dict(line.split(": ", 1) for line in pins.splitlines() if line.startswith("pin "))
    assert "pwm" in owners["pin 18 (gpio18)"] and "spi" in owners["pin 11 (gpio11)"], pins
    assert Path("/dev/spidev0.0").exists()
    analyser.plug("librevna", PERSON_M)
    counts = [report("a LibreVNA on USB", instructions_a_second())]
    assert Path("/sys/class/pwm/pwmchip0/pwm0/period").read_text().strip() == "370370"
    passed("SPI and the PWM are on the header, and the service has set the buzzer's tone")
    run("systemctl", "stop", "lifesign")
    analyser.unplug()
    settings = STATE / "settings.toml"
    settings.write_text(settings.read_text().replace("librevna", "nanovna"))
    analyser.plug("nanovna", PERSON_M)
    run("systemctl", "start", "lifesign")
    counts.append(report("a NanoVNA Plus4 on USB", instructions_a_second()))
    run("systemctl", "stop", "lifesign")
    analyser.unplug()
    settings.unlink()
    recording = (
        "--radar",
        "mock-nva6100",
        "--fast",
        "--seconds",
        30 + COUNTED_S,
        "--log-dir",
        "/tmp",
    )
    run("lifesign", "record", STATE / "nva6100", *recording)
    driver = float(run(sys.executable, "-c", DRIVER))
    CONFIG.write_text(REPLAY)
    run("systemctl", "start", "lifesign")
    counts.append(
        report(
            f"an NVA6100, with {driver / 1e6:.0f} for its driver,", driver + instructions_a_second()
        )
    )
    assert max(counts) <= MOST_A_SECOND, counts
    run("systemctl", "stop", "lifesign")
    longest = float(run(sys.executable, "-c", UPDATE))
    assert longest <= MOST_AN_UPDATE, longest
    passed(f"the detector's costliest second takes {longest / 1e6:.0f} million instructions")
