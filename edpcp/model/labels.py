"""pandas labels on the axes of an expression, and how two labelled axes are paired."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from edpcp.errors import ModelError, some
from edpcp.saa.labelled import as_pandas

if TYPE_CHECKING:
    import pandas as pd

Pick = Literal["label", "position"]


@dataclass(frozen=True, eq=False)
class Axis:
    """The labels of one axis.

    Attributes
    ----------
    declared
        Whether they come from `index=`, so that values are returned with them.
    whole
        For an expression, the labels before any were `picked` out. A pandas object has none.
    """

    labels: pd.Index
    declared: bool = False
    whole: pd.Index | None = None
    picked: Pick | None = None

    @property
    def by_position(self) -> bool:
        return _is_default(self.labels if self.whole is None else self.whole)

    def owned(self) -> Axis:
        return self if self.whole is not None else replace(self, whole=self.labels)

    def part(self, key: Any, picked: Pick) -> Axis:
        labels = self.labels[key]
        return self if labels.equals(self.labels) else replace(self, labels=labels, picked=picked)


Axes = tuple[Axis | None, ...]  # one for each axis, or none at all


def is_pandas(value: Any) -> bool:
    pandas = sys.modules.get("pandas")  # It is slow to import, and without it there are no labels.
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def _is_default(labels: pd.Index) -> bool:
    return type(labels).__name__ == "RangeIndex" and (labels.start, labels.step) == (0, 1)


def axes_of(value: Any) -> Axes:
    if is_pandas(value):
        return tidy([None if _is_default(each) else Axis(each) for each in value.axes])
    return getattr(value, "_axes", ()) if hasattr(value, "_terms") else ()


def tidy(axes: Sequence[Axis | None]) -> Axes:
    return tuple(axes) if any(axes) else ()


def padded(axes: Axes, ndim: int) -> list[Axis | None]:
    return [*[None] * (ndim - len(axes)), *axes]


def declared_axes(index: Any) -> Axes:
    """Return the axes for `index=`: labels, or a tuple with the labels of each axis."""
    import pandas as pd

    listed = pd.api.types.is_list_like
    several = isinstance(index, tuple) and index and all(map(listed, index))
    axes = []
    for each in index if several else [index]:
        if not listed(each) or isinstance(each, set | frozenset | pd.DataFrame):
            raise ModelError("index must be labels in order, such as a list or frame.index, or a tuple of those")
        if isinstance(each, pd.Series) and not _is_default(each.index):
            raise ModelError("index is a Series with labels of its own; pass series.index or series.to_numpy()")
        labels = (
            each if isinstance(each, pd.Index) else pd.Index(each if isinstance(each, pd.Series | range) else [*each])
        )
        if not labels.is_unique:
            raise ModelError(f"index repeats {shown(labels[labels.duplicated()].unique())}")
        axes.append(Axis(labels, declared=True, whole=labels))
    return tuple(axes)


def shown(labels: Any) -> str:
    return some(repr(each) if isinstance(each, str) else each for each in labels)


def order_for(wanted: pd.Index, given: pd.Index) -> np.ndarray | None:
    """Return the positions in `given` of the labels `wanted`, or None if they stand in that order already."""
    if wanted.equals(given):
        return None
    if (
        wanted.is_unique
        and given.is_unique
        and len(wanted) == len(given)
        and (order := given.get_indexer(wanted)).min() >= 0
    ):
        return order
    alone = [mine[~mine.isin(list(others))].unique() for mine, others in ((wanted, given), (given, wanted))]
    sides = [
        f"only {name} has {shown(each)}" for name, each in zip(("one", "the other"), alone, strict=True) if len(each)
    ]
    cause = ", and ".join(sides) or f"they repeat {shown(max(wanted, given, key=lambda each: each.has_duplicates))}"
    raise ModelError(f"the labels do not match: {cause}. To pair by position, take .values of one side")


def _are_shifted(a: Axis, b: Axis) -> bool:
    """Say whether two axes are picks from one, such as x[1:] and x[:-1], which are meant to pair by position."""
    if a.whole is None or b.whole is None or not a.whole.equals(b.whole) or a.labels.equals(b.labels):
        return False
    return bool(a.picked and b.picked) or "position" in (a.picked, b.picked)


def paired(axes: Sequence[Axis | None]) -> tuple[Axis | None, list[np.ndarray | None]]:
    """Return the axis that several share, and how each must be reordered. An expression's order leads."""
    orders: list[np.ndarray | None] = [None] * len(axes)
    known = [axis for axis in axes if axis is not None]
    if not known:
        return None, orders
    leader = min(known, key=lambda axis: (axis.by_position, axis.whole is None, not axis.declared))
    shifted = False
    for position, axis in enumerate(axes):
        if axis is None or axis is leader or axis.by_position:
            continue
        if _are_shifted(leader, axis):
            shifted = True
        else:
            orders[position] = order_for(leader.labels, axis.labels)
    return None if shifted else replace(leader.owned(), declared=any(axis.declared for axis in known)), orders


def aligned(
    arrays: Sequence[np.ndarray], axes: Sequence[Axes], skip: int | None = None
) -> tuple[list[np.ndarray], Axes]:
    """Put the arrays' labels in one order, pairing their axes from the last as broadcasting does."""
    arrays = list(arrays)
    if not any(axes):
        return arrays, ()
    ndim = max(array.ndim for array in arrays)
    joint: list[Axis | None] = []
    for number, column in enumerate(zip(*(padded(each, ndim) for each in axes), strict=True)):
        axis, orders = paired([] if number == skip else column)
        for position, order in enumerate(orders):
            if order is not None:
                arrays[position] = arrays[position].take(order, axis=number - ndim)
        longest = max(array.shape[number - ndim] for array in arrays if array.ndim >= ndim - number)
        joint.append(axis if axis and len(axis.labels) == longest else None)
    return arrays, tidy(joint)


def with_labels(values: np.ndarray, axes: Axes) -> Any:
    """Return values as a Series or a DataFrame if an axis was declared with `index=`, and else as they are."""
    if not any(axis and axis.declared for axis in axes):
        return values[()]
    return as_pandas(values, [axis and axis.labels for axis in axes])


def labels_by_name(axes: Mapping[str, Axes]) -> dict[str, list[list[Any] | None]]:
    return {name: [axis.labels.tolist() if axis else None for axis in each] for name, each in axes.items() if each}
