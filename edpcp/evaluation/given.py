"""Reading the arrays that a user gives by name: a decision, or a world."""

from __future__ import annotations

import json
import os
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from edpcp.saa.inspector import Labels, Scenarios, Slot
from edpcp.saa.result import Result
from edpcp.support.errors import InputError, suggestion
from edpcp.support.files import plain, read_bytes
from edpcp.support.wording import some
from edpcp.tables.encodings import decoded

_TOLERANCE = 1e-9  # A value this near a limit or a whole number is taken for it.
_MOST_AXES = 32
_MOST_FAULTS = 20


def arrays_of(
    given: Any, what: str, slots: Mapping[str, Slot] | None, labels: Mapping[str, Labels]
) -> dict[str, np.ndarray]:
    """Return an array for each slot, from a mapping, a Result or a JSON file. All faults are named at once."""
    place = os.fspath(given) if isinstance(given, str | os.PathLike) else f"the {what}"
    values = _by_name(given, what)
    faults = [] if slots is None else _faults_of_names(values, slots)
    arrays = {}
    for name in values if slots is None else filter(values.__contains__, slots):
        slot = None if slots is None else slots[name]
        try:
            value = values[name] if slot is None or slot.scenarios is None else _row(values[name], slot.scenarios)
            array = _numbers(_in_order(value, labels.get(name) or []))
            arrays[name] = _as_written(array) if slot is None else _fitted(array, slot, labels.get(name))
        except InputError as error:
            faults.append(f"{name!r} {error}")
    if faults:
        raise InputError(f"{place}: " + "\n  ".join(faults[:_MOST_FAULTS]))
    return arrays


def _by_name(given: Any, what: str) -> Mapping[str, Any]:
    if isinstance(given, str | os.PathLike):
        data = _json(given)
        saved = isinstance(data, dict) and {"format", "decision", "stopped_by"} <= set(data)
        given = Result.load(given) if saved else data
    if isinstance(given, Result):
        return {name: given[name] for name in given.decision}
    if hasattr(given, "iloc") and given.ndim == 1 and given.index.is_unique:
        given = given.to_dict()
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise InputError(f'a {what} gives values by name, as in {{"order": 100}}; this is {given!r:.60}')
    return given


