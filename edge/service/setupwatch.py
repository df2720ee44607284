"""The service's part in set-up: the LED that shows it, the button that opens it, and its end."""

from functools import partial
from pathlib import Path

from edge.box import setuplink
from edge.box.setuplink import Wanted
from edge.report import Report
from edge.service.signals import Signals
from edge.service.worker import Worker
from edge.words import Words
from hw import Clock

ASK_AGAIN_S = 30.0


class SetUpWatch:
    name = Words("problem.set_up")

    def __init__(self, folder: Path, signals: Signals, clock: Clock) -> None:
        self._folder, self._signals, self._clock = folder, signals, clock
        self._worker, self._asked_s = Worker("set-up", capacity=1), clock.now() - ASK_AGAIN_S
        signals.can_open_set_up = True

    @property
    def problem(self) -> str | None:
        return self._worker.error

    def publish(self, report: Report) -> None:
        stage, now_s = setuplink.stage_in(self._folder), self._clock.now()
        self._signals.is_in_set_up = stage is not None
        is_over = stage is not None and stage.until_s is not None and now_s > stage.until_s
        if self._signals.wants_set_up.is_set():
            self._signals.wants_set_up.clear()
            self._worker.submit(partial(setuplink.ask, self._folder, Wanted(action="open")))
        elif is_over and now_s - self._asked_s >= ASK_AGAIN_S:
            self._asked_s = now_s
            self._worker.submit(partial(setuplink.ask, self._folder, Wanted(action="close")))


class DamagedCard:
    """Says, for as long as the box runs, that nothing it writes will outlast it."""

    name, problem = Words("problem.card"), Words("problem.no_data")

    def publish(self, report: Report) -> None:
        """There is nothing to publish."""
