"""The text summary of any result: its value, its gap and how the run ended, as labelled rows.

A decision that the user gave has no gap. Its summary has the chances of its events, its quantiles, the value of the
stochastic solution (VSS) and the expected value of perfect information (EVPI) instead.
"""

from __future__ import annotations

import math

from edpcp.report.decision_tables import label_text, number_text, short_tables
from edpcp.report.render.parts import NEARLY_NEVER, Content, Facts, TextTable, chance, outcome_label
from edpcp.saa.trace import Kind, of_kind
from edpcp.saa.view import ResultView
from edpcp.saa.wording import decimals_for, interval, outward, point_text
from edpcp.support.wording import counted, listed
from stopping import Estimate
from stopping.evidence import KINDS

_MOST_EVENTS = 20  # that are listed
_ROUNDING = 1.5  # units of the last digit shown, by which rounding alone can make a sum miss
_GAINS = {
    "vss": "gained over the best decision for the mean world",
    "evpi": "more could be gained by knowing the world beforehand",
}
_NO_SUM = (
    "The value and the gap need not add up to the bound on the optimum, since the gap is a limit of its own, with its "
    "own allowance for sampling error."
)


def decision_content(view: ResultView) -> Content:
    """Return what is shown of a result that is not a schedule: its variables, its summary and its distribution."""
    result, subject = view.result, "this decision" if view.given else "the best decision found"
    answer = [f"For {subject}, the {result.objective} is {_value_text(view)}."]
    if view.out_of_sample is not None:
        answer.append(f"Its value on new data is {_new_data_text(view)}.")
    rows = [[outcome_label(each), chance(max(each.chance, NEARLY_NEVER))] for each in view.distribution]
    tables = [TextTable("The distribution of the outcome", ["Outcome", "Chance"], rows, 1, long=True)] if rows else []
    facts = [value_row(view), *evidence_rows(view)]
    if _sum_misses_the_bound(view):
        facts.append(("Note", _NO_SUM))
    decision, abridged = short_tables(view)
    title = f"{result.problem}: {result.sense}imise the {result.objective}"
    return Content(title, answer, tables, facts, abridged=abridged, decision=decision)


def value_row(view: ResultView) -> tuple[str, str]:
    """Return the first row of the summary: the objective's value with its interval."""
    return "Value", f"{view.result.objective}: {_value_text(view)}"


def evidence_rows(view: ResultView) -> Facts:
    """Return the rest of the summary. It leaves out the notes on the reading, which stand above the result."""
    result, rows = view.result, []
    if view.out_of_sample is not None:
        rows.append(("New data", _new_data_text(view)))
    if view.sample_value is not None and math.isfinite(view.sample_value):
        rows.append(("Sample", f"{view.sample_value:,.8g} on the sampled worlds, before any polish"))
    rows += _evaluation_rows(view) if view.given else [("Gap", _gap_text(view))]
    if view.has_headroom:
        rows.append(("Headroom", _headroom_text(view)))
    if basis := _basis_text(view):
        rows.append(("Basis", f"on the observed rows only: {basis}" if view.observed else basis))
    rows += [("Check", finding) for finding in view.findings]
    if not view.given:
        rows.append(("Stopped", f"because {result.reason}"))
    counts = {kind: len(of_kind(result._trace, kind)) for kind in Kind}
    effort = "".join(f"{counted(count, kind.value)}, " for kind, count in counts.items() if count)
    rows.append(("Run", f"seed {result.seed}, {effort}{result.seconds:.1f} s"))
    return rows + [("Note", note) for note in result.notes if note not in view.reading.get("notes", [])]


def _value_text(view: ResultView) -> str:
    return interval(view.result.value, view.result.confidence, sampled=not view.is_proven("value")) + _scope(view)


def _scope(view: ResultView) -> str:
    return " on the observed rows" if view.observed else ""


