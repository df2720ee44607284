"""The LibreVNA's two bulk endpoints, through pyusb, with the mend for each way that they fail."""

import errno
from array import array
from contextlib import suppress
from importlib import import_module
from typing import Any, Protocol

from hw.errors import DeviceError

USB_IDS = {(0x1209, 0x4121), (0x0483, 0x4121), (0x0483, 0x564E)}
# The LibreVNA's processor is an STM32, and every STM32's bootloader has this id.
BOOTLOADER_ID = (0x0483, 0xDF11)
INTERFACE, COMMANDS, DATA = 0, 0x01, 0x81
READ_BYTES = 8192  # This is more than the device can hold, and a multiple of the endpoint's 64.
WRITE_MS = 200

MENDS = {
    errno.EACCES: "may not be opened: install lifesign's udev rules, add this user to the group "
    "plugdev, and log in again",
    errno.EBUSY: "is held by another program: stop the lifesign service, or the LibreVNA GUI",
    errno.ENODEV: "was unplugged, or lost power: check its cable, and feed it through its own jack",
}


class Link(Protocol):
    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float) -> bytes:
        """The next transfer, or nothing if none came in time."""

    def close(self) -> None: ...


class UsbLink:
    """The one LibreVNA on USB. `backend` stands in for libusb, as pyusb allows."""

    def __init__(self, backend: object = None) -> None:
        try:
            self._core, self._util = import_module("usb.core"), import_module("usb.util")
        except ImportError:
            raise DeviceError("a LibreVNA needs pyusb: pip install pyusb") from None
        self._buffer = array("B", bytes(READ_BYTES))
        try:
            self._device = self._find(backend)
        except OSError as error:
            raise _failure(error) from None
        try:
            self._util.claim_interface(self._device, INTERFACE)
        except OSError as error:
            self.close()
            raise _failure(error) from None

    def write(self, data: bytes) -> None:
        try:
            self._device.write(COMMANDS, data, WRITE_MS)
        except OSError as error:
            raise _failure(error) from None

    def read(self, timeout_s: float) -> bytes:
        try:  # To libusb, a timeout of zero means no limit.
            count = self._device.read(DATA, self._buffer, max(round(1000 * timeout_s), 1))
        except self._core.USBTimeoutError:
            return b""
        except OSError as error:
            raise _failure(error) from None
        return memoryview(self._buffer)[:count].tobytes()

    def close(self) -> None:
        with suppress(OSError):
            self._util.dispose_resources(self._device)

    def _find(self, backend: object) -> Any:
        try:
            devices = list(self._core.find(find_all=True, backend=backend))
        except self._core.NoBackendError:
            raise DeviceError(
                "libusb is missing or cannot start: install libusb-1.0-0, "
                "and allow AF_NETLINK in a unit of your own"
            ) from None
        ours = [one for one in devices if (one.idVendor, one.idProduct) in USB_IDS]
        if len(ours) == 1:
            return ours[0]
        if ours:
            raise DeviceError(f"{len(ours)} LibreVNAs are on USB: unplug all but one")
        if any((one.idVendor, one.idProduct) == BOOTLOADER_ID for one in devices):
            raise DeviceError(
                "no LibreVNA is on USB, but a device is in its bootloader: "
                "switch the LibreVNA off and on, or flash its firmware again"
            )
        raise DeviceError("no LibreVNA is on USB: plug it in, and check its power")


def _failure(error: OSError) -> DeviceError:
    mend = MENDS.get(error.errno or 0, f"stopped working ({error}): check its cable and its power")
    return DeviceError(f"the LibreVNA {mend}")
