"""The report for the next team: one HTML file, with no script and nothing to fetch."""

from html import escape

from edge.formats import words
from edge.formats.plansvg import plan_svg
from edge.formats.scans import Scan, stations_of
from edge.locate.words import of_plan
from edge.plan import WAVEFORM_HZ, Find, Plan

HEAD = """<!doctype html>
<html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>lifesign: handover</title>
<style>
body { font: 17px/1.35 system-ui, sans-serif; max-width: 52rem; margin: auto; padding: .6rem;
  overflow-wrap: anywhere; }
section { border: 2px solid; border-radius: 8px; padding: 0 .7rem; margin: .7rem 0;
  break-inside: avoid; }
.life { border: 6px solid #006b1f; } .motion { border: 6px dashed #9a6700; }
.source { background: #000; color: #ffd400; font-weight: 900; padding: .4rem; }
figure { margin: 0; } figure svg { width: 25rem; max-width: 100%; }
li svg { display: block; width: 100%; height: 3rem; }
li polyline { fill: none; stroke: #000; stroke-width: 1.5; vector-effect: non-scaling-stroke; }
</style>
<h1>Radar search: handover</h1>
<p><b>CLEAR is no proof of nobody.</b> The radar misses people behind metal, dense reinforcement or
wet ground, outside its beam or range, and those who do not breathe. Times are by the box's clock,
which may be wrong.</p>
"""
SOURCES = {"mock": "SIMULATED: no radar was in use", "replay": "REPLAY of a recording"}


def handover(scans: list[Scan], plan: Plan) -> str:
    parts = [HEAD, *map(_source, scans[-1:]), "<h2>Plan</h2>"]
    if stations := stations_of(scans):
        parts += [
            f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in of_plan(plan))}</ul>",
            f"<figure>{plan_svg(plan, stations)} {plan_svg(plan, stations, True)}</figure>",
            "<p>Each outline holds its person nine times in ten. z is up.</p>",
        ]
    else:
        parts.append("<p>There is none, because no scan has a position.</p>")
    return "\n".join([*parts, "<h2>Scans</h2>", *map(_scan, scans), "</html>\n"])


def _source(scan: Scan) -> str:
    return f'<p class="source">{SOURCES[scan.source]}</p>' if scan.source in SOURCES else ""


def _scan(scan: Scan) -> str:
    lines = [f"Started {scan.started}", *words.of_scan(scan)]
    finds = "".join(
        f"<li><b>{words.of_find(find, scan.has_range)}</b>{_trace(find)}</li>"
        for find in scan.finds
    )
    return (
        f'<section class="{scan.state}"><h3>Scan {escape(scan.name)}: {scan.state.upper()}</h3>'
        f"{_source(scan)}<p>{'<br>'.join(map(escape, lines))}</p><ul>{finds}</ul></section>"
    )


def _trace(find: Find) -> str:
    if not find.waveform:
        return ""
    points = " ".join(f"{k},{-value:g}" for k, value in enumerate(find.waveform))
    return (
        f'<svg viewBox="0 -1.1 {len(find.waveform)} 2.2" preserveAspectRatio="none">'
        f'<polyline points="{points}"/></svg>'
        f"the chest's motion in the last {len(find.waveform) / WAVEFORM_HZ:.0f} s"
    )
