"""Makes text safe to print on any console, and quotes commands for the user's shell."""

from __future__ import annotations

import re
import shlex
import sys
from collections.abc import Iterable
from typing import TextIO

_PLAIN_ON_WINDOWS = re.compile(r"[\w%+=:./-]+", re.ASCII)
_EXPANDED_BY_POWERSHELL = re.compile(r"[$`“”„]")  # even between double quotes
_POWERSHELLS = ("powershell.exe", "pwsh.exe")


def for_console(text: str, stream: TextIO | None = None) -> str:
    """Return text that a stream can write, by default standard output."""
    encoding = getattr(stream or sys.stdout, "encoding", None) or "utf-8"
    if "utf" in encoding.lower():
        return text
    return text.replace("τ", "tau").replace("×", "x").encode(encoding, "backslashreplace").decode(encoding)


def printable(text: str) -> str:
    """Show control characters in users' text, so that they cannot drive the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def command_line(words: Iterable[str]) -> str:
    """Return a command as the user would type it."""
    return " ".join(map(quoted, words))


def quoted(word: str) -> str:
    """Return a word as the user's shell needs it. cmd.exe knows only double quotes, which PowerShell takes too."""
    if sys.platform != "win32":
        return shlex.quote(word)
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    if _EXPANDED_BY_POWERSHELL.search(word) and _in_powershell():
        return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"  # It takes curly quotes for straight ones.
    # A program reads backslashes before a quote in pairs, and two quotes between quotes as one.
    return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""') + '"'


def _in_powershell() -> bool:
    """Say whether the nearest shell among this process's ancestors is PowerShell."""
    import psutil

    try:
        names = [parent.name().lower() for parent in psutil.Process().parents()]
    except psutil.Error:
        return False
    return next((name for name in names if name in ("cmd.exe", *_POWERSHELLS)), None) in _POWERSHELLS
