"""The report for the next team: one HTML file, with no script and nothing to fetch."""

from html import escape

from edge.formats.scans import Scan, ScanFind
from edge.plan import WAVEFORM_HZ
from edge.site import scanwords
from edge.site.planning import SitePlan
from edge.site.plansvg import plan_svg
from edge.site.planwords import of_site_plan
from edge.site.record import SiteRecord, headline, title
from edge.source import BANNERS, Source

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
.stopped { border: 6px solid #b00000; } .dismissed { color: #555; }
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


def handover(site: SiteRecord, planned: SitePlan, live_id: str = "") -> str:
    """`live_id` is that of the scan in progress, if the report is made while the box runs."""
    plan, stations, _ = planned
    lines = "".join(f"<li>{escape(line)}</li>" for line in of_site_plan(site, planned))
    parts = [HEAD, _banner(plan.source), f"<h2>Plan of site {site.number}</h2><ul>{lines}</ul>"]
    if stations:
        parts += [
            f"<figure>{plan_svg(plan, stations)} {plan_svg(plan, stations, True)}</figure>",
            "<p>Each outline holds its person nine times in ten. z is up.</p>",
        ]
    else:
        parts.append("<p>There is no drawing, because no scan has a position.</p>")
    scans = [_scan(scan, scan.id == live_id) for scan in site.scans]
    return "\n".join([*parts, "<h2>Scans</h2>", *scans, "</html>\n"])


def _banner(source: Source | None) -> str:
    return f'<p class="source">{BANNERS[source]}</p>' if source in BANNERS else ""


def _scan(scan: Scan, is_live: bool) -> str:
    lines, result = [f"Started {scan.started}", *scanwords.of_scan(scan, is_live)], headline(scan)
    heading = "BREATHING STOPPED" if result == "stopped" else result.upper()
    if result == "stopped" and any(f.state in ("breathing", "paused") for f in scan.standing):
        heading += ", and LIFE"
    finds = "".join(_find(find, scan) for find in scan.finds)
    return (
        f'<section class="{result}"><h3>Scan {escape(title(scan))}: {heading}</h3>'
        f"{_banner(scan.source)}<ul>{finds}</ul><p>{'<br>'.join(map(escape, lines))}</p></section>"
    )


def _find(find: ScanFind, scan: Scan) -> str:
    words, times = scanwords.of_kept_find(find, scan.has_range), scanwords.of_times(find, scan)
    if find.dismissed:
        return f'<li class="dismissed">{words}<br>{times}</li>'
    return f"<li><b>{words}</b><br>{times}{_trace(find)}</li>"


def _trace(find: ScanFind) -> str:
    if not find.waveform:
        return ""
    points = " ".join(f"{k},{-value:g}" for k, value in enumerate(find.waveform))
    return (
        f'<svg viewBox="0 -1.1 {len(find.waveform)} 2.2" preserveAspectRatio="none">'
        f'<polyline points="{points}"/></svg>'
        f"the chest's motion in the last {len(find.waveform) / WAVEFORM_HZ:.0f} s of breathing"
    )
