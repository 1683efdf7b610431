"""The columns and rows of a mixed-integer program. Each stands once, or once in every world.

In a form, the key k is column k in the same world, and ~k the weighted sum of that column over the worlds.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from edpcp.model.backends.forms import Form

LOWER, UPPER = 0, 1


class Column(NamedTuple):
    """A variable of the program, or one in each world if `per_world`.

    `ends` are its limits, as numbers or arrays over the worlds. For an infinite one, `lacks` names the limit that the
    user would have to give. A `whole` column takes whole values in some optimum, though the solver is told so only if
    it is `integer`.
    """

    ends: tuple[Any, Any]
    per_world: bool
    integer: bool = False
    whole: bool = False
    lacks: tuple[str, str] = ("", "")


class MipRow(NamedTuple):
    """The constraint form ≤ 0, or form = 0 if `equal`."""

    form: Form
    equal: bool


class Unlimited(Exception):
    """A big-M row needs a limit that a variable lacks. The argument names that limit."""


class MipBuilder:
    """Collects the columns, rows and objective of a program that is to be minimised."""

    def __init__(self, worlds: int) -> None:
        self.worlds = worlds
        self.columns: list[Column] = []
        self.rows: list[MipRow] = []
        # Each chain is a column, and the worlds in an order along which it never rises.
        self.chains: list[tuple[int, np.ndarray]] = []
        self.has_strict_rows = False  # whether a strict comparison keeps its sides apart by a tiny margin
        self.objective = Form({})

    def add(self, column: Column) -> Form:
        """Add a column, and return the form that stands for it."""
        self.columns.append(column)
        return Form({len(self.columns) - 1: 1.0})

    def boolean(self, per_world: bool) -> Form:
        """Add a binary column, for each world or for all, and return its form."""
        return self.add(Column((0.0, 1.0), per_world, integer=True, whole=True))

    def at_most_zero(self, form: Form, *, equal: bool = False) -> None:
        """Add the row form ≤ 0, or form = 0. It stands once in each world if the form varies."""
        self.rows.append(MipRow(form, equal))

    def varies(self, form: Form) -> bool:
        """Say whether a form differs from world to world."""
        return isinstance(form.constant, np.ndarray) or any(
            key >= 0 and (self.columns[key].per_world or isinstance(weight, np.ndarray))
            for key, weight in form.terms.items()
        )

    def is_whole(self, form: Form) -> bool:
        """Say whether a form's terms have whole weights on whole columns, and none is a sum over the worlds."""
        return all(key >= 0 and self.columns[key].whole and not np.any(x % 1) for key, x in form.terms.items())

    def end(self, form: Form, side: int) -> Any:
        """Return the least or the greatest value that the columns' limits allow."""
        return form.constant + sum(self._end_of_term(key, weight, side) for key, weight in form.terms.items())

    def _end_of_term(self, key: int, weight: Any, side: int) -> Any:
        ends = self.columns[max(key, ~key)].ends
        if not isinstance(weight, np.ndarray):
            return weight * ends[side if weight > 0 else 1 - side] if weight else 0.0
        parts = weight * np.where(weight > 0, ends[side], np.where(weight < 0, ends[1 - side], 0.0))
        return parts if key >= 0 else float(parts.sum())

    def finite_end(self, form: Form, side: int) -> Any:
        """Return `end` for use as a big M, or raise `Unlimited` if it is infinite in some world."""
        end = self.end(form, side)
        if not np.isfinite(end).all():
            raise Unlimited(self.lack([form], side))
        return end

    def lack(self, forms: Iterable[Form], side: int) -> str:
        """Name a missing limit that leaves one of the forms without this end."""
        for form in forms:
            for key, weight in form.terms.items():
                column = self.columns[max(key, ~key)]
                for sign, own_side in ((1, side), (-1, 1 - side)):
                    if np.any((sign * weight > 0) & (np.abs(column.ends[own_side]) == math.inf)):
                        return column.lacks[own_side]
        return ""

    def column_within(self, forms: list[Form], ends: tuple[Any, Any], *, whole: bool = False) -> Form:
        """Add a column for a value that follows from some forms."""
        lower, upper = ("" if np.isfinite(ends[side]).all() else self.lack(forms, side) for side in (LOWER, UPPER))
        return self.add(Column(ends, any(map(self.varies, forms)), whole=whole, lacks=(lower, upper)))
