"""The flags that several commands share, in the sections of their help. Each is the library's keyword of that name."""

from __future__ import annotations

from typing import Any, NamedTuple


class Flag(NamedTuple):
    """An option or argument: its Python type, the placeholder for its value in the help, and its help text."""

    kind: Any
    value: str
    help: str


class FlagSection(NamedTuple):
    """Flags that the help lists under one title. Each key is a flag's name, with underscores for hyphens."""

    title: str
    flags: dict[str, Flag]


SOURCE = Flag(
    str, "SOURCE", "A built-in name, a job table, a shop file, a benchmark's file, an SMPS folder, or file.py:name."
)
RULES = "rossi-tarim, rossi-tarim-paper, fixed, kleywegt, bayraksan-morton, fixed-width, certified or file.py:name"
JSON = Flag(bool, "", "Print one JSON object.")
REPORT = Flag(str, "FILE", "Write a report: one HTML file that works offline.")
PLAN = Flag(str, "FILE", "Write the plan, as .csv, .tsv or .xlsx.")
JOBS = Flag(
    list[str], "FILE", "Write the jobs' chances and dates, or a model's decision, as .csv, .tsv, .xlsx, .md or .tex."
)
TABLE = Flag(list[str], "FILE", "Write the table, as .csv, .tsv, .xlsx, .md or .tex. May be repeated.")
PLOTS = Flag(str, "FOLDER", "Write each plot into this folder, as a PDF for a paper.")
VARY = Flag(list[str], "NAME=A,B", "Try each of these values. May be repeated, and all combinations are then tried.")
MAX_WORLDS = Flag(int, "N", "The most worlds that a run may solve, in all its samples together.")
FROM_PLAN = Flag(str, "FILE", "The plan that the shop is following, as a plan file or a saved result.")
FREEZE = Flag(str, "TIME", "Keep the operations that start within this working time as they are, as in 4h.")
STORE = Flag(str, "FILE", "Keep each finished run in this SQLite file, and resume from it.")

