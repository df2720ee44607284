"""The manual's examples run, and its references are whole."""

import dataclasses
import re
from pathlib import Path

import pytest

import edge
from edge.cli import COMMANDS
from edge.config import Config
from hw import mock
from hw.mock import physical
from scripts.update_configuration import table_of, updated

ROOT = Path(__file__).parents[1]


def page(name):
    return (ROOT / "docs" / name).read_text()


def test_the_python_example_prints_what_it_says(capsys):
    exec(re.search(r"```python\n(.*?)```", page("python.md"), re.DOTALL)[1], {})
    lines = capsys.readouterr().out.splitlines()
    assert (lines[0], lines[-1]) == ("life 18", "29.0 life")


def keys(*tables):
    return [field.name for table in tables for field in dataclasses.fields(table)]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("python.md", edge.__all__),
        ("commands.md", list(COMMANDS)),
        (
            "simulator.md",
            keys(mock.Breather, mock.Walker, mock.Mover, mock.Wall, mock.Clutter, mock.Receiver),
        ),
        ("simulator.md", keys(physical.Analyser, physical.Body)),
        ("formats.md", keys(edge.Person, edge.Report, edge.Summary, edge.Coverage)),
    ],
)
def test_every_name_is_in_its_reference(name, words):
    assert [word for word in words if f"`{word}" not in page(name)] == []


def test_the_tables_of_the_configuration_are_those_of_the_source():
    text = page("configuration.md")
    assert updated(text) == text, "run scripts/update_configuration.py"
    assert all(table_of(name) in text for name in vars(Config()))


def test_every_link_leads_to_a_file():
    pages = [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")]
    links = [p.parent / link for p in pages for link in re.findall(r"\]\(([^)#]+)", p.read_text())]
    assert links and [link for link in links if not link.exists()] == []
