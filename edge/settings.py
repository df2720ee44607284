"""The detector's settings: the [detector] table of the configuration."""

from dataclasses import dataclass
from math import sqrt
from typing import Literal, get_args

from edge.words import Words
from edge.words.refusal import Refusal
from hw import tables
from hw.errors import InputError
from hw.propagation import Rubble

Setting = Literal["rubble", "rooms"]  # This says what lies beyond a wall.
MethodName = Literal["auto", "rnmf", "kurtosis", "ksd", "vmd", "tff"]


@dataclass(frozen=True, kw_only=True)
class DetectorSettings:
    """Ranges are true distances from the antenna."""

    method: MethodName = tables.setting(
        "auto", "The default detector, or one of the papers' methods."
    )
    false_alarms_per_day: float = tables.setting(
        1.0, "How often noise alone may give life. It sets the threshold of auto.", (1e-6, 1e5)
    )
    min_range_m: float | None = tables.setting(
        None,
        "The start of the range gate. Whoever is outside it is left out with all their echoes.",
        (0, 1000),
    )
    max_range_m: float | None = tables.setting(None, "The end of the range gate.", (0, 1000))
    wall_range_m: float = tables.setting(0.0, "The distance to a wall.", (0, 1000))
    wall_thickness_m: float = tables.setting(
        0.0, "The wall's thickness. Its delay is taken off each range.", (0, 20)
    )
    wall_permittivity: float = tables.setting(4.5, "The wall's relative permittivity.", (1, 100))
    clear_after_s: float = tables.setting(
        30.0, "The good data that clear needs. A longer wait finds fainter people.", (15, 60)
    )
    baseline_noise_db: float | None = tables.setting(
        None,
        "The noise of a sound radar, as a baseline holds it. With 10 dB more, nothing is clear.",
        (-700, 700),
    )
    rubble: Rubble = tables.setting(
        "damp", "The material for which the depth is stated. A site's description wins over it."
    )
    setting: Setting | None = tables.setting(
        None, "It is rooms if only air lies behind the wall. A site's description wins over it."
    )
    front_to_back_db: float = tables.setting(
        12.0,
        "How much weaker each antenna is backwards. It decides how far everyone must stand back.",
        (0, 40),
    )

    def __post_init__(self) -> None:
        tables.check_limits(self)
        for name, choices in (
            ("rubble", get_args(Rubble)),
            ("setting", (*get_args(Setting), None)),
        ):
            if (value := getattr(self, name)) not in choices:
                words = ", ".join(filter(None, choices))
                raise InputError(f"{name} must be one of {words}, not {value!r:.60}")
        if self.max_range_m is not None and self.max_range_m <= (self.min_range_m or 0):
            raise Refusal(Words("refusal.gate_order"), "max_range_m must be more than min_range_m")

    def true_range_m(self, apparent_m: float) -> float:
        """Undo the wall's delay: inside it, waves take sqrt(permittivity) times as long."""
        index = sqrt(self.wall_permittivity)
        inside_m = min(max(apparent_m - self.wall_range_m, 0) / index, self.wall_thickness_m)
        return apparent_m - inside_m * (index - 1)

    def in_gate(self, apparent_m: float | None) -> bool:
        """Whether an echo at this apparent range counts. One without a range always does."""
        if apparent_m is None:
            return True
        range_m = self.true_range_m(apparent_m)
        too_near = self.min_range_m is not None and range_m < self.min_range_m
        too_far = self.max_range_m is not None and range_m > self.max_range_m
        return not (too_near or too_far)
