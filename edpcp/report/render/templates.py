"""Filling the templates in `assets`. All that goes into them is escaped."""

from __future__ import annotations

from pathlib import Path
from typing import Any

_ASSETS = Path(__file__).parent.with_name("assets")


def rendered(template: str, **values: Any) -> str:
    """Return the named template, filled with these values."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(template).render(**values)
