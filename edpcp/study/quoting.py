"""Promise dates for new jobs: how early each can be had, and what that costs the jobs already planned."""

from __future__ import annotations

import copy
import dataclasses
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from edpcp.api import given
from edpcp.carrying_on import Today, today
from edpcp.catalog import loaded
from edpcp.evaluation.gains import half_width, mean_difference
from edpcp.repeating import command_for
from edpcp.rules import rule_of
from edpcp.saa.capabilities import reading_of
from edpcp.saa.options import TIME_LIMIT, Options
from edpcp.saa.problem import Decision, Problem, key_of
from edpcp.saa.shown import Shown
from edpcp.saa.view import stored_form
from edpcp.sampling import Worlds, stream
from edpcp.scheduling.analysis.view import promised
from edpcp.scheduling.compiling.sanity import UNDATED
from edpcp.scheduling.io.plans.writing import table_of_details
from edpcp.scheduling.shop.names import misspelling_of
from edpcp.scheduling.shop.objectives import Policy
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.carrying import carried_over
from edpcp.scheduling.simulation.problem import PROMISES
from edpcp.scheduling.timing.objectives import job_losses, outcomes
from edpcp.solvers.limits import Limits
from edpcp.support.errors import InputError
from edpcp.support.files import plain
from edpcp.support.wording import some
from stopping import tolerance
from stopping.intervals import exactly

if TYPE_CHECKING:
    import pandas as pd

    from edpcp.scheduling.right_shift.problem import RightShift

FORMAT = 1
_MOST_OFFERS, _NEAR_TAU = 5, 4  # the second: candidates that may be the first offer, and get a closer look
_SEARCHING = 0.7  # of the time
_EARLIER = 0.25  # typical durations, by which an offer must beat the one before
_TO_SCREEN, _TO_VALUE = (64, 400, 80_000), (1000, 20_000, 1_000_000)  # the fewest and most worlds, and the durations
_WORTH_NAMING = 0.02  # a job's loss: of a chance, or of a typical duration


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
        The most that the first offer may cost the other jobs. The other arguments are those of `solve`.
    """
    from edpcp.scheduling.right_shift.insertion import Insertion  # It imports numba, which abort does without.

    if isinstance(source, Problem):
        raise InputError("quote adds jobs to a shop, so give it the shop itself, and not a problem that was loaded")
    optional: dict[str, Any] = given(seed=seed, progress=progress)
    settings = Options(rule=rule_of(None, confidence, tau), workers=1, time_limit=time_limit, **optional)
    day = today(source, from_plan, freeze, options, "quote")
    both, others, is_new = _with_new_jobs(source, new, day, options)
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
    judge = _Judge(others, is_new, settings)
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
    source: Any, new: Any, day: Today, options: dict[str, Any]
) -> tuple[RightShift, RightShift, np.ndarray]:
    """Return the shop with the new jobs; the same without their due dates, so that they do not count; and marks."""
    stated = options | {"policy": Policy.RIGHT_SHIFT.value, "objective": day.problem.objective_name.value}
    if (old := day.problem.shop).clock.origin:  # A new job's release must not move the start.
        stated["start"] = old.clock.text(old.start)
    both = cast("RightShift", loaded(source, stated, added=new, why=old.provenance.policy_reason))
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


class _Tried(NamedTuple):
    """A plan in some worlds: the other jobs' `values` and their `losses`, and when the new ones are `complete`."""

    plan: Decision
    values: np.ndarray
    losses: np.ndarray
    complete: np.ndarray

    def promises(self, level: float = PROMISES["p90"]) -> np.ndarray:
        return np.quantile(self.complete, level, axis=1, method="inverted_cdf")


