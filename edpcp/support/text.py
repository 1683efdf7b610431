"""Users' names as text: one spelling for each, and the guard that keeps a spreadsheet from running one as a formula."""

from __future__ import annotations

import re
import unicodedata
from typing import Any

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def text_of(cell: Any) -> str:
    """Return a cell as a name, with plain spacing. A workbook stores the job 7 as 7.0."""
    return f"{cell:.15g}" if isinstance(cell, float) else unicodedata.normalize("NFC", " ".join(str(cell).split()))


def guarded(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    """Remove the apostrophe that `guarded` added."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
