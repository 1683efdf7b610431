"""The words in which tables say how far a piece of work has got."""

from __future__ import annotations

import unicodedata

from edpcp.scheduling.io.headers import key_of
from edpcp.scheduling.shop.records import Status

_STATUSES = {
    Status.DONE: "done complete completed finished closed shipped delivered",
    Status.CANCELLED: "cancelled canceled void",
    Status.RUNNING: "running inprogress inprocess started wip",
    Status.OPEN: "open new planned firm released scheduled ready queued waiting pending notstarted todo active",
}
_STATUS_OF = {word: status for status, words in _STATUSES.items() for word in words.split()}


def status_named(text: str) -> Status | None:
    """Return the status that a word stands for, in full-width letters too; or None if it is not known."""
    return _STATUS_OF.get(key_of(unicodedata.normalize("NFKC", text)))
