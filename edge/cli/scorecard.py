"""`lifesign scorecard`."""

import argparse
import difflib
import json
from pathlib import Path
from typing import Any

from edge.cli import options as shared
from edge.cli.table import table
from edge.formats.text import printable
from edge.readers.source import Hints
from edge.study.scorecard.recordings import TRUTHS, recording_scores
from edge.study.scorecard.rules import RULES
from edge.study.scorecard.scoring import ENOUGH_SCENES, FAMILIES, Card, RuleScore, Score, scorecard
from hw import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "families", nargs="*", metavar="FAMILY", help="the families to run; default all"
    )
    parser.add_argument("--list", action="store_true", help="describe the families, and run none")
    parser.add_argument(
        "--scenes",
        type=shared.number(1, 5_000, int),
        default=ENOUGH_SCENES,
        metavar="N",
        help=f"the number of scenes of a usual family; default {ENOUGH_SCENES}",
    )
    parser.add_argument("--seed", type=shared.number(0, 2**31, int), default=0, metavar="N")
    parser.add_argument(
        "--rules", action="store_true", help="also run each special rule's family without that rule"
    )
    parser.add_argument(
        "--recordings",
        type=Path,
        metavar="FOLDER",
        help=f"score the recordings that this folder's {TRUTHS} describes, and no scenes",
    )
    parser.add_argument("--misses", action="store_true", help="show what is wrong in every miss")
    parser.add_argument("--json", action="store_true", help="print the results as one JSON object")
    shared.add_method(parser)
    shared.add_config(parser)
    shared.add_hints(parser)


def run(options: argparse.Namespace) -> int:
    if options.list:
        for family in FAMILIES.values():
            print(f"{family.name}: {family.about}")
        return 0
    card = _of_recordings(options) if options.recordings else _of_scenes(options)
    print(json.dumps(_as_json(card)) if options.json else _readable(card, options))
    return 1 if _failures(card) else 0


def _of_recordings(options: argparse.Namespace) -> Card:
    if options.families or options.rules:
        raise InputError("--recordings runs no scenes: leave out the families and --rules")
    settings = shared.config_from(options, {}, "replay").detector
    return Card(recording_scores(options.recordings, shared.hints_from(options), settings), [])


def _of_scenes(options: argparse.Namespace) -> Card:
    if options.method or options.config or shared.hints_from(options) != Hints():
        raise InputError("the scenes bring their own radars and settings: add --recordings FOLDER")
    for name in options.families:
        if name not in FAMILIES:
            near = difflib.get_close_matches(name, FAMILIES, 1)
            mend = f"did you mean {near[0]}?" if near else "--list names them"
            mend = "give a folder with --recordings" if Path(name).exists() else mend
            raise InputError(f"no family is called {name}: {mend}")
    names = list(dict.fromkeys(options.families or FAMILIES))
    return scorecard(names, RULES if options.rules else {}, options.seed, options.scenes)


def _failures(card: Card) -> list[str]:
    below = [f"{score.name} is below its least." for score in card.families if not score.holds]
    idle = [one for one in card.rules if one.without.holds]
    return below + [f'{one.without.name} passes without the rule "{one.rule}".' for one in idle]


def _readable(card: Card, options: argparse.Namespace) -> str:
    """The misses of a family that fails are always shown, and so are those of recordings."""
    parts = [
        f"{printable(score.name)} {printable(miss.case)}: {printable(miss.fault)}\n"
        f"  {miss.timeline}".rstrip()
        for score in card.families
        if options.misses or options.recordings or not score.holds
        for miss in score.misses
    ]
    heads = ("family", "right", "of", "least", "")
    parts.append(table(heads, [_row(score) for score in card.families]))
    if card.rules:
        rule_heads = ("rule", "family", "right with it", "without it", "least", "")
        parts.append("\n" + table(rule_heads, [_rule_row(one) for one in card.rules]))
    return "\n".join([*parts, *map(printable, _failures(card) or ["Everything holds."])])


def _row(score: Score) -> tuple[object, ...]:
    return score.name, score.right, score.cases, score.needed, "" if score.holds else "FAILS"


def _rule_row(one: RuleScore) -> tuple[object, ...]:
    rule, with_it, without = one
    verdict = "NOT NEEDED" if without.holds else ""
    return rule, without.name, with_it.right, without.right, without.needed, verdict


def _as_json(card: Card) -> dict[str, Any]:
    families = [
        {
            "family": score.name,
            "right": score.right,
            "cases": score.cases,
            "least": score.needed,
            "misses": [miss._asdict() for miss in score.misses],
        }
        for score in card.families
    ]
    rules = [
        {"rule": rule, "family": without.name, "right_without": without.right}
        for rule, _, without in card.rules
    ]
    return {"holds": not _failures(card), "families": families, "rules": rules}
