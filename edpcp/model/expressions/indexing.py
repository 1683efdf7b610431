"""Indexing an expression by positions and by labels."""

from __future__ import annotations

import contextlib
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from edpcp.model.expressions import labels
from edpcp.model.expressions.labels import Axes, Axis, Pick
from edpcp.support.errors import ModelError, suggestion


class Subscript(NamedTuple):
    """A key for NumPy, and the axes of what it selects."""

    key: tuple[Any, ...]
    axes: Axes


def subscript(key: Any, axes: Axes, shape: tuple[int, ...], *, by_label: bool = False) -> Subscript:
    """Translate a key of labels and positions into one for NumPy.

    A whole number is a position unless `by_label` is set, and anything else is a label.
    """
    parts = key if isinstance(key, tuple) else (key,)
    ndim = len(shape)
    if not axes:
        if by_label or any(isinstance(part, str) for part in parts):
            raise ModelError(f"there is no column or label {key!r}, since this expression has none; see index=")
        return Subscript(parts, ())
    if len(parts) > ndim == 1 and axes[0] and axes[0].labels.nlevels >= len(parts):
        parts, by_label = (parts,), True
    keys, picks = [], set()
    kept: list[Axis | None] = []
    remaining = list(axes)
    for part in _without_ellipsis(parts, ndim):
        axis = None if part is None or not remaining else remaining.pop(0)
        positions, picked = _positions(part, axis, by_label)
        keys.append(positions)
        if np.ndim(positions):
            picks.add(picked)
        if not isinstance(positions, Integral):
            flat = isinstance(positions, slice) or np.ndim(positions) == 1
            kept.append(_part_of(axis, part, positions, picked) if axis and flat else None)
    arrays = [each for each in keys if np.ndim(each)]
    # NumPy joins the axes of several arrays, and may move that of one which stands apart from a number.
    tangled = len(arrays) > 1 or (bool(arrays) and len(keys) > max(2, len(kept)))
    only_labels = picks == {"label"} and all(each is not None for each in keys)
    if any(np.ndim(each) > 1 for each in arrays) or (tangled and not only_labels):
        return Subscript(tuple(keys), ())
    return Subscript(_block(keys, shape) if tangled else tuple(keys), labels.tidy([*kept, *remaining]))


def _block(keys: list[Any], shape: tuple[int, ...]) -> tuple[Any, ...]:
    """Return a key for every combination, as lists of labels give in pandas."""
    positions = [np.arange(size)[key] for key, size in zip(keys, shape, strict=False)]
    mesh = iter(np.ix_(*(each for each in positions if np.ndim(each))))
    return tuple(next(mesh) if np.ndim(each) else each for each in positions)


def _part_of(axis: Axis, part: Any, positions: Any, picked: Pick) -> Axis:
    """A level of a MultiIndex is dropped once one of its labels is chosen, as in pandas."""
    if picked == "label" and axis.labels.nlevels > 1 and not isinstance(part, slice) and not _is_many(part):
        return Axis(axis.labels.get_loc_level(part)[1], axis.declared).owned()
    return axis.part(positions, picked)


def _is_many(part: Any) -> bool:
    return not isinstance(part, tuple) and (isinstance(part, list) or np.ndim(part) > 0)


def _without_ellipsis(parts: tuple[Any, ...], ndim: int) -> list[Any]:
    spare = ndim - sum(part is not None and part is not Ellipsis for part in parts)
    return [each for part in parts for each in ([slice(None)] * spare if part is Ellipsis else [part])]


def _positions(part: Any, axis: Axis | None, by_label: bool) -> tuple[Any, Pick]:
    if part is None:
        return None, "position"
    if isinstance(part, slice):
        ends = [end for end in (part.start, part.stop) if end is not None]
        if axis and ends and (by_label or not all(isinstance(end, Integral) for end in ends)):
            return _label_slice(axis, part), "label"
        _check_unambiguous([end for end in ends if axis and end > len(axis.labels)], axis)
        return part, "position"
    many = _is_many(part)
    if many and _kind(part) == "b":
        return labels.reordered(part, (axis,) if np.ndim(part) == 1 else ()), "label"
    if not by_label and (_kind(part) in "iu" if many else isinstance(part, Integral)):
        _check_unambiguous(part, axis)
        return (np.asarray(part, dtype=int) if many else part), "position"
    if many:
        return np.array([_place(axis, each) for each in part], dtype=int), "label"
    return _place(axis, part), "label"


def _kind(values: Any) -> str:
    if isinstance(values, list) and any(isinstance(each, tuple) for each in values):
        return "O"
    return np.asarray(values).dtype.kind if len(values) else "i"


def _label_slice(axis: Axis, part: slice) -> slice:
    try:
        return axis.labels.slice_indexer(part.start, part.stop, part.step)
    except (KeyError, TypeError):
        raise ModelError(
            f"the labels {labels.shown(axis.labels)} have no range {part.start!r} to {part.stop!r}"
        ) from None


def _place(axis: Axis | None, label: Any) -> Any:
    if axis is None:
        raise ModelError(
            f"there is no label {label!r}, since this axis has none; a later axis is indexed as x[:, label]"
        )
    if axis.labels.nlevels > 1 and isinstance(label, tuple) and any(isinstance(each, slice) for each in label):
        with contextlib.suppress(KeyError, TypeError):
            return axis.labels.get_loc_level(label)[0]
        raise ModelError(f"nothing has the labels {label}; give each level one label, or a colon for all")
    if label not in axis.labels:
        hint = suggestion(str(label), map(str, axis.labels))
        raise ModelError(f"there is no column or label {label!r}.{hint} This axis has {labels.shown(axis.labels)}")
    return axis.labels.get_loc(label)


def _check_unambiguous(positions: Any, axis: Axis | None) -> None:
    """Refuse a whole number that is also the label of another position, as in x[1] with index=[1, 2, 3]."""
    if axis is None or not axis.declared or axis.by_position or axis.labels.dtype.kind not in "iu":
        return
    wanted = np.ravel(positions)
    found = axis.labels.get_indexer_for(wanted)
    if len(found) != len(wanted) or ((found >= 0) & (found != wanted)).any():
        raise ModelError(
            f"{positions} could be a label or a position; write x.loc[...] for a label, or x.values[...] for a position"
        )
