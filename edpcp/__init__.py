"""Decisions under uncertainty with event-driven probabilistic constraint programming."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from edpcp.api import check, evaluate, solve
    from edpcp.catalog import load
    from edpcp.model.expressions.expr import Expr
    from edpcp.model.expressions.functions import (
        all_different,
        circuit,
        cumulative,
        cvar,
        element,
        expectation,
        if_then_else,
        implies,
        maximum,
        minimum,
        no_overlap,
        probability,
    )
    from edpcp.model.model import Model
    from edpcp.saa import Result
    from edpcp.scheduling.shop.public import Shop
    from edpcp.search.simulation import Simulation
    from edpcp.study import compare, quote, sweep, whatif
    from edpcp.support.errors import EdpcpError, InfeasibleError, InputError, ModelError

__version__ = "0.3.0"
__all__ = [
    "EdpcpError",
    "Expr",
    "InfeasibleError",
    "InputError",
    "Model",
    "ModelError",
    "Result",
    "Shop",
    "Simulation",
    "all_different",
    "check",
    "circuit",
    "compare",
    "cumulative",
    "cvar",
    "element",
    "evaluate",
    "expectation",
    "if_then_else",
    "implies",
    "load",
    "maximum",
    "minimum",
    "no_overlap",
    "probability",
    "quote",
    "solve",
    "sweep",
    "whatif",
]

# Names are imported on first use, so that `edpcp --help` does not wait for NumPy.
_HOMES = {
    **dict.fromkeys(["EdpcpError", "InfeasibleError", "InputError", "ModelError"], "support.errors"),
    **dict.fromkeys(["check", "evaluate", "solve"], "api"),
    **dict.fromkeys(["compare", "quote", "sweep", "whatif"], "study"),
    "Expr": "model.expressions.expr",
    "Model": "model.model",
    "Result": "saa",
    "Shop": "scheduling.shop.public",
    "Simulation": "search.simulation",
    "load": "catalog",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'edpcp' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"edpcp.{_HOMES.get(name, 'model.expressions.functions')}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
