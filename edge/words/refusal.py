"""Why a change is refused, in words that the page can show in the rescuer's language."""

from typing import Any

from edge.words.catalogue import english
from edge.words.speaker import Words
from hw.errors import BadSetting, InputError, OutOfRange

IN_MHZ = ("start_hz", "stop_hz")  # The page shows these in megahertz.


class Refusal(InputError):
    """`by_keys` says the same to a program or of a file, which knows no labels."""

    def __init__(self, words: str, by_keys: str | None = None) -> None:
        super().__init__(by_keys or str(words))
        self.words = words


def label_of(key: str) -> str:
    """What the page's forms call a key."""
    return Words(f"field.{key}") if f"field.{key}" in english() else key


def for_the_page(error: InputError) -> str:
    """The first cause of an error. Whoever passed it on may have put a file's keys before it."""
    while isinstance(error.__context__, InputError):
        error = error.__context__
    if isinstance(error, Refusal):
        return error.words
    if isinstance(error, OutOfRange):
        label, (low, high) = label_of(error.name), error.limits
        if error.name.endswith("_m"):
            return Words("refusal.length", field=label, low=low, high=high)
        unit = 1e6 if error.name in IN_MHZ else 1
        return Words("refusal.number", field=label, low=low / unit, high=high / unit)
    if isinstance(error, BadSetting):
        band = {"start": label_of("start_hz"), "stop": label_of("stop_hz")}
        why = error.why or "other"
        return Words(f"unfit.{why}", field=label_of(error.name), detail=str(error), **band)
    return Words("refusal.other", detail=str(error))


def with_labels(words: str) -> str:
    """The same words, with the page's label in place of each `key` of a file or a command."""
    if not isinstance(words, Words):
        return words
    return Words(words.code, **{k: _labelled(k, v) for k, v in words.parameters.items()})


def _labelled(name: str, value: Any) -> Any:
    if isinstance(value, list):
        return [_labelled(name, item) for item in value]
    if name == "key":  # It looks like vna.power_dbm, or like --person-at 2.
        key = value.split()[0].rpartition(".")[2].strip("-").replace("-", "_")
        return Words("phrase.quoted", label=label_of(key))
    return with_labels(value) if isinstance(value, str) else value
