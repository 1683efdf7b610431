"""The text of a comparison of plans: which is better and by how much, the tables, and the jobs that change most."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from edpcp.report.render.parts import ALL_DIGITS, Content, Row, TextTable, chance, figure, table_of
from edpcp.saa.wording import interval, limits_text, point_text
from edpcp.study import PlanComparison
from edpcp.support.wording import listed, some
from stopping import Estimate

_JOBS_NAMED = 3  # in the answer, on each side
_WORTH_NAMING = 0.05  # of the greatest change on the same side
_JOBS_LISTED = 10
_LEAST_CHANGE = 5e-4  # of a chance, or of the greatest time; less would not show in the figures
JOB_MEASURES = {
    "on_time": "chance of being on time",
    "tardiness": "mean tardiness",
    "completion": "mean time to complete",
}


def plans_content(found: PlanComparison) -> Content:
    """Return the content. The answer sets the best plan against the next best."""
    tables = [_plans_table(found)]
    if len(found.table) > 2:
        tables.append(pairs_table(found))
    if changes := changed_jobs(found):
        tables.append(_jobs_table(found, changes))
    worlds = f"{found.worlds:,} common worlds" if found.worlds else "no sampling"
    facts = [("Run", f"seed {found.seed}, {worlds}"), *(("Note", note) for note in found.notes)]
    title = f"{found.problem}: {found.sense}imise the {found.objective}"
    return Content(title, [*_verdict(found), *_on_the_jobs(found, changes)], tables, facts)


def ranked(found: PlanComparison) -> list[Row]:
    """Return the plans' rows from the best to the worst. Those that fail a check come last."""
    sign = 1 if found.sense == "max" else -1
    return sorted(_rows(found.table), key=lambda row: (not row["feasible"], -sign * row["estimate"]))


def changed_jobs(found: PlanComparison) -> list[Row]:
    """Return the jobs that are shown to change if the best plan replaces the next best, the greatest changes first.

    Each has its `change`, as an estimate of its figure under the best plan less the other, and whether it `gains`.
    """
    rows = _rows(found.jobs[found.jobs["plan"] == ranked(found)[1]["plan"]])
    changes = []
    scale = max((1.0 if row["measure"] == "on_time" else row["estimate"] for row in rows), default=0)
    for row in rows:
        change = Estimate(row["difference"], row["low"], row["high"]).scaled(-1)
        if (change.low > 0 or change.high < 0) and abs(change.estimate) >= _LEAST_CHANGE * scale:
            changes.append(row | {"change": change, "gains": (change.estimate > 0) == (found.sense == "max")})
    return sorted(changes, key=lambda row: -abs(row["difference"]))


def listed_jobs(changes: list[Row]) -> list[Row]:
    """Return the greatest changes, with room for the jobs that the answer names on either side."""
    named = [each for gains in (True, False) for each in [r for r in changes if r["gains"] == gains][:_JOBS_NAMED]]
    rest = [row for row in changes if row not in named][: _JOBS_LISTED - len(named)]
    return sorted([*named, *rest], key=lambda row: -abs(row["difference"]) if row["gains"] else abs(row["difference"]))


def _rows(frame: Any) -> list[Row]:
    return frame.to_dict("records")


def difference_of(row: Mapping[str, Any]) -> Estimate:
    """Return a plan's value less the best plan's."""
    return Estimate(row["difference"], row["difference_low"], row["difference_high"])


def _verdict(found: PlanComparison) -> list[str]:
    best, second, *rest = ranked(found)
    lead = difference_of(second).scaled(-1 if found.sense == "max" else 1)
    beaten = {name for row in _rows(found.differences) if row["better"] == best["plan"] for name in _pair(row)}
    names = f"{best['plan']} and {second['plan']}"
    if not best["feasible"]:
        opening = [f"Every plan fails a check. {best['plan']} has the best value."]
    elif not second["feasible"]:
        opening = [f"Only {best['plan']} passes its checks."]
    elif second["plan"] in beaten:
        opening = [f"{best['plan']} is better than {second['plan']} by {interval(lead, found.confidence)}."]
    elif lead.low == lead.high:
        opening = [f"{names} have exactly the same value."]
    else:
        opening = [
            f"Of {names}, neither is shown to be better: {best['plan']} leads by {interval(lead, found.confidence)}."
        ]
    sentences = [*opening, f"Its {found.objective} is {_point(best)}, against {_point(second)}."]
    if second["plan"] not in beaten or not second["feasible"]:
        sentences[1] = (
            f"The {found.objective} is {_point(best)} for {best['plan']}, and {_point(second)} for {second['plan']}."
        )
    if worse := [row["plan"] for row in rest if row["plan"] in beaten]:
        sentences.append(f"{best['plan']} is {'also ' if second['plan'] in beaten else ''}better than {_some(worse)}.")
    if close := [row["plan"] for row in rest if row["plan"] not in beaten and row["feasible"]]:
        sentences.append(f"It is not shown to be better than {_some(close)}.")
    return sentences


