"""The sampler's packets, to and from bytes."""

import struct
from binascii import crc32, crc_hqx
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

SYNC, VERSION = b"\xa5\x5a", 1
HEADER = struct.Struct("<2sBBH")
HEADER_BYTES, TRAILER_BYTES = HEADER.size + 2, 4
MAX_PAYLOAD = 8200

PASS_HEADER = struct.Struct("<HHI")  # frame number, pass, microseconds
CONFIGURATION = struct.Struct("<IB")  # millihertz, bits
DESCRIPTION = struct.Struct("<HHBIIiII")


class Kind(IntEnum):
    DESCRIBE = 0x01
    CONFIGURE = 0x02
    START = 0x03
    STOP = 0x04
    DESCRIPTION = 0x81
    ACK = 0x82
    BOOT = 0x83
    PASS = 0x90


class Packet(NamedTuple):
    kind: int
    payload: bytes = b""
    version: int = VERSION


class Description(NamedTuple):
    samples: int
    passes: int
    bits: int
    frame_rate_mhz: int
    interval_fs: int
    delay_ps: int
    carrier_khz: int
    bandwidth_khz: int

    @property
    def pass_samples(self) -> int:
        """The same in every pass, and even, so that 12-bit samples fill whole bytes."""
        return 2 * -(-self.samples // (2 * self.passes))

    @property
    def pass_bytes(self) -> int:
        return PASS_HEADER.size + self.pass_samples * self.bits // 8

    @property
    def baud(self) -> float:
        """What the stream needs of a line with 10 bits to a byte."""
        frame_bytes = self.passes * (HEADER_BYTES + self.pass_bytes + TRAILER_BYTES)
        return 10 * frame_bytes * self.frame_rate_mhz / 1000


def encode(packet: Packet) -> bytes:
    header = HEADER.pack(SYNC, packet.version, packet.kind, len(packet.payload))
    check = crc_hqx(header, 0xFFFF).to_bytes(2, "little")
    return header + check + packet.payload + crc32(packet.payload).to_bytes(4, "little")


class Decoder:
    """Bytes in, packets out. After any damage it looks again from the next byte."""

    def __init__(self) -> None:
        self._rest = b""

    def __call__(self, data: bytes) -> list[Packet]:
        data, at, packets = self._rest + data, 0, []
        while (start := data.find(SYNC, at)) >= 0 and start + HEADER_BYTES <= len(data):
            _, version, kind, length = HEADER.unpack_from(data, start)
            body, at = start + HEADER_BYTES, start + 1
            check = int.from_bytes(data[body - 2 : body], "little")
            if length > MAX_PAYLOAD or crc_hqx(data[start : body - 2], 0xFFFF) != check:
                continue
            if (end := body + length + TRAILER_BYTES) > len(data):
                break
            payload = data[body : body + length]
            if crc32(payload) == int.from_bytes(data[body + length : end], "little"):
                packets.append(Packet(kind, payload, version))
                at = end
        self._rest = data[start if start >= 0 else max(at, len(data) - 1) :]
        return packets


def unpack_samples(data: bytes, bits: int) -> NDArray[Any]:
    """Signed samples as int16."""
    if bits == 16:
        return np.frombuffer(data, "<i2")
    low, middle, high = np.frombuffer(data, np.uint8).reshape(-1, 3).astype(np.uint16).T
    pairs = np.stack([low << 4 | middle << 12, middle & 0xF0 | high << 8], axis=1)
    return pairs.astype(np.int16).ravel() >> 4
