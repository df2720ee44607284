"""A passive buzzer's tone, from the hardware PWM in sysfs."""

from contextlib import suppress
from pathlib import Path

from hw.errors import DeviceError


class Tone:
    def __init__(self, chip: Path, channel: int, hertz: float) -> None:
        """Never waits: just after the export, udev has yet to hand the files over, so try again."""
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
                f"{self._folder} cannot be set up ({error.strerror}): add dtoverlay=pwm-2chan to "
                "/boot/firmware/config.txt, and check indicator.pwm_channel"
            ) from None

    def set(self, on: bool) -> None:
        (self._folder / "enable").write_text(str(int(on)))

    def release(self) -> None:
        """PWM outlives the process, and there is nothing to give back."""
