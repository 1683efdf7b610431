"""Turning what a user passes for an uncertain parameter into a source of values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from edpcp.errors import InputError
from edpcp.sampling.sources import Function, Marginals, Shape, Source, Table

WEIGHT_TOLERANCE = 1e-6


class _Several:
    """A list of scalar distributions as one."""

    def __init__(self, parts: Sequence[Any]) -> None:
        self._parts = [Marginals(part, (), None) for part in parts]

    def ppf(self, points: np.ndarray) -> np.ndarray:
        points = points * np.ones(len(self._parts))
        return np.stack([part._quantiles(points[..., k]) for k, part in enumerate(self._parts)], axis=-1)

    def support(self) -> tuple[list[Any], list[Any]]:
        return [part.low for part in self._parts], [part.high for part in self._parts]


def _has_quantiles(value: Any) -> bool:
    return hasattr(value, "ppf") or hasattr(value, "icdf")


def source_of(distribution: Any, shape: Shape | None, correlation: Any) -> Source:
    if isinstance(distribution, list | tuple) and distribution and all(map(_has_quantiles, distribution)):
        distribution = _Several(distribution)
    if _has_quantiles(distribution):
        return Marginals(distribution, shape, correlation)
    if correlation is not None:
        raise InputError("a correlation needs SciPy distributions of one variable each")
    if hasattr(distribution, "rvs"):
        one = np.shape(distribution.rvs(size=2, random_state=0))[1:]
        return Function(
            lambda rng, count: np.reshape(distribution.rvs(size=count, random_state=rng), (count, *one)), shape
        )
    if callable(distribution):
        return Function(distribution, shape)
    raise InputError("expected a SciPy distribution or a function (rng, count); for a table, use Model.scenarios")


def table_of(table: Any, weights: Any, labels: list[Any]) -> Source:
    """Return the source for a table, and put its column names, if it has any, in `labels`."""
    if isinstance(table, Mapping):
        import pandas as pd

        table = pd.DataFrame(table)
    if isinstance(weights, str):
        if weights not in getattr(table, "columns", ()):
            raise InputError(f"the table has no column {weights!r} to take the weights from")
        table, weights = table.drop(columns=weights), table[weights]
    labels.extend(getattr(table, "columns", ()))
    try:
        rows = np.array(table, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the table must hold only numbers, in rows of equal length ({error})") from None
    if rows.ndim == 0 or len(rows) == 0:
        raise InputError("the table needs at least one row")
    if not np.isfinite(rows).all():
        row, *column = np.argwhere(~np.isfinite(rows))[0].tolist()
        place = f", column {labels[column[0]]!r}" if labels else ""
        raise InputError(f"the table has NaN or infinity in row {row}{place}; fill or drop that row")
    chances = np.full(len(rows), 1 / len(rows)) if weights is None else np.asarray(weights, dtype=float)
    if chances.shape != (len(rows),) or not (chances >= 0).all():
        raise InputError(f"the weights must be {len(rows)} numbers of 0 or more, one for each row")
    if not abs(chances.sum() - 1) <= WEIGHT_TOLERANCE:
        raise InputError(f"the weights must sum to one, but they sum to {chances.sum():.9g}")
    return Table(rows, chances / chances.sum())
