"""A stopping rule or a search method from its name, such as `fixed:worlds=20`, `spsa:step=0.2` or `file.py:name`."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Mapping
from typing import Any

from edpcp.search.base import SearchMethod
from edpcp.search.names import METHODS
from edpcp.support.errors import InputError, check_choice
from edpcp.support.usercode import load_object, split_reference
from stopping import Rule, RuleError
from stopping.names import RULES, parameters_of


def rule_of(
    spec: Any, confidence: float | None = None, tau: float | str | None = None, gap_work: float | None = None
) -> Rule:
    """Return the rule for a name, class or rule. The other arguments are parameters, unless the name sets them."""
    parameters: dict[str, Any] = {}
    rule = "rossi-tarim" if spec is None else spec
    if method := search_method_of(rule):
        raise InputError(f"{method._name} is a method and no stopping rule; use --method {method._name}")
    if isinstance(rule, str):
        rule, parameters = _parsed(rule, "rule", RULES)
    if not callable(getattr(rule, "run", None)):
        raise InputError(f"{spec!r} is not a stopping rule: it has no run(search) method")
    shared = {"confidence": confidence, "tau": value_of(tau) if isinstance(tau, str) else tau, "gap_work": gap_work}
    parameters = {name: value for name, value in shared.items() if value is not None} | parameters
    return _made(rule, "rule", parameters)


def search_method_of(spec: Any) -> SearchMethod | None:
    """Return the search method for a name, class or method, or None if it stands for something else."""
    if isinstance(spec, str) and spec.partition(":")[0].strip() in METHODS:
        kind, parameters = _parsed(spec, "method", METHODS)
        return _made(kind, "method", parameters)
    if isinstance(spec, type) and issubclass(spec, SearchMethod):
        return spec()
    return spec if isinstance(spec, SearchMethod) else None


def _made(rule: Any, what: str, parameters: dict[str, Any]) -> Any:
    """Return an instance of a class with these parameters, or a copy of an instance with them."""
    for name in parameters:
        if name not in parameters_of(rule):
            raise InputError(f"the {what} has no parameter {name!r}; it has {', '.join(parameters_of(rule)) or 'none'}")
    try:
        if isinstance(rule, type):
            return rule(**parameters)
        return dataclasses.replace(rule, **parameters) if parameters else rule
    except (RuleError, TypeError) as error:
        raise InputError(str(error)) from None


def _parsed(text: str, what: str, known: Mapping[str, type]) -> tuple[Any, dict[str, Any]]:
    reference = split_reference(text)
    name, *settings = (reference[1] if reference else text).strip().split(":")
    if not reference:
        check_choice(what, name, known)
    if wrong := [each for each in settings if "=" not in each]:
        raise InputError(f"in the {what} {text}, write {wrong[0]!r} as NAME=VALUE, as in fixed:worlds=20")
    pairs = (each.split("=", 1) for each in settings)
    parameters = {key.strip().replace("-", "_"): value_of(value) for key, value in pairs}
    return (load_object(reference[0], name) if reference else known[name]), parameters


def value_of(text: str) -> Any:
    """Return a parameter that was typed as a number, a Boolean or None, if it is one; or else its text."""
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False, "none": None}.get(text.strip().lower(), text.strip())
