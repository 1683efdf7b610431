"""What the terminal and the page say about a result, a sweep or a comparison."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from edpcp.errors import some
from edpcp.saa.result import Result
from edpcp.saa.wording import counted, interval, summary
from edpcp.scheduling.reading.plans import clock_of
from edpcp.study import Comparison, Sweep
from stopping import Estimate


class Table(NamedTuple):
    """The first `left` columns hold text, and the others figures."""

    title: str
    header: list[str]
    rows: list[list[str]]
    left: int


class Content(NamedTuple):
    title: str
    answer: str
    tables: list[Table]
    facts: list[tuple[str, str]]


def content_of(found: Result | Sweep | Comparison) -> Content:
    if isinstance(found, Result):
        return _schedule(found) if "plan" in found.details else _decision(found)
    return _sweep(found) if isinstance(found, Sweep) else _comparison(found)


def chance(share: float) -> str:
    """Write a chance as a percentage, never rounding it to certain or impossible."""
    return ">99.9%" if 0.999 < share < 1 else "<0.1%" if 0 < share < 0.001 else f"{100 * share:.1f}%"


def on_time(row: dict[str, Any]) -> float:
    """Return a job's chance to be shown. No sample shows that something never happens."""
    return min(max(row["on_time"], 1e-9), 1 - 1e-9) if "on_time_low" in row else row["on_time"]


def _figure(value: Any, digits: int = 3) -> str:
    if value is None or math.isnan(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 10**digits else f"{round(value, 9) + 0.0:.{digits}g}"


def _estimate(value: dict[str, Any]) -> Estimate:
    return Estimate(
        value["estimate"],
        -math.inf if value["low"] is None else value["low"],
        math.inf if value["high"] is None else value["high"],
    )


def _decision(result: Result) -> Content:
    answer = f"For the best decision found, the {result.objective} is {interval(result.value, result.confidence)}."
    return Content(f"{result.problem}: {result.sense}imise the {result.objective}", answer, [], result._rows()[1:])


def _schedule(result: Result) -> Content:
    details, clock, given = result.details, clock_of(result), result.settings["method"] == "evaluate"
    plan, shifting, budget = details["plan"], details["policy"] == "right-shift", details["budget"]

    def time(number: float | None) -> str:
        return "-" if number is None else clock.text(number, exact=False)

    rows = []
    for previous, row in zip([None, *plan], plan, strict=False):
        times = [
            time(row["release"]),
            "given up" if row["start"] is None else time(row["start"]),
            time(row["end"]),
            time(row["due"]),
        ]
        machine = "" if previous and previous["machine"] == row["machine"] else row["machine"]
        rows.append(
            [
                machine,
                row["job"],
                *times,
                _figure(row["cost"], 9),
                chance(on_time(row)),
            ]
        )
    header = [
        "Machine",
        "Job",
        "Release",
        *(["Mean start", "Mean end"] if shifting else ["Start", "End by"]),
        "Due",
        "Cost",
        "On time",
    ]
    tables = [Table("The plan", header, rows, 2)]
    if not any(row["cost"] for row in plan):
        for line in (header, *rows):
            del line[-2]
    cost = _figure(details["cost"], 12) + (
        f" (standard deviation {_figure(details['cost_sd'])})" if "cost_sd" in details else ""
    )
    facts = [("Cost", cost + (", with no budget" if budget is None else f" of a budget of {_figure(budget, 12)}"))]
    if dropped := [row["job"] for row in plan if row["start"] is None]:
        facts.append(("Given up", f"{some(dropped, 20)}; paid for, but not run"))
    facts += [row for row in summary(result) if not (given and row[0] in ("Gap", "Stopped"))]
    answer = f"With this plan, the {result.objective} is {interval(result.value, result.confidence)}."
    if given:
        tables.append(_outcomes(details["distribution"]))
        after = [label for label, _ in facts].index("Value") + 1
        facts[after:after] = _baseline(result)
    how = [f"{counted(len(plan), 'job')} on {counted(len(details['machines']), 'machine')}"]
    if "formulation" in details:
        how += [f"{details['policy']} policy"] + [f"{details['formulation']} formulation"] * (not given)
    if details["step"]:
        how.append(f"step {counted(details['step'], clock.unit[:-1]) if clock.unit else format(details['step'], 'g')}")
    return Content(f"{result.problem}: {', '.join(how)}", answer, tables, facts)


def outcome_label(row: dict[str, float]) -> str:
    return _figure(row["from"], 4) + (f" to {_figure(row['to'], 4)}" if row["to"] != row["from"] else "")


def _outcomes(distribution: list[dict[str, float]]) -> Table:
    rows = [
        [outcome_label(row), *(chance(max(row[name], 1e-9)) for name in ("probability", "mean_plan_probability"))]
        for row in distribution
    ]
    return Table("The distribution of the outcome", ["Outcome", "This plan", "Plan from means"], rows, 1)


def _baseline(result: Result) -> list[tuple[str, str]]:
    other = result.details["mean_plan"]
    value, gain = interval(_estimate(other["value"]), result.confidence), _estimate(other["gain"])
    side, sign = ("worse", -1) if gain.estimate < 0 else ("better", 1)
    return [
        ("Means", f"a plan made from mean durations costs {_figure(other['cost'], 12)} and gets {value}"),
        ("Gain", f"this plan is {side} than that by {interval(gain.scaled(sign), result.confidence)}"),
    ]


def _sweep(sweep: Sweep) -> Content:
    tables, spans = [], []
    for varied, part in sweep.table.groupby("varied", sort=False):
        rows = []
        for row in part.to_dict("records"):
            value = (
                f"unavailable: {row['error']}"
                if math.isnan(row["estimate"])
                else interval(_estimate(row), sweep.confidence)
            )
            rows.append(
                [
                    _figure(row[varied], 12),
                    _figure(row["cost"], 12),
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
                f"{_figure(row['estimate'], 4)} at a {varied} of {_figure(row[varied], 12)}"
                for row in known.iloc[[0, -1]].to_dict("records")
            )
            spans.append("from {} to {}".format(*ends))
    answer = f"The {sweep.objective} goes {', and '.join(spans)}." if spans else "No point has a plan."
    facts = [("Note", note) for note in sweep.notes]
    if sweep.least_budget is not None:
        least = f"the least budget found to reach {_figure(sweep.target, 6)} is {_figure(sweep.least_budget, 12)}"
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
                _figure(row["tau"]),
                rates[0],
                _figure(row["mean_regret"], 2),
                _figure(row["mean_gap"], 2),
                *rates[1:],
            ]
        )
        ends = ", ".join(f"{name} {count}" for name, count in row["stopped_by"].items())
        efforts.append(
            [
                *names,
                ends,
                *(_figure(row[f"mean_{name}"], 2) for name in ("worlds_solved", "worlds_evaluated", "seconds")),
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
