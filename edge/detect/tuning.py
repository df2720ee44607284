"""Every threshold of the default method. Each stage explains its own; none is a user's setting."""

from dataclasses import dataclass

from edge.detect.step1_condition.carriers import CarrierRules
from edge.detect.step1_condition.cells import CleaningRules
from edge.detect.step1_condition.screen import ScreenRules
from edge.detect.step2_background.moves import BumpRules
from edge.detect.step3_sources.history import HistoryRules
from edge.detect.step3_sources.schedule import Schedule
from edge.detect.step3_sources.window import WindowRules
from edge.detect.step4_evidence.departure import DepartureRules
from edge.detect.step4_evidence.reading import ReadingRules
from edge.detect.step4_evidence.track import TrackingRules
from edge.detect.step6_verdict.coverage import CoverageRules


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
