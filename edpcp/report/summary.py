"""The text summary of any result: its value, its gap and how the run ended, as labelled rows.

A decision that the user gave has no gap. Its summary has the chances of its events, its quantiles, the value of the
stochastic solution (VSS) and the expected value of perfect information (EVPI) instead.
"""

from __future__ import annotations

import math

import numpy as np

from edpcp.report.render.parts import NEARLY_NEVER, Content, Facts, TextTable, chance, outcome_label
from edpcp.saa.result import as_pandas
from edpcp.saa.view import ResultView
from edpcp.saa.wording import decimals_for, interval, outward, point_text
from edpcp.support.wording import counted, listed
from stopping.evidence import KINDS

_MOST_VARIABLES = 30  # that are listed, and rows of one variable
_MOST_EVENTS = 20  # that are listed, and values in a given world
_GAINS = {
    "vss": "gained over the best decision for the mean world",
    "evpi": "more could be gained by knowing the world beforehand",
}


def decision_content(view: ResultView) -> Content:
    """Return what is shown of a result that is not a schedule: its variables, its summary and its distribution."""
    result, subject = view.result, "this decision" if view.given else "the best decision found"
    answer = f"For {subject}, the {result.objective} is {_value_text(view)}."
    rows = [[outcome_label(each), chance(max(each.chance, NEARLY_NEVER))] for each in view.distribution]
    tables = [TextTable("The distribution of the outcome", ["Outcome", "Chance"], rows, 1, long=True)] if rows else []
    variables = [(name, _array_text(each, view.labels.get(name))) for name, each in result.decision.items()]
    facts = [*_at_most(variables, _MOST_VARIABLES, "result.decision"), value_row(view), *evidence_rows(view)]
    return Content(f"{result.problem}: {result.sense}imise the {result.objective}", [answer], tables, facts)


def value_row(view: ResultView) -> tuple[str, str]:
    """Return the first row of the summary: the objective's value with its interval."""
    return "Value", f"{view.result.objective}: {_value_text(view)}"


def evidence_rows(view: ResultView) -> Facts:
    """Return the rest of the summary. It leaves out the notes on the reading, which stand above the result."""
    result, rows = view.result, []
    if view.sample_value is not None and math.isfinite(view.sample_value):
        rows.append(("Sample", f"{view.sample_value:,.8g} on the sampled worlds, before any polish"))
    rows += _evaluation_rows(view) if view.given else [("Gap", _gap_text(view))]
    if basis := _basis_text(view):
        rows.append(("Basis", basis))
    rows += [("Check", finding) for finding in view.findings]
    if not view.given:
        rows.append(("Stopped", f"because {result.reason}"))
    effort = f"{counted(len(result._trace), 'replication')}, " if result._trace else ""
    rows.append(("Run", f"seed {result.seed}, {effort}{result.seconds:.1f} s"))
    return rows + [("Note", note) for note in result.notes if note not in view.reading.get("notes", [])]


def _value_text(view: ResultView) -> str:
    return interval(view.result.value, view.result.confidence, sampled=not view.is_proven("value"))


def _gap_text(view: ResultView) -> str:
    result, scope = view.result, " on this grid" if view.step else ""
    if result.gap is None or result.bound is None:
        return "unavailable"
    if view.is_proven("value") and result.stopped_by == "optimal":
        return f"none: this is the optimum{scope}"
    side, rounding = ("at most", math.ceil) if result.sense == "max" else ("at least", math.floor)
    decimals = decimals_for(result.value)
    gap, bound = outward(result.gap, decimals, math.ceil), outward(result.bound, decimals, rounding)
    level = "" if view.is_proven("gap") else f", with {100 * result.confidence:g}% confidence"
    return f"at most {gap}; the optimum{scope} is {side} {bound}{level}"


def _basis_text(view: ResultView) -> str:
    """Say which kind each claim is, and what the approximate ones assume."""
    names = {kind: [name for name, claim in view.claims.items() if claim.kind == kind] for kind in KINDS}
    kinds = "; ".join(f"{listed(each)} {kind}" for kind, each in names.items() if each and kind != "unavailable")
    assumed = list(dict.fromkeys(f"that {each}" for claim in view.claims.values() for each in claim.assumes))
    return f"{kinds}, assuming {listed(assumed)}" if assumed else kinds


def _evaluation_rows(view: ResultView) -> Facts:
    confidence = view.result.confidence
    events = [
        ("Event", f"{_element(view, name, at)}: {interval(each, confidence)}") for name, at, each in view.events()
    ]
    rows = _at_most(events, _MOST_EVENTS, '"events"')
    if quantiles := view.quantiles.items():
        parts = (f"{100 * level:g}%: {point_text(each, exact=each.low == each.high)}" for level, each in quantiles)
        rows.append(("Outcome", f"its quantiles are {'; '.join(parts)}"))
    for name, gain in view.gains.items():
        text = f"unavailable: {gain}" if isinstance(gain, str) else f"{interval(gain, confidence)} {_GAINS[name]}"
        rows.append((name.upper(), text))
    if world := view.world():
        outcome, arrays = world
        rows.append(("World", f"in the given one, the outcome is {_array_text(outcome, None)}"))
        values = [(name, _array_text(each, view.labels.get(name))) for name, each in arrays.items()]
        rows += _at_most(values, _MOST_EVENTS, '"world"')
    return rows


def _element(view: ResultView, name: str, index: tuple[int, ...]) -> str:
    """Name one element of an array by its labels, as in "served[Leeds, 2]"."""
    axes = view.labels.get(name) or [None] * len(index)
    place = ", ".join(str(axis[k] if axis else k) for axis, k in zip(axes, index, strict=True))
    return f"{name}[{place}]" if index else name


def _at_most(rows: Facts, most: int, where: str) -> Facts:
    return rows if len(rows) <= most else [*rows[:most], ("...", f"{len(rows) - most:,} more in {where}")]


def _array_text(values: np.ndarray, labels: list[object] | None) -> str:
    if labels is None or not values.size:
        return np.array2string(values, threshold=2 * _MOST_VARIABLES, precision=6)
    limits = {"max_rows": _MOST_VARIABLES} | ({"max_cols": _MOST_VARIABLES // 2} if values.ndim == 2 else {})
    return as_pandas(values, labels).to_string(float_format="{:,.8g}".format, **limits)
