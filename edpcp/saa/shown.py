"""The display of a result or a study. This is the one place that imports the report from below, and it does so late."""

from __future__ import annotations

from typing import Any


def display() -> Any:
    """Return the module that turns a result into text, HTML and DataFrames."""
    from edpcp.report import display

    return display


class Shown:
    """A base class whose objects print as the command prints them, and appear as a small page in a notebook."""

    def __repr__(self) -> str:
        return display().as_text(self)

    def _repr_html_(self) -> str:
        return display().as_html(self)
