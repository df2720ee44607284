"""One source, followed from window to window, and the rules for following it."""

import math
from collections import deque
from dataclasses import dataclass
from enum import Enum, auto
from statistics import median, median_low

from edge.detect.sighting import Sighting
from edge.detect.step5_ledger import Followed
from edge.detect.view import Trace
from edge.report import Person


@dataclass(frozen=True)
class TrackingRules:
    """Times are in seconds."""

    gate_m: float = 0.4
    gate_widths: float = 2.5
    """A sighting within a body's width or an echo's of a track may be that track."""
    recent_s: float = 8.0
    """A track's range and strength are medians over this."""
    confirm_odds: float = 2.6
    """Log odds of breathing that confirm a person."""
    late_s: tuple[float, float] = (30.0, 60.0)
    late_odds: float = 3.2
    """Over this span of watching a mover, they rise to this: with every look, sway gets another
    chance to pass."""
    sure_odds: float = 5.0
    """A sighting with these counts twice."""
    passes: int = 2
    further_passes: int = 4
    """Sightings in a row that confirm the first person, and anyone further."""
    further_window_s: float = 20.0
    """In a shorter window, anyone further could not be told from an echo of the first."""
    likeness: float = 0.7
    """Of two signatures, from which they are one source's wherever its first arrival seems."""
    pause_s: float = 8.0
    pause_breaths: float = 1.6
    """No breath for both of these is a pause."""
    longest_pause_s: float = 60.0
    """After it, breathing has stopped, and only the ledger keeps the person. Apnoeas in sleep and
    in Cheyne-Stokes breathing are shorter."""
    shallow_share: float = 0.07
    pulse_hz: float = 45 / 60
    """Under this share of a person's power and above this rate, what goes on is their heartbeat."""
    unsteady_s: float = 90.0
    """Motion that does not look like breathing holds a person for no longer."""
    merged_s: float = 20.0
    """Nor does an echo that follows someone else's waveform."""
    merged_share: float = 0.25
    """Of a person's power, which that echo must have in their cell."""
    moved_m: float = 1.0
    """A person who pauses, as breathing starts within this, has shifted."""
    mover_s: float = 6.0
    """A mover outlasts its last sighting by this, so that a faint one does not flicker."""
    most_movers: int = 8
    walk_m: float = 0.45
    """A burst that travels this far is someone walking."""
    start_m: float = 0.5
    """They may be this far on their way before the burst shows."""
    walker_s: float = 15.0
    twitch_s: float = 50.0
    """For how long a walker's last place is shown, and a burst in one place."""
    left_s: float = 12.0
    """Someone may have left once their place has been still for this long after a walk from it."""
    ended_s: float = 3.0
    """A walk has ended once it has not shown for this long."""
    path_m: float = 1.5
    """A walker's Doppler leaves the band, so they also stir places this far off their path."""
    wake_db: float = 25.0
    wake_below_db: float = 25.0
    """What is left of a walk that was cut out is fainter than the first of these, or is the second
    below the walk."""
    leak_below_db: float = 60.0
    """Away from its path, a walk leaks through the jitter fit at least this far below itself."""
    wake_s: float = 25.0
    """Either shows as a mover for up to this long after the walk has left the window."""
    searching_s: float = 40.0
    """A new mover is read every second for this long."""
    heart_gate_hz: float = 4 / 60
    heart_readings: int = 2
    """That must agree within the gate."""
    doubt_odds: float = 1.5
    """Confidence is the logistic of the best log odds less this, as the best of many flatters."""


class Standing(Enum):
    MOVER = auto()  # it moves, and is not a confirmed person, or is one no longer
    PERSON = auto()


class Interest(Enum):
    """Whether something awaits confirming: a new mover, an older one, or none."""

    NEW = auto()
    MOVER = auto()
    NONE = auto()


