"""Finds the radars that are plugged in. It starts none of them, and sends nothing over USB."""

from contextlib import closing, suppress
from pathlib import Path

from edge.config import Config, RadarName
from hw import DeviceError
from hw.nva6100.bus import Bus, open_spidev
from hw.nva6100.registers import CHIP_ID
from hw.vna import nanovna, usblink
from hw.xethru import driver as xethru

USB = Path("/sys/bus/usb/devices")
# A LiteVNA has the NanoVNA's id, and the same driver. A sampler is known only by its FTDI bridge.
USB_IDS: dict[RadarName, set[tuple[int, int]]] = {
    "librevna": usblink.USB_IDS,
    "nanovna": nanovna.USB_IDS,
    "xethru": xethru.USB_IDS,
    "sampler": {(0x0403, 0x6010), (0x0403, 0x6014)},
}


def plugged_in(config: Config) -> list[RadarName]:
    """The SPI bus is left alone while the NVA6100's driver has it."""
    present = _usb_ids()
    found = [name for name, ids in USB_IDS.items() if ids & present]
    if config.radar.name != "nva6100" and _has_an_nva6100(config):
        found.append("nva6100")
    return found


def _usb_ids() -> set[tuple[int, int]]:
    present = set()
    for vendor in USB.glob("*/idVendor"):
        with suppress(OSError, ValueError):  # It may have been unplugged meanwhile.
            product = vendor.with_name("idProduct")
            present.add((int(vendor.read_text(), 16), int(product.read_text(), 16)))
    return present


def _has_an_nva6100(config: Config) -> bool:
    settings = config.nva6100
    with suppress(DeviceError), closing(Bus(settings.device, settings.spi_hz, open_spidev)) as bus:
        return bus.read("chip_id") == CHIP_ID
    return False
