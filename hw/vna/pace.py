"""Times for the sweeps of an analyser that has no clock, and never waits for its host."""

from hw.arrays import Complex
from hw.vna.ranging import Sweep

# A sweep was held up somewhere if it is later than both this share of a period and this time.
LATE_SHARE, LATE_S = 0.5, 0.06
PULL = 0.3  # This share of a sweep's lateness is blamed on the analyser.
# The period moves by the first share of that. Lateness past the second share of a period is
# ignored.
PERIOD_PULL, MOST_PULL = 0.1, 0.02
# Two sweeps arrive as they are made if their interval is this close to a period.
PACE_SHARE, PACE_S = 0.3, 0.025


class Pace:
    """A sweep's time comes from counting sweeps, and the count is kept in step with their arrivals.

    Late sweeps are held back. If those after them catch up, they were only delayed. If those stay
    late, the analyser's buffer has overflowed, which it does without a sign. The held sweeps are
    then dropped, since one of them may be joined from two.
    """

    def __init__(self, period_s: float, end_s: float) -> None:
        self.period_s, self._end_s = period_s, end_s
        self._arrived_s = self._given_s = end_s
        self._held: list[Sweep] = []
        self.lost = 0

    def place(self, s21: Complex, steps: int, now_s: float) -> list[Sweep]:
        """Take a whole sweep that has just come. `steps` is 1 if it follows the last whole one."""
        period_s, waited_s = self.period_s, now_s - self._arrived_s
        self._arrived_s = now_s
        self._end_s += steps * period_s
        late_s = now_s - self._end_s
        if late_s <= max(LATE_SHARE * period_s, LATE_S):
            self._follow(late_s, steps)
            return self._give([*self._held, self._sweep(s21)])
        is_at_pace = abs(waited_s - steps * period_s) < max(PACE_SHARE * period_s, PACE_S)
        if self._held and is_at_pace:
            self._end_s = now_s
            return self._give([self._sweep(s21)])
        self._held.append(self._sweep(s21))
        return []

    def _follow(self, late_s: float, steps: int) -> None:
        """A sweep can be delayed on its way, but it cannot come before it is made."""
        step_s = PULL * late_s if late_s > 0 else max(late_s, -self.period_s / 4)
        most_s = MOST_PULL * self.period_s
        self._end_s += step_s
        self.period_s += PERIOD_PULL * min(max(step_s / steps, -most_s), most_s)

    def _sweep(self, s21: Complex) -> Sweep:
        return Sweep(self._end_s - self.period_s / 2, self.period_s, s21)

    def _give(self, sweeps: list[Sweep]) -> list[Sweep]:
        self.lost += max(round((self._end_s - self._given_s) / self.period_s) - len(sweeps), 0)
        self._held, self._given_s = [], self._end_s
        return sweeps
