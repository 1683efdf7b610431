"""Turning what a user passes for an uncertain parameter into a source of values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from edpcp.errors import InputError
from edpcp.model import labels
from edpcp.model.labels import Axes, Axis
from edpcp.sampling.sources import Function, Marginals, Shape, Source, Table

WEIGHT_TOLERANCE = 1e-6


class Uncertain(NamedTuple):
    """`axes` has the labels that came with the distribution or the table, in the order of the source's values."""

    source: Source
    axes: Axes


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


def distribution_of(distribution: Any, shape: Shape | None, correlation: Any, declared: Axes) -> Uncertain:
    """Return the source for a distribution. `declared` are the labels from `index=`, if any."""
    if isinstance(distribution, Mapping):
        import pandas as pd

        distribution = pd.Series(distribution, dtype=object)
    if labels.is_pandas(distribution) and distribution.ndim == 1:
        axes, distribution = labels.axes_of(distribution), distribution.tolist()
    else:
        axes = _axes_of_parameters(distribution)
    elements = axes or declared
    if len(elements) == 1 and labels.is_pandas(correlation) and correlation.ndim == 2:
        unit = np.empty((len(correlation), len(correlation)))
        correlation = labels.aligned(
            [unit, correlation.to_numpy()], [_leading(elements * 2), labels.axes_of(correlation)]
        )[0][1]
    source = source_of(distribution, shape, correlation)
    return Uncertain(source, labels.tidy(labels.padded(_leading(axes), len(source.shape))))


def _leading(axes: Axes) -> Axes:
    return tuple(axis and axis.owned() for axis in axes)


def _axes_of_parameters(distribution: Any) -> Axes:
    """Return the labels of the Series or DataFrames in a call such as `stats.norm(means, deviations)`."""
    given = [*getattr(distribution, "args", ()), *getattr(distribution, "kwds", {}).values()]
    labelled = [each for each in given if labels.axes_of(each)]
    arrays = [each.to_numpy() for each in labelled]
    ordered, axes = labels.aligned(arrays, [labels.axes_of(each) for each in labelled])
    if any(before is not after for before, after in zip(arrays, ordered, strict=True)):
        raise InputError(
            "its parameters list their labels in different orders, and SciPy pairs them by position; "
            "put them in one order, as in sd.reindex(mean.index)"
        )
    return axes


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


def table_of(table: Any, weights: Any) -> Uncertain:
    if isinstance(table, Mapping):
        import pandas as pd

        table = pd.DataFrame(table)
    if isinstance(weights, str):
        if weights not in getattr(table, "columns", ()):
            raise InputError(f"the table has no column {weights!r} to take the weights from")
        table, weights = table.drop(columns=weights), table[weights]
    columns = getattr(table, "columns", None)
    if labels.is_pandas(table) and labels.is_pandas(weights) and labels.axes_of(weights):
        row_labels = labels.tidy(labels.axes_of(table)[:1])
        weights = labels.aligned([np.empty(len(table)), weights.to_numpy()], [row_labels, labels.axes_of(weights)])[0][
            1
        ]
    try:
        rows = np.array(table, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the table must hold only numbers, in rows of equal length ({error})") from None
    if rows.ndim == 0 or len(rows) == 0:
        raise InputError("the table needs at least one row")
    if not np.isfinite(rows).all():
        row, *column = np.argwhere(~np.isfinite(rows))[0].tolist()
        place = "" if columns is None else f", column {list(columns)[column[0]]!r}"
        raise InputError(f"the table has NaN or infinity in row {row}{place}; fill or drop that row")
    chances = np.full(len(rows), 1 / len(rows)) if weights is None else np.asarray(weights, dtype=float)
    if chances.shape != (len(rows),) or not (chances >= 0).all():
        raise InputError(f"the weights must be {len(rows)} numbers of 0 or more, one for each row")
    if not abs(chances.sum() - 1) <= WEIGHT_TOLERANCE:
        raise InputError(f"the weights must sum to one, but they sum to {chances.sum():.9g}")
    return Uncertain(Table(rows, chances / chances.sum()), () if columns is None else (_axis_of(columns),))


def _axis_of(columns: Any) -> Axis:
    import pandas as pd

    return Axis(columns if isinstance(columns, pd.Index) else pd.Index(columns)).owned()
