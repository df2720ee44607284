"""Numbers for the people of a live plan. They are spoken over radios, so they must last."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from edge.plan import Plan, Position

SAME_PLACE_M = 1.0  # A person who is placed this near to a known one is the same person.


class Roster:
    """The plan is worked out anew twice a second. A person is known again by their finds."""

    def __init__(self) -> None:
        # Each is as last placed. They are in the order of their numbers.
        self._known: list[Position] = []

    def numbered(self, plan: Plan) -> Plan:
        likeness = np.array(
            [[_likeness(one, known) for known in self._known] for one in plan.people]
        ).reshape(len(plan.people), len(self._known))
        rows, columns = linear_sum_assignment(likeness, maximize=True)
        places = {
            int(row): int(k) for row, k in zip(rows, columns, strict=True) if likeness[row, k] > 0
        }
        people = []
        for row, one in enumerate(plan.people):
            if (place := places.get(row, len(self._known))) == len(self._known):
                self._known.append(one)
            self._known[place] = replace(one, number=place + 1)
            people.append(self._known[place])
        return replace(plan, people=tuple(sorted(people, key=lambda one: one.number)))


def _likeness(one: Position, known: Position) -> float:
    """Each find that they share counts 1, and so does lying in the very same place."""
    nearness = 1 - math.dist(one.position_m, known.position_m) / SAME_PLACE_M
    return len({*one.finds} & {*known.finds}) + max(nearness, 0)
