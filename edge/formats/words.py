"""Findings as short phrases, for the console, the tables and the plots."""

from edge.report import Coverage, Mover, Person, Stopped


def of_person(person: Person) -> str:
    parts = [
        None if person.range_m is None else f"{person.range_m:.2f} m",
        f"{person.breaths_per_min:.1f} breaths/min",
        None if person.heart_bpm is None else f"heart {person.heart_bpm:.0f}/min",
        "breathing paused" if person.paused else None,
    ]
    return f"#{person.id} " + ", ".join(filter(None, parts))


def of_stopped(one: Stopped) -> str:
    where = "" if one.range_m is None else f" {one.range_m:.2f} m,"
    return f"#{one.id}{where} no breath seen since {one.since_s:.0f} s"


def of_movers(movers: tuple[Mover, ...]) -> str:
    places = ", ".join(f"{mover.range_m:.2f}" for mover in movers if mover.range_m is not None)
    return f"movement at {places} m" if places else "movement" * bool(movers)


def of_coverage(coverage: Coverage | None) -> str:
    if coverage is None:
        return ""
    words = f"listened {coverage.listened_s:.0f} s"
    if coverage.from_m is not None and coverage.to_m is not None:
        reach = (
            "reach unknown" if coverage.reach_m is None else f"echoes to {coverage.reach_m:.1f} m"
        )
        words = f"searched {coverage.from_m:.1f} to {coverage.to_m:.1f} m, {reach}, {words}"
    if coverage.masked_m:
        spans = " and ".join(f"{from_m:.1f} to {to_m:.1f}" for from_m, to_m in coverage.masked_m)
        words += f"; a faint person could be missed at {spans} m"
    return words


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
