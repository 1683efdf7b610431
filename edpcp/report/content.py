"""What the terminal and the page say about a result, a sweep or a comparison."""

from __future__ import annotations

import math
from typing import Any

from edpcp.report.parts import Content, Table, chance, figure
from edpcp.report.reading_content import is_of_files
from edpcp.report.schedule_content import outcome_label, schedule_content
from edpcp.saa.result import Result
from edpcp.saa.wording import estimate_of, interval
from edpcp.study import Comparison, Sweep
from edpcp.study.tally import notes_on


def content_of(found: Result | Sweep | Comparison) -> Content:
    if isinstance(found, Result):
        content = schedule_content(found) if "plan" in found.details else _decision(found)
        readings = [found.details.get("reading")]
    elif isinstance(found, Sweep):
        content, readings = _sweep(found), [found.reading]
    else:
        content, readings = _comparison(found), list(found.readings)
    known = [each for each in readings if each]  # A result that an earlier release stored has none.
    above = notes_on(known)
    facts = [(label, text) for label, text in content.facts if text not in above]
    return content._replace(facts=facts, cautions=above, readings=list(filter(is_of_files, known)))


def _decision(result: Result) -> Content:
    given = result.settings.get("method") == "evaluate"
    subject = "this decision" if given else "the best decision found"
    answer = f"For {subject}, the {result.objective} is {interval(result.value, result.confidence)}."
    shares = [
        [outcome_label(row), chance(max(row["probability"], 1e-9))] for row in result.details.get("distribution", [])
    ]
    tables = [Table("The distribution of the outcome", ["Outcome", "Chance"], shares, 1, long=True)] if shares else []
    facts = [*result._decision_rows(), *result._summary()]
    return Content(f"{result.problem}: {result.sense}imise the {result.objective}", answer, tables, facts)


def _sweep(sweep: Sweep) -> Content:
    tables, spans = [], []
    for varied, part in sweep.table.groupby("varied", sort=False):
        rows = []
        for row in part.to_dict("records"):
            value = (
                f"unavailable: {row['error']}"
                if math.isnan(row["estimate"])
                else interval(estimate_of(row), sweep.confidence)
            )
            rows.append(
                [
                    figure(row[varied], 12),
                    figure(row["cost"], 12),
                    value,
                    row["stopped_by"] if isinstance(row["stopped_by"], str) else "-",
                ]
            )
        tables.append(
            Table(
                f"By {varied}",
                ["Budget" if varied == "budget" else "cv", "Cost", "Value of the best plan found", "Stopped by"],
                rows,
                4,
            )
        )
        if len(known := part.dropna(subset="estimate")):
            ends = (
                f"{figure(row['estimate'], 4)} at a {varied} of {figure(row[varied], 12)}"
                for row in known.iloc[[0, -1]].to_dict("records")
            )
            spans.append("from {} to {}".format(*ends))
    answer = f"The {sweep.objective} goes {', and '.join(spans)}." if spans else "No point has a plan."
    facts = [("Note", note) for note in sweep.notes]
    if sweep.least_budget is not None:
        least = f"the least budget found to reach {figure(sweep.target, 6)} is {figure(sweep.least_budget, 12)}"
        answer, facts = f"{answer} T{least[1:]}.", [("Target", least), *facts]
    return Content(f"{sweep.problem}: {sweep.objective}", answer, tables, facts)


def _rate(row: dict[str, Any], name: str) -> str:
    if math.isnan(row[name]):
        return "-"
    return f"{100 * row[name]:.0f}% ({math.floor(100 * row[name + '_low'])}-{math.ceil(100 * row[name + '_high'])})"


def _comparison(comparison: Comparison) -> Content:
    rows, several = comparison.table.to_dict("records"), len(comparison.settings["samplers"]) > 1
    keys = ["Problem", "Rule"] + ["Sampler"] * several
    promises, efforts = [], []
    for row in rows:
        names = [row[key.lower()] for key in keys]
        rates = [_rate(row, name) for name in ("hit_rate", "coverage", "bound_coverage", "interval_coverage")]
        promises.append(
            [
                *names,
                str(row["runs"]),
                figure(row["tau"]),
                rates[0],
                figure(row["mean_regret"], 2),
                figure(row["mean_gap"], 2),
                *rates[1:],
            ]
        )
        ends = ", ".join(f"{name} {count}" for name, count in row["stopped_by"].items())
        efforts.append(
            [
                *names,
                ends,
                *(figure(row[f"mean_{name}"], 2) for name in ("worlds_solved", "worlds_evaluated", "seconds")),
            ]
        )
    tables = [
        Table(
            "Promises",
            [*keys, "Runs", "τ", "Within τ", "Regret", "Gap", "Gap holds", "Bound holds", "Interval holds"],
            promises,
            len(keys),
        ),
        Table("Effort", [*keys, "Stopped by", "Worlds solved", "Worlds evaluated", "Seconds"], efforts, len(keys) + 1),
    ]
    short = [
        f"{row['rule']} on {row['problem']} ({100 * row['hit_rate']:.0f}%)"
        for row in rows
        if row["hit_rate_high"] < row["confidence"]
    ]
    answer = "No rule was shown to end within τ less often than its confidence level."
    if short:
        answer = (
            f"These ended within τ clearly less often than their confidence level: {', '.join(dict.fromkeys(short))}."
        )
    facts = [("Key", "Figures are means over the runs. Brackets hold 95% intervals, and a dash means unavailable.")]
    return Content("Stopping rules compared", answer, tables, facts + [("Note", note) for note in comparison.notes])
