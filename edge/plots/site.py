"""The plan and the section of `locate --plot`."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from edge.plan import Plan, Station
from edge.plots.curves import save
from edge.site.drawing import COLOURS, marks
from edge.source import BANNERS


def draw_site(path: Path, plan: Plan, stations: Sequence[Station]) -> None:
    figure = Figure(figsize=(11, 5.2), layout="constrained")
    views = (("Plan", "y, m"), ("Section, looking along y", "z, m"))
    for axes, (title, upward) in zip(figure.subplots(1, 2), views, strict=True):
        is_section = upward == "z, m"
        for role, spots, label, is_dashed in marks(plan, stations, is_section):
            x, y = zip(*spots, strict=True)
            if len(spots) > 1:
                axes.plot(x, y, "--" if is_dashed else "-", color=COLOURS[role], linewidth=1.5)
                continue
            marker, fill = "^" if role in ("station", "next") else "o", role != "next"
            axes.plot(x, y, marker, color=COLOURS[role], fillstyle="full" if fill else "none")
            style = {"color": COLOURS[role], "parse_math": False, "ha": "center"}
            axes.annotate(label, spots[0], (0, 19), textcoords="offset points", **style)
        axes.set(title=title, xlabel="x, m", ylabel=upward)
        axes.update_datalim(axes.dataLim.padded(0.4).get_points())  # room for the labels
        axes.set_aspect("equal", "datalim")
        axes.grid(alpha=0.3)
    if plan.source in BANNERS:
        figure.suptitle(BANNERS[plan.source], fontweight="bold")
    figure.supxlabel("Each outline holds its person nine times in ten.", fontsize="medium")
    save(figure, path)
