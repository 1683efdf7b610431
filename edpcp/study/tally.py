"""`Comparison`, and how it is made from finished runs: how often each rule came within τ, and its claims held."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from edpcp.saa.capabilities import reading_of
from edpcp.saa.problem import Problem
from edpcp.saa.shown import Shown
from edpcp.saa.trace import BLANK_ROW
from edpcp.saa.view import estimate_of
from edpcp.search.base import SearchMethod
from edpcp.study.differences import KEYS, differences_of
from edpcp.study.references import ROUNDING, reference_of
from edpcp.study.seed_means import ERROR, regret_means
from edpcp.study.store import Record
from edpcp.support.files import plain
from edpcp.support.wording import some
from stopping import Rule, tolerance
from stopping.intervals import rate_interval

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
_RATES = {
    "hit_rate": "hit",
    "coverage": "gap_covers",
    "bound_coverage": "bound_covers",
    "interval_coverage": "interval_covers",
}
_RUN = [*KEYS, "seed", "estimate", "low", "high", "bound", "gap", "true_value", "regret", *_RATES.values()]
_RUN += ["replications", "worlds_solved", "worlds_evaluated", "seconds", "stopped_by", "error", "within_rule_tau"]
_PROGRESS = [*KEYS, "seed", "replication", "seconds", "regret", "worlds_solved", "worlds_evaluated"]


class Step(NamedTuple):
    """The effort that a run had spent when it took a new incumbent, and that decision's true value.

    A store from an earlier release has no counts of worlds.
    """

    replication: int
    seconds: float
    value: float | None
    worlds_solved: float = math.nan
    worlds_evaluated: float = math.nan


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Shown):
    """What `edpcp.compare` found. docs/comparing.md explains the columns.

    Attributes
    ----------
    table
        A row for each problem, rule and sampler. A rule that does not apply has no runs, and its reason in `refusal`.
    runs
        A row for each run.
    progress
        A row for each change of a run's incumbent, with its regret and the effort so far.
    readings
        What `edpcp.check` returns for each problem.
    traces
        Every run's trace, if the study was asked to keep them; otherwise None.
    """

    table: pd.DataFrame
    runs: pd.DataFrame
    progress: pd.DataFrame
    notes: list[str]
    settings: dict[str, Any]
    interrupted: bool
    readings: list[dict[str, Any]] = field(default_factory=list)
    traces: pd.DataFrame | None = None

    @cached_property
    def differences(self) -> pd.DataFrame:
        """A row for each pair of rules, problem and measure, with the mean `difference` on the same seeds.

        `low` and `high` are its 95% interval, and `significant` allows for the other rows of its problem. With several
        problems, rows with no `problem` hold the mean over all that both rules apply to.
        """
        return differences_of(self.table, self.runs, 1 - ERROR)

    def to_dict(self) -> dict[str, Any]:
        """Return the table as JSON-ready data."""
        tables = {"rows": self.table.to_dict("records"), "differences": self.differences.to_dict("records")}
        rest = {name: getattr(self, name) for name in ("notes", "settings", "interrupted", "readings")}
        return plain({"format": FORMAT, **tables, **rest})


def notes_on(readings: Sequence[Mapping[str, Any]]) -> list[str]:
    """Return the notes on how the problems were read. Where there are several, each names its problem."""
    several = len(readings) > 1
    return [f"{each['problem']}: {note}" if several else note for each in readings for note in each["notes"]]


def refusals_in(table: pd.DataFrame) -> list[str]:
    """Say which rules do not apply to which problems, and why."""
    if not len(table):
        return []
    return [
        f"{rule} does not apply to {some(problems.unique())}: {str(reason).rstrip('.')}."
        for (rule, reason), problems in table.groupby(["rule", "refusal"], sort=False)["problem"]
    ]


def tally(
    problems: Mapping[str, Problem],
    rules: Mapping[str, Rule | SearchMethod],
    optima: Mapping[str, Record | None],
    runs: Sequence[Record],
    settings: dict[str, Any],
    interrupted: bool,
) -> Comparison:
    """Judge each run against its problem's reference, and summarise the runs by rule."""
    import pandas as pd

    groups: dict[tuple[str, ...], list[Record]] = {
        (a, b, c): [] for a in problems for b in rules for c in settings["samplers"]
    }
    for run in runs:
        groups[run["problem"], run["rule"], run["sampler"]].append(run)
    readings = [reading_of(problem) for problem in problems.values()]
    notes = notes_on(readings)
    if interrupted:
        notes.append("The study was interrupted; these are the runs that had finished.")
    references = {}
    for name, problem in problems.items():
        valued = [run for run in runs if run["problem"] == name and "true_value" in run]
        given = settings.get("optimum", {}).get(name)
        references[name] = reference_of(name, problem, optima.get(name) or {}, given, valued)
    notes += [each.note for each in references.values() if each.note]
    rows, judged, path = [], [], []
    for (name, rule, sampler), group in groups.items():
        if not group:
            continue
        problem, (optimum, basis, _, reference_gap) = problems[name], references[name]
        tau = tolerance(settings["tau"] or problem.tau, optimum)
        rule_tau = tolerance(getattr(rules[rule], "tau", None) or problem.tau, optimum)
        refusal = None
        if all(run.get("refused") for run in group):  # A rule that refuses only some seeds has failed on those.
            refusal, group, tau = group[0]["error"], [], math.nan
        if basis != "given":  # The reference was valued on the same worlds as the runs, so their luck cancels.
            group = [run | {"margin": 0.0} for run in group]
        judged += (group := [run | _judged(problem, run, optimum, tau, rule_tau) for run in group])
        head = {"problem": name, "rule": rule, "sampler": sampler}
        promise = {"tau": tau, "confidence": getattr(rules[rule], "confidence", settings.get("confidence", 0.95))}
        scope = {
            "promises_tau": bool(getattr(rules[rule], "promises_tau", False)),
            "refusal": refusal,
            "rule_tau": rule_tau,
            "reference_gap": reference_gap,
        }
        rows.append(head | _summary(group, tau) | promise | {"optimum": optimum, "reference": basis} | scope)
        path += [(*head.values(), *step) for run in group for step in _progress(problem, run, optimum)]
        for error, count in Counter(run["error"] for run in group if "error" in run).most_common(2):
            notes.append(f"{count} of the runs of {rule} on {name} failed: {error}")
    progress = pd.DataFrame(path, columns=_PROGRESS)
    table = pd.DataFrame(rows)
    notes = list(dict.fromkeys([*notes, *_notes_on_stored(table), *refusals_in(table)]))
    traced = [{key: run[key] for key in (*KEYS, "seed")} | row for run in judged for row in run.get("trace", ())]
    traces = pd.DataFrame(traced, columns=[*KEYS, "seed", *BLANK_ROW]) if settings.get("traces") else None
    every_run = pd.DataFrame(judged, columns=_RUN)
    return Comparison(table, every_run, progress, notes, settings, interrupted, readings, traces)