GOAL = FlagSection(
    "Saying what you want",
    {
        "objective": Flag(str, "NAME", "on-time (default), all-on-time, tardiness, makespan or cost."),
        "budget": Flag(float, "COST", "The most that a plan may cost. Built-in shops have one; inf lifts it."),
        "weights": Flag(str, "A=3,B=1", "A weight for each value of the priority column."),
        "policy": Flag(
            str,
            "NAME",
            "abort: a job that overruns is dropped. right-shift: it delays the next. dispatch: the floor takes the "
            "most urgent waiting work. Plain tables default to abort.",
        ),
    },
)
CALENDAR = FlagSection(
    "Describing the shop",
    {
        "start": Flag(str, "TIME", "When work can begin; with running work, now."),
        "shifts": Flag(str, "TEXT", 'When machines work, as in "Mon-Fri 08:00-12:00,13:00-17:00; Sat 08:00-12:00".'),
        "closed": Flag(str, "DAYS", "Days with no shift, as in 2027-03-26,2027-04-05..2027-04-09."),
        "due": Flag(str, "TIME", "The due date of jobs that have none."),
        "due_time": Flag(str, "HH:MM", "The time of day for a due date that has none."),
        "hours_per_day": Flag(float, "H", "What a duration of one day is under shifts."),
        "machines": Flag(str, "N|A,B", "How many identical machines there are, or the machines' names."),
        "jobs": Flag(str, "FILE", "With a shop file: this job table in place of its own."),
        "routes": Flag(str, "FILE", "The operations of each job or type: a file, a sheet, or book.xlsx:Sheet."),
        "changeovers": Flag(str, "FILE", "The set-up time from each job type to each other."),
        "calendar": Flag(list[str], "FILE", "Shifts by weekday, holidays or maintenance, as rows. May be repeated."),
        "resources": Flag(
            str, "FILE", "The count, shifts, closed days, breakdowns or skills of machines, people and tools."
        ),
        "people": Flag(str, "FILE", "A second such table, where people or tools are listed apart from the machines."),
        "capacity": Flag(str, "A=4,B=1", "How many there are of each machine, person or tool."),
        "setup": Flag(str, "WHEN", "on-arrival: no set-up begins before its job has come. By default, ahead, it may."),
    },
)
UNCERTAINTY = FlagSection(
    "Describing what is uncertain",
    {
        "cv": Flag(str, "SHARE", "A duration's standard deviation over its mean, as 0.2 or 20%. Default 0.15."),
        "distribution": Flag(
            str, "NAME", "normal (default), lognormal, gamma, weibull, exponential, uniform, triangular or pert."
        ),
        "history": Flag(str, "FILE", "Recorded durations, or starts and ends, by job or job type, and machine."),
        "history_unit": Flag(str, "NAME", "The unit of the recorded durations."),
        "machine_correlation": Flag(float, "R", "Correlation of durations on one machine."),
        "shop_correlation": Flag(float, "R", "Correlation of all durations."),
        "release_sd": Flag(float, "TIME", "Standard deviation of release dates."),
        "due_sd": Flag(float, "TIME", "Standard deviation of due dates."),
        "cost_cv": Flag(str, "SHARE", "A cost's standard deviation over its mean."),
    },
)
READING = FlagSection(
    "Correcting how a file is read",
    {
        "column": Flag(
            list[str],
            "FIELD=NAME",
            "Name a column, as in due=Termin, routes.type=Teil or history.end=Fertig. The usual fields are job, "
            "operation, machine, duration, setup, release, due and quantity. May be repeated.",
        ),
        "ignore": Flag(str, "A,B", "Leave these columns, or sheets, out."),
        "sheet": Flag(str, "NAME", "The workbook's sheet."),
        "layout": Flag(
            str,
            "NAME",
            "alternatives (default) or flow: whether one of a row's machine columns does the work, or each in turn. "
            "matrices: a sheet of times beside a sheet of machines. project: a task may need no machine.",
        ),
        "show": Flag(str, "A,B", "Carry these columns to the plan, the table of jobs and the report."),
        "unit": Flag(
            list[str],
            "NAME",
            "The durations' unit: seconds, minutes, hours, days or weeks. "
            "Write due=days for one field's. May be repeated.",
        ),
        "per": Flag(str, "WHAT", "piece or lot (default): what a duration is for, where there is a quantity."),
        "date_order": Flag(str, "ORDER", "dmy, mdy or ymd, where the dates do not show it."),
        "decimal": Flag(str, "MARK", "point or comma, where the numbers do not show it."),
        "encoding": Flag(str, "NAME", "The file's encoding, where it is guessed wrongly."),
    },
)
GRID = FlagSection(
    "Choosing the time grid, under abort",
    {
        "step": Flag(float, "TIME", "The grid that starts lie on. By default it is chosen from the data."),
        "round_durations": Flag(bool, "", "Round durations to whole numbers, as Rossi et al. do. Implies --step 1."),
        "formulation": Flag(str, "NAME", "windows (default) or generic."),
    },
)
SHOP = (GOAL, CALENDAR, UNCERTAINTY, READING, GRID)
SHOP_KEYWORDS = {"columns", *(name for section in SHOP for name in section.flags)}  # those of `edpcp.load`

RUN = FlagSection(
    "Controlling the run",
    {
        "seed": Flag(int, "N", "Repeats a run. A single run draws one by default; a study or a quote starts from 0."),
        "time_limit": Flag(float, "SECONDS", "For each run. Default 300."),
        "confidence": Flag(float, "LEVEL", "The level of every interval. Default 0.95."),
    },
)
ONE_RULE = FlagSection(
    "Choosing the search",
    {
        "rule": Flag(str, "NAME", f"{RULES}. The first is the default. Add parameters as in fixed:worlds=20."),
        "sampler": Flag(str, "NAME", "lhs (default), mc, sobol or antithetic."),
    },
)
SEARCH = FlagSection(
    "Choosing the search",
    {
        "tau": Flag(str, "T", "The tolerance, such as 0.1 or 0.5%. The default suits the objective."),
        "no_polish": Flag(bool, "", "Keep each sampled optimum as the solver left it."),
        "work_limit": Flag(
            float,
            "UNITS",
            "The repeatable limit on one solve, in units of about a second. It also scales the searches of a shop.",
        ),
    },
)
UNIVERSE = FlagSection(
    "Following the protocol of Rossi et al.",
    {
        "universe": Flag(int, "N", "Take N Latin hypercube worlds as all that can happen. Values are exact on them."),
        "universe_seed": Flag(int, "N", "Fixes those worlds, whatever --seed is. Default 0."),
    },
)
CORES = FlagSection(
    "Using more cores or machines",
    {
        "workers": Flag(int, "N", "Local processes. Default: all cores."),
        "scheduler": Flag(str, "ADDRESS", "Run on this Dask scheduler's workers."),
    },
)
