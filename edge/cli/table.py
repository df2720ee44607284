"""Plain text tables."""

from collections.abc import Iterable, Sequence

from edge.formats.text import printable


def table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Floats get two decimals and None a dash. The first column is set left, the rest right."""
    cells = [list(heads), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(["", row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in cells
    )


def _cell(value: object) -> str:
    return (
        "-" if value is None else f"{value:.2f}" if isinstance(value, float) else printable(value)
    )
