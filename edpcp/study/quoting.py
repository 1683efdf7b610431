"""Promise dates for new jobs: how early each can be had, and what that costs the jobs already planned."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from edpcp.api import given
from edpcp.carrying_on import Today, today
from edpcp.catalog import loaded
from edpcp.plans import rereadable
from edpcp.repeating import command_for
from edpcp.rules import rule_of
from edpcp.saa.capabilities import reading_of
from edpcp.saa.options import TIME_LIMIT, Options
from edpcp.saa.problem import Problem, key_of
from edpcp.saa.shown import Shown
from edpcp.sampling import stream
from edpcp.scheduling.compiling.sanity import UNDATED
from edpcp.scheduling.shop.names import misspelling_of
from edpcp.scheduling.shop.objectives import Policy
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.carrying import carried_over
from edpcp.solvers.limits import Limits
from edpcp.study.offers import Judge
from edpcp.support.errors import InputError
from edpcp.support.files import plain
from edpcp.support.wording import some

if TYPE_CHECKING:
    import pandas as pd

    from edpcp.scheduling.right_shift.problem import RightShift

FORMAT = 1
_SEED = 0  # A second run, which writes the plan of one offer, must find the same offers.
_SEARCHING = 0.7  # of the time


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Quote(Shown):
    """What `edpcp.quote` found. Costs are in the objective's units, and concern only the jobs that were planned before.

    Attributes
    ----------
    jobs, carried_on
        The new jobs, and the value of the old plan without them.
    offers
        The first has the earliest dates that cost at most `tau`, and each further one is earlier and costs more.
        `p90` and `p50` give each new job's promise dates, which `p90_time` and `p50_time` write as the table does.
        `on_time` is the chance of any due date that it has. `cost` has an `estimate`, `low` and `high`. `hurts` lists
        jobs, each with its `measure` `before` and `after`. `plan` has the rows of a plan file for all jobs.
    measure
        What is compared of a job: its chance of being "on_time", its mean "tardiness" or its mean "completion" time.
    stopped_by
        "time-limit" or "interrupt" if that cut the search short, and otherwise "limit".
    reading
        What `edpcp.check` returns for the shop with the new jobs.
    """

    problem: str
    objective: str
    sense: str
    jobs: list[str]
    carried_on: float
    tau: float
    offers: list[dict[str, Any]]
    measure: str
    confidence: float
    worlds: int
    seed: int
    stopped_by: str
    notes: list[str]
    settings: dict[str, Any]
    reading: dict[str, Any]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each offer and new job, with the offer's cost and the names of the jobs that it hurts."""
        import pandas as pd

        rows = []
        for number, offer in enumerate(self.offers, 1):
            shared = [*offer["cost"].values(), "; ".join(each["job"] for each in offer["hurts"])]
            ending = "_time" if offer["p90_time"] else ""
            rows += [
                [number, job, offer[f"p90{ending}"][job], offer[f"p50{ending}"][job], *shared] for job in self.jobs
            ]
        return pd.DataFrame(rows, columns=["offer", "job", "p90", "p50", "cost", "low", "high", "hurts"])

    def plan(self, offer: int = 1) -> pd.DataFrame:
        """Return the plan of an offer, counted from 1, as `edpcp.evaluate` takes it for the shop with the new jobs."""
        import pandas as pd

        if not 1 <= offer <= len(self.offers):
            raise InputError(f"there is no offer {offer}; they run from 1 to {len(self.offers)}")
        return pd.DataFrame(self.offers[offer - 1]["plan"], dtype=object)

    def to_dict(self) -> dict[str, Any]:
        """Return the quote as JSON-ready data."""
        return plain({"format": FORMAT, **vars(self)})


