"""The shape of a study's results, which the command prints, dumps as JSON or draws."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Row:
    """One figure. `met` is None where there is no target."""

    measure: str
    paper: str
    ours: str
    met: bool | None = None


@dataclass(frozen=True)
class Curves:
    title: str
    x_label: str
    y_label: str
    x: list[float]
    lines: dict[str, list[float]]


@dataclass(frozen=True)
class Study:
    title: str
    scene: str
    rows: list[Row]
    curves: list[Curves] = field(default_factory=list)
