"""A passive buzzer's tone, from the hardware PWM in sysfs."""

import re
from contextlib import suppress
from pathlib import Path

from hw.errors import DeviceError

CHIPS, DEVICE_TREE = Path("/sys/class/pwm"), Path("/sys/firmware/devicetree/base")
HEADER_PINS = (12, 13, 18, 19)  # The PWM can reach these pins of the header.
# How the device of the header's PWM ends on a Pi 5, and on the earlier ones. A Pi has others too.
HEADER_DEVICES = ("1f00098000.pwm", "20c000.pwm")
OVERLAY = "add dtoverlay=pwm-2chan to /boot/firmware/config.txt"


def header_chip() -> Path:
    """Find the header's PWM by its device, because its number changes between kernels."""
    chips = sorted(CHIPS.glob("pwmchip*"))
    found = [chip for chip in chips if (chip / "device").resolve().name.endswith(HEADER_DEVICES)]
    if not found:
        raise DeviceError(f"no PWM of a Pi's header is there: {OVERLAY}, or set indicator.pwm_chip")
    if _has_only_inner_pins(found[0]):
        raise DeviceError(
            "the PWM is wired to the audio jack, and not to the header: use lifesign's card image, "
            f"or an active buzzer, or on Raspberry Pi OS {OVERLAY}"
        )
    return found[0]


def _has_only_inner_pins(chip: Path) -> bool:
    """Whether the device tree shows that the PWM would run and yet stay silent."""
    try:
        groups = _numbers(chip / "device/of_node/pinctrl-0")
        handles = DEVICE_TREE.glob("soc/gpio@*/*/phandle")
        nodes = [handle.parent for handle in handles if _numbers(handle) <= groups]
        pins = {pin for node in nodes for pin in _pins(node)}
    except OSError:
        return False
    return bool(pins) and pins.isdisjoint(HEADER_PINS)


def _pins(group: Path) -> set[int]:
    """A Pi 3's tree gives the pins as numbers. A Pi 4's may name them, in a node of their own."""
    named = (re.findall(rb"gpio(\d+)", path.read_bytes()) for path in group.glob("*/pins"))
    numbered = (_numbers(path) for path in group.glob("brcm,pins"))
    return {int(pin) for pins in (*named, *numbered) for pin in pins}


def _numbers(path: Path) -> set[int]:
    data = path.read_bytes()
    return {int.from_bytes(data[k : k + 4]) for k in range(0, len(data), 4)}


class Tone:
    def __init__(self, chip: Path, channel: int, hertz: float) -> None:
        """This never waits.

        Just after the export udev may still deny access, so try again later.
        """
        self._folder, period_ns = chip / f"pwm{channel}", round(1e9 / hertz)
        try:
            if not self._folder.exists():
                (chip / "export").write_text(str(channel))
            # The kernel refuses a duty cycle above the period, and any while the period is 0.
            with suppress(OSError):
                (self._folder / "duty_cycle").write_text("0")
            (self._folder / "period").write_text(str(period_ns))
            (self._folder / "duty_cycle").write_text(str(period_ns // 2))
            self.set(False)
        except PermissionError:
            raise DeviceError(f"{self._folder} may not be written: join the group gpio") from None
        except OSError as error:
            raise DeviceError(
                f"{self._folder} cannot be set up ({error.strerror}): {OVERLAY}, "
                "and check indicator.pwm_channel"
            ) from None

    def set(self, on: bool) -> None:
        (self._folder / "enable").write_text(str(int(on)))

    def release(self) -> None:
        """There is nothing to release, because a PWM channel outlives the process."""
