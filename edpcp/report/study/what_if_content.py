"""The text of a what-if study: which case wins, by how much, and for which jobs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from edpcp.report.reading_content import calendar_in_words, reading_facts
from edpcp.report.render.parts import Content, Row, TextTable, chance, figure, table_of
from edpcp.report.study.plans_content import JOB_MEASURES
from edpcp.saa.view import estimate_of
from edpcp.study import WhatIf
from edpcp.support.wording import listed, some

_NAMED = 4  # jobs in a sentence
_LISTED = 12  # rows of jobs in the terminal
_OTHER_JOBS = "Other jobs change little, or change differently from one search to the next."


def what_if_content(found: WhatIf) -> Content:
    """Return the content. Of the way in which a case was read, it has only what differs from the base."""
    tables = [_cases_table(found), *filter(None, (_jobs_table(found, case) for case in ranked(found)))]
    run = f"seed {found.seed}, {found.searches} searches of each shop, {found.worlds:,} common worlds"
    facts, (base, *cases), cautions = [("Policy", found.policy), ("Run", run)], found.readings, found.notes.copy()
    if found.stopped_by == "time-limit":
        facts.append(("Note", "The time limit set the length of the searches. A larger one may narrow the intervals."))
    for case in cases:
        cautions += [f"{case['problem']}: {note}" for note in case["notes"] if note not in base["notes"]]
        facts.append(
            ("Differs", f"{case['problem']}: {'; '.join(_differences(base, case)) or 'in nothing shown here'}")
        )
    title = f"{found.problem}: what if? The value is the {found.objective}"
    return Content(title, _answer(found), tables, facts)._replace(cautions=cautions)


def _differences(base: Row, case: Row) -> list[str]:
    """Say how a case was read differently. Loads follow from hours, so only the latter are told."""
    hours = {name: calendar_in_words(each) for each in base["calendars"] for name in each["machines"]}
    calendars = [
        f"{some(changed)}: {calendar_in_words(each)}"
        for each in case["calendars"]
        if (changed := [name for name in each["machines"] if hours.get(name) != calendar_in_words(each)])
    ]
    usual = reading_facts(base)
    own = [(label, text) for label, text in reading_facts(case) if (label, text) not in usual and label != "Calendar"]
    return [f"{label.lower()} {text}" for label, text in own if not (calendars and label == "Load")] + calendars


def ranked(found: WhatIf) -> list[Row]:
    """Return the cases, from the greatest gain to the least."""
    return sorted(found.cases, key=lambda case: -case["gain"]["estimate"])


def with_limits(gain: Mapping[str, Any], level: str = "") -> str:
    """Write a difference with its interval, to the digits that the interval justifies."""
    value = estimate_of(gain)
    if value.low == value.high:
        return figure(value.estimate)
    decimals = max(0, 1 - int(f"{value.high - value.low:e}".partition("e")[2]))
    middle, low, high = (
        f"{round(each, decimals) + 0.0:,.{decimals}f}" for each in (value.estimate, value.low, value.high)
    )
    return f"{middle} ({level}{low} to {high})"


def job_figure(measure: str, value: float) -> str:
    """Write a job's chance, or its mean time."""
    return chance(value, sampled=True) if measure == "on_time" else figure(value)


def _answer(found: WhatIf) -> list[str]:
    (top, *rest), base, level = ranked(found), found.base, f"{100 * found.confidence:g}% interval "
    gain, lead = with_limits(top["gain"], level), found.lead
    if top["verdict"] == "tie":
        opening = (
            f"{'No case is shown to gain' if rest else 'It is a tie'}: {top['name']} gains {gain} over {base['name']}."
        )
    elif top["verdict"] == "worse":
        loss = {
            name: -top["gain"][other] for name, other in (("estimate", "estimate"), ("low", "high"), ("high", "low"))
        }
        opening = f"{base['name']} is best: {top['name']} is worse by {with_limits(loss, level)}."
    else:
        wins = "wins" if lead is None or lead["low"] > 0 else "is best, but ties with " + lead["over"]
        opening = f"{top['name']} {wins}: it gains {gain} over {base['name']}."
    values = f"The {found.objective} is {figure(top['value'], 4)} with it, against {figure(base['value'], 4)}."
    sentences = [opening, values, *([_on_the_jobs(found, top)] if top["verdict"] != "tie" else [])]
    if lead:
        sentences.append(f"It leads {lead['over']} by {with_limits(lead)}.")
    for verdict, words in (("tie", "A tie with"), ("worse", "Worse than")):
        if names := [case["name"] for case in rest if case["verdict"] == verdict]:
            sentences.append(f"{words} {base['name']}: {listed(names)}.")
    return sentences


def _on_the_jobs(found: WhatIf, case: Row) -> str:
    if not (case["wins"] or case["loses"]):
        return "Which jobs gain or lose differs from one search to the next."
    wins, loses = (some([each["job"] for each in case[side]], _NAMED) or "none" for side in ("wins", "loses"))
    return f"The jobs that gain in their {JOB_MEASURES[found.measure]}: {wins}. Those that lose: {loses}."


def _cases_table(found: WhatIf) -> TextTable:
    cases = ranked(found)
    columns = {
        "Case": [*(case["name"] for case in cases), found.base["name"]],
        "Verdict": [*(case["verdict"] for case in cases), "the base"],
        "Value": [figure(case["value"], 4) for case in (*cases, found.base)],
        "Gain": [*(with_limits(case["gain"]) for case in cases), "-"],
    }
    note = (
        f"In brackets are {100 * found.confidence:g}% intervals, which cover the luck of the searches as well as that "
        "of the worlds. A positive gain is better, and an interval that holds 0 is a tie. Each shop, the base too, "
        "was planned afresh with nothing frozen, so its value may be better than that of the plan you follow."
    )
    return table_of("The cases, best first", columns, 2, note=note)


def _jobs_table(found: WhatIf, case: Row) -> TextTable | None:
    if not (rows := [*case["wins"], *case["loses"]]):
        return None
    columns = {
        "Job": [row["job"] for row in rows],
        "Change": ["better"] * len(case["wins"]) + ["worse"] * len(case["loses"]),
        "In the base": [job_figure(found.measure, row["base"]) for row in rows],
        "In this case": [job_figure(found.measure, row["case"]) for row in rows],
    }
    table = table_of(
        f"{case['name']}: the jobs whose {JOB_MEASURES[found.measure]} changes", columns, 2, note=_OTHER_JOBS
    )
    return table._replace(long=len(rows) > _LISTED)
