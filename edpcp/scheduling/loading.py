"""From a shop and its options to a problem: which objective, and which policy."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from edpcp.scheduling.abort.least_cost import LeastCost
from edpcp.scheduling.abort.problem import Abort
from edpcp.scheduling.io.building import read_shop
from edpcp.scheduling.io.options import LoadOptions
from edpcp.scheduling.io.plans.whereabouts import whereabouts_in
from edpcp.scheduling.io.shop_file.writing import write_shop_file
from edpcp.scheduling.shop.features import Feature
from edpcp.scheduling.shop.guesses import Guess, GuessNote
from edpcp.scheduling.shop.objectives import Objective, Policy
from edpcp.scheduling.shop.settings import Planning
from edpcp.scheduling.simulation.arrays import DATE_SPREAD, ShopArrays
from edpcp.scheduling.simulation.durations import Durations
from edpcp.scheduling.simulation.problem import SchedulingProblem
from edpcp.support.errors import InputError
from edpcp.support.wording import listed

_FOLDED = (Feature.SETUPS, Feature.QUANTITIES, Feature.DONE)  # into the durations and jobs, under abort
# What one cell can bring into a plain table, so that its owner may not expect another policy.
_INCIDENTAL = {Feature.DONE: "a row is done or cancelled", Feature.UNDATED: "a job has no due date"}
# Two of the reasons for a policy.
ASKED_FOR = "it was asked for"
REACTS_BY_DEFAULT = "its work shares people or tools and needs no machine, and its durations are uncertain"


def load_shop(
    source: Any,
    name: str,
    options: LoadOptions,
    *,
    built_in: bool = False,
    save_to: str | None = None,
    added: Any = None,
    why: str | None = None,
    plan: Any = None,
) -> SchedulingProblem:
    """Return the problem of planning a `Shop`, a `ShopFile`, or the shop in a file or a DataFrame.

    If all goes well, a shop file that states how the source was read is written to `save_to`. `added` has more jobs.
    `why` is the reason for the policy in the options, if it was not the user who chose it. A `plan` that the
    shop is following tells on which of several machines, and with whom, work is running.
    """
    planned = None if plan is None else whereabouts_in(plan, options.tables)
    shop, reading = read_shop(source, name, options, added, planned)
    shop_file, planning = reading.shop_file, options.planning
    shop, objective = _objective_for(shop, planning)
    policy, reason = policy_for(shop, objective, planning)
    if policy is Policy.RIGHT_SHIFT and planning.policy is None and _is_nearly_plain(shop, objective):
        shop = _remarked(shop, note=Guess.POLICY.note(_why_not_abort(shop)))
    if policy is Policy.DISPATCH and built_in and shop.extra[shop.eligible].any():
        shop = _remarked(shop, note="Under dispatch the shop has no budget, so its plan may cost more than others.")
    told = shop.provenance
    confirmed = shop_file.confirmed if shop_file else ()
    provenance = told._replace(
        tables=told.tables[1:] if built_in else told.tables,  # A built-in shop's file is none of the user's.
        notes=tuple(str(each) for each in told.notes if not (isinstance(each, GuessNote) and each.kind in confirmed)),
        policy_reason=why or reason,
        shop_file=shop_file.path if shop_file else None,
    )
    labels = replace(shop.labels, asked=options.tables.show)
    problem = _problem_of(replace(shop, provenance=provenance, labels=labels), objective, policy, options)
    if save_to is not None:
        write_shop_file(save_to, options, reading, shop)
    return problem


def _problem_of(shop: ShopArrays, objective: Objective, policy: Policy, options: LoadOptions) -> SchedulingProblem:
    planning = options.planning
    if objective is Objective.COST:
        shop = _folded(shop, "--objective cost")
        certain = Durations("normal", shop.durations.mean, 0 * shop.durations.sd)
        shop = replace(shop, durations=certain, release_sd=0 * shop.due, due_sd=0 * shop.due)
        return LeastCost(shop, options.stated())
    if policy is Policy.ABORT:
        why = ", which --step and --formulation ask for," if planning.policy is None else ""
        shop = _folded(shop, f"the abort policy{why}")
        return Abort(shop, objective, options.stated(), planning.step, planning.formulation)
    return _timed(shop, objective, policy, options)


def policy_for(shop: ShopArrays, objective: Objective, planning: Planning) -> tuple[Policy, str]:
    """Choose the policy under which a shop is planned, and give the reason as a clause."""
    if objective is Objective.COST:
        return Policy.ABORT, "the objective is the least cost with every job on time"
    if planning.policy is not None:
        return Policy(planning.policy), ASKED_FOR
    if planning.on_a_grid and objective.suits_abort:
        return Policy.ABORT, "--step and --formulation apply to it alone"
    if reacts_by_default(shop) and not planning.on_a_grid:
        return Policy.DISPATCH, REACTS_BY_DEFAULT
    if shop.is_project:
        return Policy.RIGHT_SHIFT, "it is a project, whose tasks wait for each other"
    if shop.features:
        return Policy.RIGHT_SHIFT, f"the shop has {listed(list(shop.features))}"
    if not objective.suits_abort:
        return Policy.RIGHT_SHIFT, f"the {objective} needs every job to run to its end"
    return Policy.ABORT, "each job is one operation with a due date, and there are no set-ups or shifts"


def reacts_by_default(shop: ShopArrays) -> bool:
    """Say whether a shop is dispatched unless a policy is asked for. A budget needs a plan that fixes the modes."""
    shares_units = shop.crews is not None and bool(shop.crews.holds_any[shop.eligible].any())
    return shares_units and not shop.named_machines and bool(shop.durations.sd.any()) and shop.budget is None


def _objective_for(shop: ShopArrays, planning: Planning) -> tuple[ShopArrays, Objective]:
    """Return the objective, which by default counts the jobs on time; and the shop, with a remark if it cannot."""
    usual = Objective.ON_TIME if shop.has_due_date.any() else Objective.MAKESPAN
    objective = Objective(planning.objective or usual)
    if objective is not Objective.MAKESPAN and not shop.has_due_date.any():
        lack = "no due column; name it with --column due=NAME" if shop.is_from_table else "none; give each job its own"
        raise InputError(
            f"--objective {objective} needs due dates, and {shop.name} has {lack}, or give all jobs one with --due"
        )
    if (objective.is_a_time or objective is Objective.COST) and not shop.durations.have_means:
        effect = f"the expected {objective} is infinite" if objective.is_a_time else "no job can be planned on it"
        raise InputError(
            f"a duration's distribution has no finite mean, so {effect}; "
            "use a distribution with a lighter tail, or count the jobs on time"
        )
    if planning.objective is None and objective is Objective.MAKESPAN:
        remark = "No job has a due date, so the plan is for the makespan."
        if shop.is_from_table and not shop.is_project:
            note = Guess.NO_DUE_DATES.note(f"{remark} If a column holds them, name it with --column due=NAME.")
            return _remarked(shop, note=note), objective
        return _remarked(shop, taken=remark), objective
    return shop, objective


def _timed(shop: ShopArrays, objective: Objective, policy: Policy, options: LoadOptions) -> SchedulingProblem:
    # These import numba, which abort does without.
    from edpcp.scheduling.dispatch.problem import Dispatch
    from edpcp.scheduling.right_shift.problem import RightShift

    if options.planning.on_a_grid:
        raise InputError(f"--step and --formulation apply to the abort policy; {policy} plans have no time grid")
    if not shop.features and objective is not Objective.MAKESPAN:  # Here a job that comes early may start early.
        shop = replace(shop, start=min(shop.start, float((shop.release - DATE_SPREAD * shop.release_sd).min())))
    return (Dispatch if policy is Policy.DISPATCH else RightShift)(shop, objective, options.stated())


def _is_nearly_plain(shop: ShopArrays, objective: Objective) -> bool:
    """Say whether a table would be planned under abort, but for a cell or two."""
    is_incidental = bool(shop.features) and set(shop.features) <= _INCIDENTAL.keys()
    return is_incidental and shop.is_from_table and not shop.is_chained and objective.suits_abort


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
    shop, setup = replace(shop, crews=None), shop.operations.setup  # Here every set-up follows its job's arrival.
    if not setup.any():
        return shop
    fixed = setup if shop.durations.fixed is None else setup + shop.durations.fixed
    return replace(
        _remarked(shop, taken="Each job's set-up is part of its duration, whichever job comes before it."),
        durations=replace(shop.durations, mean=shop.durations.mean + setup, fixed=fixed),
        operations=replace(shop.operations, setup=0 * setup),
    )


def _remarked(shop: ShopArrays, *, taken: str = "", note: str = "") -> ShopArrays:
    """Return the shop with one more sure reading, or one more note, in its account."""
    old = shop.provenance
    new = old._replace(taken=(*old.taken, taken)) if taken else old._replace(notes=(*old.notes, note))
    return replace(shop, provenance=new)
