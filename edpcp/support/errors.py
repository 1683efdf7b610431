"""The errors that edpcp raises on purpose, and the checks that several packages share."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any


class EdpcpError(Exception):
    """The base of every error that edpcp raises on purpose."""


class InputError(EdpcpError, ValueError):
    """A file, option or argument is wrong. The message names the place and the cause."""


class ModelError(InputError):
    """A model is written in a way that cannot be solved."""


class RefusalError(InputError):
    """The stopping rule or the method does not apply to the problem."""


class InfeasibleError(EdpcpError):
    """No feasible decision exists, or none was found."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return " Did you mean X?" for the choice that is spelled most like the word, or "" if none is close."""
    known = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower(), known, n=1, cutoff=0.6)
    return f" Did you mean {known[nearest[0]]}?" if nearest else ""


def check_choice(name: str, value: object, choices: Iterable[str]) -> None:
    """Raise `InputError`, with the choices and the nearest one, unless the value is among them."""
    options = list(choices)
    if value not in options:
        hint = suggestion(str(value), options)
        raise InputError(f"unknown {name} {value!r}.{hint} The choices are {', '.join(options)}.")


def check_whole(name: str, value: Any, least: int, most: float = math.inf) -> None:
    """Raise `InputError` unless the value is an integer from `least` to `most`. A Boolean is refused."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        span = f"from {least:,} to {most:,}" if most < math.inf else f"of at least {least:,}"
        raise InputError(f"{name} must be a whole number {span}; got {value}")


def check_number(name: str, value: Any, *, positive: bool = False, finite: bool = True) -> None:
    """Raise `InputError` unless the value is a number of 0 or more, or above 0 if it must be `positive`."""
    valid = isinstance(value, Real) and (float(value) > 0 if positive else float(value) >= 0)
    if not valid or (finite and math.isinf(value)):
        raise InputError(f"{name} must be a number {'above 0' if positive else 'of 0 or more'}; got {value}")
