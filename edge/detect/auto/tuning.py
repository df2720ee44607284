"""Every threshold of the default method. Each stage explains its own; none is a user's setting."""

from dataclasses import dataclass

from edge.detect.auto.bump import BumpRules
from edge.detect.auto.carrier import CarrierRules
from edge.detect.auto.clean import CleaningRules
from edge.detect.auto.departure import DepartureRules
from edge.detect.auto.history import HistoryRules
from edge.detect.auto.reading import ReadingRules
from edge.detect.auto.schedule import Schedule
from edge.detect.auto.window import WindowRules
from edge.detect.coverage import CoverageRules
from edge.detect.screen import ScreenRules
from edge.detect.track import TrackingRules


@dataclass(frozen=True)
class Tuning:
    screen: ScreenRules = ScreenRules()
    carriers: CarrierRules = CarrierRules()
    cleaning: CleaningRules = CleaningRules()
    coverage: CoverageRules = CoverageRules()
    bump: BumpRules = BumpRules()
    history: HistoryRules = HistoryRules()
    schedule: Schedule = Schedule()
    window: WindowRules = WindowRules()
    reading: ReadingRules = ReadingRules()
    tracking: TrackingRules = TrackingRules()
    departure: DepartureRules = DepartureRules()
