"""How what the library returns shows itself."""

from __future__ import annotations

from typing import Any


class Shown:
    """Prints as the command does, and as a small page in a notebook."""

    def __repr__(self: Any) -> str:
        from edpcp.report.display import as_text

        return as_text(self)

    def _repr_html_(self: Any) -> str:
        from edpcp.report.display import as_html

        return as_html(self)
