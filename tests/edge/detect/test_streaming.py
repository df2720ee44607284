"""The parts of the default method that run every second, each against known truth."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from edge.detect.engine import Pace
from edge.detect.sighting import Objection, Sighting
from edge.detect.step1_condition.averaging import Averager
from edge.detect.step1_condition.glitches import GlitchFilter, GlitchRules
from edge.detect.step2_background.model import ERRORS, Background, BackgroundRules
from edge.detect.step3_sources.follow import Follower, FollowingRules, Projection
from edge.detect.step3_sources.schedule import Attention, Schedule, Timetable
from edge.detect.step3_sources.watch import Watch, WatchRules
from edge.detect.step4_evidence.evidence import Evidence, EvidenceRules
from edge.detect.step4_evidence.track import Track, TrackingRules
from hw import Block, RadarProfile

RATE_HZ, CELLS = 10, np.arange(60)
PROFILE = RadarProfile(frame_rate_hz=RATE_HZ, samples=60, range_step_m=0.1, iq=True)
TIME_S = np.arange(60 * RATE_HZ) / RATE_HZ


def noise(seed=0, cells=60):
    return np.random.default_rng(seed).standard_normal((len(TIME_S), 2 * cells), "f").view("F")


def room(late=0.0):
    """Twenty still echoes, which come this many cells late."""
    rng = np.random.default_rng(1)
    places, sizes = rng.uniform(5, 55, 20), 300 * np.exp(7j * rng.random(20))
    apart = CELLS[:, None] - places - np.reshape(late, (-1, 1, 1))
    return (np.exp(-0.25 * apart**2) @ sizes).astype("F")


@given(st.sets(st.integers(0, 147), max_size=20), st.integers(7, 40))
@example(places={0}, size=10)
def test_glitches_are_dropped_wherever_the_blocks_are_cut(places, size):
    hit, cells = [4 * place for place in places], room() + noise()
    cells[hit] *= 1j
    glitches = GlitchFilter(PROFILE, GlitchRules())
    starts = range(0, len(cells), max(size, 10) + 3)
    parts = [slice(start, start + starts.step) for start in starts]
    kept = np.concatenate([glitches(Block(TIME_S[part], cells[part])).time_s for part in parts])
    assert np.array_equal(kept, np.delete(TIME_S, hit)) and glitches.dropped == len(hit)


def test_a_step_that_lasts_is_no_glitch():
    glitches, cells = GlitchFilter(PROFILE, GlitchRules()), room() + noise()
    cells[298:] *= 1j
    kept = [glitches(Block(*part)) for part in zip(*(np.split(x, 60) for x in (TIME_S, cells)))]  # noqa: B905
    assert np.array_equal(Block.joined(kept).frames, cells)


@given(st.integers(1, 40))
def test_a_fast_radars_frames_are_averaged_wherever_the_blocks_are_cut(size):
    average, cells = Averager(frame_hz=152.6, band_hz=3), room() + noise()
    parts = [slice(start, start + size) for start in range(0, len(cells), size)]
    means = Block.joined(average(Block(TIME_S[part], cells[part])) for part in parts)
    assert means.time_s == pytest.approx(TIME_S[2::5])
    assert np.allclose(means.frames, cells.reshape(-1, 5, len(CELLS)).mean(axis=1), atol=1e-3)


def test_one_fit_takes_out_delay_gain_phase_and_offset_and_leaves_a_chest():
    late, gain, turn, offset = np.random.default_rng(2).standard_normal((4, len(TIME_S), 1))
    chest = 4 * np.sin(1.5 * TIME_S)[:, None] * np.exp(-0.25 * (CELLS - 30) ** 2)
    cells = room(0.02 * late) * (1 + 0.02 * gain + 0.03j * turn) + 5 * offset + chest + noise()
    background, rows = Background(cells[:RATE_HZ].astype("F"), (), BackgroundRules()), []
    for second in np.split(cells.astype("F"), 60):
        background.learn(fit := background.fit(second))
        rows.append(fit.rows)
    rows = np.concatenate(rows)
    assert (cells - chest).var(axis=0).mean() > 100
    assert (rows[:, :-ERRORS] - chest).var(axis=0).max() < 3.2  # the noise alone has 2
    assert (background.as_received(rows) - cells)[100:].var(axis=0).max() < 0.5


def news_at(cells):
    watch, times_s = Watch(RATE_HZ, 3.0, np.ones(cells.shape[1], bool), WatchRules()), []
    for time_s, second in enumerate(np.split(cells.astype("F"), 60), 1):
        watch.take(second)
        times_s += [time_s] * watch.has_news
    return times_s


def test_the_watch_has_news_of_a_newcomer_and_none_of_noise_or_of_a_known_breather():
    breath = 3 * np.sin(1.5 * TIME_S)[:, None] * (CELLS == 20)
    assert news_at(noise()) == [] and not [t for t in news_at(noise() + breath) if t > 10]
    assert 40 < news_at(noise() + breath * (TIME_S > 40)[:, None])[0] <= 45  # one breath


@pytest.mark.parametrize(
    ("later", "vouches"),
    [(np.sin(1.6 * TIME_S), True), (0 * TIME_S, False), (np.sin(3.2 * TIME_S), False)],
    ids=["the same", "a pause", "twice the rate"],
)
def test_a_follower_vouches_only_for_breaths_that_go_on_as_before(later, vouches):
    rows = (30 * np.r_[np.sin(1.6 * TIME_S[:400]), later[400:]][:, None] + noise(cells=1)).astype(
        "F"
    )
    projection = Projection(slice(0, 1), np.ones(1, "F"))
    follower = Follower(projection, rows[:400], RATE_HZ, 1.6 / (2 * np.pi), FollowingRules())
    breaths = follower.breaths(rows[200:])
    assert bool(breaths) == vouches
    assert not vouches or breaths.hertz == pytest.approx(1.6 / (2 * np.pi), rel=0.03)


def searches(attention):
    timetable = Timetable(Schedule(), clear_after_s=29.9)
    return [t for t in range(1, 301) if timetable.is_short_due(t, attention, Pace.USUAL)]


def test_searches_are_rare_once_everyone_is_followed_and_one_comes_before_clear():
    assert np.diff(searches(Attention(has_people=True))[-6:]).min() == Schedule().routine_s
    assert np.diff(searches(Attention(has_people=True, is_changing=True))).max() == 3
    assert 30 in searches(Attention()) and np.diff(searches(Attention())).max() <= 6


def summed(odds, every_s, count, **rest):
    evidence, known = Evidence(EvidenceRules()), {"range_m": 1, "hertz": 0.3, "snr_db": 30}
    for time_s in 60 + every_s * np.arange(count):
        sighting = Sighting(
            time_s=time_s, moved_s=time_s, window_s=60, log_odds=odds, **known, **rest
        )
        evidence.add(sighting, is_long=False, is_person=False)
    return evidence


@pytest.mark.parametrize(
    ("readings", "bpm"),
    [
        ([(1.2, 30)], None),
        ([(1.2, 30), (None, 33), (1.2, 36)], 72),
        ([(None, 40), (1.2, 59)], 72),
        ([(1.0, 59), (1.2, 59), (1.5, 59)], None),
    ],
)
def test_a_heart_rate_needs_two_readings_that_agree_or_one_of_a_full_window(readings, bpm):
    first = Sighting(time_s=0, moved_s=0, window_s=60, log_odds=9, range_m=1, hertz=0.3, snr_db=50)
    track = Track(1, first, TrackingRules())
    for reading in readings:
        track.note_heart(*reading)
    assert track.as_followed(1, (None, None)).person.heart_bpm == bpm


def test_evidence_adds_up_only_as_the_window_is_renewed():
    rules = EvidenceRules()
    fair = rules.confirm / 3 + 0.01
    renewed, stale = summed(fair, every_s=10, count=3), summed(fair, every_s=1, count=10)
    assert stale.total < renewed.needed(may_be_an_echo=False) <= renewed.total
    assert renewed.total < renewed.needed(may_be_an_echo=True)


def test_what_may_be_noise_or_an_echo_never_adds_up_to_a_person():
    assert summed(20, every_s=10, count=50, objection=Objection.ECHO).total == 0
