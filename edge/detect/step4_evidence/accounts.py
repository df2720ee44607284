"""Says, for each source, why it is shown as a person, as a mover, or not at all."""

from typing import Literal, NamedTuple

from edge.detect.gate import Gate
from edge.detect.step4_evidence.track import Track, TrackState
from edge.detect.step4_evidence.walks import Place

ShownAs = Literal["person", "mover", "nothing"]
_OF_A_PERSON = {
    TrackState.BREATHING: "its motion is breathing",
    TrackState.PAUSED: "it was confirmed, and has paused",
    TrackState.HIDDEN: "it was confirmed, and its place now only repeats another source's waveform",
}


class Account(NamedTuple):
    """`source` numbers a track, and is None for a burst. The other figures are its latest."""

    source: int | None
    shown_as: ShownAs
    why: str
    range_m: float | None
    snr_db: float
    breaths_per_min: float | None = None
    log_odds: float | None = None
    evidence: float | None = None
    needed: float | None = None


class Seeing(NamedTuple):
    """What the tracker knows of a track, beyond what the track knows itself."""

    gate: Gate
    is_shown: bool
    is_wake: bool
    needed: float


def account_of(track: Track, seeing: Seeing) -> Account:
    shown_as: ShownAs = "person" if track.is_person else "mover"
    return Account(
        source=track.number,
        shown_as=shown_as if seeing.is_shown else "nothing",
        why=_why_shown(track, seeing) if seeing.is_shown else _why_not_shown(track, seeing.gate),
        range_m=seeing.gate.reported_m(track.range_m),
        snr_db=round(track.snr_db, 1),
        breaths_per_min=round(60 * track.hertz, 1),
        log_odds=round(track.last.log_odds, 1),
        evidence=round(track.evidence.total, 1),
        needed=None if track.is_person else seeing.needed,
    )


def account_of_burst(place: Place, gate: Gate) -> Account:
    why = "someone walks" if place.is_walking else "something moved suddenly"
    is_inside, range_m = gate.holds(place.range_m), gate.reported_m(place.range_m)
    if not is_inside:
        return Account(None, "nothing", f"{why}, outside the range gate", range_m, place.snr_db)
    return Account(None, "mover", why, range_m, round(place.snr_db, 1))


def _why_shown(track: Track, seeing: Seeing) -> str:
    if track.is_person:
        return _OF_A_PERSON[track.state]
    if seeing.is_wake:
        return "it may be only the wake of a walk"
    if reason := track.hold or track.last.objection:
        return str(reason.value)
    if track.last.log_odds <= 0:
        return "the breathing model takes its motion for something else"
    return "it looks like breathing, but the evidence is not yet enough"


def _why_not_shown(track: Track, gate: Gate) -> str:
    if not gate.holds(track.range_m):
        return "it lies outside the range gate"
    if track.state is not TrackState.COASTING:
        return "it lies within a body's width of something that is shown, or behind eight movers"
    return "its breathing is no longer seen" if track.id else "the energy test no longer finds it"
