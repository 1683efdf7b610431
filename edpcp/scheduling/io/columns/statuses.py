"""The words in which tables say how far a piece of work has got."""

from __future__ import annotations

import unicodedata

from edpcp.scheduling.io.columns.headers import key_of

_STATUSES = {
    "done": "done complete completed finished closed shipped delivered",
    "cancelled": "cancelled canceled void",
    "running": "running inprogress inprocess started wip",
    "open": "open new planned firm released scheduled ready queued waiting pending notstarted todo active",
}
_STATUS_OF = {word: status for status, words in _STATUSES.items() for word in words.split()}


def status_named(text: str) -> str | None:
    """Return "done", "cancelled", "running" or "open" for a word that is known, in full-width letters too."""
    return _STATUS_OF.get(key_of(unicodedata.normalize("NFKC", text)))