class _Judge:
    """Chooses the offers among the plans that the searches met, and values them on worlds that played no part."""

    def __init__(self, problem: RightShift, is_new: np.ndarray, options: Options) -> None:
        self._problem, self._shop, self._is_new, self._options = problem, problem.shop, is_new, options

    def offers(self, plans: list[Decision]) -> tuple[_Tried, float, list[_Tried]]:
        """Return the first plan, which has the new jobs last, as it was tried; τ; and the offers."""
        base, *screened = self._tried(plans, _TO_SCREEN, "screening")
        tau = tolerance(self._options.tau(self._problem), float(base.values.mean()))
        front = self._front([base, *screened], base, 0.0)
        cheap = sum(self._cost(each, base) <= tau for each in front)
        near, dear = front[max(0, cheap - _NEAR_TAU + 1) : cheap + 1], front[cheap + 1 :]
        chosen = [base.plan, *(each.plan for each in (*near, *_spread(dear, _MOST_OFFERS)))]
        base, *valued = self._tried(chosen, _TO_VALUE, "valuing")
        front = self._front([base, *valued], base, 0.0)
        first = max(k for k, each in enumerate(front) if self._cost(each, base) <= tau)
        offers = self._front(front[first:], base, _EARLIER * self._shop.typical_duration)
        return base, tau, [offers[0], *_spread(offers[1:], _MOST_OFFERS - 1)]

    def _tried(self, plans: list[Decision], effort: tuple[int, int, int], purpose: str) -> list[_Tried]:
        shop, rng, (fewest, most, values) = self._shop, stream(self._options.seed, purpose), effort
        count, batches = 1 if shop.certain else int(np.clip(values // len(shop.operations), fewest, most)), []
        for first in range(0, count, self._problem.batch):
            scores = shop.sample_scores(min(self._problem.batch, count - first), rng)
            worlds, unsure = shop.with_durations(scores), shop.with_fit_error(scores, rng)
            in_both = worlds, worlds if unsure is scores else shop.with_durations(unsure)
            batches.append([self._in_worlds(plan, *in_both) for plan in plans])
        parts = zip(plans, zip(*batches, strict=True), strict=True)
        return [_Tried(plan, *map(np.hstack, zip(*own, strict=True))) for plan, own in parts]

    def _in_worlds(self, plan: Decision, worlds: Worlds, with_fit_error: Worlds) -> tuple[np.ndarray, ...]:
        problem, shop = self._problem, self._shop
        complete = problem.completions(plan, worlds, reported=True)
        unsure = complete if with_fit_error is worlds else problem.completions(plan, with_fit_error, reported=True)
        own, complete = unsure[self._is_new], np.where(self._is_new[:, None], shop.start, complete)
        values = outcomes(shop, problem.objective_name, complete, worlds)
        return values, job_losses(shop, problem.objective_name, complete, worlds).astype(np.float32), own

    def _cost(self, tried: _Tried, base: _Tried) -> float:
        return self._problem.sign * float(np.mean(base.values - tried.values))

    def _front(self, plans: list[_Tried], base: _Tried, margin: float) -> list[_Tried]:
        """Return the plans in order of cost, without those that are not earlier than all cheaper ones by a margin."""
        front, earliest = [], math.inf
        for _, date, k in sorted((self._cost(each, base), each.promises().mean(), k) for k, each in enumerate(plans)):
            if date < earliest - margin - self._shop.tolerance:
                front.append(plans[k])
                earliest = date
        return front

    def described(self, offer: _Tried, base: _Tried, both: RightShift) -> dict[str, Any]:
        """Return an offer as `Quote.offers` has it. In the problem `both`, the new jobs have their due dates."""
        shop, confidence, jobs = both.shop, self._options.confidence, np.array(both.shop.jobs)[self._is_new].tolist()
        found: dict[str, Any] = {}
        for name, level in reversed(PROMISES.items()):
            dates = [promised(each, shop.clock, shop.typical_duration) for each in offer.promises(level).tolist()]
            texts = [shop.clock.text(each, exact=False) for each in dates] if shop.clock.origin else []
            found |= {name: dict(zip(jobs, dates, strict=True)), f"{name}_time": dict(zip(jobs, texts, strict=False))}
        chances = (offer.complete <= shop.due[self._is_new, None] + shop.tolerance).mean(axis=1)
        dated = shop.has_due_date[self._is_new]
        cost = mean_difference(base.values, offer.values, confidence).scaled(both.sign)
        hurried = copy.copy(both)
        hurried.deadline = -math.inf  # The plan's rows need no more than one batch of worlds.
        header, rows = table_of_details(hurried.describe(offer.plan))
        return found | {
            "on_time": {job: chance for job, chance, own in zip(jobs, chances.tolist(), dated, strict=True) if own},
            "cost": stored_form(exactly(0.0) if key_of(offer.plan) == key_of(base.plan) else cost),
            "hurts": self._hurt_jobs(offer, base),
            "plan": [dict(zip(header, row, strict=True)) for row in rows],
        }

    def _hurt_jobs(self, offer: _Tried, base: _Tried) -> list[dict[str, Any]]:
        is_a_time, changes = self._problem.objective_name.is_a_time, offer.losses - base.losses
        least = np.maximum(
            half_width(changes, self._options.confidence),
            _WORTH_NAMING * (self._shop.typical_duration if is_a_time else 1.0),
        )
        before, after = (each.losses.mean(axis=1, dtype=float) for each in (base, offer))
        hurt = [
            job for job in np.argsort(before - after, kind="stable").tolist() if after[job] - before[job] > least[job]
        ]
        before, after = (each if is_a_time else 1 - each for each in (before, after))
        return [{"job": self._shop.jobs[job], "before": float(before[job]), "after": float(after[job])} for job in hurt]


def _spread(plans: list[_Tried], count: int) -> list[_Tried]:
    """Return at most so many of the plans, evenly spaced and with both ends."""
    return [plans[k] for k in np.unique(np.linspace(0, len(plans) - 1, min(count, len(plans))).round().astype(int))]
