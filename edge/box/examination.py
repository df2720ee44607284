"""The whole self-test of what a radar has sent, for the command and for the page alike."""

from dataclasses import replace
from typing import NamedTuple

from edge.box import strength
from edge.box.reach import depth_checks
from edge.box.selftest import Capture, Check, radar_checks
from edge.config import Config
from edge.detect.step6_verdict.fold import fold_doubt, fold_warning
from hw import Radar

USUAL_S = 10.0
WITH_A_PERSON_S = strength.SETTLING_S + strength.SITTING_S
PERSON_M = (1, 20)  # The person may sit between these distances.


class Examination(NamedTuple):
    """`strength_db` is a measured one. Only a radar that `is_sound` may give a baseline."""

    of_the_radar: list[Check]
    of_its_reach: list[Check]
    is_sound: bool = False
    strength_db: float | None = None


def of_an_absent_radar(reason: str) -> Examination:
    return Examination([Check("presence", False, reason)], [])


def examine(
    config: Config, radar: Radar, heard: Capture, person_m: float | None, stored_db: float | None
) -> Examination:
    """`stored_db` is a strength that was measured earlier. A person at `person_m` replaces it."""
    checks = list(radar_checks(heard))
    if folding := fold_warning(heard.profile, config.detector):
        checks.append(Check("range", not fold_doubt(heard.profile, config.detector), folding))
    if not all(check.ok for check in checks):
        return Examination(checks, [])
    reach, measured_db = _with_a_person(heard, person_m) if person_m else ([], stored_db)
    if person_m and measured_db is None:
        return Examination(checks, reach)
    known = (measured_db, config.radar.strength_db, heard.profile.strength_db)
    strength_db = next((one for one in known if one is not None), None)
    heard = heard._replace(profile=replace(heard.profile, strength_db=strength_db))
    reach += depth_checks(heard, radar, config.detector)
    return Examination(checks, reach, is_sound=True, strength_db=measured_db)


def _with_a_person(heard: Capture, distance_m: float) -> tuple[list[Check], float | None]:
    """The checks of the strength, and the strength if it may be used.

    One that is far under the calculation is used, since it errs on the safe side. One that is far
    over it would vouch for a depth that the radar may not reach.
    """
    check, measured_db = strength.measured(heard, distance_m)
    if measured_db is None or (calculated_db := heard.profile.strength_db) is None:
        return [check], measured_db
    agreement = strength.agreement(heard, measured_db, calculated_db)
    return [check, agreement], measured_db if agreement.ok or measured_db < calculated_db else None
