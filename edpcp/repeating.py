"""The command that repeats a call of the library."""

from __future__ import annotations

import dataclasses
import datetime
import os
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from edpcp.saa.options import TIME_LIMIT
from edpcp.saa.result import Result
from edpcp.scheduling.io.options import A_DATAFRAME
from edpcp.scheduling.simulation.problem import SchedulingProblem
from edpcp.search.names import METHODS
from edpcp.search.nested_partitions import NestedPartitions
from edpcp.support.console import command_line
from stopping.names import RULES, parameters_of

_USUAL = {"sampler": "lhs", "samplers": "lhs", "polish": True, "time_limit": TIME_LIMIT}
_LEFT_OUT = ("workers", "scheduler")  # A seed gives the same result on any workers.
_FLAGS_OF_PARTITIONS = ("iterations", "backtrack", "order")


class _OnlyInPython(Exception):
    """Something was given that no command line can say, such as a DataFrame or a Model."""


def with_command(result: Result, name: str, arguments: Sequence[Any], keywords: Mapping[str, Any]) -> Result:
    """Return the result with the `command` among its settings."""
    command = command_for(name, arguments, {**keywords, "seed": result.seed})
    return dataclasses.replace(result, settings=result.settings | {"command": command})


def command_for(name: str, arguments: Sequence[Any], keywords: Mapping[str, Any]) -> str | None:
    """Return the command for a function of this name, or None if there is none."""
    try:
        if len(arguments) and isinstance(shop := arguments[0], SchedulingProblem) and name != "compare":
            arguments, keywords = [_source_of(shop), *arguments[1:]], {**shop.settings(), **keywords}
        flags = [word for keyword, value in keywords.items() for word in _flag(keyword, value)]
        return command_line(["edpcp", name, *map(_word, arguments), *flags])
    except _OnlyInPython:
        return None


def _source_of(problem: SchedulingProblem) -> str:
    if not problem.shop.is_from_table:
        raise _OnlyInPython
    if problem.shop.provenance.shop_file:
        return problem.shop.provenance.shop_file
    table = next((each for each in problem.account()["tables"] if each["role"] == "jobs"), None)
    if table is None:  # It is built in.
        return problem.name
    if not os.path.isfile(table["source"]):
        raise _OnlyInPython
    return f"{table['source']}:{table['sheet']}" if table["sheet"] else table["source"]


def _flag(keyword: str, value: Any) -> list[str]:
    flag = f"--{keyword.replace('_', '-')}"
    if (
        value is None
        or keyword in _LEFT_OUT
        or (keyword in _USUAL and isinstance(value, str | Real) and value == _USUAL[keyword])
    ):
        return []
    if keyword == "polish":
        return ["--no-polish"]
    if isinstance(value, bool):
        return [flag] if value else []
    if keyword == "columns":
        return [word for field, header in value.items() for word in ("--column", f"{field}={header}")]
    if keyword == "grid":
        return [word for name, values in value.items() for word in (flag, f"{name}={_listed(values)}")]
    if keyword in ("unit", "calendar", "plan", "optimum") and isinstance(value, Mapping | list | tuple):
        values = [f"{name}={unit}" for name, unit in value.items()] if isinstance(value, Mapping) else value
        return [word for each in values for word in (flag, _word(each))]
    if keyword == "method" and isinstance(value, NestedPartitions):
        return [flag, *_partitions(value)]
    if keyword == "machines" and isinstance(value, list | tuple) and _listed(value).isdecimal():
        raise _OnlyInPython  # The flag would take this name for a count.
    if keyword == "weights" and isinstance(value, Mapping):
        value = [f"{name}={weight}" for name, weight in value.items()]
    return [flag, _listed(value) if isinstance(value, list | tuple | range) else _word(value)]


def _partitions(method: NestedPartitions) -> list[str]:
    changed = _changed(method, NestedPartitions())
    flagged = {name: value for name, value in changed.items() if name in _FLAGS_OF_PARTITIONS}
    rest = NestedPartitions(**{name: value for name, value in changed.items() if name not in flagged})
    return [_word(rest), *(word for name, value in flagged.items() for word in _flag(name, value))]


def _listed(values: Sequence[Any]) -> str:
    words = [_word(each) for each in values]
    if any("," in word for word in words):
        raise _OnlyInPython
    return ",".join(words)


def _word(value: Any) -> str:
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    if isinstance(value, str | Real | datetime.date | datetime.time) and value != A_DATAFRAME:
        return str(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if names := [name for name, kind in (RULES | METHODS).items() if type(value) is kind]:
        changed = _changed(value, type(value)())
        return ":".join([names[0], *(f"{name}={_word(each)}" for name, each in changed.items())])
    raise _OnlyInPython


def _changed(given: Any, usual: Any) -> dict[str, Any]:
    return {name: value for name, value in parameters_of(given).items() if value != getattr(usual, name)}