def _json(path: str | os.PathLike[str]) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if repeated := [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]:
            raise InputError(f"{path} gives {repeated[0]!r} twice; keep one")
        return dict(pairs)

    text = decoded(os.fspath(path), read_bytes(path), None)[0]
    try:
        return json.loads(text, object_pairs_hook=without_repeats, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(
            f'{path}, line {error.lineno}, column {error.colno}: expected JSON such as {{"order": 100}} ({error.msg})'
        ) from None
    except RecursionError:
        raise InputError(f"{path} nests its brackets too deeply") from None


def _faults_of_names(values: Mapping[str, Any], slots: Mapping[str, Slot]) -> list[str]:
    missing = [name for name in slots if name not in values]
    unknown = [name for name in values if name not in slots]
    faults = [f"{name!r} is not among {some(slots)}.{suggestion(name, missing)}".rstrip(".") for name in unknown]
    return [*faults, f"it lacks {some(map(repr, missing))}"] if missing else faults


def _row(value: Any, scenarios: Scenarios) -> Any:
    """Return the values of a scenario that is given by its name, by its position, or as its row of the table."""
    names = list(map(_text, scenarios.labels))
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if is_number and scenarios.rows.ndim == 1:  # Where a row is one number, a number is that value.
        return value
    if isinstance(value, Mapping) or (getattr(value, "ndim", 0) == 1 and hasattr(value, "iloc")):
        if scenarios.weights_column not in value:
            return value
        return {label: each for label, each in value.items() if label != scenarios.weights_column}
    name = _text(int(value) if is_number and value % 1 == 0 else value)
    if names.count(name) > 1:
        raise InputError(f"has several scenarios called {name}; give the values of the one that you mean")
    if name in names:
        return scenarios.rows[names.index(name)]
    if isinstance(value, list | tuple) or np.ndim(value):
        return value
    numbered = any(isinstance(label, Real) for label in scenarios.labels)
    if is_number and not numbered and value in range(len(names)):
        return scenarios.rows[int(value)]
    raise InputError(f"has no scenario {name}.{suggestion(name, names)} Its scenarios are {some(names)}")


def _in_order(value: Any, labels: Sequence[Any], depth: int = 0) -> Any:
    """Return nested lists, with whatever has labels put in the order of the problem's own."""
    if depth > _MOST_AXES:
        raise InputError("nests its brackets too deeply")
    wanted = labels[0] if labels else None
    later = labels[1:]
    if hasattr(value, "iloc"):
        value = _from_pandas(value, labels)
    if isinstance(value, Mapping):
        if wanted is None:
            raise InputError("has no labels here, so it takes a list")
        if later and not any(isinstance(each, tuple) for each in wanted):
            value = _nested(value)
        value = _picked(value, wanted)
    if isinstance(value, list | tuple):
        return [_in_order(each, later, depth + 1) for each in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _from_pandas(table: Any, labels: Sequence[Any]) -> Any:
    if table.index.has_duplicates:
        raise InputError(f"repeats the label {table.index[table.index.duplicated()][0]!r}")
    rows = [table.iloc[position] for position in range(len(table))]
    counted = type(table.index).__name__ == "RangeIndex" and table.index.tolist() == list(range(len(table)))
    return rows if counted or not labels or labels[0] is None else dict(zip(table.index, rows, strict=True))


def _nested(values: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """Turn keys that hold a label for each axis into one mapping inside another."""
    if not all(isinstance(key, tuple) and len(key) > 1 for key in values):
        return values
    nested: dict[Any, dict[Any, Any]] = {}
    for (first, *rest), value in values.items():
        nested.setdefault(first, {})[tuple(rest) if len(rest) > 1 else rest[0]] = value
    return nested


def _picked(values: Mapping[Any, Any], wanted: Sequence[Any]) -> list[Any]:
    given = {_text(label): each for label, each in values.items()}
    names = list(map(_text, wanted))
    if len(given) < len(values) or len(set(names)) < len(names):
        raise InputError("has labels that read alike; give it as a list")
    missing, unknown = [name for name in names if name not in given], set(given).difference(names)
    faults = [f"{what} {some(each)}" for what, each in (("lacks", missing), ("has no label", sorted(unknown))) if each]
    if faults:
        raise InputError(", and ".join(faults))
    return [given[name] for name in names]


def _text(label: Any) -> str:
    """JSON's keys are text, so labels are compared as text."""
    return str(plain(label)).removesuffix("T00:00:00")


def _numbers(nested: Any) -> np.ndarray:
    cells = np.array(nested, dtype=object)
    for cell in cells.flat:
        if isinstance(cell, list):
            raise InputError("has rows of different lengths")
        if isinstance(cell, str):
            raise InputError(f"holds the text {cell!r:.40}; write a number, without quotes")
        if not isinstance(cell, int | float) or not -sys.float_info.max < cell < sys.float_info.max:
            raise InputError(f"holds {cell!r:.40}, which is not a finite number")
    return cells.astype(float)


def _as_written(array: np.ndarray) -> np.ndarray:
    """Return whole numbers as integers, for a problem that does not say what its arrays hold."""
    return array if (array % 1).any() else array.astype(np.int64)


def _fitted(array: np.ndarray, slot: Slot, labels: Labels | None) -> np.ndarray:
    """Check an array against its slot, and snap values within the tolerance to its limits and to whole numbers."""
    if array.shape != slot.shape:
        raise InputError(f"needs {_size(slot.shape)}, not {_size(array.shape)}")
    low, high, whole = (np.broadcast_to(each, slot.shape) for each in (slot.low, slot.high, slot.whole))
    nearest = np.clip(np.where(whole, array.round(), array), low, high)
    for at in np.argwhere(np.abs(nearest - array) > _TOLERANCE * np.maximum(1, np.abs(array))):
        cell = tuple(at)
        names = [axis[k] if axis else k for axis, k in zip(labels or [None] * len(at), at, strict=True)]
        place = f" at {some(names)}" if names else ""
        kind = "a whole number " if whole[cell] else ""
        raise InputError(f"is {array[cell]:.10g}{place}, and must be {kind}from {low[cell]:.10g} to {high[cell]:.10g}")
    return np.asarray(nearest, dtype=np.int64 if whole.all() else float)


def _size(shape: tuple[int, ...]) -> str:
    return f"a list of {' × '.join(map(str, shape))}" if shape else "one number"
