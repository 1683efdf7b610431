"""The built-in rules by name."""

from __future__ import annotations

import dataclasses
from typing import Any

from stopping.certified import Certified
from stopping.fixed import Fixed
from stopping.kleywegt import Kleywegt
from stopping.rossi_tarim import RossiTarim, RossiTarimPaper
from stopping.sequential import BayraksanMorton, FixedWidth

RULES: dict[str, type] = {
    "rossi-tarim": RossiTarim,
    "rossi-tarim-paper": RossiTarimPaper,
    "fixed": Fixed,
    "kleywegt": Kleywegt,
    "bayraksan-morton": BayraksanMorton,
    "fixed-width": FixedWidth,
    "certified": Certified,
}


def name_of(rule: object) -> str:
    """Return the command-line name of a built-in rule, or the class name of any other."""
    return next((name for name, kind in RULES.items() if type(rule) is kind), type(rule).__name__)


def parameters_of(rule: Any) -> dict[str, Any]:
    """Return the dataclass fields of a rule, or of its class, with their values."""
    fields = dataclasses.fields(rule) if dataclasses.is_dataclass(rule) else ()
    return {each.name: getattr(rule, each.name, None) for each in fields}