class Track:
    """Its times stand still while the box cannot see: a gap in the frames is no pause."""

    def __init__(self, first: Sighting, rules: TrackingRules) -> None:
        self._rules = rules
        self.id = 0  # until it is confirmed; the ledger gives the person an id of its own
        self.standing = Standing.MOVER
        self.recent = deque([first])
        self.first_s = self.sighted_s = first.time_s
        self.breath_s = -math.inf  # when it last took a breath
        self.active_s = -math.inf  # when it last moved at all
        self.rhythm_s = -math.inf  # when it last looked like breathing
        self.ended_s = -math.inf  # `active_s` by the detector's own time, for telling the rescuer
        self.hertz, self.power = first.hertz, first.power
        self.needs_s = _needs_s(first)
        self.rates: deque[float] = deque(maxlen=3)
        self.log_odds = -math.inf  # the best of late
        self.passes = 0  # how many sightings in a row would confirm it
        self.is_merged = False  # whether another source has taken over its cell
        self.hearts: deque[float | None] = deque(maxlen=5)
        self.trace: Trace | None = None
        self.gated_m: float | None = None  # where this person last was within the range gate

    @property
    def last(self) -> Sighting:
        return self.recent[-1]

    @property
    def range_m(self) -> float:
        return median(sighting.range_m for sighting in self.recent)

    @property
    def snr_db(self) -> float:
        return median(sighting.snr_db for sighting in self.recent)

    def is_paused(self, now_s: float) -> bool:
        rules = self._rules
        limit_s = max(rules.pause_s, rules.pause_breaths / self.hertz)
        return now_s - self.active_s > limit_s + max(self.last.next_s - rules.mover_s, 0)

    def is_moving(self, now_s: float) -> bool:
        """Whether it shows as a mover."""
        rules = self._rules
        is_recent = now_s - self.sighted_s <= rules.mover_s + self.last.next_s
        if self.id and not self.is_merged:  # once a person, they get a person's pause
            is_recent |= not self.has_stopped(now_s)
        return is_recent and self.standing is not Standing.PERSON

    def is_forgotten(self, now_s: float) -> bool:
        """A person's track lasts while their heartbeat is sighted, or that would be an infant."""
        is_unsighted = now_s - self.sighted_s > self._rules.searching_s + self.last.next_s
        return is_unsighted and (not self.id or self.has_stopped(now_s))

    def has_stopped(self, now_s: float) -> bool:
        return now_s - self.active_s > self._rules.pause_s + self._rules.longest_pause_s

    def follow(self, sighting: Sighting) -> None:
        rules = self._rules
        if sighting is not self.last:
            self.recent.append(sighting)
        while self.recent[0].time_s < sighting.time_s - rules.recent_s:
            self.recent.popleft()
        self.sighted_s, self.is_merged = sighting.time_s, False
        if self.id and sighting.power < rules.shallow_share * self.power:
            is_pulse = sighting.hertz > max(rules.pulse_hz, 1.4 * self.hertz)
            if is_pulse or sighting.log_odds < rules.confirm_odds:
                return
        if sighting.time_s - sighting.moved_s > rules.pause_s + sighting.next_s and self.id:
            return  # as the last breaths leave the window, their time is told ever worse
        self.moved(sighting.moved_s)
        if sighting.log_odds > 0:
            self.breath_s = max(self.breath_s, sighting.moved_s)
        if sighting.time_s - sighting.moved_s <= 2 and (sighting.log_odds > 0 or not self.id):
            self.rates.append(sighting.hertz)
            self.hertz, self.needs_s = median_low(self.rates), _needs_s(sighting)
            self.power = sighting.power if not self.id else self.power**0.9 * sighting.power**0.1

    def look_among(self, sightings: list[Sighting]) -> None:
        """A person who was not sighted may have been taken for the echo of another source."""
        for other in sightings:
            echo = 0.0 if other.echoes is None else other.echoes[self.last.cell]
            if echo > self._rules.merged_share * self.power and not self.is_paused(other.moved_s):
                self.is_merged = True
                self.moved(other.moved_s)

    def moved(self, time_s: float) -> None:
        if time_s > self.active_s:
            self.active_s = self.ended_s = time_s

    def wait(self, seconds: float) -> None:
        self.sighted_s += seconds
        self.breath_s += seconds
        self.active_s += seconds
        self.rhythm_s += seconds

    def as_followed(self, range_m: float | None, now_s: float) -> Followed:
        chance = 1 / (1 + math.exp(self._rules.doubt_odds - self.log_odds))
        person = Person(
            id=self.id,
            range_m=range_m,
            breaths_per_min=round(60 * self.hertz, 1),
            heart_bpm=self._heart_bpm(),
            confidence=round(min(chance, 0.99), 2),
            snr_db=round(self.snr_db, 1),
            paused=self.is_paused(now_s),
        )
        return Followed(person, self.ended_s, self.needs_s)

    def _heart_bpm(self) -> float | None:
        """The recent readings' median, if enough of them agree with it."""
        readings = [hertz for hertz in self.hearts if hertz]
        middle = median(readings) if readings else 0.0
        agreeing = sum(abs(hertz - middle) <= self._rules.heart_gate_hz for hertz in readings)
        return round(60 * middle, 1) if agreeing >= self._rules.heart_readings else None


def _needs_s(sighting: Sighting) -> float:
    """The listening that it takes to show, which is no more than it has just taken."""
    return min(sighting.needs_s, sighting.window_s - 1)
