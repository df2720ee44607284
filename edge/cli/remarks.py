"""What `analyze` prints of one result, in words and as JSON."""

from typing import Any

from edge.cli.table import table
from edge.formats.text import printable
from edge.measuring.course import rates_of
from edge.measuring.results import Measurement
from edge.site import words
from edge.summary import Summary

CHANGED_RATIO = 1.3  # A rate is said to have changed if its highest is this many times its lowest.
MOST_PAUSES = 5  # The words list only this many.


def breathing_fields(measurement: Measurement) -> list[dict[str, Any]]:
    """How each person breathed over the whole recording."""
    fields = []
    for person, series in measurement.series.items():
        slowest, fastest = rates_of(series) or (None, None)
        chest = measurement.waveforms.get(person)
        fields.append(
            {
                "id": person,
                "slowest_per_min": slowest,
                "fastest_per_min": fastest,
                "breaths": (len(chest.breaths_s) or None) if chest else None,
                "pauses_s": chest.pauses_s.round(1).tolist() if chest else None,
            }
        )
    return fields


def readable(name: str, measurement: Measurement) -> str:
    summary = measurement.summary
    rows = [
        (
            p.id,
            p.range_m,
            f"{p.breaths_per_min:.1f}",
            p.heart_bpm and round(p.heart_bpm),
            p.confidence,
        )
        for p in summary.people
    ]
    movers = [(mover.range_m, f"{mover.snr_db:.0f}") for mover in summary.movers]
    lines = [_first_line(name, summary)]
    if rows:
        lines.append(table(("person", "range m", "breaths/min", "heart/min", "confidence"), rows))
    for fields in breathing_fields(measurement):
        lines += [f"  {line}" for line in _changes(fields)]
    if movers:
        lines.append(table(("mover at m", "strength dB"), movers))
    return "\n".join(lines)


def _first_line(name: str, summary: Summary) -> str:
    is_clear = summary.state == "clear"
    remarks = [
        not is_clear and f"{summary.seconds:.0f} s",
        summary.first_detection_s and f"first detection at {summary.first_detection_s:.0f} s",
        summary.dropped_frames and f"{summary.dropped_frames} frames dropped",
        *(f"last breath of person {one.id} at {one.since_s:.0f} s" for one in summary.stopped),
        summary.reason,
    ]
    line = f"{printable(name)}: {words.of_state(summary.state)}"
    if is_clear:
        line += f" {words.of_coverage(summary.coverage)}"
    if any(remarks):
        line += f" ({', '.join(str(remark) for remark in remarks if remark)})"
    return line


def _changes(fields: dict[str, Any]) -> list[str]:
    person, slowest, fastest = fields["id"], fields["slowest_per_min"], fields["fastest_per_min"]
    lines = []
    if slowest and fastest >= CHANGED_RATIO * slowest:
        lines.append(f"Person {person}'s rate varied from {slowest:.0f} to {fastest:.0f} a minute.")
    if pauses := fields["pauses_s"]:
        spans = [f"from {start_s:.0f} to {end_s:.0f} s" for start_s, end_s in pauses[:MOST_PAUSES]]
        if later := len(pauses[MOST_PAUSES:]):
            spans.append(f"in {later} later pauses")
        listing = " and ".join(filter(None, [", ".join(spans[:-1]), spans[-1]]))
        lines.append(f"No breath of person {person} was seen {listing}.")
    return lines
