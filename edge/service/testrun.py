"""A self-test on the frames of the running service, which meanwhile does not search."""

import math
import threading
from pathlib import Path

from edge.box import baseline
from edge.box.baseline import Baseline
from edge.box.examination import USUAL_S, WITH_A_PERSON_S, examine, of_an_absent_radar
from edge.box.selftest import Capture, Check
from edge.config import Config
from edge.formats.text import cause
from edge.service.feed import Batch
from edge.words import Words
from hw import Block, Clock, FakeClock, Frame, Radar


class TestRun:
    """`radar` must be made without a baseline, since the test is how a bad one is replaced."""

    def __init__(
        self, config: Config, radar: Radar, clock: Clock, person_m: float | None, path: Path
    ) -> None:
        self._config, self._radar, self._clock, self._path = config, radar, clock, path
        self.person_m, self._seconds = person_m, WITH_A_PERSON_S if person_m else USUAL_S
        self._frames: list[Frame] = []
        self._since_s: float | None = None
        self._lost_before, self.is_listening = 0, True
        self._outcome: tuple[list[Check], Baseline | None] | None = None

    @property
    def left_s(self) -> int:
        heard_s = 0.0 if self._since_s is None else self._clock.now() - self._since_s
        return max(math.ceil(self._seconds - heard_s), 0)

    def take(self, batch: Batch) -> list[Check] | None:
        """Returns the checks once the test is over. A sound radar's baseline is saved by then."""
        if self.is_listening:
            self._listen(batch)
        if self._outcome is None:
            return None
        checks, measured = self._outcome
        return [*checks, self._saved(measured)] if measured else checks

    def _listen(self, batch: Batch) -> None:
        if batch.fault:
            self.is_listening = False
            self._outcome = of_an_absent_radar(batch.fault).of_the_radar, None
        elif self._since_s is not None:
            self._frames += batch.frames
            if not self.left_s:
                self._stop_listening(self._clock.now() - self._since_s)
        elif batch.frames:
            self._since_s, self._lost_before = self._clock.now(), self._radar.lost_frames

    def _stop_listening(self, seconds: float) -> None:
        lost, frames = self._radar.lost_frames - self._lost_before, self._frames
        self.is_listening, self._frames = False, []
        heard = Capture(self._radar.profile, Block.of_frames(frames), seconds, lost)
        # This takes a Pi many seconds, in which the loop must go on feeding the watchdog.
        (thread := threading.Thread(target=self._work_out, args=[heard], daemon=True)).start()
        if isinstance(self._clock, FakeClock):
            thread.join()

    def _work_out(self, heard: Capture) -> None:
        config, radar, measured = self._config, self._radar, None
        try:
            stored_db = baseline.stored_strength_db(config, self._path, config.radar.baseline)
            found = examine(config, radar, heard, self.person_m, stored_db)
            checks = [*found.of_the_radar, *found.of_its_reach]
            if found.is_sound:
                measured = baseline.measure(
                    config, radar, heard, found.strength_db, bool(self.person_m)
                )
        except Exception as error:  # Whatever goes wrong, the box must get back to its search.
            checks = [_not_saved(error)]
        self._outcome = checks, measured

    def _saved(self, measured: Baseline) -> Check:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            baseline.save(self._path, measured)
        except OSError as error:
            return _not_saved(error)
        return Check("baseline", True, Words("finding.saved"))


def _not_saved(error: Exception) -> Check:
    return Check("baseline", False, Words("finding.not_saved", cause=cause(error)))
