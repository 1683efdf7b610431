"""The offers of a quote: which of the plans found are worth offering, with their dates and their costs."""

from __future__ import annotations

import copy
import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from edpcp.evaluation.gains import half_width, mean_difference
from edpcp.saa.options import Options
from edpcp.saa.problem import Decision, key_of
from edpcp.saa.view import stored_form
from edpcp.sampling import Worlds, stream
from edpcp.scheduling.analysis.view import promised
from edpcp.scheduling.io.plans.writing import table_of_details
from edpcp.scheduling.simulation.problem import PROMISES
from edpcp.scheduling.timing.objectives import job_losses, outcomes
from stopping import tolerance
from stopping.intervals import exactly

if TYPE_CHECKING:
    from edpcp.scheduling.right_shift.problem import RightShift

_MOST_OFFERS, _NEAR_TAU = 5, 4  # the second: candidates that may be the first offer, and get a closer look
_EARLIER = 0.25  # typical durations, by which an offer must beat the one before
_TO_SCREEN, _TO_VALUE = (64, 400, 80_000), (1000, 20_000, 1_000_000)  # the fewest and most worlds, and the durations
_WORTH_NAMING = 0.02  # a job's loss: of a chance, or of a typical duration


class Tried(NamedTuple):
    """A plan in some worlds: the other jobs' `values` and their `losses`, and when the new ones are `complete`."""

    plan: Decision
    values: np.ndarray
    losses: np.ndarray
    complete: np.ndarray

    def promises(self, level: float = PROMISES["p90"]) -> np.ndarray:
        """Return the time by which each new job is complete with this chance."""
        return np.quantile(self.complete, level, axis=1, method="inverted_cdf")


class Judge:
    """Chooses the offers among the plans that the searches met, and values them on worlds that played no part."""

    def __init__(self, problem: RightShift, is_new: np.ndarray, options: Options) -> None:
        self._problem, self._shop, self._is_new, self._options = problem, problem.shop, is_new, options

    def offers(self, plans: list[Decision]) -> tuple[Tried, float, list[Tried]]:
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

    def _tried(self, plans: list[Decision], effort: tuple[int, int, int], purpose: str) -> list[Tried]:
        shop, rng, (fewest, most, values) = self._shop, stream(self._options.seed, purpose), effort
        count, batches = 1 if shop.certain else int(np.clip(values // len(shop.operations), fewest, most)), []
        for first in range(0, count, self._problem.batch):
            scores = shop.sample_scores(min(self._problem.batch, count - first), rng)
            worlds, unsure = shop.with_durations(scores), shop.with_fit_error(scores, rng)
            in_both = worlds, worlds if unsure is scores else shop.with_durations(unsure)
            batches.append([self._in_worlds(plan, *in_both) for plan in plans])
        parts = zip(plans, zip(*batches, strict=True), strict=True)
        return [Tried(plan, *map(np.hstack, zip(*own, strict=True))) for plan, own in parts]

    def _in_worlds(self, plan: Decision, worlds: Worlds, with_fit_error: Worlds) -> tuple[np.ndarray, ...]:
        problem, shop = self._problem, self._shop
        complete = problem.completions(plan, worlds, reported=True)
        unsure = complete if with_fit_error is worlds else problem.completions(plan, with_fit_error, reported=True)
        own, complete = unsure[self._is_new], np.where(self._is_new[:, None], shop.start, complete)
        values = outcomes(shop, problem.objective_name, complete, worlds)
        return values, job_losses(shop, problem.objective_name, complete, worlds).astype(np.float32), own

    def _cost(self, tried: Tried, base: Tried) -> float:
        return self._problem.sign * float(np.mean(base.values - tried.values))

    def _front(self, plans: list[Tried], base: Tried, margin: float) -> list[Tried]:
        """Return the plans in order of cost, without those that are not earlier than all cheaper ones by a margin."""
        front, earliest = [], math.inf
        for _, date, k in sorted((self._cost(each, base), each.promises().mean(), k) for k, each in enumerate(plans)):
            if date < earliest - margin - self._shop.tolerance:
                front.append(plans[k])
                earliest = date
        return front

    def described(self, offer: Tried, base: Tried, both: RightShift) -> dict[str, Any]:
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

    def _hurt_jobs(self, offer: Tried, base: Tried) -> list[dict[str, Any]]:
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


def _spread(plans: list[Tried], count: int) -> list[Tried]:
    """Return at most so many of the plans, evenly spaced and with both ends."""
    return [plans[k] for k in np.unique(np.linspace(0, len(plans) - 1, min(count, len(plans))).round().astype(int))]
