"""Offered commands as Windows needs them. The expected texts follow Microsoft's rules for parsing arguments."""

import sys
from types import SimpleNamespace

import psutil
import pytest

from edpcp.repeating import command_for
from edpcp.support.console import command_line, quoted
from edpcp.support.doubt import column, settled


@pytest.fixture
def under(monkeypatch):
    def start_from(*programs):
        parents = [SimpleNamespace(name=lambda name=name: name) for name in ("edpcp.exe", *programs)]
        monkeypatch.setattr(psutil.Process, "parents", lambda _: parents)
        monkeypatch.setattr(sys, "platform", "win32")

    return start_from


def test_offered_and_repeating_commands_have_double_quotes(under):
    under("cmd.exe")
    words = settled(["edpcp", "solve", r"C:\Jo's shop\jobs.csv"], column("due", "Due date"))
    assert command_line(words) == r'''edpcp solve "C:\Jo's shop\jobs.csv" --column "due=Due date"'''
    assert command_for("compare", ["jg-*"], {"cv": "20%", "rules": ["a", "b"]}) == (
        'edpcp compare "jg-*" --cv 20% --rules "a,b"'
    )


@pytest.mark.parametrize(("word", "in_cmd", "in_powershell"), [
    ("", '""', '""'),
    ("R&D", '"R&D"', '"R&D"'),
    ('3" pipe', '"3"" pipe"', '"3"" pipe"'),
    ("my smps\\", '"my smps\\\\"', '"my smps\\\\"'),
    ("Jo's $US", '''"Jo's $US"''', "'Jo''s $US'"),
])  # fmt: skip
def test_words_suit_the_nearest_shell(under, word, in_cmd, in_powershell):
    under("cmd.exe", "pwsh.exe")
    assert quoted(word) == in_cmd
    under("PowerShell.exe", "cmd.exe")
    assert quoted(word) == in_powershell
