"""What the service, the page's server and the page say to each other. It is all JSON.

The service writes a line of `Setup` to the server, and then `News`. The server writes a line of
`Asked` for each change that the page wants. The page gets `Live` and a `View`, in its own language.
"""

from typing import Any, Literal, NamedTuple, NotRequired, TypedDict

Table = dict[str, Any]
# Whoever makes it puts `Words` here. They travel as their codes, and reach the page as text.
Text = str
SiteAction = Literal["scan", "label", "dismiss", "status", "facts", "roster", "site", "time"]
Action = Literal[SiteAction, "mute", "practice", "look", "settings", "test"]
# This sets a banner's colours. The five states are among them.
Look = Literal["life", "motion", "clear", "unsure", "fault", "paused", "stopped", "stale"]
Part = Literal["scan", "plan", "handover"]


class Stores(TypedDict):
    """Where earlier sites and raw frames are kept, and the radar as an archive describes it."""

    log_dir: str
    frames_dir: str | None
    radar: Table | None


class Setup(TypedDict):
    token: str
    stores: Stores


class Step(TypedDict):
    """The one next step. `action` is what its button does, to the scan `scan_id` or at `spot_m`."""

    headline: Text
    advice: Text
    action: Literal["none", "site", "scan", "place", "handover", "box"]
    spot_m: NotRequired[list[float]]
    spot: NotRequired[Text]
    everyone_moved: NotRequired[bool]
    scan_id: NotRequired[str]


class Card(TypedDict):
    """Someone or something in view. The view's `names` say what the plan calls its `find`."""

    look: Look
    find: int | None
    range: Text
    alarm: Text
    lines: list[Text]
    trace: list[float]


class BoxCard(TypedDict):
    name: str
    scan_id: str
    look: Look
    state: Text
    lines: list[Text]


class FormField(TypedDict):
    """A setting, as hw.tables states it. `value` and `limits` are in the unit of its key."""

    table: str
    key: str
    label: Text
    kind: str
    unit: str
    choices: list[Any]
    limits: list[float]
    help: str
    value: Any


class OfferedPreset(TypedDict):
    name: str
    label: Text
    about: Text
    values: Table


class OfferedRadar(TypedDict):
    """Only a radar that transmits has a `law`."""

    name: str
    label: Text
    is_plugged_in: bool
    table: str | None
    law: Text
    presets: list[OfferedPreset]


class Graph(TypedDict):
    """The `ticks` are evenly spread from its first point to its last."""

    decibels: list[float]
    noise_db: float | None
    ticks: list[Text]


class ShownCheck(TypedDict):
    """One that has passed is folded away, unless it `is_main`."""

    name: Text
    ok: bool
    is_main: bool
    words: Text


class BuilderView(TypedDict):
    """It is made only for some seconds after the server has asked to `look`."""

    found: Text
    in_use: Text
    radar: str
    radars: list[OfferedRadar]
    fields: list[FormField]
    can_undo: bool
    can_forget: bool
    echoes: Graph | None
    s21: Graph | None
    aim: list[Text]
    is_testing: bool
    testing: Text
    checks: list[ShownCheck]
    outputs: Text


class Live(TypedDict):
    """This second. The phone sounds for each new key in `breathing` and in `silent`.

    `step` takes the place of the plan's. Only a follower has `boxes`, and only one box has the
    other keys that may be missing. `speed` is that of a practice. Only a page that shows the box
    gets the status's `waterfall`, and a `builder` that is not None.
    """

    look: Look
    title: Text
    meaning: Text
    mark: Text
    notices: list[Text]
    cautions: list[Text]
    breathing: list[str]
    silent: list[str]
    has_time: bool
    boxes: NotRequired[list[BoxCard]]
    step: NotRequired[Step]
    cards: NotRequired[list[Card]]
    coverage: NotRequired[Text]
    muted_s: NotRequired[int]
    settings: NotRequired[Table]
    health: NotRequired[Text]
    events: NotRequired[list[Text]]
    gate_m: NotRequired[list[float | None] | None]
    speed: NotRequired[float]
    builder: NotRequired[BuilderView | None]


class ShownAnswer(TypedDict):
    kind: str
    headline: Text
    advice: Text
    details: Text
    finds: list[int]
    status: str | None


class ShownFind(TypedDict):
    number: int
    dismissed: bool
    status: str | None
    words: Text
    times: Text


class ShownScan(TypedDict):
    id: str
    heading: Text
    look: Look
    result: Text
    label: Table
    finds: list[ShownFind]
    lines: list[Text]


class Drawing(TypedDict):
    """The marker lies at the pixel `origin` of a picture that is `width` pixels wide."""

    svg: str
    width: int
    origin: list[float]
    pixels_a_metre: float


class View(TypedDict):
    """The site, as far as one `Part` of the page shows it."""

    title: Text
    facts: Table
    step: Step
    names: dict[int, Text]
    answers: list[ShownAnswer]
    scans: list[ShownScan]
    scan_count: int
    drawings: NotRequired[list[Drawing]]
    marker: NotRequired[Text]
    radio: NotRequired[list[Text]]


class SentSite(TypedDict):
    number: int
    scan_ids: list[str]
    live_ids: list[str]
    lost_records: int
    facts: Table


class ScanNews(TypedDict):
    kind: Literal["scan"]
    scan: Table


class SitesNews(TypedDict):
    """The sites that the service still holds, of which the last is the current one."""

    kind: Literal["sites"]
    sites: list[SentSite]


class StatusNews(TypedDict):
    """`status` is for programs, and docs/routes.md has its fields. `radar` is as in `Stores`."""

    kind: Literal["status"]
    status: Table
    live: Live
    radar: Table | None


class Refused(TypedDict):
    text: str
    words: Text
    is_unknown: bool


class AnswerNews(TypedDict):
    kind: Literal["answer"]
    number: int
    refused: Refused | None


News = ScanNews | SitesNews | StatusNews | AnswerNews


class Asked(NamedTuple):
    """`body` holds the request's bytes, each as one character."""

    number: int
    action: Action
    target: str
    body: str


class Held(NamedTuple):
    """All that the server has been told of the sites. `edits` counts the changes from the page."""

    sites: list[SentSite]
    scans: dict[str, Table]
    edits: int
