"""The rules of a comparison: those that were given, each at every point of the grid that concerns it."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

from edpcp.rules import rule_of, search_method_of
from edpcp.search.base import SearchMethod
from edpcp.study.grids import grid_points
from edpcp.support.errors import InputError, suggestion
from stopping import Rule
from stopping.names import parameters_of


class Variant(NamedTuple):
    """A rule to run. It is the rule that was given as `family`, with the parameters of one `point` of the grid."""

    rule: Rule | SearchMethod
    family: str
    point: dict[str, Any]


def driven_by(spec: Any, confidence: float | None, tau: float | str | None) -> Rule | SearchMethod:
    """Return a rule that aims at the study's τ, unless it was given a τ of its own or has no such parameter."""
    if method := search_method_of(spec):
        return method
    rule = rule_of(spec, confidence)
    has_its_own = getattr(rule, "tau", None) != getattr(type(rule), "tau", None)
    return rule_of(spec, confidence, tau) if "tau" in parameters_of(rule) and not has_its_own else rule


def variants_of(rules: Mapping[str, Rule | SearchMethod], grid: Mapping[str, list[Any]]) -> dict[str, Variant]:
    """Cross each rule with those parameters of the grid that it has. A variant is named as in fixed:worlds=5."""
    known = list(dict.fromkeys(name for rule in rules.values() for name in parameters_of(rule)))
    for name in (each for each in grid if each not in known):
        hint = suggestion(name, known) or f" They have {', '.join(known) or 'none'}."
        raise InputError(f"--grid varies {name!r}, but none of these rules has that parameter.{hint}")
    variants = {}
    for family, rule in rules.items():
        fixed = _set_in_the_name(family)
        own = {name: values for name, values in grid.items() if name in parameters_of(rule) and name not in fixed}
        for point in grid_points(own):
            name = ":".join([family, *(f"{key}={value}" for key, value in point.items())])
            variants[name] = Variant(_at(rule, point), family, point)
    for name in (each for each in grid if not any(each in variant.point for variant in variants.values())):
        raise InputError(f"--grid varies {name!r}, but the rules that have it also set it in their names; keep one")
    return variants


def _set_in_the_name(name: str) -> set[str]:
    return {part.partition("=")[0].strip().replace("-", "_") for part in name.split(":") if "=" in part}


def _at(rule: Any, point: dict[str, Any]) -> Any:
    try:
        return dataclasses.replace(rule, **point) if point else rule
    except (ValueError, TypeError) as error:
        raise InputError(f"--grid: {error}") from None
