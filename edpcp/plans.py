"""From a source and the plans that a user gives to the problem of each plan, and its decision."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from enum import Enum, auto
from pathlib import Path
from typing import Any, cast

from edpcp.catalog import is_shop, load, loaded, opened, policy_in
from edpcp.evaluation.decisions import checked_decision
from edpcp.evaluation.plan_comparison import NamedPlan
from edpcp.saa.inspector import inspector_of
from edpcp.saa.problem import Decision, Problem
from edpcp.saa.result import Result
from edpcp.scheduling.io.options import LoadOptions
from edpcp.scheduling.io.plans.priorities import has_priorities, may_have_priorities
from edpcp.scheduling.io.plans.reading import read_plan
from edpcp.scheduling.io.plans.rows import table_of_plan
from edpcp.scheduling.loading import reacts_by_default
from edpcp.scheduling.shop.objectives import Policy
from edpcp.scheduling.simulation.problem import DISPATCHING_RULES, ORDERING_RULES, SchedulingProblem
from edpcp.support.doubt import Ambiguity
from edpcp.support.errors import InfeasibleError, InputError
from edpcp.tables import split_sheet

MAX_PLANS = 50


def plans_in(*given: Any) -> list[Any]:
    """Return the plans, each of which may have been given alone or in a list or tuple."""
    plans = [plan for each in given for plan in (each if _holds_plans(each) else [each])]
    if not 0 < len(plans) <= MAX_PLANS:
        raise InputError(f"give 1 to {MAX_PLANS} plans; got {len(plans):,}")
    return plans


def _holds_plans(given: Any) -> bool:
    """A list of numbers is left whole, so that it is refused as one decision that lacks its names."""
    return isinstance(given, list | tuple) and not any(isinstance(each, int | float) for each in given)


def is_a_rule(plan: Any) -> bool:
    """Say whether a plan is the name of a dispatching rule. A file of that name comes first."""
    return isinstance(plan, str) and plan.lower() in DISPATCHING_RULES and not os.path.isfile(plan)


def rereadable(plan: Any) -> Any:
    """Return a plan if it can be looked into before it is read. A rule cannot, nor can a pipe: those give None."""
    is_no_file = isinstance(plan, str | os.PathLike) and not os.path.isfile(split_sheet(os.fspath(plan))[0])
    return None if is_no_file else plan


def problem_for(source: Any, plan: Any, options: dict[str, Any], followed: Any = None) -> Problem:
    """Load the problem in which a plan is valued. Unless a policy is asked for, that is one which can follow it.

    Running work is where the plan has it. A rule does not say, so it takes that from the plan that is `followed`.
    """
    source, followed = opened(source), followed if is_a_rule(plan) else rereadable(plan)
    if is_a_rule(plan) and not (isinstance(source, Problem) or is_shop(source)):
        load(source)  # It refuses what is no source at all.
        raise InputError(f"{plan} is a dispatching rule, for shops; give a model's decision as values by name, in JSON")
    if not is_shop(source):
        return load(source, **options)

    def under(policy: str | None, why: str | None = None) -> SchedulingProblem:
        return cast(SchedulingProblem, loaded(source, options | {"policy": policy}, why=why, plan=followed))

    if options.get("policy"):
        return under(options["policy"])
    kind, stated = _kind_of(plan), policy_in(source)
    if kind is _Kind.PRIORITIES:
        return under(Policy.DISPATCH.value, "the plan gives priorities, and no fixed order")
    if kind is _Kind.ORDERING_RULE and stated != Policy.DISPATCH:
        problem = under(Policy.RIGHT_SHIFT.value, "a dispatching rule gives an order and no start times")
        return under(None) if stated is None and reacts_by_default(problem.shop) else problem
    problem = under(stated)
    if kind is _Kind.ORDER and stated is None and problem.policy is Policy.DISPATCH:
        return under(Policy.RIGHT_SHIFT.value, "the plan gives a fixed order")
    return problem


def policy_of_a_sweep(source: Any, plans: Sequence[Any], options: dict[str, Any], *, has_budgets: bool) -> str | None:
    """Return one policy for all points of a project, whose default would change with its budget and its cv."""
    if not is_shop(source := opened(source)) or options.get("policy") or policy_in(source):
        return None
    if any(_kind_of(plan) is not _Kind.ORDERING_RULE for plan in plans):
        return None
    try:
        problem = cast(SchedulingProblem, load(source, **options))
    except (InputError, InfeasibleError):  # The points may have what it lacks, or else they report it.
        return None
    if problem.shop.named_machines:
        return None
    return (Policy.RIGHT_SHIFT if has_budgets else problem.policy).value


class _Kind(Enum):
    """What a plan is, as far as that bears on its policy."""

    ORDERING_RULE = auto()  # which either right-shift or dispatch can follow
    PRIORITIES = auto()
    ORDER = auto()
    UNKNOWN = auto()


def _kind_of(plan: Any) -> _Kind:
    if is_a_rule(plan):
        return _Kind.ORDERING_RULE if plan.lower() in ORDERING_RULES else _Kind.PRIORITIES
    if rereadable(plan) is None:
        return _Kind.ORDER  # So priorities in a pipe need their policy.
    try:
        table = table_of_plan(plan)[0]
    except InputError:  # It is reported once the shop has been read.
        return _Kind.UNKNOWN
    return _Kind.PRIORITIES if has_priorities(table) else _Kind.UNKNOWN if may_have_priorities(table) else _Kind.ORDER


def names_of(plans: Sequence[Any], kind: str = "plan", first: int = 1) -> list[str]:
    """Name each plan by its file or its rule, or else by its position, where 0 is that of a base."""
    names = [
        os.fspath(plan) if isinstance(plan, str | os.PathLike) else f"{kind} {position}" if position else "base"
        for position, plan in enumerate(plans, first)
    ]
    short = [os.path.basename(name) for name in names]
    if len(set(short)) == len(set(names)):
        names = short
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({position})" for position, name in enumerate(names, first)]


def named_plans(source: Any, plans: Sequence[Any], options: dict[str, Any], seed: int) -> list[NamedPlan]:
    """Read and check the plans. Those under the same policy share one problem, unless each places running work.

    Unless the options state a policy, a result is followed under the policy that it was made for, and a rule or a table
    as `problem_for` lays down.
    """
    source = opened(source)
    problems: dict[tuple[str | None, _Kind], Problem] = {}  # by the policy that was asked for
    by_policy: dict[Policy, Problem] = {}
    found, followed = [], next((each for each in plans if rereadable(each) is not None), None)
    for name, given in zip(names_of(plans), plans, strict=True):
        plan = Result.load(given) if _is_a_saved_schedule(source, given) else given
        made_for = plan.details.get("policy") if isinstance(plan, Result) else None
        asked = options.get("policy") or (made_for if is_shop(source) else None)
        key = asked, _kind_of(plan) if is_shop(source) or is_a_rule(plan) else _Kind.UNKNOWN
        problem = problems.get(key) or _problem_under(asked, name, source, plan, options, followed)
        if not isinstance(problem, SchedulingProblem):
            problems[key] = problem
        elif not problem.shop.operations.running.any():
            problem = problems[key] = by_policy.setdefault(problem.policy, problem)
        notes: list[str] = []
        try:
            decision = _decision_of(problem, plan, options, seed, notes)
        except (InputError, InfeasibleError) as error:
            if name in str(error) or isinstance(error, Ambiguity):
                raise
            raise type(error)(f"{name}: {error}") from None
        if isinstance(problem, SchedulingProblem) and made_for not in (None, problem.policy):
            notes.append(f"{name} was made for the {made_for} policy, and is valued under {problem.policy}, as asked.")
        found.append(NamedPlan(name, problem, decision, notes))
    return found


def _is_a_saved_schedule(source: Any, plan: Any) -> bool:
    is_json = isinstance(plan, str | os.PathLike) and Path(plan).suffix.lower() == ".json"
    return is_json and (isinstance(source, SchedulingProblem) or is_shop(source))


def _problem_under(
    policy: str | None, name: str, source: Any, plan: Any, options: dict[str, Any], followed: Any
) -> Problem:
    try:
        return problem_for(source, plan, options | {"policy": policy}, followed)
    except InputError as error:
        if policy == options.get("policy"):
            raise
        load(source, **options)  # It raises if the fault is not the policy's.
        raise InputError(f"{name} is a plan for the {policy} policy; --policy sets one for all. {error}") from None


def _decision_of(problem: Problem, plan: Any, options: dict[str, Any], seed: int, notes: list[str]) -> Decision:
    if not isinstance(problem, SchedulingProblem):
        return checked_decision(inspector_of(problem), plan, seed)
    if problem.certain:
        raise InputError("a given plan is valued by its reliability; choose another --objective")
    if is_a_rule(plan):
        return problem.dispatched(plan.lower())
    return read_plan(plan, problem, LoadOptions.of(options).tables, notes)
