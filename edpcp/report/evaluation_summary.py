"""What is said of a given decision, beyond its value."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from edpcp.saa.labelled import as_text
from edpcp.saa.wording import estimate_of, interval

_MOST_ROWS = 20
_GAINS = {
    "vss": ("VSS", "gained over the best decision for the mean world"),
    "evpi": ("EVPI", "more could be gained by knowing the world beforehand"),
}


def appraisal_rows(details: Mapping[str, Any], confidence: float) -> list[tuple[str, str]]:
    labels = details.get("labels", {})
    rows = _at_most([("Event", text) for text in _events(details.get("events", {}), labels, confidence)], "events")
    if quantiles := details.get("quantiles"):
        parts = (f"{100 * row['level']:g}%: {_rounded(row)}" for row in quantiles)
        rows.append(("Outcome", f"its quantiles are {'; '.join(parts)}"))
    for key, (label, meaning) in _GAINS.items():
        if gain := details.get(key):
            reason = gain.get("unavailable")
            rows.append((label, f"unavailable: {reason}" if reason else f"{_interval(gain, confidence)} {meaning}"))
    if world := details.get("world"):
        rows.append(("World", f"in the given one, the outcome is {as_text(np.array(world['outcome']), None)}"))
        shown = {**world["events"], **world["second_stage"]}
        rows += _at_most([(name, as_text(np.array(each), labels.get(name))) for name, each in shown.items()], "world")
    return rows


def _at_most(rows: list[tuple[str, str]], key: str) -> list[tuple[str, str]]:
    if len(rows) <= _MOST_ROWS:
        return rows
    return [*rows[:_MOST_ROWS], ("...", f'{len(rows) - _MOST_ROWS:,} more in "{key}"')]


def _events(events: Mapping[str, Any], labels: Mapping[str, Any], confidence: float) -> list[str]:
    lines = []
    for name, chances in events.items():
        arrays = {key: np.array(each) for key, each in chances.items()}
        for at in np.ndindex(arrays["estimate"].shape):
            axes = labels.get(name) or [None] * len(at)
            place = ", ".join(str(axis[k] if axis else k) for axis, k in zip(axes, at, strict=True))
            chance = _interval({key: each[at] for key, each in arrays.items()}, confidence)
            lines.append(f"{name}[{place}]: {chance}" if at else f"{name}: {chance}")
    return lines


def _interval(found: Mapping[str, Any], confidence: float) -> str:
    return interval(estimate_of(found), confidence)


def _rounded(quantile: Mapping[str, Any]) -> str:
    return _interval(quantile, 1).partition(" ")[0]
