"""The curves of `reproduce` and `evaluate`."""

import warnings
from pathlib import Path

from matplotlib.figure import Figure

from edge.formats.storage import replacing
from edge.study.results import Curves


def save(figure: Figure, path: Path, dpi: int = 90) -> None:
    with replacing(path) as file, warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes, which is all that can be done.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=dpi)


def draw_curves(path: Path, panels: list[Curves]) -> None:
    columns = min(len(panels), 3)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(max(5 * columns, 7), 4 * rows), layout="constrained")
    for number, curves in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, number)
        for (name, values), marker in zip(curves.lines.items(), "osD^vx", strict=False):
            axes.plot(curves.x, values, label=name, marker=marker, markersize=4)
        axes.set(title=curves.title, xlabel=curves.x_label, ylabel=curves.y_label)
        axes.grid(alpha=0.3)
        if curves.lines:
            axes.legend(fontsize="small")
    save(figure, path)
