"""What each job gains or loses if one plan of a shop is taken in place of another, on common worlds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edpcp.evaluation.paired import common_batches, in_batches
from edpcp.saa.clock import Stop
from edpcp.saa.problem import Decision, key_of
from edpcp.sampling import Worlds
from edpcp.scheduling.simulation.problem import SchedulingProblem
from edpcp.solvers.limits import Limits
from stopping.intervals import student
from stopping.tails import unseen_share

ShopPlan = tuple[SchedulingProblem, Decision]


class JobChanges(NamedTuple):
    """The means of `SchedulingProblem.job_outcomes`, with a row for each plan and a column for each job.

    `low` and `high` limit each plan's mean less the first plan's. `cut_short` is what ended the sampling early.
    """

    means: np.ndarray
    low: np.ndarray
    high: np.ndarray
    cut_short: Stop | None = None


def job_changes(plans: Sequence[ShopPlan], seed: int, level: float, limits: Limits) -> JobChanges:
    """Compare each job under every plan with the same job under the first. Each interval has this `level`."""
    if all(problem.closed_form for problem, _ in plans):
        means = np.array([_exact(problem, plan, seed) for problem, plan in plans])
        return JobChanges(means, means - means[0], means - means[0])

    def summary(batch: list[Worlds]) -> np.ndarray:
        found = np.array([each.job_outcomes(plan, worlds) for (each, plan), worlds in zip(plans, batch, strict=True)])
        return np.array([found.mean(axis=2), ((found - found[0]) ** 2).mean(axis=2), found.min(2), found.max(2)])

    first, first_plan = plans[0]
    batches, stop = in_batches(summary, [problem for problem, _ in plans], seed, limits)
    means, squares, least, most = np.swapaxes(batches, 0, 1)
    means, count, tail = means.mean(axis=0), len(batches) * first.batch, (1 - level) / 2
    changes = means - means[0]
    error = np.sqrt(np.maximum(squares.mean(axis=0) - changes**2, 0) / (count - 1))
    # In a world that was not drawn, a time is taken to change by no more than the range of all the times seen.
    spread = (most.max() - least.min() or np.inf) if first.objective_name.is_a_time else 1.0
    reach = spread + np.abs(changes)
    half = student(count, 1 - tail) * error + unseen_share(count, tail) * reach
    half[[problem is first and key_of(plan) == key_of(first_plan) for problem, plan in plans]] = 0
    greatest = np.inf if first.objective_name.is_a_time else 1.0
    return JobChanges(means, np.maximum(changes - half, -greatest), np.minimum(changes + half, greatest), stop)


def _exact(problem: SchedulingProblem, plan: Decision, seed: int) -> np.ndarray:
    if problem.shop.certain:
        return problem.job_outcomes(plan, next(common_batches([problem], seed))[0])[:, 0]
    return problem.figures(plan).jobs["on_time"]
