"""The flags that several commands share. Each becomes the library's keyword of the same name."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import typer

from edpcp.cli.process import guarded
from edpcp.errors import InputError


class Flag(NamedTuple):
    kind: Any
    value: str
    help: str


Flags = dict[str, Flag]
SOURCE = Flag(str, "SOURCE", "A built-in name, a job table or job-shop file, an SMPS folder, or file.py:name.")
SHOP: Flags = {
    "budget": Flag(float, "COST", "The most that a plan may cost. Built-in shops have one; inf lifts it."),
    "policy": Flag(
        str,
        "NAME",
        "abort: a job that overruns is dropped. right-shift: it delays the next. Plain tables default to abort.",
    ),
    "objective": Flag(str, "NAME", "on-time (default), all-on-time, tardiness, makespan or cost."),
    "cv": Flag(str, "SHARE", "A duration's standard deviation over its mean, as 0.2 or 20%. Default 0.15."),
    "distribution": Flag(str, "NAME", "normal (default), lognormal, gamma, uniform, triangular or pert."),
    "round_durations": Flag(bool, "", "Round durations to whole numbers, as Rossi et al. do. Implies --step 1."),
    "history": Flag(str, "FILE", "Recorded durations, or starts and ends, by job or job type, and machine."),
    "history_unit": Flag(str, "NAME", "The unit of the recorded durations."),
    "routes": Flag(str, "FILE", "The operations of each job type. A sheet is written book.xlsx:Routes."),
    "changeovers": Flag(str, "FILE", "The set-up time from each job type to each other."),
    "resources": Flag(str, "FILE", "Each machine's count, shifts, closed days, availability and breakdowns."),
    "shifts": Flag(str, "TEXT", 'When machines work, as in "Mon-Fri 08:00-12:00,13:00-17:00; Sat 08:00-12:00".'),
    "closed": Flag(str, "DAYS", "Days with no shift, as in 2027-03-26,2027-04-05..2027-04-09."),
    "hours_per_day": Flag(float, "H", "What a duration of one day is under shifts."),
    "due": Flag(str, "TIME", "The due date of jobs that have none."),
    "due_time": Flag(str, "HH:MM", "The time of day for a due date that has none."),
    "weights": Flag(str, "A=3,B=1", "A weight for each value of the priority column."),
    "per": Flag(str, "WHAT", "piece or lot (default): what a duration is for, where there is a quantity."),
    "machine_correlation": Flag(float, "R", "Correlation of durations on one machine."),
    "shop_correlation": Flag(float, "R", "Correlation of all durations."),
    "release_sd": Flag(float, "TIME", "Standard deviation of release dates."),
    "due_sd": Flag(float, "TIME", "Standard deviation of due dates."),
    "cost_cv": Flag(str, "SHARE", "A cost's standard deviation over its mean."),
    "step": Flag(float, "TIME", "The grid that starts lie on. By default it is chosen from the data."),
    "formulation": Flag(str, "NAME", "windows (default) or generic."),
    "machines": Flag(str, "N|A,B", "How many identical machines there are, or the machines' names."),
    "column": Flag(list[str], "FIELD=NAME", "Name a column, as in due=Termin or history.end=Fertig. May be repeated."),
    "ignore": Flag(str, "A,B", "Leave these columns, or sheets, out."),
    "unit": Flag(str, "NAME", "The durations' unit: seconds, minutes, hours, days or weeks."),
    "start": Flag(str, "TIME", "When work can begin; with running work, now."),
    "date_order": Flag(str, "ORDER", "dmy, mdy or ymd, where the dates do not show it."),
    "decimal": Flag(str, "MARK", "point or comma, where the numbers do not show it."),
    "sheet": Flag(str, "NAME", "The workbook's sheet."),
    "encoding": Flag(str, "NAME", "The file's encoding, where it is guessed wrongly."),
}
RUN: Flags = {
    "confidence": Flag(float, "LEVEL", "The level of every interval. Default 0.95."),
    "seed": Flag(int, "N", "Repeats a run. A single run draws one by default; a study starts from 0."),
    "time_limit": Flag(float, "SECONDS", "For each run. Default 300."),
}
SEARCH: Flags = {
    "tau": Flag(str, "T", "The tolerance, such as 0.1 or 0.5%. The default suits the objective."),
    "no_polish": Flag(bool, "", "Keep each sampled optimum as the solver left it."),
    "work_limit": Flag(float, "UNITS", "The repeatable limit on one solve, in units of about a second."),
    "workers": Flag(int, "N", "Local processes. Default: all cores."),
    "scheduler": Flag(str, "ADDRESS", "Run on this Dask scheduler's workers."),
}
RULES = "rossi-tarim, rossi-tarim-paper, fixed, kleywegt, bayraksan-morton, fixed-width, certified or file.py:name"
ONE_RULE: Flags = {
    "rule": Flag(str, "NAME", f"{RULES}. The first is the default. Add parameters as in fixed:worlds=20."),
    "sampler": Flag(str, "NAME", "lhs (default), mc, sobol or antithetic."),
}
STORE: Flags = {"store": Flag(str, "FILE", "Keep each finished run in this SQLite file, and resume from it.")}
OUTPUT: Flags = {
    "json": Flag(bool, "", "Print one JSON object."),
    "report": Flag(str, "FILE", "Write a self-contained HTML report."),
}
PLAN: Flags = {"plan": Flag(str, "FILE", "Write the plan as CSV, TSV or XLSX, by the file's ending.")}


def command(*groups: Flags, **arguments: Flag) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a function these arguments and flags. It is called with the flags that were given, as keywords."""

    def decorate(function: Callable[..., None]) -> Callable[..., None]:
        def call(**values: Any) -> None:
            function(**_keywords(values))

        parameters = [
            _parameter(name, Annotated[each.kind, typer.Argument(metavar=each.value, help=each.help)])
            for name, each in arguments.items()
        ]
        for name, (kind, value, text) in {name: each for group in groups for name, each in group.items()}.items():
            option = typer.Option(f"--{name.replace('_', '-')}", metavar=value or None, help=text, show_default=False)
            parameters.append(
                _parameter(
                    name,
                    Annotated[kind if kind is bool else kind | None, option],
                    default=False if kind is bool else None,
                )
            )
        wrapper: Any = guarded(call)
        wrapper.__name__, wrapper.__doc__, wrapper.__signature__ = (
            function.__name__,
            function.__doc__,
            inspect.Signature(parameters),
        )
        wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
        del wrapper.__wrapped__
        return wrapper

    return decorate


