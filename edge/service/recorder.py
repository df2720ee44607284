"""Writes raw frames to folders of short segments: all frames, or those around each detection."""

from collections import deque
from functools import partial
from pathlib import Path

from edge.config import BlackBoxSettings
from edge.formats import npz
from edge.formats.storage import PARTIAL, sync_folder
from edge.report import Report, State
from edge.service.worker import Worker
from hw import Block, RadarProfile

SEGMENT_S = 5.0  # A power cut loses at most this much.
BACKLOG_SEGMENTS = 32
_PREFIX = "detection-"


class Recorder:
    """Keeps every frame."""

    name = "the recording"
    patience_s = 30.0  # At the end, it waits this long for the disk.

    def __init__(self, folder: Path) -> None:
        self.worker = Worker(self.name, BACKLOG_SEGMENTS)
        self.segments, self.is_simulated = 0, False
        self._root = folder
        self._profile: RadarProfile | None = None
        self._blocks: list[Block] = []

    def add(self, profile: RadarProfile, block: Block) -> None:
        if self._blocks and (
            profile != self._profile or block.time_s[0] - self._blocks[0].time_s[0] >= SEGMENT_S
        ):
            self._cut()
        self._profile = profile
        self._blocks.append(block)

    def report(self, report: Report) -> None:
        pass

    def close(self) -> None:
        self._cut()
        self.worker.close(self.patience_s)

    def _cut(self) -> None:
        blocks, self._blocks = self._blocks, []
        if blocks and self._profile:
            self._keep(self._profile, Block.joined(blocks))

    def _keep(self, profile: RadarProfile, block: Block) -> None:
        self.segments += 1
        self.worker.submit(partial(self._write, self._root, self.segments, profile, block))

    def _write(self, folder: Path, number: int, profile: RadarProfile, block: Block) -> None:
        if not folder.exists():
            folder.mkdir(parents=True)
            sync_folder(folder.parent)
        path = folder / f"segment-{number:08}.npz"
        npz.write(path, profile, [block], len(block.time_s), is_simulated=self.is_simulated)


class BlackBox(Recorder):
    """Each spell of `life`, with the time before and after, goes to a numbered folder."""

    name = "the black box"
    patience_s = 0.4  # The service must stop promptly.

    def __init__(self, settings: BlackBoxSettings) -> None:
        super().__init__(settings.dir)
        self._settings = settings
        self._recent: deque[tuple[RadarProfile, Block]] = deque()
        self._until_s: float | None = None
        self._spell = 0
        self._folders: dict[int, Path] = {}  # Only the worker uses this.

    def report(self, report: Report) -> None:
        if report.state is State.LIFE:
            is_new, self._until_s = self._until_s is None, report.time_s + self._settings.after_s
            if is_new:
                self._spell, self.segments = self._spell + 1, 0
                self._cut()
        elif self._until_s is not None and report.time_s > self._until_s:
            self._cut()
            self._until_s = None

    def _keep(self, profile: RadarProfile, block: Block) -> None:
        recent = self._recent
        recent.append((profile, block))
        while recent[0][1].time_s[-1] < block.time_s[-1] - self._settings.before_s:
            recent.popleft()
        while recent and self._until_s is not None:
            self.segments += 1
            self.worker.submit(partial(self._store, self._spell, self.segments, *recent.popleft()))

    def _store(self, spell: int, number: int, profile: RadarProfile, block: Block) -> None:
        folders = sorted(self._root.glob(_PREFIX + "[0-9]" * 6))
        if spell not in self._folders:
            latest = int(folders[-1].name.removeprefix(_PREFIX)) if folders else 0
            self._folders = {spell: self._root / f"{_PREFIX}{latest + 1:06}"}
        self._make_room(folders, block.frames.nbytes + block.time_s.nbytes + 4096)
        self._write(self._folders[spell], number, profile, block)

    def _make_room(self, folders: list[Path], size: int) -> None:
        """Delete the oldest segments, and nothing that the black box did not write."""
        if size > self._settings.max_mb * 1e6:
            raise OSError("one segment is larger than black_box.max_mb")
        sizes = {path: path.stat().st_size for f in folders for path in npz.segments_in(f)}
        excess = sum(sizes.values()) + size - self._settings.max_mb * 1e6
        for path, freed in sizes.items():
            if excess > 0:
                path.unlink()
                excess -= freed
        for folder in folders:
            for torn in folder.glob(f".segment-*{PARTIAL}"):
                torn.unlink()
            if not any(folder.iterdir()):
                folder.rmdir()