def _notes_on_stored(table: pd.DataFrame) -> list[str]:
    if not len(table) or not len(rows := table[(table["reference"] == "stored") & (table["runs"] > 0)]):
        return []
    return [
        f"Runs on {some(rows['problem'].unique())} are measured against a stored decision, or a run that beat it, on "
        f"common worlds. At 95% confidence that is within {(rows['reference_gap'] / rows['tau']).max():.2g}τ of the "
        "optimum."
    ]


def _progress(problem: Problem, run: Record, optimum: float) -> Iterator[tuple[Any, ...]]:
    """Yield a run's rows of `Comparison.progress`, from the seed on."""
    for step in (Step(*each) for each in run.get("path", ())):
        if step.value is not None:
            regret = problem.sign * (optimum - step.value)
            yield run["seed"], step.replication, step.seconds, regret, step.worlds_solved, step.worlds_evaluated


def _judged(problem: Problem, run: Record, optimum: float, tau: float, rule_tau: float) -> Record:
    """Return a run's regret, whether that is within τ, and whether its gap, its bound and its interval held."""
    if (value := run.get("true_value")) is None:
        return {"hit": False, "stopped_by": run.get("stopped_by", "failed")}
    regret, noise = problem.sign * (optimum - value), ROUNDING * max(abs(optimum), tau)
    own, leeway = estimate_of(run), noise + (run.get("margin") or 0.0)
    return {
        "regret": regret,
        "hit": regret <= tau + noise,
        "may_hit": regret <= tau + leeway,
        "must_hit": regret <= tau + 2 * noise - leeway,
        "within_rule_tau": regret <= rule_tau + leeway,
        "gap_covers": None if run["gap"] is None else regret <= run["gap"] + leeway,
        "bound_covers": None if run["bound"] is None else problem.sign * (optimum - run["bound"]) <= noise,
        "interval_covers": own.low - noise <= value <= own.high + noise if problem.closed_form else None,
    }


def _summary(group: list[Record], tau: float) -> Record:
    def known(name: str) -> list[Any]:
        return [run[name] for run in group if run.get(name) is not None]

    row: Record = {"runs": len(group), "failed": len(known("error"))}
    for column, name in _RATES.items():
        flags = known(name)
        figures = (sum(flags) / len(flags), *rate_interval(sum(flags), len(flags))) if flags else (math.nan,) * 3
        row |= dict(zip((column, f"{column}_low", f"{column}_high"), figures, strict=True))
    for name in ("regret", "gap", "worlds_solved", "worlds_evaluated", "seconds"):
        row[f"mean_{name}"] = float(np.mean(known(name))) if known(name) else math.nan
    regrets = known("regret")
    row["max_regret"], row["gaps_claimed"] = max(regrets, default=math.nan), len(known("gap_covers"))
    limits = np.ravel(regret_means(np.array([regrets]), tau).limits(ERROR)) if regrets[1:] else (math.nan,) * 2
    margin = float(np.mean(known("margin") or [0.0]))
    row["mean_regret_low"], row["mean_regret_high"] = limits[0] - margin, limits[1] + margin
    row["scoring_margin"] = margin
    if margin:
        row["hit_rate_low"] = rate_interval(sum(known("must_hit")), len(group))[0]
        row["hit_rate_high"] = rate_interval(sum(known("may_hit")), len(group))[1]
    return row | {"stopped_by": dict(sorted(Counter(known("stopped_by")).items()))}
