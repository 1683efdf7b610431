"""pandas labels on the axes of an expression, and the rules for pairing two labelled axes.

Axes with the same labels pair by label, in whatever order they stand. An axis without labels, or with pandas' default
index, pairs by position. Any other mismatch is an error, except between shifted cuts such as x[1:] and x[:-1].
"""

from __future__ import annotations

import itertools
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from edpcp.saa.result import as_pandas
from edpcp.support.errors import ModelError
from edpcp.support.wording import some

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
    lost
        The labels that the axis may have had before a function of NumPy's dropped them. It then pairs by position,
        but only with these labels in this order.
    """

    labels: pd.Index
    declared: bool = False
    whole: pd.Index | None = None
    picked: Pick | None = None
    lost: tuple[pd.Index, ...] = ()

    @property
    def by_position(self) -> bool:
        """Whether the labels are, or were cut from, pandas' default index 0, 1, 2, and so on."""
        return _is_default(self.labels if self.whole is None else self.whole)

    def owned(self) -> Axis:
        """Return the axis as an expression holds it, which is with `whole` set."""
        return self if self.whole is not None else replace(self, whole=self.labels)

    def part(self, key: Any, picked: Pick) -> Axis:
        """Return the axis of the elements at the positions `key`. `picked` says how the user chose them."""
        labels = self.labels[key]
        if labels.equals(self.labels):
            return self
        return replace(self, labels=labels, picked=picked, lost=tuple(each[key] for each in self.lost))


Axes = tuple[Axis | None, ...]  # one for each axis, or none at all


def is_pandas(value: Any) -> bool:
    """Say whether a value is a Series or a DataFrame, without importing pandas."""
    pandas = sys.modules.get("pandas")  # It is slow to import, and without it there are no labels.
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def _is_run(labels: pd.Index) -> bool:
    return type(labels).__name__ == "RangeIndex" and labels.step == 1


def _is_default(labels: pd.Index) -> bool:
    return _is_run(labels) and labels.start == 0


def having_lost(before: Sequence[Axis], shape: tuple[int, ...]) -> Axes:
    """Return the axes of what was computed, by position, from operands with these axes."""
    import pandas as pd

    had = [each for axis in before for each in (axis.lost if axis.by_position else [axis.labels])]
    lost = [tuple(each for each in had if len(each) == size > 1) for size in shape]
    return tidy([Axis(pd.RangeIndex(len(each[0])), lost=each).owned() if each else None for each in lost])


def axes_of(value: Any) -> Axes:
    """Return the labelled axes of a pandas object or an expression, and `()` for anything else."""
    if is_pandas(value):
        return tidy([None if _is_default(each) else Axis(each) for each in value.axes])
    return getattr(value, "_axes", ()) if hasattr(value, "_terms") else ()


def tidy(axes: Sequence[Axis | None]) -> Axes:
    """Return the axes as a tuple, which is empty if none has labels."""
    return tuple(axes) if any(axes) else ()


def padded(axes: Axes, ndim: int) -> list[Axis | None]:
    """Return `ndim` axes, with None in front for the missing ones, as broadcasting adds them."""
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
        if isinstance(each, pd.Index):
            labels = each
        else:
            labels = pd.Index(each if isinstance(each, pd.Series | range) else [*each])
        if not labels.is_unique:
            raise ModelError(f"index repeats {shown(labels[labels.duplicated()].unique())}")
        axes.append(Axis(labels, declared=True, whole=labels))
    return tuple(axes)


def shown(labels: Any) -> str:
    """Return the first few labels as text for a message."""
    return some(repr(each) if isinstance(each, str) else each for each in labels)


def same_labels(a: pd.Index, b: pd.Index) -> bool:
    """Say whether each label stands once in both, in whatever order."""
    return len(a) == len(b) and a.is_unique and b.is_unique and set(a) == set(b)


def order_for(wanted: pd.Index, given: pd.Index) -> np.ndarray | None:
    """Return the positions in `given` of the labels `wanted`, or None if they stand in that order already."""
    if wanted.equals(given):
        return None
    if same_labels(wanted, given):
        return given.get_indexer(wanted)
    sides = []
    for name, mine, others in (("one", wanted, set(given)), ("the other", given, set(wanted))):
        if alone := [each for each in mine.unique() if each not in others]:
            sides.append(f"only {name} has {shown(alone)}")
    cause = ", and ".join(sides) or f"they repeat {shown(max(wanted, given, key=lambda each: each.has_duplicates))}"
    raise ModelError(f"the labels do not match: {cause}. To pair by position, take .values of one side")


def _are_shifted(a: Axis, b: Axis) -> bool:
    """Say whether two axes are different cuts of the same labels, such as x[1:] and y[:-1]."""
    if same_labels(a.labels, b.labels) or a.labels.equals(b.labels):
        return False
    if _is_run(a.labels) and _is_run(b.labels) and not (a.declared or b.declared):  # cuts of a default index
        return True
    same_whole = a.whole is not None and b.whole is not None and a.whole.equals(b.whole)
    return same_whole and "position" in (a.picked, b.picked)


def _reach(axis: Axis) -> int:
    """Return how far along all its labels a cut goes."""
    return 0 if axis.whole is None else int(axis.whole.get_indexer_for(axis.labels).max(initial=0))


def _check_lost(axes: Sequence[Axis]) -> None:
    for lost, other in itertools.permutations(axes, 2):
        theirs = other.lost if other.by_position else [other.labels]
        if lost.lost and theirs and not any(a.equals(b) for a in lost.lost for b in theirs):
            raise ModelError(
                f"a function of NumPy's dropped the labels {shown(lost.lost[0])}, so its result cannot be paired with "
                f"{shown(theirs[0])}; put both in one order with .loc first, or take .values to pair by position"
            )


def paired(axes: Sequence[Axis | None]) -> tuple[Axis | None, list[np.ndarray | None]]:
    """Return the axis that several share, and how each must be reordered.

    An expression's order leads. Shifted cuts pair by position and keep the later labels, as a difference does.
    """
    orders: list[np.ndarray | None] = [None] * len(axes)
    known = [axis for axis in axes if axis is not None]
    if not known:
        return None, orders
    _check_lost(known)
    # A variable that was given a default index has those labels, if another operand has the same.
    shared = [
        a for a in known if a.declared and any(not b.by_position and same_labels(a.labels, b.labels) for b in known)
    ]
    labelled = [axis for axis in known if not axis.by_position or axis in shared]
    joint = leader = min(labelled or known, key=lambda axis: (axis.whole is None, not axis.lost, not axis.declared))
    for position, axis in enumerate(axes):
        if axis is None or axis is leader or axis not in labelled:
            continue
        if _are_shifted(leader, axis):
            joint = max(joint, axis, key=_reach)
        else:
            orders[position] = order_for(leader.labels, axis.labels)
    return replace(joint.owned(), declared=any(axis.declared for axis in known)), orders


def reordered(value: Any, axes: Axes) -> np.ndarray:
    """Return an array or a pandas object as an array, in the order of these labels. Axes pair from the last."""
    array, own = np.asarray(value), axes_of(value)
    for number, (wanted, given) in enumerate(zip(axes[::-1], own[::-1], strict=False), 1):
        if wanted and given:
            _, (_, order) = paired([wanted.owned(), given])
            if order is not None:
                array = array.take(order, axis=-number)
    return array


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
    """Return the labels of each named array as plain lists, with None for an axis that has none."""
    return {
        name: [axis.labels.tolist() if axis and not axis.lost else None for axis in each]
        for name, each in axes.items()
        if each
    }
