"""A box's configuration with the settings that were chosen on its page or its card."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from edge.box import baseline, offered
from edge.config import Config
from edge.formats import settingsfile, tomlfile
from edge.formats.settingsfile import Chosen, Tables, laid_over
from edge.formats.text import cause
from edge.words import Words
from edge.words.refusal import Refusal
from hw.errors import BadSetting, InputError


class Proposal(NamedTuple):
    tables: Tables
    config: Config


class Choices:
    """`configure` lays chosen settings over the configuration, and raises InputError for bad ones.

    If the stored ones cannot be used, `trouble` says why, and `config` has no radar.
    """

    def __init__(self, path: Path, configure: Callable[[Tables], Config]) -> None:
        self.path, self._configure = path, configure
        self.chosen = Chosen({})
        self.trouble: InputError | None = None
        try:
            self.chosen = settingsfile.load(path)
            self.config = configure(offered.checked(self.chosen.now))
        except InputError as error:
            config = configure({})  # If this fails too, the configuration itself is at fault.
            self.config, self.trouble = (
                replace(config, radar=replace(config.radar, name="none")),
                error,
            )

    def changed(self, changes: Any) -> Proposal:
        """A value of None goes back to the configuration's."""
        changes = offered.checked(changes)
        tables = laid_over({} if self.trouble else self.chosen.now, changes)
        config = self._configure(tables)
        for name, table in changes.items():
            for key, value in table.items():
                if value is not None and getattr(getattr(config, name), key) != value:
                    text = f"{name}.{key} is set on the command line"
                    raise BadSetting(text, offered.field_of(name, key), "command_line")
        return Proposal(tables, config)

    def undone(self) -> Proposal:
        if (tables := self.chosen.before) is None:
            raise Refusal(Words("refusal.no_undo"))
        return Proposal(tables, self._configure(offered.checked(tables)))

    def forgotten(self) -> Proposal:
        return Proposal({}, self._configure({}))

    def keep(self, proposal: Proposal) -> None:
        """It is on the card when this returns."""
        is_new = proposal.tables != self.chosen.now
        chosen = Chosen(proposal.tables, self.chosen.now if is_new else self.chosen.before)
        try:
            settingsfile.save(self.path, chosen._replace(before=None) if self.trouble else chosen)
        except OSError as error:
            raise Refusal(Words("refusal.not_saved", cause=cause(error))) from None
        self.chosen, self.config, self.trouble = settingsfile.load(self.path), proposal.config, None

    @property
    def baseline_path(self) -> Path:
        """Where the page's self-test keeps this radar's baseline."""
        name = self.path.name.replace("settings", f"baseline-{self.config.radar.name}")
        return self.path.with_name(name)

    def as_tested(self, warn: Callable[[str], None]) -> Config:
        """The configuration with its baseline. The page's own wins over the configured one."""
        path = self.baseline_path if settingsfile.is_there(self.baseline_path) else self._configured
        config = replace(self.config, radar=replace(self.config.radar, baseline=path))
        return baseline.with_baseline(config, warn)

    @property
    def _configured(self) -> Path | None:
        """The configuration's baseline, unless the page has chosen another radar than its own."""
        radar = self.config.radar
        if radar.name == "none":
            return None
        if radar.baseline and "radar" in self.chosen.now:
            is_its_own = tomlfile.load(radar.baseline, baseline.Baseline).radar == radar.name
            return radar.baseline if is_its_own else None
        return radar.baseline