def _parameter(name: str, annotation: Any, **default: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, **default)


def _keywords(values: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in values.items() if value is not None and value is not False and value != []}
    if given.pop("no_polish", False):
        given["polish"] = False
    if "machines" in given:
        given["machines"] = (
            int(given["machines"]) if given["machines"].removeprefix("-").isdecimal() else words(given["machines"])
        )
    if pairs := given.pop("column", None):
        if wrong := [pair for pair in pairs if "=" not in pair]:
            raise InputError(f"write --column as FIELD=NAME, as in due=Termin; got {wrong[0]!r}")
        given["columns"] = {field.strip().lower(): name for field, name in (pair.split("=", 1) for pair in pairs)}
    _check_paths(given)
    return given


def words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def _check_paths(given: dict[str, Any]) -> None:
    from edpcp.files import check_writable
    from edpcp.tables import split_sheet

    read = ("source", "plan_file", "world", "history", "routes", "changeovers", "resources")
    inputs = [*given.get("sources", []), *(given[name] for name in read if name in given)]
    taken = {os.path.realpath(split_sheet(each)[0]): "an input" for each in inputs}
    for name in ("plan", "report", "store", "output"):
        if name in given:
            if (
                other := taken.setdefault(os.path.realpath(given[name]), f"the file of --{name}")
            ) != f"the file of --{name}":
                raise InputError(f"--{name} would overwrite {given[name]}, which is {other}; choose another name")
            check_writable(given[name])
