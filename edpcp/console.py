"""Text for a console, which on Windows may lack most of Unicode."""

from __future__ import annotations

import re
import sys
from typing import TextIO


def for_console(text: str, stream: TextIO | None = None) -> str:
    """Return text that a stream can write, by default standard output."""
    encoding = getattr(stream or sys.stdout, "encoding", None) or "utf-8"
    if "utf" in encoding.lower():
        return text
    return text.replace("τ", "tau").replace("×", "x").encode(encoding, "backslashreplace").decode(encoding)


def printable(text: str) -> str:
    """Show control characters in users' text, so that they cannot drive the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)
