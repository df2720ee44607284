"""The two serial decoders, on known bytes and on any bytes."""

import shutil
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hw import FakeClock
from hw.mock import Scene
from hw.mock.xethru import XethruModel
from hw.sampler import wire as sampler
from hw.xethru import driver
from hw.xethru import wire as xethru

ROOT = Path(__file__).parents[2]
ACK = bytes.fromhex("7D 10 6D 7E")
XETHRU_VECTORS = {
    "7D 22 5F 7E": b"\x22",
    "7D 20 13 4E 7E": driver.STOP,
    "7D 20 12 4F 7E": driver.MANUAL,
    "7D 30 10 00 00 00 5D 7E": b"\x30\x10\0\0\0",
    "7D 50 10 10 00 00 00 00 00 A0 41 CC 7E": driver.setting("frame_rate_hz", 20),
    "7D 50 10 10 00 00 00 00 00 00 00 2D 7E": driver.setting("frame_rate_hz", 0),
    "7D 50 10 19 00 00 00 01 25 7E": driver.setting("enable", 1),
    "7D 50 10 11 00 00 00 7F 7E 00 00 00 52 7E": driver.setting("pulses_per_step", 126),
    "7D 50 10 12 00 00 00 50 00 00 00 7F 7F 7E": driver.setting("iterations", 80),
}


def floats(counter, count=6):
    return b"\xa0\x12" + struct.pack(f"<III{count}f", 0, counter, count, *range(count))


def unescaped(payload):
    return b"\x7c" * 4 + struct.pack("<IB", len(payload), 0) + payload


@pytest.mark.parametrize(("text", "payload"), XETHRU_VECTORS.items())
def test_xethru_example_packets(text, payload):
    assert xethru.encode(payload) == bytes.fromhex(text)
    assert xethru.Decoder()(bytes.fromhex(text)) == [payload]


def test_xethru_example_without_escapes():
    data = bytes.fromhex("7C 7C 7C 7C 03 00 00 00 00 01 02 03") + ACK
    assert xethru.Decoder()(data) == [b"\1\2\3", b"\x10"]


def test_the_xethru_model_answers_as_the_module_does():
    model = XethruModel(Scene(), FakeClock())
    assert model.transmit().hex(" ") == "7d 30 10 00 00 00 5d 7e 7d 30 11 00 00 00 5c 7e"

    def answer(data):
        model.receive(data)
        return model.transmit()

    assert answer(xethru.encode(driver.setting("iterations", 16))) != ACK  # not yet in manual mode
    assert answer(xethru.encode(driver.MANUAL)) == ACK
    assert answer(bytes.fromhex("7D 50 10 12 00 00 00 50 00 00 00 7F 7F 7E")) == ACK
    assert answer(bytes.fromhex("7D 20 12 00 7E")) == xethru.encode(b"\x20\2\0\0\0")
    assert answer(xethru.encode(driver.setting("iterations", 15))) != ACK
    assert answer(xethru.encode(driver.setting("frame_rate_hz", 100))) != ACK


def test_the_protocol_pages_examples_are_true():
    examples = [
        sampler.Packet(sampler.Kind.DESCRIBE),
        sampler.Packet(sampler.Kind.CONFIGURE, sampler.CONFIGURATION.pack(29_000, 12)),
        sampler.Packet(sampler.Kind.PASS, sampler.PASS_HEADER.pack(7, 1, 1000) + b"\x23\xe1\xff"),
    ]
    page = (ROOT / "docs/sampler-protocol.md").read_text()
    assert [p for p in examples if sampler.encode(p).hex(" ").upper() not in page] == []
    assert sampler.unpack_samples(b"\x23\xe1\xff", 12).tolist() == [0x123, -2]


def test_the_rescue_radar_fits_in_3_megabaud():
    assert sampler.Description(4092, 66, 16, 29_000, 0, 0, 0, 0).baud < 3e6


WIRES = {
    "sampler": (sampler.Decoder, lambda k: sampler.encode(sampler.Packet(0x90, floats(k)))),
    "xethru": (xethru.Decoder, lambda k: unescaped(floats(k))),
}
PIECES = [b"\xa5\x5a", b"\x7c" * 4, b"\x7c", b"\x7d", b"\x7e", b"\x7f", ACK, b"\xff" * 4, bytes(4)]
PIECES += [encode(1) for _, encode in WIRES.values()]
junk = st.lists(st.binary(max_size=9) | st.sampled_from(PIECES), max_size=30).map(b"".join)


@pytest.mark.parametrize("name", WIRES)
@given(junk, st.lists(st.integers(0, 400)))
def test_any_bytes_decode_the_same_however_they_are_split(name, data, cuts):
    decode, edges = WIRES[name][0](), [0, *sorted(cuts), None]
    in_pieces = [p for k in range(len(edges) - 1) for p in decode(data[edges[k] : edges[k + 1]])]
    assert in_pieces == WIRES[name][0]()(data)


@pytest.mark.parametrize("name", WIRES)
@given(junk)
def test_a_decoder_finds_the_stream_again_after_any_bytes(name, data):
    decoder, encode = WIRES[name]
    stream = b"".join(map(encode, range(2, 400)))
    assert decoder()(data + stream)[-100:] == decoder()(stream)[-100:]


@pytest.mark.parametrize("name", WIRES)
@pytest.mark.parametrize("damage", ["lost", "added", "flipped"])
def test_one_damaged_byte_anywhere_costs_at_most_one_packet(name, damage):
    decoder, encode = WIRES[name]
    stream, size = b"".join(map(encode, range(9))), len(encode(0))
    whole = decoder()(stream)
    for at in range(size, 2 * size):
        middle = {
            "lost": b"",
            "added": b"\x11" + stream[at : at + 1],
            "flipped": bytes([stream[at] ^ 4]),
        }
        seen = decoder()(stream[:at] + middle[damage] + stream[at + 1 :])
        assert sum(packet in seen for packet in whole) >= len(whole) - 1
        if (name, damage) != ("xethru", "flipped"):  # it has no checksum
            assert all(
                packet in whole
                for packet in seen
                if packet[:2] == whole[0][:2] or name == "sampler"
            )


@pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")
@pytest.mark.parametrize("bits", [12, 16])
def test_the_verilog_framer_feeds_the_real_driver(bits, tmp_path):
    from hw.mock.sampler import SamplerModel
    from hw.mock.serial import Cable
    from hw.sampler import SamplerRadar, SamplerSettings

    sources = sorted((ROOT / "fpga").glob("*.v"))
    subprocess.run(
        ["iverilog", f"-Ppass_framer_tb.BITS={bits}", "-o", tmp_path / "tb", *sources], check=True
    )
    text = subprocess.run(
        ["vvp", "-n", tmp_path / "tb"], capture_output=True, text=True, check=True
    ).stdout
    clock, pending = FakeClock(), [bytes.fromhex(text)]
    cable = Cable(SamplerModel(Scene(), clock), clock)
    cable.model._send_frame = lambda *_: None  # the model only shakes hands
    with SamplerRadar(SamplerSettings(bits=bits), clock, cable.open) as radar:
        cable.damage = lambda _: pending.pop() if pending else b""
        frames = [radar.read(1) for _ in range(3)]
    for number, frame in enumerate(frames):
        half = 2 ** (bits - 1)
        expected = (37 * np.arange(4092) - 1000 * number - 2000 + half) % (2 * half) - half
        np.testing.assert_array_equal(frame.samples, expected)
        assert frame.time_s == pytest.approx(0.034483 * number)
    assert radar.lost_frames == 0