def _pair(row: Row) -> tuple[str, str]:
    return row["plan"], row["other"]


def _some(names: list[str]) -> str:
    return listed(names) if len(names) <= _JOBS_NAMED else some(names, _JOBS_NAMED)


def _value(row: Row) -> Estimate:
    return Estimate(row["estimate"], row["low"], row["high"])


def _point(row: Row) -> str:
    return point_text(_value(row), exact=row["low"] == row["high"])


def _job_figure(row: Row, name: str) -> str:
    return chance(row[name], sampled=row["low"] < row["high"]) if row["measure"] == "on_time" else figure(row[name], 4)


def _on_the_jobs(found: PlanComparison, changes: list[Row]) -> list[str]:
    if found.jobs.empty:
        return []
    measure, other = JOB_MEASURES[found.jobs["measure"].iloc[0]], ranked(found)[1]["plan"]
    if not changes:
        return [f"No job's {measure} is shown to change much between {found.best} and {other}."]

    def side(gains: bool) -> str:
        rows = [row for row in changes if row["gains"] == gains][:_JOBS_NAMED]
        rows = [row for row in rows if row["difference"] / rows[0]["difference"] >= _WORTH_NAMING]
        jobs = [f"{row['job']} ({_job_figure(row, 'estimate')} to {_job_figure(row, 'with_best')})" for row in rows]
        verb = "gain" if gains else "lose"
        if not jobs:
            return f"no job is shown to {verb}"
        return f"{listed(jobs)} {verb}{'s' if len(jobs) == 1 else ''} most"

    return [f"With {found.best} in place of {other}, by the {measure}, {side(True)}; {side(False)}."]


def _level(found: PlanComparison) -> str:
    return f"{100 * found.confidence:g}%"


def _with_limits(value: Estimate) -> str:
    if value.low == value.high:
        return f"{point_text(value, exact=True)} (exact)"
    return f"{point_text(value, exact=False)} ({limits_text(value)})"


def _plans_table(found: PlanComparison) -> TextTable:
    rows = ranked(found)
    columns = {"Plan": [row["plan"] for row in rows]}
    if "policy" in found.table:
        columns["Policy"] = [row["policy"] for row in rows]
    if not found.table["feasible"].all():
        columns["Checks"] = ["passed" if row["feasible"] else "FAILED" for row in rows]
    left = len(columns)
    if "cost" in found.table and found.table["cost"].any():
        columns["Cost"] = [figure(row["cost"], ALL_DIGITS) for row in rows]
    columns["Value"] = [_with_limits(_value(row)) for row in rows]
    columns["Difference from the best"] = ["-", *(_with_limits(difference_of(row)) for row in rows[1:])]
    note = f"In brackets are {_level(found)} intervals. Those of the differences come from common worlds"
    note += ", and allow for the number of pairs." if len(rows) > 2 else "."
    return table_of("The plans, best first", columns, left, note=note if found.worlds else "")


def pairs_table(found: PlanComparison) -> TextTable:
    """Return the difference of every pair. Where there are many, only a page shows it."""
    rows = _rows(found.differences)
    differences = [Estimate(row["difference"], row["low"], row["high"]) for row in rows]
    columns = {
        "Plan": [row["plan"] for row in rows],
        "Other": [row["other"] for row in rows],
        "Better value": [_winner(row) for row in rows],
        "Plan less other": list(map(_with_limits, differences)),
    }
    note = f"All these intervals hold together with {_level(found)} confidence, by Bonferroni's correction."
    table = table_of("Every pair", columns, 3, note=note if found.worlds else "")
    return table._replace(long=len(rows) > _JOBS_LISTED, names=2)


def _winner(row: Row) -> str:
    if isinstance(row["better"], str):
        return row["better"]
    return "equal" if row["low"] == row["high"] else "not shown"


def _jobs_table(found: PlanComparison, changes: list[Row]) -> TextTable:
    rows, measure = listed_jobs(changes), changes[0]["measure"]
    scale, heading = (100, "Change, in points") if measure == "on_time" else (1, "Change")
    scaled = [
        Estimate(*(scale * each for each in (c.estimate, c.low, c.high))) for c in (row["change"] for row in rows)
    ]
    columns = {
        "Job": [row["job"] for row in rows],
        f"With {rows[0]['plan']}": [_job_figure(row, "estimate") for row in rows],
        f"With {found.best}": [_job_figure(row, "with_best") for row in rows],
        heading: list(map(_with_limits, scaled)),
    }
    notes = []
    if any(each.low < each.high for each in scaled):
        notes.append(f"The intervals of all the jobs hold together with {_level(found)} confidence.")
    if len(changes) > len(rows):
        notes.append(f"{len(changes) - len(rows):,} more jobs change; --json has them all.")
    return table_of(f"The jobs whose {JOB_MEASURES[measure]} changes most", columns, 1, note=" ".join(notes))
