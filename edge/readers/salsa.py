"""The FrameLogger files of Salsa boards, which carry an NVA6100 or an X2."""

import struct

import numpy as np

from edge.formats.limits import check_size
from edge.readers.file import File
from edge.readers.source import Source
from edge.readers.steps.records import Records
from hw import InputError
from hw.nva6100.registers import GENERATORS
from hw.profile import range_step_m

MAGIC = b"\xa2\x00\xfe\xfe"
BANDS = {10: "medium", 11: "low"}  # Board 10 is the Cayenne, and board 11 is the Chipotle.
X2_SAMPLING_HZ = 39e9


def fits(file: File) -> bool:
    return file.head.startswith(MAGIC)


def read(file: File) -> Source:
    """The extended FrameLogger layout. Counters are linear in voltage, and serve as they are."""
    path, head = file.path, file.head
    board, sampling_hz, speed = struct.unpack_from("<idi", head, 24)
    if board in BANDS:
        _, carrier_hz, bandwidth_hz = GENERATORS[BANDS[board], ("slow", "nominal", "fast")[speed]]
        facts, at = (
            {
                "range_step_m": range_step_m(sampling_hz or np.inf),
                "carrier_hz": carrier_hz,
                "bandwidth_hz": bandwidth_hz,
            },
            48,
        )
    elif board == 2:  # This is an X2, whose stored sampling rate is wrong.
        facts, at = (
            {
                "range_step_m": range_step_m(X2_SAMPLING_HZ),
                "range_start_m": struct.unpack_from("<f", head, 36)[0],
            },
            44,
        )
    else:
        raise InputError(
            "it is a Salsa file without frame times: record with the extended FrameLogger"
        )
    samples, frames, _, facts["frame_rate_hz"] = struct.unpack_from("<IIII", head, at)
    check_size(frames * (8 + 4 * samples), "its header claims")
    records = Records(path, at + 16 + 8 * frames, [("data", "<u4", (samples,))], frames)
    count, chunks, notes = records.count, records.chunks, records.notes
    time_s = np.fromfile(path, "<f8", count, offset=at + 16)
    return Source(
        "salsa",
        (count, samples),
        np.dtype("<u4"),
        lambda: (c["data"] for c in chunks()),
        facts,
        time_s,
        tuple(notes),
    )
