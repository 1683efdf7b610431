"""What `solve --from-plan` and `quote` share: the old plan in today's shop, and the freeze."""

from __future__ import annotations

import dataclasses
import time
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from edpcp.plans import is_a_rule, problem_for
from edpcp.saa.methods import by_rule
from edpcp.saa.options import Options
from edpcp.saa.problem import Problem
from edpcp.saa.result import Result
from edpcp.saa.run import run
from edpcp.saa.view import stored_form
from edpcp.scheduling.analysis.baselines import Baseline
from edpcp.scheduling.io.options import LoadOptions
from edpcp.scheduling.io.plans.reading import read_old_plan
from edpcp.scheduling.shop.clock import UNITS
from edpcp.scheduling.shop.objectives import Policy
from edpcp.scheduling.shop.written import amounts_in, seconds_in
from edpcp.scheduling.simulation.carrying import OldPlan
from edpcp.scheduling.simulation.problem import SchedulingProblem
from edpcp.solvers.limits import Limits
from edpcp.support.errors import InputError, check_number
from edpcp.support.files import plain

if TYPE_CHECKING:  # It imports numba, which abort does without.
    from edpcp.scheduling.right_shift.problem import RightShift

_PILOT_SHARE = 0.1  # of the time, at most, for finding the default cost of a move


class Today(NamedTuple):
    """Today's shop, the old plan in it, the freeze in the shop's unit, and the `notes` on reading the plan."""

    problem: RightShift
    old: OldPlan
    freeze: float
    notes: list[str]


def today(source: Any, plan: Any, freeze: Any, options: dict[str, Any], asked: str) -> Today:
    """Read a shop and its old plan. `asked` names what needs them, for a refusal."""
    problem, notes = _under_right_shift(problem_for(source, plan, options), asked), list[str]()
    if is_a_rule(plan):
        old = OldPlan.of(problem.shop, problem.dispatched(plan.lower()))
    else:
        old = read_old_plan(plan, problem, LoadOptions.of(options).tables, notes)
    budget, cost = problem.shop.budget, problem.cost_of(old.carried)
    if not problem.shop.affords(cost):
        raise InputError(
            f"carried on, the old plan costs {cost:,.10g}, which is over the budget of {budget:,.10g}; "
            "raise --budget, or plan anew"
        )
    return Today(problem, old, 0.0 if freeze is None else _length_of(freeze, problem), notes)


def _under_right_shift(problem: Problem, asked: str) -> RightShift:
    if not isinstance(problem, SchedulingProblem):
        raise InputError(f"{asked} is for shops, and {problem.name} is none")
    if problem.policy is not Policy.RIGHT_SHIFT:
        raise InputError(
            f"{asked} is for the right-shift policy, and here the policy is {problem.policy}, since "
            f"{problem.shop.provenance.policy_reason}; give a plan with a fixed order, and --policy right-shift"
        )
    return cast("RightShift", problem)


def _length_of(freeze: Any, problem: SchedulingProblem) -> float:
    """Return a working time in the shop's unit, from a number, a `timedelta`, or a text such as "4h" or "90 min"."""
    unit, has_shifts = problem.shop.clock.unit, any(each.shifts for each in problem.shop.calendars)
    lengths: dict[str, float] = {name: UNITS[name] for name in UNITS if not has_shifts or UNITS[name] < UNITS["days"]}
    if has_shifts and (hours := problem.settings().get("hours_per_day")):
        lengths["days"] = hours * UNITS["hours"]
    try:
        amounts = [(float(freeze), unit)] if isinstance(freeze, Real) else _amounts(freeze, unit)
    except (TypeError, ValueError):
        raise InputError(f"write --freeze as a length of time, such as 4h or 90min; got {freeze!r}") from None
    for amount, own in amounts:
        check_number("the freeze", amount, finite=False)
        if own and not unit:
            raise InputError(f"--freeze {freeze} has a unit, so say what the shop's times are in, with --unit")
        if own and own not in lengths:
            raise InputError(f"under shifts, {own} have no sure length; give --freeze in hours, as in 8h")
    return sum(amount * (lengths[own] / UNITS[unit] if own and unit else 1.0) for amount, own in amounts)


def _amounts(text: Any, unit: str | None) -> list[tuple[float, str | None]]:
    if found := amounts_in(text):
        return [(float(number.replace(",", ".")), own) for number, own in found]
    return [(float(text), unit)] if (seconds := seconds_in(text)) is None else [(seconds, "seconds")]


def replanned(day: Today, change_cost: float | None, options: Options) -> Result:
    """Search for a plan that keeps close to the old one. The time to find a default `change_cost` counts too."""
    from edpcp.scheduling.right_shift import replanning  # It imports numba, which abort does without.

    day.problem.compile()
    began = time.time()
    if change_cost is None:
        pilot = Limits(deadline=began + _PILOT_SHARE * options.time_limit)
        change_cost = replanning.usual_change_cost(day.problem, day.old, pilot)
    spent = min(time.time() - began, _PILOT_SHARE * options.time_limit)
    problem = replanning.Replanning(day.problem, day.old, day.freeze, change_cost)
    result = run(problem, by_rule, dataclasses.replace(options, time_limit=options.time_limit - spent))[0]
    settings = result.settings | {"time_limit": options.time_limit} | ({"freeze": day.freeze} if day.freeze else {})
    return _with_old_value(dataclasses.replace(result, settings=settings, seconds=result.seconds + spent), day)


def _with_old_value(result: Result, day: Today) -> Result:
    """Add the value of the old plan, and what the new one gains over it on common worlds."""
    baseline = Baseline(day.problem, result.decision, day.old.carried, result.seed, result.confidence)
    gain = baseline.gain()
    # With nothing moved, two estimates of one value would only confuse.
    value = result.value if gain.low == gain.high == 0 else baseline.value()
    found = plain({"carried_on": stored_form(value), "gain": stored_form(gain)})
    return dataclasses.replace(result, details=result.details | found)
