"""The report: one HTML file that holds its own styles, scripts and pictures."""

from __future__ import annotations

import json
import os
import platform
from typing import Any, NamedTuple

import edpcp
from edpcp.report.content import Found, content_of
from edpcp.report.decision_tables import parts_of
from edpcp.report.glossary import glossary_entry, glossary_for
from edpcp.report.pictures import on_a_page
from edpcp.report.reading_content import reading_content
from edpcp.report.render.parts import Facts
from edpcp.report.render.templates import rendered
from edpcp.report.schedule.page import schedule_page
from edpcp.saa.result import Result
from edpcp.scheduling.analysis.view import ScheduleView, view_of
from edpcp.study import Comparison, PlanComparison, Quote, WhatIf
from edpcp.support.files import plain, write_whole


class _Repetition(NamedTuple):
    """How to repeat a run. It has no `command` if its input was built in Python.

    `by_the_clock` says that the time limit or Ctrl-C ended the run, so that a repetition will not match it exactly.
    """

    command: str | None
    by_the_clock: bool
    settings: Facts


def write_report(found: Found, path: str | os.PathLike[str]) -> None:
    """Write the answer, its pictures and tables, and what is needed to repeat it, as a page that works offline.

    A schedule's page also plans the shop by due date and on mean durations, which takes a few seconds.
    """
    if isinstance(found, Result):
        found._explained(search=True)
    content = content_of(found)
    values: dict[str, Any] = {
        "functions": {"glossary_for": glossary_for, "glossary_entry": glossary_entry},
        "content": content,
        "pictures": on_a_page(found),
        "readings": [reading_content(each) for each in content.readings],
        "repetition": _repetition(found),
    }
    if not isinstance(found, Result):
        page = rendered("findings.html", **values)
    elif isinstance(view := view_of(found), ScheduleView):
        page = rendered("schedule.html", page=schedule_page(view), **values)
    else:
        page = rendered("decision.html", parts=parts_of(view), **values)
    write_whole(path, page.encode("utf-8", "replace"))


def _repetition(found: Found) -> _Repetition:
    from importlib import metadata

    settings = _with_rules_in_words(plain(found.settings))
    command = settings.pop("command", None)
    if isinstance(found, Result):
        settings |= {"seed": found.seed, "confidence": found.confidence}
        endings = {"time-limit" if view_of(found).estimate_cut_short else found.stopped_by}
    elif isinstance(found, PlanComparison | WhatIf | Quote):
        settings |= {"seed": found.seed, "confidence": found.confidence}
        endings = {found.stopped_by}
    else:
        endings = set((found.runs if isinstance(found, Comparison) else found.table)["stopped_by"])
    versions = {"edpcp": edpcp.__version__, "Python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in ("ortools", "numpy", "scipy")}
    shown = [(name.replace("_", " "), _in_words(value)) for name, value in plain(settings).items() if value is not None]
    shown.append(("written with", ", ".join(f"{name} {version}" for name, version in versions.items())))
    return _Repetition(command, bool(endings & {"time-limit", "interrupt"}), shown)


def _with_rules_in_words(settings: dict[str, Any]) -> dict[str, Any]:
    """Write each stopping rule as its name and its parameters, as in "fixed: confidence 0.95, replications 10"."""

    def described(name: str, parameters: dict[str, Any]) -> str:
        spaced = {key.replace("_", " "): value for key, value in parameters.items()}
        return f"{name}: {_in_words(spaced)}" if parameters else name

    if "rule_parameters" in settings:  # A sweep's "rule" is Python's own text for it, so it has the name apart.
        settings["rule"] = described(settings.pop("rule_name", settings["rule"]), settings.pop("rule_parameters"))
    if "rules" in settings:
        settings["rules"] = "\n".join(described(*each) for each in settings["rules"].items())
    return settings


def _in_words(value: Any) -> str:
    if isinstance(value, dict):
        lines = any(isinstance(each, dict) for each in value.values())
        parts = [f"{name}{': ' if lines else ' '}{_in_words(each)}" for name, each in value.items() if each is not None]
        return ("\n" if lines else ", ").join(parts) or "as usual"
    if isinstance(value, list):
        return ", ".join(map(_in_words, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, str) else json.dumps(value).removesuffix(".0")
