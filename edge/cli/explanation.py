"""What `analyze --explain` prints: each change in what a source is shown as, and why."""

from collections import defaultdict
from typing import Any

from edge.detect.engine import Finding
from edge.detect.step4_evidence.accounts import Account
from edge.report import Report

MOST_CHANGES = 2000
BURST_M = 1.0  # Bursts within this distance of one another are told as one.
NO_SOURCE = "No range cell has passed the energy test, so there is no source."
LEGEND = "The odds are one search's log odds of breathing, and the evidence is their running sum."


class Explanation:
    def __init__(self) -> None:
        self._changes: list[tuple[float, Account]] = []
        self._latest: dict[int, Account] = {}
        self._bursts: list[Account] = []
        self._left_out = 0

    def take(self, report: Report, finding: Finding) -> None:
        accounts = finding.accounts()
        tracks = {one.source: one for one in accounts if one.source is not None}
        bursts = [one for one in accounts if one.source is None]
        news = [
            one
            for number, one in tracks.items()
            if not _tell_the_same(one, self._latest.get(number))
        ]
        news += [_ended(one) for number, one in self._latest.items() if number not in tracks]
        for index, one in enumerate(bursts):
            if not any(_is_one_burst(one, told) for told in self._bursts + bursts[:index]):
                news.append(one)
        self._latest, self._bursts = tracks, bursts
        room = max(MOST_CHANGES - len(self._changes), 0)
        self._changes += [(report.time_s, one) for one in news[:room]]
        self._left_out += len(news[room:])

    def to_list(self) -> list[dict[str, Any]]:
        return [{"time_s": time_s, **one._asdict()} for time_s, one in self._changes]

    def __str__(self) -> str:
        lines: dict[int | None, list[str]] = defaultdict(list)
        for time_s, one in self._changes:
            lines[one.source].append(
                f"  {time_s:6.0f} s  {one.shown_as:8}{one.why} ({_figures(one)})"
            )
        parts = [
            "\n".join(["  sudden motion" if source is None else f"  source {source}", *told])
            for source, told in lines.items()
        ]
        if self._left_out:
            parts.append(f"  {self._left_out} later changes are left out.")
        return "\n".join([*parts, f"  {LEGEND if parts else NO_SOURCE}"])


def _tell_the_same(new: Account, old: Account | None) -> bool:
    return old is not None and (new.shown_as, new.why) == (old.shown_as, old.why)


def _is_one_burst(new: Account, old: Account) -> bool:
    return _tell_the_same(new, old) and abs((new.range_m or 0) - (old.range_m or 0)) < BURST_M


def _ended(last: Account) -> Account:
    why = "it has left, or is lost, or goes on as another source"
    return Account(last.source, "nothing", why, last.range_m, last.snr_db)


def _figures(one: Account) -> str:
    figures = [] if one.range_m is None else [f"{one.range_m:.2f} m"]
    figures.append(f"{one.snr_db:.0f} dB")
    if one.evidence is not None:
        figures += [f"{one.breaths_per_min:.0f}/min", f"odds {one.log_odds}"]
        figures.append(f"evidence {one.evidence}" + (f" of {one.needed:g}" if one.needed else ""))
    return ", ".join(figures)
