"""From a job table and its options to a problem: which policy, and which objective."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from edpcp.scheduling.abort.least_cost import LeastCost
from edpcp.scheduling.abort.problem import Abort
from edpcp.scheduling.io.building import read_shop
from edpcp.scheduling.io.options import ShopOptions
from edpcp.scheduling.shop.features import Feature
from edpcp.scheduling.simulation.arrays import DATE_SPREAD, ShopArrays
from edpcp.scheduling.simulation.durations import Durations
from edpcp.scheduling.simulation.problem import SchedulingProblem
from edpcp.support.errors import InputError

_COUNTS = ("on-time", "all-on-time")  # the objectives for which a plain table is planned under abort
_FOLDED = (Feature.SETUPS, Feature.QUANTITIES, Feature.DONE)  # into the durations and jobs, under abort
# What one cell can bring into a plain table, so that its owner may not expect another policy.
_INCIDENTAL = {Feature.DONE: "a row is done or cancelled", Feature.UNDATED: "a job has no due date"}


def load_shop(source: Any, name: str, options: ShopOptions, *, built_in: bool = False) -> SchedulingProblem:
    shop = read_shop(source, name, options)
    if built_in:  # Its file is none of the user's.
        shop = replace(shop, provenance=shop.provenance._replace(tables=shop.provenance.tables[1:]))
    goal = options.objective or ("on-time" if shop.has_due_date.any() else "makespan")
    if goal != "makespan" and not shop.has_due_date.any():
        raise InputError(
            f"--objective {goal} needs due dates, and {name} has no due column; "
            "name it with --column due=NAME, or give all jobs one with --due"
        )
    if goal == "cost":
        shop = _folded(shop, "--objective cost")
        certain = Durations("normal", shop.durations.mean, 0 * shop.durations.sd)
        return LeastCost(
            replace(shop, durations=certain, release_sd=0 * shop.due, due_sd=0 * shop.due), options.stated()
        )
    on_a_grid = bool(options.step or options.formulation)
    shifting = goal in ("tardiness", "makespan") or (bool(shop.features) and not on_a_grid)
    policy = options.policy or ("right-shift" if shifting else "abort")
    if policy == "abort":
        why = ", which --step and --formulation ask for," if options.policy is None else ""
        return Abort(_folded(shop, f"the abort policy{why}"), goal, options.stated(), options.step, options.formulation)
    if on_a_grid:
        raise InputError("--step and --formulation apply to the abort policy; right-shift plans have no time grid")
    return _right_shift(shop, goal, options)


def _right_shift(shop: ShopArrays, goal: str, options: ShopOptions) -> SchedulingProblem:
    from edpcp.scheduling.right_shift.problem import RightShift  # It imports numba, which abort does without.

    if shop.features and options.policy is None:
        shop = _taking(shop, f"The policy is right-shift, since the shop has {', '.join(shop.features)}.")
    otherwise_plain = not shop.is_chained and set(shop.features) <= _INCIDENTAL.keys()
    if shop.features and options.policy is None and goal in _COUNTS and otherwise_plain:
        shop = replace(shop, provenance=shop.provenance._replace(notes=(*shop.provenance.notes, _why_not_abort(shop))))
    if not shop.features and goal != "makespan":  # In a plain table, a job that comes early may start early.
        shop = replace(shop, start=min(shop.start, float((shop.release - DATE_SPREAD * shop.release_sd).min())))
    return RightShift(shop, goal, options.stated())


def _why_not_abort(shop: ShopArrays) -> str:
    way = "--due gives every job a due date" if Feature.UNDATED in shop.features else "--policy abort keeps that policy"
    cause = " and ".join(_INCIDENTAL[each] for each in shop.features)
    return (
        f"Because {cause}, the policy is right-shift, under which a job that overruns delays those behind it. This "
        "table would otherwise be planned under abort, which drops such a job, so the other jobs' chances differ too. "
        f"{way}, and --policy right-shift ends this note."
    )


def _folded(shop: ShopArrays, asked: str) -> ShopArrays:
    """Return the shop with its set-ups inside its durations, and refuse what cannot be folded so."""
    if rest := [feature for feature in shop.features if feature not in _FOLDED]:
        raise InputError(f"{asked} cannot plan a shop with {', '.join(rest)}; leave it out to plan under right-shift")
    setup = shop.operations.setup
    if not setup.any():
        return shop
    return replace(
        _taking(shop, "Each job's set-up is part of its duration, whichever job comes before it."),
        durations=replace(shop.durations, mean=shop.durations.mean + setup, fixed=setup),
        operations=replace(shop.operations, setup=0 * setup),
    )


def _taking(shop: ShopArrays, fact: str) -> ShopArrays:
    return replace(shop, provenance=shop.provenance._replace(taken=(*shop.provenance.taken, fact)))
