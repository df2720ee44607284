"""What a builder does to the running box from the page: its settings, its aim and its tests."""

import math
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from edge.box import offered
from edge.box.baseline import Baseline
from edge.box.choices import Choices, Proposal
from edge.box.devices import NoRadar, make_indicator
from edge.box.examination import PERSON_M
from edge.box.selftest import Check, of_the_outputs
from edge.config import Config
from edge.detect.pipeline import Pipeline
from edge.formats import tomlfile
from edge.formats.settingsfile import is_there
from edge.formats.typed import typed
from edge.service.console import Console
from edge.service.controls import Controls
from edge.service.edits import Request
from edge.service.feed import Batch
from edge.service.loop import Service
from edge.service.testrun import TestRun
from edge.words import Words
from edge.words.refusal import Refusal, for_the_page
from hw import Clock, Frame, Radar, RadarProfile
from hw.errors import BadSetting, InputError, check_ranges

WATCHED_S = 5.0  # The box's view is made for this long after a phone has asked for it.
AIM_S = 2.0  # The picture for aiming is of this much time.

MakeRadar = Callable[[Config], Radar]


@dataclass(frozen=True, kw_only=True)
class Change:
    """`may_transmit` is the user's word, without which no real radar starts on a new band."""

    settings: dict[str, Any] | None = None
    back_to: Literal["before", "configuration"] | None = None
    may_transmit: bool = False


@dataclass(frozen=True, kw_only=True)
class Test:
    """A `step` of None stops the test that is running."""

    step: Literal["radar", "outputs"] | None
    person_m: float | None = None

    def __post_init__(self) -> None:
        check_ranges(self, person_m=PERSON_M)


def _tested_radar(
    choices: Choices, make: MakeRadar, warn: Callable[[str], None]
) -> tuple[Config, Radar]:
    """The configuration with its baseline, and its radar."""
    if choices.trouble:
        raise choices.trouble
    config = choices.as_tested(warn)
    return config, make(config)


class BuilderControls(Controls):
    """A setting that stops the radar leaves the page up, so that it can be undone there."""

    def __init__(self, service: Service, choices: Choices, make: MakeRadar, clock: Clock) -> None:
        super().__init__(service.scans, service.signals)
        self._service, self.choices, self._make, self._clock = service, choices, make, clock
        self._watched_s = -math.inf
        self.test: TestRun | None = None
        self.checks: list[Check] = []
        self.has_tested_outputs = False
        self.recent: tuple[RadarProfile, deque[Frame]] | None = None
        """The latest frames, while a phone looks."""
        service.divert = self._divert

    @property
    def is_watched(self) -> bool:
        return self._clock.now() - self._watched_s < WATCHED_S

    @property
    def baseline(self) -> Baseline | None:
        with suppress(InputError):
            path = self._service.config.radar.baseline
            return tomlfile.load(path, Baseline) if path else None
        return None

    @property
    def outputs(self) -> Check | None:
        """The result of the outputs' test, once it has played."""
        has_played = self.has_tested_outputs and not self._signals.is_testing
        return of_the_outputs(self._signals.indicator) if has_played else None

    def stop_the_radar(self, error: InputError) -> None:
        self._service.change_radar(self.choices.config, NoRadar(for_the_page(error)))

    def _divert(self, batch: Batch) -> bool:
        self._keep_for_aiming(batch)
        if self.test is None:
            return False
        if (checks := self.test.take(batch)) is not None:
            self.checks = checks
            self._search_again()
        return True

    def _keep_for_aiming(self, batch: Batch) -> None:
        if batch.fault or not self.is_watched:
            self.recent = None
        elif profile := batch.profile:
            if self.recent is None or self.recent[0] != profile:
                self.recent = profile, deque(maxlen=math.ceil(AIM_S * profile.frame_rate_hz))
            self.recent[1].extend(batch.frames)

    def _carry_out(self, request: Request, detector: Pipeline | None, body: Any) -> None:
        match request.action:
            case "look":
                self._watched_s = self._clock.now()
            case "settings":
                self._change(typed(body, Change))
            case "test":
                self._start_test(typed(body, Test))
            case action:
                if self.test and action in ("scan", "site"):
                    self._search_again()
                super()._carry_out(request, detector, body)

    def _change(self, change: Change) -> None:
        choices, before = self.choices, self.choices.config
        proposal, was_in_trouble = self._proposal_for(change), choices.trouble is not None
        config = proposal.config
        is_other_radar = was_in_trouble or _of_the_radar(config) != _of_the_radar(before)
        if is_other_radar and not change.back_to:
            self._make(config)  # This refuses what the driver cannot do, and opens nothing.
            transmission = offered.transmission_of(config)
            if (
                transmission not in (None, offered.transmission_of(before))
                and not change.may_transmit
            ):
                raise BadSetting("it transmits only with may_transmit", "may_transmit", "consent")
        choices.keep(proposal)
        self._service.note_settings(proposal.tables)
        self._service.on_unfit_settings = self.stop_the_radar
        if (config.indicator, config.radar.source) != (before.indicator, before.radar.source):
            self._signals.replace(make_indicator(config, self._clock))
            self.has_tested_outputs = False
        if is_other_radar:
            self.checks = []
            self._search_again()

    def _proposal_for(self, change: Change) -> Proposal:
        if change.back_to == "before":
            return self.choices.undone()
        if change.back_to == "configuration":
            return self.choices.forgotten()
        return self.choices.changed(change.settings)

    def _search_again(self) -> None:
        self.test = self.recent = None
        try:
            self._service.change_radar(*_tested_radar(self.choices, self._make, self._service.warn))
        except InputError as error:
            self.stop_the_radar(error)

    def _start_test(self, wish: Test) -> None:
        config = self.choices.config
        if wish.step == "outputs":
            self._signals.test()
            self.has_tested_outputs = True
        elif wish.step is None:
            if self.test:
                self._search_again()
        elif config.radar.name in ("none", "replay"):
            raise Refusal(Words("refusal.no_radar"))
        else:
            radar, path = self._make(config), self.choices.baseline_path
            self.test, self.checks = TestRun(config, radar, self._clock, wish.person_m, path), []
            self._service.change_radar(config, radar)


def service_for(
    choices: Choices,
    make: MakeRadar,
    clock: Clock,
    console: Console,
    warn: Callable[[str], None],
    is_unattended: bool,
) -> tuple[Service, BuilderControls]:
    """Settings that do not fit the radar raise InputError, if someone at a terminal can mend them.

    Whoever may have only the page gets a fault instead, and mends them there.
    """
    has_used_the_page = choices.chosen.now or choices.trouble or is_there(choices.baseline_path)
    mends_on_the_page = choices.config.web.enabled and (is_unattended or has_used_the_page)
    try:
        config, radar = _tested_radar(choices, make, warn)
    except InputError as error:
        if not mends_on_the_page:
            raise
        config, radar = choices.config, NoRadar(for_the_page(error))
    service = Service(config, radar, make_indicator(config, clock), clock, console)
    service.controls = builder = BuilderControls(service, choices, make, clock)
    service.on_unfit_settings = builder.stop_the_radar if mends_on_the_page else None
    return service, builder


def _of_the_radar(config: Config) -> object:
    return config.radar_facts(), config.detector
