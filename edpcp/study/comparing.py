"""Running stopping rules side by side on common random numbers."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from edpcp.catalog import expanded, load
from edpcp.repeating import command_for
from edpcp.rules import rule_of
from edpcp.saa import methods
from edpcp.saa.options import TIME_LIMIT, Options
from edpcp.saa.problem import Decision, Problem
from edpcp.saa.result import Result
from edpcp.saa.run import run
from edpcp.saa.trace import Kind, TraceRow
from edpcp.saa.universe import universe_of
from edpcp.sampling.designs import sampler_name
from edpcp.search.base import SearchMethod
from edpcp.search.names import METHODS
from edpcp.search.simulation import NO_SAMPLE_TO_SOLVE, Simulation, sized_for
from edpcp.study.grids import Grid, checked_grid
from edpcp.study.references import given_optima, task_for
from edpcp.study.runner import Runner, StudyTask
from edpcp.study.store import Record
from edpcp.study.tally import Comparison, Step, tally
from edpcp.study.true_values import margin_of, true_values
from edpcp.study.variants import driven_by, variants_of
from edpcp.support.errors import InputError, RefusalError, check_whole
from edpcp.support.wording import some
from stopping import Rule
from stopping.names import name_of, parameters_of

MAX_RUNS = 1_000_000
_OPTIMUM_SECONDS = 60  # at least, for proving what the runs are measured against
_KEPT = (
    "bound",
    "gap",
    "stopped_by",
    "reason",
    "seconds",
    "worlds_solved",
    "worlds_evaluated",
    "confidence",
    "decision",
)
USUAL_RULES = ("rossi-tarim", "fixed", "kleywegt", "fixed-width")


class _Entry(NamedTuple):
    """A problem of the study, with the text that it was loaded from, if no option has changed it."""

    problem: Problem
    source: str | None


def compare(
    sources: Any,
    *,
    rules: Any = None,
    samplers: str | Sequence[str] = "lhs",
    runs: int = 20,
    confidence: float | None = None,
    tau: float | str | None = None,
    polish: bool = True,
    seed: int = 0,
    store: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    time_limit: float = TIME_LIMIT,
    work_limit: float | None = None,
    max_worlds: int | None = None,
    grid: Grid | None = None,
    traces: bool = False,
    optimum: float | Mapping[str, float] | None = None,
    universe: int | None = None,
    universe_seed: int | None = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Comparison:
    """Run every problem with every rule and sampler, `runs` times. Ctrl-C returns the runs that have finished.

    Parameters
    ----------
    sources, rules
        One or several of what `edpcp.solve` takes. A mapping gives them names of your own. A source may be a pattern
        of built-in names or of files, such as "jg-*". A rule may also be a method that searches by simulation, such as
        "spsa". By default a `Simulation` gets each of those that applies, and other problems get four stopping rules.
    tau
        The tolerance by which all rules are scored; by default each problem's own. It also drives those rules
        whose parameter `tau` is not set.
    max_worlds
        The most worlds that one run may solve, in all its samples together.
    grid
        Values to try for parameters of the rules, as in `{"worlds": [5, 10, 20]}`. Each rule runs with every
        combination of those that it has.
    traces
        Keep each run's trace, in `Comparison.traces`.
    optimum
        The value to measure regrets from, or one for each problem's name. Built-in problems have a stored one.
    seed
        The runs use this seed and the ones after it, so all rules meet the same worlds.
    store
        An SQLite file that takes each run as it ends. Runs with the same settings that are in it are not repeated.
    time_limit
        Seconds for each run. The other arguments are those of `edpcp.solve`.
    """
    check_whole("runs", runs, 1, MAX_RUNS)
    matched = (
        sources if isinstance(sources, Mapping) else [each for item in _listed(sources) for each in expanded(item)]
    )
    fixed = universe_of(universe, universe_seed)

    def entry(source: Any) -> _Entry:
        problem = sized_for(load(source, **options), max_worlds)
        if fixed is not None:
            return _Entry(fixed.restricted(problem), None)
        is_unchanged = isinstance(source, str) and all(each is None for each in options.values())
        return _Entry(problem, source if is_unchanged else None)

    entries = _named(matched, entry, lambda source, each: each.problem.name)
    problems = {name: each.problem for name, each in entries.items()}
    given = given_optima(optimum, problems)
    if rules is None:
        rules = _usual_rules(list(problems.values()))
    families = _named(
        rules,
        lambda spec: driven_by(spec, confidence, tau),
        lambda spec, rule: spec if isinstance(spec, str) else _name_of(rule),
    )
    variants = variants_of(families, grid := checked_grid(grid))
    named_rules = {name: each.rule for name, each in variants.items()}
    budget: dict[str, Any] = {} if max_worlds is None else {"max_worlds": max_worlds}
    # It checks them.
    Options(
        rule=rule_of(None, confidence, tau),
        seed=seed,
        workers=workers,
        time_limit=time_limit,
        work_limit=work_limit,
        **budget,
    )
    designs = list(dict.fromkeys(map(sampler_name, _listed(samplers))))
    if not 0 < len(problems) * len(named_rules) * len(designs) * runs <= MAX_RUNS:
        raise InputError(
            f"a study needs a problem, a rule and a sampler, and has at most {MAX_RUNS:,} runs; check --runs and --grid"
        )
    tasks = []
    for k, (name, each) in enumerate(entries.items()):
        if name not in given:
            work, arguments = task_for(each.source, max(time_limit, _OPTIMUM_SECONDS))
            tasks.append(StudyTask(work, k, arguments, {"problem": name}, prepares=True))
    common = {"polish": polish, "time_limit": time_limit, "work_limit": work_limit, **budget}
    kept = {"traces": True} if traces else {}
    # Seeds come first, so that an interrupted study has about as many runs of each rule.
    for number, (k, problem), (name, rule), sampler in itertools.product(
        range(seed, seed + runs), enumerate(problems), named_rules.items(), designs
    ):
        label = {"problem": problem, "rule": name, "sampler": sampler, "seed": number}
        arguments = {"rule": rule, "sampler": sampler, "seed": number, **common, **kept}
        if isinstance(rule, SearchMethod):  # It has no such parameters of its own.
            arguments |= {"confidence": confidence, "tau": tau}
        tasks.append(StudyTask(_one_run, k, arguments, label))
    runner = Runner(store, workers, scheduler, progress)
    records = runner.run(list(problems.values()), tasks)
    settings: dict[str, Any] = {"runs": runs, "seed": seed, "samplers": designs, "tau": tau, **common, **kept}
    stated = {"confidence": confidence, "optimum": given or None, **(fixed.settings() if fixed else {})}
    settings |= {name: value for name, value in stated.items() if value is not None}
    settings["problems"] = {name: problem.settings() for name, problem in problems.items()}
    settings["rules"] = {name: parameters_of(rule) for name, rule in named_rules.items()}
    if grid:
        settings["grid"] = {name: {"family": each.family, "point": each.point} for name, each in variants.items()}
    asked = {"rules": rules, "samplers": samplers, "runs": runs, "tau": tau, "seed": seed}
    settings["command"] = command_for("compare", _listed(sources), asked | common | stated | {"grid": grid} | options)
    optima = {task.label["problem"]: record for task, record in zip(tasks, records, strict=True) if task.prepares}
    finished = [
        task.label | record for task, record in zip(tasks, records, strict=True) if record and task.work is _one_run
    ]
    found = tally(problems, named_rules, optima, finished, settings, runner.interrupted)
    if fixed is not None:
        found.notes.append(fixed.note())
    if polish and (polished := [name for name, each in problems.items() if type(each).polish is not Problem.polish]):
        found.notes.append(
            f"Polish is on for {some(polished)}: a local search improves every candidate, which hides much of what "
            "the rules do. --no-polish turns it off."
        )
    return found


def _usual_rules(problems: list[Problem]) -> list[str]:
    """Return the usual stopping rules and the search methods, as far as they apply to any of the problems."""
    simulations = [each for each in problems if isinstance(each, Simulation)]
    searches = [name for name, kind in METHODS.items() if any(kind()._refusal(each) is None for each in simulations)]
    return searches if len(simulations) == len(problems) else [*USUAL_RULES, *searches]


def _name_of(rule: Rule | SearchMethod) -> str:
    return rule._name if isinstance(rule, SearchMethod) else name_of(rule)


def _listed(items: Any) -> list[Any]:
    return list(items) if isinstance(items, list | tuple) else [items]


def _named(items: Any, make: Callable[[Any], Any], name: Callable[[Any, Any], str]) -> dict[str, Any]:
    """Make each item and return them by name. A name that is taken gets a number."""
    if isinstance(items, Mapping):
        return {str(key): make(item) for key, item in items.items()}
    named: dict[str, Any] = {}
    for item in _listed(items):
        made = make(item)
        unique = base = name(item, made)
        for count in itertools.count(2):
            if unique not in named:
                break
            unique = f"{base} ({count})"
        named[unique] = made
    return named


def _solved(problem: Problem, rule: Rule | SearchMethod, settings: dict[str, Any]) -> tuple[Result, list[Decision]]:
    if isinstance(rule, SearchMethod):
        aims = rule_of(None, settings.pop("confidence"), settings.pop("tau"))
        return run(problem, rule._search, Options(rule=aims, workers=1, **settings), rule._name)
    if isinstance(problem, Simulation):
        raise RefusalError(NO_SAMPLE_TO_SOLVE)
    return run(problem, methods.by_rule, Options(rule=rule, workers=1, rule_claims_only=True, **settings))


def _one_run(problem: Problem, *, rule: Rule | SearchMethod, traces: bool = False, **settings: Any) -> Record:
    """Run a rule once. The record's "path" has a `Step` for each feasible incumbent, and one for the answer."""
    result, decisions = _solved(problem, rule, settings)
    if result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    changes: list[tuple[int, TraceRow]] = []  # each with the replications so far
    replications = 0
    for row in result._trace:
        replications += row["kind"] != Kind.ASSESSMENT
        if row["incumbent"] is not None and not (changes and changes[-1][1]["incumbent"] == row["incumbent"]):
            changes.append((replications, row))
    *values, final = true_values(problem, [*(decisions[row["incumbent"]] for _, row in changes), result.decision])
    path = [
        Step(count, row["seconds"], value.estimate, row["worlds_solved"], row["worlds_evaluated"])
        for (count, row), value in zip(changes, values, strict=True)
        if value.feasible
    ]
    searched = result._trace[-1]["worlds_evaluated"] if result._trace else 0  # without the final estimate
    path.append(Step(replications, result.seconds, final.estimate, result.worlds_solved, searched))
    record = {name: getattr(result, name) for name in _KEPT}
    record |= {name: getattr(result.value, name) for name in ("estimate", "low", "high")}
    record |= {"true_value": final.estimate, "margin": margin_of(final)}
    record |= {"replications": replications, "path": [list(each) for each in path]}
    return record | {"trace": result._trace} if traces else record
