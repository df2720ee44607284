"""How much a file may hold. docs/recordings.md lists these."""

from contextlib import suppress
from pathlib import Path

from hw import InputError

# This is over an hour of the largest radar's frames. A folder of segments may be any length.
MAX_BYTES = 2 * 2**30
MAX_FRAMES = 20_000_000
CHUNK_BYTES = 2**20
MEMORY_SHARE = 0.7  # A reader may take this share of the free memory.


def check_size(size: int, what: str = "it holds") -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{what} {size / 2**30:,.1f} GiB, past the limit of {MAX_BYTES // 2**30} GiB a file: "
            "split it, or check that it is not damaged"
        )


def check_count(frames: int) -> None:
    """Refuse too many frames. Their times are all held in memory, in a few copies."""
    if frames > MAX_FRAMES:
        raise InputError(f"{frames:,} frames is past the limit of {MAX_FRAMES:,} a file: split it")
    check_memory(48 * frames)


def check_memory(size: int) -> None:
    """Refuse what would not fit in memory. Linux would kill the process without a message."""
    if size > 16 * CHUNK_BYTES and size > MEMORY_SHARE * (free := free_memory()):
        raise InputError(
            f"reading it takes {size / 1e6:,.0f} MB, and {free / 1e6:,.0f} MB are free: "
            "split it, or run lifesign convert on a larger machine"
        )


def free_memory() -> float:
    """The least that the machine and this process's control group allow; infinite if unknown."""
    free = float("inf")
    with suppress(OSError, ValueError, IndexError):
        free = 1024 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0])
        group = Path("/proc/self/cgroup").read_text().split("0::/")[1].strip()
        free = min(free, int(Path("/sys/fs/cgroup", group, "memory.max").read_text()))
    return free
