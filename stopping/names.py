"""The built-in rules by name."""

from __future__ import annotations

from stopping.rossi_tarim import RossiTarim, RossiTarimPaper

RULES: dict[str, type] = {
    "rossi-tarim": RossiTarim,
    "rossi-tarim-paper": RossiTarimPaper,
}


def name_of(rule: object) -> str:
    return next((name for name, kind in RULES.items() if type(rule) is kind), type(rule).__name__)