def quote(
    source: Any,
    new: Any,
    *,
    from_plan: Any,
    freeze: Any = None,
    tau: float | str | None = None,
    confidence: float | None = None,
    seed: int | None = None,
    time_limit: float = TIME_LIMIT,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Quote:
    """Offer promise dates for new jobs, which are fitted together into a plan whose own work keeps its order.

    Parameters
    ----------
    source
        The shop without the new jobs, under right-shift.
    new
        A table with the headers of the source's job table; or for a `Shop`, another one with just the new jobs.
    from_plan, freeze
        The plan that the shop is following, and the working time in which nothing may go ahead of its work.
    tau
        The most that the first offer may cost the other jobs.
    seed
        By default 0, so that the same question gets the same offers. The other arguments are those of `solve`.
    """
    from edpcp.scheduling.right_shift.insertion import Insertion  # It imports numba, which abort does without.

    if isinstance(source, Problem):
        raise InputError("quote adds jobs to a shop, so give it the shop itself, and not a problem that was loaded")
    optional: dict[str, Any] = given(seed=_SEED if seed is None else seed, progress=progress)
    settings = Options(rule=rule_of(None, confidence, tau), workers=1, time_limit=time_limit, **optional)
    day = today(source, from_plan, freeze, options, "quote")
    both, others, is_new = _with_new_jobs(source, new, from_plan, day, options)
    others.compile()
    limits = Limits(deadline=time.time() + time_limit)
    at_the_end = carried_over(
        day.problem.on_means(day.old.carried), day.problem.shop, others.shop, others.by_due_date()
    )
    search = Insertion(others, at_the_end, is_new, day.freeze)
    plans, stopped_by = {key_of(search.old.carried): search.old.carried}, "limit"
    settings.progress("fitting the new jobs in")
    try:
        for plan in search.candidates(searching := limits.share(_SEARCHING), stream(settings.seed, "quote")):
            plans.setdefault(key_of(plan), plan)
        stopped_by = "time-limit" if searching.expired() else stopped_by
    except KeyboardInterrupt:
        stopped_by = "interrupt"
    settings.progress("valuing the offers")
    judge = Judge(others, is_new, settings)
    carried_on, least, offers = judge.offers(list(plans.values()))
    reading = reading_of(both)
    is_all_dated = day.problem.shop.has_due_date.all()  # A job that is quoted needs no due date.
    reading["notes"] = [*day.notes, *(n for n in reading["notes"] if not (is_all_dated and n.startswith(UNDATED)))]
    if further := _further_machines(day.problem.shop, both.shop):
        reading["notes"].append(f"Only the new jobs use {some(further)}, so nothing else is taken to run there.")
    asked = options | {"from_plan": from_plan, "freeze": freeze, "tau": tau, "confidence": confidence}
    command = command_for("quote", [source, new], asked | {"time_limit": time_limit, "seed": settings.seed})
    return Quote(
        problem=both.name,
        objective=day.problem.objective,
        sense=both.sense,
        jobs=[job for job, own in zip(both.shop.jobs, is_new, strict=True) if own],
        carried_on=float(carried_on.values.mean()),
        tau=least,
        offers=[judge.described(each, carried_on, both) for each in offers],
        measure=both.objective_name.job_measure,
        confidence=settings.confidence,
        worlds=len(carried_on.values),
        seed=int(settings.seed),
        stopped_by=stopped_by,
        notes=[*reading["notes"], *both.limits_of_intervals()],
        settings={**both.settings(), "time_limit": time_limit, "command": command},
        reading=reading,
    )


def _with_new_jobs(
    source: Any, new: Any, plan: Any, day: Today, options: dict[str, Any]
) -> tuple[RightShift, RightShift, np.ndarray]:
    """Return the shop with the new jobs; the same without their due dates, so that they do not count; and marks."""
    stated = options | {"policy": Policy.RIGHT_SHIFT.value, "objective": day.problem.objective_name.value}
    if (old := day.problem.shop).clock.origin:  # A new job's release must not move the start.
        stated["start"] = old.clock.text(old.start)
    both = cast(
        "RightShift", loaded(source, stated, added=new, why=old.provenance.policy_reason, plan=rereadable(plan))
    )
    is_new = ~np.isin(both.shop.jobs, old.jobs)
    _check_unchanged(old, both.shop, is_new)
    if not is_new.any() or both.shop.operations.running[is_new[both.shop.operations.job]].any():
        raise InputError("there is nothing to quote: the new jobs must be open, and not yet begun")
    shop = dataclasses.replace(both.shop, due=np.where(is_new, np.inf, both.shop.due))
    others = type(both)(shop, both.objective_name, both.settings())
    others.tau = day.problem.tau
    return both, others, is_new


def _further_machines(old: ShopArrays, both: ShopArrays) -> list[str]:
    return [each for each in both.named_machines if each not in old.named_machines]


def _check_unchanged(old: ShopArrays, both: ShopArrays, is_new: np.ndarray) -> None:
    """Refuse new jobs that misspell a machine, or that change how the others are read."""
    for name in _further_machines(old, both):
        if near := misspelling_of(name, old.named_machines):
            raise InputError(f"the new jobs need {name!r}, which {old.name} does not have. Is that {near!r}?")

    def figures(shop: ShopArrays) -> np.ndarray:
        work = np.bincount(shop.operations.job, np.where(shop.eligible, shop.durations.mean, np.inf).min(axis=1))
        return np.array([work, shop.due - shop.start, shop.release - shop.start])

    if (changed := ~np.isclose(figures(old), figures(both)[:, ~is_new]).all(axis=0)).any():
        raise InputError(
            f"with the new jobs, the times of {some(np.array(old.jobs)[changed].tolist())} would be read differently; "
            f"write their numbers and dates as {old.name} does"
        )
