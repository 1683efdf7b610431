"""Turning what a user passes for an uncertain parameter into a source of values."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from edpcp.model.expressions import labels
from edpcp.model.expressions.labels import Axes, Axis
from edpcp.saa.inspector import Scenarios
from edpcp.sampling.sources import ListedMarginals, Marginals, ScenarioTable, Shape, Source, UserFunction
from edpcp.support.errors import InputError

WEIGHT_TOLERANCE = 1e-6


class Uncertain(NamedTuple):
    """An array of uncertain parameters: the source of its values, their labels, and the user's table if it has one."""

    source: Source
    axes: Axes
    scenarios: Scenarios | None = None


def _has_quantiles(value: Any) -> bool:
    return hasattr(value, "ppf") or hasattr(value, "icdf")


def distribution_of(distribution: Any, shape: Shape | None, correlation: Any, declared: Axes) -> Uncertain:
    """Return the source for a distribution, in the order of the labels `declared` by `index=`, if there are any."""
    if isinstance(distribution, Mapping):
        import pandas as pd

        distribution = pd.Series(distribution, dtype=object)
    if labels.is_pandas(distribution) and distribution.ndim == 1:
        axes = declared or labels.axes_of(distribution)
        distribution = labels.reordered(distribution, axes).tolist()
    else:
        distribution, axes = _in_one_order(distribution, declared)
    if len(axes) == 1 and labels.is_pandas(correlation):
        correlation = labels.reordered(correlation, axes * 2)
    source = source_of(distribution, shape, correlation)
    return Uncertain(source, labels.tidy([axis and axis.owned() for axis in labels.padded(axes, len(source.shape))]))


def _in_one_order(distribution: Any, declared: Axes) -> tuple[Any, Axes]:
    """SciPy pairs the Series in `stats.norm(means, deviations)` by position, so freeze it again with them aligned."""
    args, keywords = getattr(distribution, "args", ()), getattr(distribution, "kwds", {})
    labelled = [each for each in (*args, *keywords.values()) if labels.axes_of(each)]
    if not labelled or not hasattr(distribution, "dist"):
        return distribution, declared
    axes = declared or labels.aligned([each.to_numpy() for each in labelled], list(map(labels.axes_of, labelled)))[1]
    ordered = {name: labels.reordered(each, axes) for name, each in keywords.items()}
    return distribution.dist(*(labels.reordered(each, axes) for each in args), **ordered), axes


def source_of(distribution: Any, shape: Shape | None, correlation: Any) -> Source:
    """Return the source for a SciPy distribution, a list of them, or a function `(rng, count)`."""
    if isinstance(distribution, list | tuple) and distribution and all(map(_has_quantiles, distribution)):
        return ListedMarginals(distribution, shape, correlation)
    if _has_quantiles(distribution):
        return Marginals(distribution, shape, correlation)
    if correlation is not None:
        raise InputError("a correlation needs SciPy distributions of one variable each")
    if hasattr(distribution, "rvs"):
        one = np.shape(distribution.rvs(size=2, random_state=0))[1:]
        return UserFunction(
            lambda rng, count: np.reshape(distribution.rvs(size=count, random_state=rng), (count, *one)), shape
        )
    if callable(distribution):
        return UserFunction(distribution, shape)
    raise InputError("expected a SciPy distribution or a function (rng, count); for a table, use Model.scenarios")


def table_of(table: Any, weights: Any, observed: bool | None = None) -> Uncertain:
    """Return the parameters that take one row of a table. `weights` are probabilities, a column's name, or None."""
    if observed not in (None, True, False):
        raise InputError(f"observed must be True or False; got {observed!r}")
    if observed is None and weights is not None:  # Rows with probabilities are a stated distribution.
        observed = False
    if isinstance(table, Mapping):
        import pandas as pd

        table = pd.DataFrame(table)
    weights_column = weights if isinstance(weights, str) else None
    if weights_column is not None:
        if weights not in getattr(table, "columns", ()):
            raise InputError(f"the table has no column {weights!r} to take the weights from")
        table, weights = table.drop(columns=weights), table[weights]
    columns = getattr(table, "columns", None)
    if labels.is_pandas(table) and labels.is_pandas(weights):
        weights = labels.reordered(weights, labels.axes_of(table)[:1])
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
    names = list(table.index if labels.is_pandas(table) else range(len(rows)))
    axes = () if columns is None else (_axis_of(columns),)
    return Uncertain(
        ScenarioTable(rows, chances / chances.sum()), axes, Scenarios(names, rows, chances, weights_column, observed)
    )


def _axis_of(columns: Any) -> Axis:
    import pandas as pd

    return Axis(columns if isinstance(columns, pd.Index) else pd.Index(columns)).owned()
