"""Raw frames to folders of short segments: all of them, or those around each detection."""

from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path

from edge.config import BlackBoxSettings
from edge.formats import npz
from edge.report import Report, State
from edge.service.worker import Worker
from edge.storage import PARTIAL, sync_folder
from hw import Block, RadarProfile

SEGMENT_S = 5.0  # the most that a power cut loses
BACKLOG_SEGMENTS = 32


def write_segment(folder: Path, number: int, profile: RadarProfile, block: Block) -> None:
    npz.write(folder / f"segment-{number:08}.npz", profile, [block], len(block.time_s))


class Segmenter:
    """Gathers blocks, and passes them on as one about every SEGMENT_S."""

    def __init__(self, emit: Callable[[Block], None]) -> None:
        self._emit = emit
        self._blocks: list[Block] = []

    def add(self, block: Block) -> None:
        if self._blocks and block.time_s[0] - self._blocks[0].time_s[0] >= SEGMENT_S:
            self.flush()
        self._blocks.append(block)

    def flush(self) -> None:
        blocks, self._blocks = self._blocks, []
        if blocks:
            self._emit(Block.joined(blocks))


class BlackBox:
    """Each spell of `life`, with the time before and after, goes to a numbered folder."""

    def __init__(self, settings: BlackBoxSettings) -> None:
        self._settings = settings
        self.worker = Worker("black box", BACKLOG_SEGMENTS)
        self._segmenter = Segmenter(self._segment)
        self._recent: deque[Block] = deque()
        self._profile: RadarProfile | None = None
        self._until_s: float | None = None
        self._spell = self._number = 0
        self._folders: dict[int, Path] = {}  # only the worker touches this

    def add(self, profile: RadarProfile, block: Block) -> None:
        if profile != self._profile:
            self._segmenter.flush()
            self._recent.clear()
            self._profile, self._until_s = profile, None
        self._segmenter.add(block)

    def report(self, report: Report) -> None:
        if report.state is State.LIFE:
            starting, self._until_s = self._until_s is None, report.time_s + self._settings.after_s
            if starting:
                self._spell, self._number = self._spell + 1, 0
                self._segmenter.flush()
                self._save()
        elif self._until_s is not None and report.time_s > self._until_s:
            self._segmenter.flush()
            self._until_s = None

    def close(self) -> None:
        self._segmenter.flush()
        self.worker.close(0.4)

    def _segment(self, block: Block) -> None:
        self._recent.append(block)
        if self._until_s is not None:
            self._save()
        while (
            self._recent and self._recent[0].time_s[-1] < block.time_s[-1] - self._settings.before_s
        ):
            self._recent.popleft()

    def _save(self) -> None:
        while self._recent and self._profile:
            self._number += 1
            job = partial(self._write, self._spell, self._number, self._profile)
            self.worker.submit(partial(job, self._recent.popleft()))

    def _write(self, spell: int, number: int, profile: RadarProfile, block: Block) -> None:
        root = self._settings.dir
        root.mkdir(parents=True, exist_ok=True)
        folders = sorted(path for path in root.glob("detection-*") if path.name[10:].isdigit())
        if spell not in self._folders:
            latest = int(folders[-1].name[10:]) if folders else 0
            self._folders = {spell: root / f"detection-{latest + 1:06}"}
        folder = self._folders[spell]
        self._make_room(folders, folder, block.frames.nbytes + block.time_s.nbytes + 4096)
        if not folder.exists():
            folder.mkdir()
            sync_folder(root)
        write_segment(folder, number, profile, block)

    def _make_room(self, folders: list[Path], current: Path, size: int) -> None:
        """Delete the oldest segments, and nothing that the black box did not write."""
        if size > self._settings.max_mb * 1e6:
            raise OSError("one segment is larger than black_box.max_mb")
        for folder in folders:
            for torn in folder.glob(f".segment-*{PARTIAL}"):
                torn.unlink()
        sizes = {path: path.stat().st_size for f in folders for path in npz.segments_in(f)}
        excess = sum(sizes.values()) + size - self._settings.max_mb * 1e6
        for path, freed in sizes.items():
            if excess <= 0:
                break
            path.unlink()
            excess -= freed
            if path.parent != current and not any(path.parent.iterdir()):
                path.parent.rmdir()
