"""Filling the templates in `assets`. All that goes into them is escaped."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

_ASSETS = Path(__file__).parent.with_name("assets")
_LETTER = "[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]"  # of Hebrew, Arabic and the other scripts that run leftward
_LEFTWARD = re.compile(rf"({_LETTER}(?:[ \d_.-]*{_LETTER})*)")


def rendered(template: str, functions: Mapping[str, Any] | None = None, **values: Any) -> str:
    """Return the named template, filled with these values. Its macros may call the `functions`."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["isolated"] = _isolated
    environment.globals.update(functions or {})
    return environment.get_template(template).render(**values)


def _isolated(text: str) -> str:
    """Mark off the words that run from right to left, which would otherwise carry the numbers beside them along."""
    from markupsafe import Markup

    if text.isascii():
        return text
    parts = _LEFTWARD.split(text)
    return Markup().join(Markup("<bdi>{}</bdi>").format(each) if k % 2 else each for k, each in enumerate(parts))
