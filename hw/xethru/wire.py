"""The module's two kinds of packet, which share one stream."""

import re
import struct
from functools import reduce
from operator import xor

START, END, FLAG = b"\x7d", b"\x7e", b"\x7c"
MARKER = 4 * FLAG
# The fields are A0 12, the content id, the frame counter and the count.
FLOATS = struct.Struct("<2sIII")
FLOAT_DATA = b"\xa0\x12"
DATA_KINDS = (b"\xa0", b"\x50")  # Every long payload starts with one of these bytes.
MAX_PAYLOAD = FLOATS.size + 4 * 2 * 1536
PREAMBLE_BYTES = 9

_OPENING = re.compile(rb"\x7d|\x7c{4}")
_ESCAPED = re.compile(rb"\x7d((?:[^\x7d-\x7f]|\x7f.){0,256})", re.DOTALL)
_WAIT = (0, None)


def encode(payload: bytes) -> bytes:
    """A normal packet: escaped, with a checksum."""
    body = payload + bytes([reduce(xor, START + payload)])
    return START + re.sub(rb"[\x7d-\x7f]", b"\x7f\\g<0>", body) + END


class Decoder:
    """Bytes in, payloads out. After any damage it looks again from the next byte."""

    def __init__(self) -> None:
        self._rest = b""

    def __call__(self, data: bytes) -> list[bytes]:
        data, at, payloads = self._rest + data, 0, []
        while opening := _OPENING.search(data, at):
            at = opening.start()
            size, payload = (_normal if opening[0] == START else _unescaped)(data, at)
            if not size:
                break
            at += size
            if payload:
                payloads.append(payload)
        self._rest = data[at if opening else max(at, len(data) - len(MARKER) + 1) :]
        return payloads


def _normal(data: bytes, at: int) -> tuple[int, bytes | None]:
    """How many bytes to pass, or 0 to wait for more; and the payload, if there is one."""
    match = _ESCAPED.match(data, at)
    assert match
    after = data[match.end() : match.end() + 2]
    if after in (b"", b"\x7f"):
        return _WAIT
    body = re.sub(rb"\x7f(.)", rb"\1", match[1], flags=re.DOTALL)
    if after[:1] == END and not reduce(xor, START + body):
        return match.end() + 1 - at, body[:-1]
    return 1, None


def _unescaped(data: bytes, at: int) -> tuple[int, bytes | None]:
    """Parse a packet without a checksum or an end mark.

    Its length, count and sequel must all fit.
    """
    start = at + PREAMBLE_BYTES
    if start > len(data):
        return _WAIT
    length = int.from_bytes(data[at + 4 : at + 8], "little")
    if length > MAX_PAYLOAD or data[start - 1]:
        return 1, None
    head = data[start : start + min(length, FLOATS.size)]
    if length > FLOATS.size and head[:1] not in (b"", *DATA_KINDS):
        return 1, None
    if (
        len(head) == FLOATS.size
        and head[:2] == FLOAT_DATA
        and length != FLOATS.size + 4 * FLOATS.unpack(head)[3]
    ):
        return 1, None
    end = start + length
    sequel = data[end : end + PREAMBLE_BYTES]
    size, reply = _normal(data, end) if sequel[:1] == START else (1, None)
    if not reply and (not size or len(sequel) < PREAMBLE_BYTES):
        return _WAIT
    # No sample ends in a flag byte. If this one does, a byte was lost, and the flag belongs to the
    # next packet.
    is_whole = reply or (_opens_packet(sequel, data[at + 4 : at + 8]) and data[end - 1] != FLAG[0])
    return (end - at, data[start:end]) if is_whole else (1, None)


def _opens_packet(sequel: bytes, length: bytes) -> bool:
    """Whether a packet starts exactly here, even one with a flag flipped, lost or added."""
    flipped = sequel[:4].count(FLAG) == 3 and sequel[4:8] == length
    lost = sequel.startswith(3 * FLAG + length)
    added = sequel[:1] == FLAG and sequel[:5].count(FLAG) == 4 and sequel[5:9] == length
    return sequel.startswith(MARKER) or flipped or lost or added
