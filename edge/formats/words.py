"""Findings as short phrases, for the console, the tables and the plots."""

from edge.formats.scans import Scan
from edge.plan import Find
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
    return words


def of_find(find: Find, has_range: bool = True) -> str:
    where = f" at {find.range_m:.1f} m" if has_range else ""
    if find.breaths_per_min is None:
        return f"movement{where}, which may be a person"
    return f"person{where}, {find.breaths_per_min:.0f} breaths/min"


def of_scan(scan: Scan) -> list[str]:
    """Where it stood, and what its answer covers."""
    place = scan.position_m and "At x {:g}, y {:g}, z {:g} m".format(*scan.position_m)
    wall = f"{scan.wall_thickness_m:g} m of wall at {scan.wall_range_m:g} m"
    is_clear = scan.state == "clear"
    lines = [
        f"{place or 'No position, so not in the plan'}; stayed {scan.seconds:.0f} s",
        scan.wall_thickness_m
        and f"Ranges allow for {wall}, permittivity {scan.wall_permittivity:g}",
        scan.coverage
        and f"{'Nothing found' if is_clear else 'Covered'}: {of_coverage(scan.coverage)}",
        scan.cleared and not is_clear and f"Nothing moved for a time: {of_coverage(scan.cleared)}",
        scan.reason,
    ]
    return [str(line) for line in lines if line]
