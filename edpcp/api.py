"""Solving a problem, evaluating a given plan, and checking how a source is read."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable
from functools import partial
from typing import Any

from edpcp.carrying_on import replanned, today
from edpcp.catalog import load, loaded
from edpcp.evaluation.decisions import evaluate_decision
from edpcp.evaluation.out_of_sample import solved_and_validated
from edpcp.evaluation.plan_comparison import compare_plans
from edpcp.evaluation.schedules import evaluate_plan
from edpcp.plans import is_a_rule, named_plans, plans_in, problem_for
from edpcp.repeating import command_for, with_command
from edpcp.rules import rule_of, search_method_of
from edpcp.saa import methods
from edpcp.saa.capabilities import reading_of
from edpcp.saa.options import TIME_LIMIT, Options
from edpcp.saa.outcome import Method
from edpcp.saa.problem import Problem
from edpcp.saa.result import Result
from edpcp.saa.run import run
from edpcp.saa.universe import universe_of
from edpcp.scheduling.advice import with_advice
from edpcp.scheduling.analysis.causes import explain
from edpcp.scheduling.io.options import LoadOptions
from edpcp.scheduling.io.plans.reading import read_plan
from edpcp.scheduling.io.shop_file.writing import check_target
from edpcp.scheduling.simulation.problem import SchedulingProblem
from edpcp.search.base import SearchMethod
from edpcp.search.names import METHODS
from edpcp.search.simulation import NO_SAMPLE_TO_SOLVE, Simulation, sized_for
from edpcp.support.errors import InputError, RefusalError, check_choice, check_number


def solve(
    source: Any,
    *,
    method: str | SearchMethod | None = None,
    rule: Any = None,
    confidence: float | None = None,
    tau: float | str | None = None,
    sampler: str = "lhs",
    worlds: int | None = None,
    polish: bool = True,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    time_limit: float = TIME_LIMIT,
    work_limit: float | None = None,
    gap_work: float | None = None,
    max_worlds: int | None = None,
    universe: int | None = None,
    universe_seed: int | None = None,
    from_plan: Any = None,
    freeze: Any = None,
    change_cost: float | None = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Result:
    """Find a good decision, and say how good it is. Ctrl-C returns the best one so far.

    Parameters
    ----------
    source
        A shop, a model, a file or a built-in name; see `load`.
    **options
        The options of a shop; see `load`.
    method
        "saa" or "exact"; or a search by simulation: "nested-partitions", "random-search" or "spsa", with parameters
        as in "spsa:iterations=200", or an object from `edpcp.search`. A `Simulation` defaults to nested partitions.
        Others take "saa", but with no rule or `worlds` given, a problem of few scenarios is solved on all of them.
    rule
        A stopping rule or its name. By default "rossi-tarim".
    confidence
        The level of every interval, in place of the rule's own.
    tau
        The gap that is small enough to stop at, such as 0.1 or "0.5%", in place of the rule's own.
    sampler
        "lhs", "mc", "sobol" or "antithetic".
    worlds
        Solve one sample of this size, with no rule.
    polish
        Let the problem improve each sampled optimum.
    seed
        The same seed gives the same result on any number of workers, unless the time limit ends the run.
    workers
        The number of local processes. By default there is one for each core.
    scheduler
        A Dask scheduler's address or client, whose workers are used in place of local ones.
    time_limit
        Seconds for the whole run.
    work_limit
        The limit on one solve, in CP-SAT's deterministic seconds. Unlike a time limit, it keeps a run repeatable.
        Under right-shift and dispatch it scales the length of the searches.
    gap_work
        The work, in the same units, that the rule may spend on closing the gap after its search. 0 spends none.
    max_worlds
        The most worlds that the run may solve, in all its samples together. It then answers with its incumbent.
        For a search by simulation it is the number of simulations, without those of the final estimate.
    universe
        Take this many Latin hypercube worlds as all that can happen, as Rossi et al. do. Samples are drawn from them,
        and every claim holds only on them. It applies to models, and to shops under abort.
    universe_seed
        Fixes those worlds. By default it is 0, whatever `seed` is.
    from_plan
        An old plan, as `evaluate` takes it, to which the new one keeps close. It applies to shops under right-shift.
        The details then have what `moved`, the old plan's value `carried_on`, and the `gain` over that.
    freeze
        A working time, such as "4h". The operations that start within it under the old plan do not move.
    change_cost
        What moving one operation costs, in the objective's units. By default it is set so that the new plan wins most
        of what a fresh one would, with far fewer moves.
    progress
        Called with a line of text as the run goes on.

    Raises
    ------
    InputError
        If a file or an option is wrong.
    InfeasibleError
        If no feasible decision exists, or none was found.
    """
    if worlds is not None and rule is not None:
        raise InputError("--worlds solves one sample with no rule; leave out --rule, or use --rule fixed:worlds=N")
    optional: dict[str, Any] = given(seed=seed, progress=progress)
    settings = Options(
        rule=rule_of(rule, confidence, tau, gap_work),
        sampler=sampler,
        polish=polish,
        workers=workers,
        scheduler=scheduler,
        time_limit=time_limit,
        work_limit=work_limit,
        max_worlds=max_worlds,
        **optional,
    )
    fixed = universe_of(universe, universe_seed)
    asked = {"method": method, "rule": rule, "confidence": confidence, "tau": tau, "sampler": sampler, "worlds": worlds}
    asked |= {"polish": polish, "time_limit": time_limit, "work_limit": work_limit, "gap_work": gap_work}
    asked |= {"max_worlds": max_worlds} | given(from_plan=from_plan, freeze=freeze, change_cost=change_cost)
    if from_plan is not None:
        if method not in (None, "saa") or worlds is not None or fixed is not None or not settings.governs_searches:
            raise InputError(
                "--from-plan needs the default search; leave out --method, --rule, --worlds and their like"
            )
        return with_command(
            _replanned(source, from_plan, freeze, change_cost, settings, options), "solve", [source], options | asked
        )
    if freeze is not None or change_cost is not None:
        raise InputError("--freeze and --change-cost are about an old plan; give that with --from-plan")
    problem = sized_for(load(source, **options), max_worlds)
    if fixed is not None:
        problem = fixed.restricted(problem)

    def procedure(problem: Problem, settings: Options) -> Result:
        name, search = method_of(problem, method or (None if rule is None else "saa"), worlds, max_worlds)
        if name != "saa" and rule is not None:
            raise InputError(f"the {name} method takes no stopping rule; leave out --rule")
        return run(problem, search, settings, name)[0]

    result = _with_shop(solved_and_validated(problem, procedure, settings), problem)
    if isinstance(problem, SchedulingProblem):
        result = with_advice(result, problem, settings.tau(problem))
    if fixed is not None:
        stated = result.settings | fixed.settings()
        result = dataclasses.replace(result, notes=[*result.notes, fixed.note()], settings=stated)
        options |= fixed.settings()
    return with_command(result, "solve", [source], options | asked)


def _replanned(
    source: Any, plan: Any, freeze: Any, change_cost: float | None, settings: Options, options: dict[str, Any]
) -> Result:
    if change_cost is not None:
        check_number("the change cost", change_cost)
    day = today(source, plan, freeze, options, "--from-plan")
    result = replanned(day, change_cost, settings)
    return _with_shop(_with_reading_notes(result, day.notes), day.problem)


def evaluate(
    source: Any,
    plan: Any,
    *others: Any,
    world: Any = None,
    confidence: float | None = None,
    seed: int | None = None,
    time_limit: float = TIME_LIMIT,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Any:
    """Say how good a given decision or schedule is, or compare several. The other arguments are those of `solve`.

    Parameters
    ----------
    plan
        A decision is a Result, a mapping such as `{"order": 100}`, or a JSON file of either. A schedule is a Result,
        a path, a DataFrame, or a dispatching rule: "edd", "spt", "fifo", "lft" or "atcs".
    *others
        Further plans, to compare with it on common worlds. A list or tuple of plans stands for its members.
    world
        A value for each uncertain parameter, given as a decision is; for a table of scenarios, also a row or its
        label. The result then holds that world's second stage.

    Returns
    -------
    Result
        Its `details` have the `distribution` of the outcome. A decision also has `quantiles`, `events`, `vss` and
        `evpi`. A schedule has each job's chance in `jobs`, and the plan from mean durations in `mean_plan`.
    edpcp.study.PlanComparison
        For several plans: the value of each, the paired differences, and what each job gains or loses.

    Raises
    ------
    InfeasibleError
        If a decision breaks a certain constraint, or leaves some world with no feasible second stage.
    """
    optional: dict[str, Any] = given(seed=seed, progress=progress)
    settings = Options(rule=rule_of(None, confidence), workers=1, time_limit=time_limit, **optional)
    asked = {"world": world, "confidence": confidence, "time_limit": time_limit}
    plans = plans_in(plan, *others)
    if len(plans) == 1:
        result = _evaluated(source, plans[0], world, settings, options)
        return with_command(result, "evaluate", [source, *plans], options | asked)
    if world is not None:
        raise InputError("--world shows one decision in one world; evaluate each decision alone, or leave it out")
    found = compare_plans(named_plans(source, plans, options, settings.seed), settings)
    command = command_for("evaluate", [source, *plans], options | asked | {"seed": found.seed})
    return dataclasses.replace(found, settings=found.settings | {"command": command})


def check_plans(source: Any, plans: list[Any], options: dict[str, Any]) -> list[Problem]:
    """Read a source and its schedules as `evaluate` would, and return the problem of each."""
    problems = [problem_for(source, plan, options) for plan in plans]
    for problem, plan in zip(problems, plans, strict=True):
        if isinstance(problem, SchedulingProblem) and not is_a_rule(plan):
            read_plan(plan, problem, LoadOptions.of(options).tables, [])
    return problems


def _evaluated(source: Any, plan: Any, world: Any, settings: Options, options: dict[str, Any]) -> Result:
    problem = problem_for(source, plan, options)
    if not isinstance(problem, SchedulingProblem):
        return evaluate_decision(problem, plan, world, settings)
    if world is not None:
        raise InputError("--world applies to models and two-stage programs, not to a schedule")
    if is_a_rule(plan):
        result = evaluate_plan(problem, problem.dispatched(plan.lower()), settings)
        result = dataclasses.replace(result, settings=result.settings | {"dispatching_rule": plan.lower()})
    else:
        doubts: list[str] = []
        read = read_plan(plan, problem, LoadOptions.of(options).tables, doubts)
        result = _with_reading_notes(evaluate_plan(problem, read, settings), doubts)
    return _with_shop(result, problem)


def _with_reading_notes(result: Result, notes: list[str]) -> Result:
    """Add notes on how an input was read. They are shown above the result."""
    reading = result.details["reading"] | {"notes": [*notes, *result.details["reading"]["notes"]]}
    return dataclasses.replace(result, notes=[*notes, *result.notes], details=result.details | {"reading": reading})


def _with_shop(result: Result, problem: Problem) -> Result:
    if not isinstance(problem, SchedulingProblem):
        return result
    return dataclasses.replace(result, _explain=partial(explain, problem))


def check(
    source: Any, *, save: str | os.PathLike[str] | None = None, force: bool = False, **options: Any
) -> dict[str, Any]:
    """Read a source as `solve` would, and return the account of how it was read, without solving.

    The account is JSON-ready data; docs/reading.md lists its keys. It raises what `load` raises.

    Parameters
    ----------
    save
        A name that ends in .toml. A shop file is written there, which states how the source was read.
    force
        Replace that file if it exists.
    """
    if save is not None:
        check_target(save, force=force)
    return reading_of(loaded(source, options, save_to=None if save is None else os.fspath(save)))


def given(**values: Any) -> dict[str, Any]:
    """Return the keywords whose value is not None."""
    return {name: value for name, value in values.items() if value is not None}


def method_of(
    problem: Problem, method: str | SearchMethod | None, worlds: int | None = None, budget: int | None = None
) -> tuple[str, Method]:
    """Choose the method that solves a problem, given the one asked for. Return its name and its function."""
    if isinstance(problem, Simulation) and method is None and worlds is None:
        method = "nested-partitions"
    search = search_method_of(method)
    name = search._name if search else str(method or "saa")
    check_choice("method", name, ["saa", "exact", *METHODS])
    if isinstance(problem, Simulation) and (search is None or worlds is not None):
        raise RefusalError(NO_SAMPLE_TO_SOLVE)
    if worlds is not None and name != "saa":
        raise InputError(f"--worlds sets a sample for --method saa, not for {name}")
    if search:
        return name, search._search
    exact_by_default = isinstance(problem, SchedulingProblem) and problem.nothing_to_sample
    if problem.certain or (exact_by_default and worlds is None and method in (None, "exact")):
        return "exact", methods.exactly
    if name == "exact":
        return name, methods.proving
    if method is None and worlds is None and methods.has_few_scenarios(problem, budget):
        return "exact", methods.on_all_scenarios
    return name, methods.by_rule if worlds is None else methods.on_worlds(problem, worlds)
