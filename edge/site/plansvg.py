"""A plan as an SVG picture, for the pages and the report. It needs no plotting library."""

import math
from collections.abc import Sequence
from html import escape

from edge.plan import Plan, Station
from edge.site.drawing import COLOURS, SYMBOLS, marks

SIZE, MARGIN = 400, 44  # in pixels
LONGEST_LABEL = 14


def plan_svg(plan: Plan, stations: Sequence[Station], is_section: bool = False) -> str:
    drawn = marks(plan, stations, is_section)
    xs, ys = zip(*[spot for mark in drawn for spot in mark.spots] or [(0.0, 0.0)], strict=True)
    span_m = max(max(xs) - min(xs), max(ys) - min(ys), 3.0)
    scale = (SIZE - 2 * MARGIN) / span_m
    left_m = (max(xs) + min(xs) - SIZE / scale) / 2
    top_m = (max(ys) + min(ys) + SIZE / scale) / 2
    step_m = next(s * 10**k for k in range(9) for s in (1, 2, 5) if s * 10**k * 8 > span_m)
    parts = [f'<rect width="{SIZE}" height="{SIZE}" fill="#fff" stroke="#000"/>']
    for k in range(math.ceil(SIZE / scale / step_m)):
        x_m, y_m = (math.ceil(left_m / step_m) + k) * step_m, (top_m // step_m - k) * step_m
        x, y = (x_m - left_m) * scale, (top_m - y_m) * scale
        parts.append(f'<path d="M{x:.0f} 0V{SIZE}M0 {y:.0f}H{SIZE}" stroke="#ccc"/>')
        parts += [_text(x, SIZE - 4, f"{x_m:g}"), _text(12, y + 5, f"{y_m:g}")]
    for role, spots, label, is_dashed in drawn:
        points = [((x - left_m) * scale, (top_m - y) * scale) for x, y in spots]
        if len(points) > 1:
            path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
            style = 'stroke-width="1.5" stroke-dasharray="5"' if is_dashed else 'stroke-width="3"'
            parts.append(
                f'<polyline points="{path}" fill="none" stroke="{COLOURS[role]}" {style}/>'
            )
        else:
            (x, y), colour = points[0], COLOURS[role]
            parts.append(_text(x, y + 5, SYMBOLS[role], colour))
            parts.append(
                _text(x, y + (22 if role == "next" else -14), label[:LONGEST_LABEL], colour)
            )
    title = f"{'Section: x and z' if is_section else 'From above: x and y'}, in metres"
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {SIZE} {SIZE}" text-anchor="middle" '
        f'font-family="sans-serif" font-size="14" font-weight="700">'
        f"{''.join(parts)}{_text(SIZE / 2, 16, title)}</svg>"
    )


def _text(x: float, y: float, text: str, colour: str = "#555") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" fill="{colour}">{escape(text)}</text>'