def _new_data_text(view: ResultView) -> str:
    if not isinstance(view.out_of_sample, Estimate):
        return f"unavailable: {view.out_of_sample}"
    return f"about {interval(view.out_of_sample, view.result.confidence, sampled=True)}, by cross-validation"


def _gap_text(view: ResultView) -> str:
    result, within = view.result, [name for name, each in (("grid", view.step), ("universe", view.universe)) if each]
    scope = f" on this {listed(within)}" if within else _scope(view)
    if result.gap is None or result.bound is None:
        return "unavailable"
    if view.is_proven("value") and result.stopped_by == "optimal":
        return f"none: this is the optimum{scope}"
    side, rounding = ("at most", math.ceil) if result.sense == "max" else ("at least", math.floor)
    decimals = decimals_for(result.value)
    gap, bound = outward(result.gap, decimals, math.ceil), outward(result.bound, decimals, rounding)
    level = "" if view.is_proven("gap") else f", with {100 * result.confidence:g}% confidence"
    return f"at most {gap}; the optimum{scope} is {side} {bound}{level}"


def _headroom_text(view: ResultView) -> str:
    if view.headroom is None:
        return "unavailable, since fewer than two searches had ended"
    amount = outward(view.headroom, max(0, decimals_for(view.result.value) - 1), math.ceil)
    return f"another run is unlikely to gain more than {amount}; this is an estimate, and no bound"


def _sum_misses_the_bound(view: ResultView) -> bool:
    """Say whether the value, improved by the gap, differs from the bound by more than their rounding explains."""
    result = view.result
    if result.gap is None or result.bound is None or view.is_proven("gap"):
        return False
    distance = abs(result.bound - result.value.estimate)
    return abs(distance - result.gap) > _ROUNDING * 10.0 ** -decimals_for(result.value)


def _basis_text(view: ResultView) -> str:
    """Say which kind each claim is, and what the approximate ones assume."""
    names = {kind: [name for name, claim in view.claims.items() if claim.kind == kind] for kind in KINDS}
    kinds = "; ".join(f"{listed(each)} {kind}" for kind, each in names.items() if each and kind != "unavailable")
    if kinds and view.universe:
        kinds += f", on the universe of {counted(view.universe, 'world')}"
    assumed = list(dict.fromkeys(f"that {each}" for claim in view.claims.values() for each in claim.assumes))
    return f"{kinds}, assuming {listed(assumed)}" if assumed else kinds


def _evaluation_rows(view: ResultView) -> Facts:
    confidence = view.result.confidence
    events = [
        ("Event", f"{_element(view, name, at)}: {interval(each, confidence)}") for name, at, each in view.events()
    ]
    rows = events[:_MOST_EVENTS]
    if len(events) > _MOST_EVENTS:
        rows.append(("...", f'{len(events) - _MOST_EVENTS:,} more, under "events" in the result\'s JSON'))
    if quantiles := view.quantiles.items():
        parts = (f"{100 * level:g}%: {point_text(each, exact=each.low == each.high)}" for level, each in quantiles)
        rows.append(("Outcome", f"its quantiles are {'; '.join(parts)}"))
    for name, gain in view.gains.items():
        text = f"unavailable: {gain}" if isinstance(gain, str) else f"{interval(gain, confidence)} {_GAINS[name]}"
        rows.append((name.upper(), text))
    if world := view.world():
        outcome = ", ".join(map(number_text, world[0].ravel().tolist()))
        legend = "; an event is shown as 1 if it happens there" if events else ""
        rows.append(("World", f"in the given one, the outcome is {outcome}{legend}"))
    return rows


def _element(view: ResultView, name: str, index: tuple[int, ...]) -> str:
    """Name one element of an array by its labels, as in "served[Leeds, 2]"."""
    axes = view.labels.get(name) or [None] * len(index)
    place = ", ".join(label_text(axis[k] if axis else k) for axis, k in zip(axes, index, strict=True))
    return f"{name}[{place}]" if index else name
