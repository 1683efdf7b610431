"""The base class of the scheduling policies, which presents a shop to the engine as a `Problem`.

It holds what does not depend on the policy: the sampling of worlds, the sample sizes, each objective's wording and
range, and the rows that describe a plan in a result.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Any, NamedTuple, assert_never

import numpy as np

from edpcp.saa.capabilities import Accountable
from edpcp.saa.problem import Decision, Problem
from edpcp.saa.universe import Restrictable
from edpcp.sampling import Worlds
from edpcp.sampling.designs import check_size
from edpcp.scheduling.shop.objectives import Objective, Policy
from edpcp.scheduling.simulation.account import account_of, working_days_until
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.crews import Crews
from edpcp.scheduling.simulation.reasons import Reason
from edpcp.support.errors import InfeasibleError, InputError
from edpcp.support.files import plain
from stopping.intervals import rate_interval

ORDERING_RULES = ("edd", "spt", "fifo")  # These also give a fixed order, for right-shift.
DISPATCHING_RULES = (*ORDERING_RULES, "lft", "atcs")
PROMISES = {"p50": 0.5, "p90": 0.9}  # quantiles of a job's completion time, by name
_VALUES_IN_A_BATCH = 200_000
_FEWEST_IN_A_BATCH, _MOST_IN_A_BATCH = 100, 2000  # worlds
_HUGE_SHOP, _FEWEST_IF_HUGE = 20_000, 32  # operations, and worlds
_VALUES_TO_ESTIMATE = 10_000_000  # over all jobs and worlds
_FEWEST_TO_ESTIMATE, _MOST_TO_ESTIMATE = 2000, 200_000  # worlds
_VALUES_TO_SOLVE = 20_000_000  # over all modes and worlds
# The default tolerance τ on the optimality gap:
_TAU_IN_JOBS, _TAU_OF_A_CHANCE = 0.1, 0.01
_TAU_IN_DURATIONS = 0.02  # of tardiness, for every ten jobs
_RISK_WORLDS = 100_000
_RISK_VALUES = 5_000_000  # over all jobs and worlds


class Figures(NamedTuple):
    """A plan's times and risks, as arrays by name. NaN stands for no value.

    `operations` has at least `start` and `end`. `jobs` has the chance `on_time`, its confidence limits if it is
    estimated, and the quantiles of the completion time that `PROMISES` names. A project has its `finish` in each world.
    """

    operations: dict[str, np.ndarray]
    jobs: dict[str, np.ndarray]
    finish: np.ndarray | None = None


class Causes(NamedTuple):
    """What lay on the critical paths of the late jobs.

    `cases` is the number of late jobs over all worlds, or infinity if the shares are exact. `operations` and `machines`
    hold the share of the paths that pass through each. `work` holds each machine's working time along the paths,
    averaged over the cases.
    """

    cases: float
    operations: np.ndarray
    machines: np.ndarray
    work: np.ndarray


class SchedulingProblem(Problem, Accountable, Restrictable):
    """A shop with an objective, under the policy that a subclass implements.

    `objective_name` is the `Objective`, and the inherited `objective` is its wording for a reader. `options` are the
    user's settings, which are only recorded. A budget below the cheapest assignment raises `InfeasibleError`.
    """

    policy: Policy
    nothing_to_sample = False  # whether the exact method is the default
    imports: tuple[str, ...] = ("ortools.sat.python.cp_model",)

    def __init__(self, shop: ShopArrays, objective: str, options: dict[str, Any]) -> None:
        if shop.budget is not None and shop.budget_slack < 0:
            raise InfeasibleError(
                f"the budget of {shop.budget:,.10g} is below the cheapest assignment, which costs {shop.cheapest:,.10g}"
            )
        self.shop, self.objective_name, self.name = shop, Objective(objective), shop.name
        self._options = {name: value for name, value in options.items() if name != "show"}
        self.floor, self.start_worlds, self.work = 0.0, 2, 1.0
        fewest = _FEWEST_IN_A_BATCH if len(shop.operations) <= _HUGE_SHOP else _FEWEST_IF_HUGE
        self.batch = max(fewest, min(_MOST_IN_A_BATCH, _VALUES_IN_A_BATCH // len(shop.operations)))
        affordable = _VALUES_TO_ESTIMATE // len(shop.jobs)
        self.max_estimate_worlds = max(_FEWEST_TO_ESTIMATE, min(_MOST_TO_ESTIMATE, affordable))
        self.max_worlds = max(4, min(self.max_worlds, _VALUES_TO_SOLVE // shop.cost.size))
        self._set_objective()

    def _set_objective(self) -> None:
        """Set the objective's wording, its sense, the range of its outcomes and its default tolerance."""
        shop, counted = self.shop, self.shop.weight[self.shop.has_due_date]
        unit = f" in {shop.clock.unit}" if shop.clock.unit else ""
        self.weighted = self.objective_name.uses_weights and bool((counted != 1).any())
        weighted = "weighted " if self.weighted else ""
        weight = float(counted.mean()) if counted.any() else 1.0
        match self.objective_name:
            case Objective.ON_TIME:
                self.objective = f"expected {weighted}number of jobs on time"
                self.ceiling, self.tau = float(counted.sum()), _TAU_IN_JOBS * weight
            case Objective.ALL_ON_TIME:
                self.objective = "chance that all jobs are on time"
                self.ceiling, self.tau, self.start_worlds = 1.0, _TAU_OF_A_CHANCE, 8
            case Objective.TARDINESS:
                self.objective, self.sense = f"expected total {weighted}tardiness{unit}", "min"
                tau = _TAU_IN_DURATIONS * shop.typical_duration * weight * max(1, len(shop.jobs) / 10)
                self.tau = float(f"{tau:.2g}")
            case Objective.MAKESPAN:
                self.objective, self.sense = f"expected makespan{unit}", "min"
            case Objective.COST:
                self.objective = "least cost with every job on time at its mean duration"
                self.sense, self.floor = "min", shop.cheapest
            case unknown:
                assert_never(unknown)

    def sample(self, count: int, rng: np.random.Generator, sampler: str) -> Worlds:
        """Draw the duration of every mode, since a solver may choose any of them."""
        return self.shop.sample(count, rng, sampler)

    def sample_to_evaluate(self, count: int, rng: np.random.Generator, sampler: str) -> Worlds:
        """Draw one normal score for each operation, which is all that a fixed plan needs. The draws are independent."""
        return self.shop.sample_scores(count, rng)

    def check_sample(self, count: int) -> None:
        """Raise `InputError` if the durations of `count` worlds are too many to hold."""
        check_size(count, self.shop.cost.size)

    def restricted_to(self, worlds: Worlds) -> Problem:
        """Raise `InputError`, unless the policy can prove its optimum on a list of worlds."""
        raise InputError(
            f"--universe needs the abort policy: {self.name} is planned under {self.policy.value}, whose search "
            "proves no optimum on a list of worlds; leave it out"
        )

    def dispatched(self, rule: str) -> Decision:
        """Return the plan of one of the `DISPATCHING_RULES`."""
        if rule in ORDERING_RULES:
            raise InputError(f"{rule} gives an order and no start times, so it needs --policy right-shift")
        raise InputError(f"{rule} is a rule that the floor applies as the day goes, so it needs --policy dispatch")

    def by_due_date(self) -> Decision:
        """Return the plan of a shop that takes its jobs by their due dates."""
        return self.dispatched("edd")

    def on_means(self, plan: Decision) -> Decision:
        """Return a plan with the `machine` of each operation, if need be that of the run on mean durations."""
        return plan

    def cost_of(self, plan: Decision) -> float:
        """Return what a plan's machines cost."""
        return math.fsum(self.shop.cost.flat[self.shop.modes_in(plan)])

    def causes(self, plan: Decision) -> Causes:
        """Return the causes of lateness, for a policy under which no job delays another.

        A late job's critical path is then its own operation. A job that the plan gives up has no path.
        """
        shop, late = self.shop, np.where(np.isnan(plan["start"]), 0.0, 1 - self.figures(plan).jobs["on_time"])
        shares = late / (late.sum() or 1.0)
        mean_durations = shop.durations.mean.flat[shop.modes_of(plan["machine"])]
        work = np.bincount(plan["machine"], shares * mean_durations, len(shop.machines))
        cases = math.inf if self.closed_form else late.sum() * self.risk_worlds
        return Causes(cases, shares, np.bincount(plan["machine"], shares, len(shop.machines)), work)

    def reasons(self, plan: Decision, sacrificed: np.ndarray) -> dict[str, Reason]:
        """Return why each job may be late, by its name. `sacrificed` marks those that a search let be late."""
        return {}

    def job_outcomes(self, plan: Decision, worlds: Worlds) -> np.ndarray:
        """Return what the objective asks of each job (rows) in each world, without its weight.

        That is its tardiness, or for the makespan the time until it is complete, and otherwise whether it is on time.
        """
        raise InputError(f"the {self.objective} does not depend on the worlds")

    @abstractmethod
    def figures(self, plan: Decision) -> Figures:
        """Return the planned times of the operations, and each job's risk of being late."""

    @property
    def risk_worlds(self) -> int:
        """The number of worlds from which each job's chance and quantiles are estimated."""
        return min(_RISK_WORLDS, _RISK_VALUES // len(self.shop.jobs))

    def describe(self, decision: Decision) -> dict[str, Any]:
        """Return a result's details: a row for each operation in machine order, a row for each job, and the cost."""
        decision = self.on_means(decision)
        shop, figures, modes = self.shop, self.figures(decision), self.shop.modes_in(decision)
        given = {"release": shop.release, "due": shop.due, "weight": shop.weight}
        jobs = self._rows({"job": shop.jobs}, figures.jobs | given, dated=["due", *PROMISES])
        by_job = {
            name: each[shop.operations.job] for name, each in (figures.jobs | given).items() if name not in PROMISES
        }
        names: dict[str, Any] = {
            "job": [shop.jobs[job] for job in shop.operations.job],
            "operation": shop.operations.names,
            "machine": [shop.machine_name(machine) for machine in decision["machine"]],
        }
        if shop.crews:
            names |= _units_by_name(shop.crews, decision, figures.operations.get("setup"))
        own = {"duration": shop.durations.mean.flat[modes], "cost": shop.cost.flat[modes]}
        rows = self._rows(names, figures.operations | by_job | own, dated=["start", "end"])
        for row, labels in zip(jobs, shop.labels.of_jobs(), strict=False):
            row["labels"] = labels
        for row, labels in zip(rows, shop.labels.of_operations(shop.operations.job, modes), strict=False):
            row["labels"] = labels
        ranked = np.lexsort((decision.get("position", figures.operations["start"]), decision["machine"]))
        details = {
            "plan": [rows[k] for k in ranked],
            "jobs": jobs,
            "cost": self.cost_of(decision),
            "budget": shop.budget,
        }
        if shop.cost_sd.any():
            details["cost_sd"] = float(np.linalg.norm(shop.cost_sd.flat[modes]))
        if shop.crews:
            details["units"] = [
                {"unit": a, "resource": b} for a, b in zip(shop.crews.units, shop.crews.resources, strict=True)
            ]
        if figures.finish is not None:
            details["finish"] = self._finish(figures.finish)
        return details | {
            "step": None,
            "policy": self.policy.value,
            "objective_name": self.objective_name.value,
            "weighted": self.weighted,
            "machines": list(shop.named_machines),
            "clock": {"origin": shop.clock.origin and shop.clock.origin.isoformat(), "unit": shop.clock.unit},
            "notes": self.limits_of_intervals(),
        }

    def _finish(self, times: np.ndarray) -> dict[str, Any]:
        """Return a project's mean finish and its quantiles. Under shifts, each also comes in working days."""
        shop, quantiles = self.shop, np.quantile(times, list(PROMISES.values()), method="inverted_cdf")
        found = {"mean": times.mean(keepdims=True), **dict(zip(PROMISES, quantiles[:, None], strict=True))}
        finish = self._rows({}, found, dated=list(found))[0]
        if shop.crews and (calendar := shop.crews.lag_calendar).shifts:
            days = {
                name: working_days_until(calendar, shop.clock, shop.start, each)
                for name, each in (found | {"mean": times}).items()
            }
            finish |= {f"{name}_working_days": float(each.mean()) for name, each in days.items()}
        return finish

    def account(self) -> dict[str, Any]:
        """Return how the shop was read, and its policy, as JSON-ready data."""
        return plain(account_of(self.shop) | {"policy": self.policy.value})

    def limits_of_intervals(self) -> list[str]:
        """Return notes on errors that the confidence intervals leave out."""
        durations, limits = self.shop.durations, []
        if durations.from_history:
            limits.append(self._on_the_history())
        if not durations.have_variances:
            limits.append(
                "A duration's distribution has no finite variance. The intervals on chances and on counts of jobs "
                "hold, but one on a mean time, such as the makespan or the tardiness, may be far too narrow."
            )
        if not durations.have_means:
            limits.append("A duration's distribution has no finite mean, so the plan's times use its median instead.")
        return limits

    def _on_the_history(self) -> str:
        note = "The intervals take the history as the truth; they leave out the error of having only so many records"
        if (error := self.shop.durations.fit_error) is None:
            return f"{note}."
        least, most = error.records.min(), error.records.max()
        note += f" ({least:,}{f' to {most:,}' if most > least else ''} for a step)."
        if self.policy is Policy.ABORT:
            return f"{note} So do each job's chance and dates, which include it under the other policies."
        return note if self.shop.certain else f"{note} Each job's chance and promise dates do include that error."

    def _rows(self, names: dict[str, Any], numbers: dict[str, np.ndarray], dated: list[str]) -> list[dict[str, Any]]:
        """Return the columns as rows. Where the table has dates, each of `dated` gets its date beside it."""
        columns = names | {name: plain(np.asarray(each, dtype=float)) for name, each in numbers.items()}
        clock = self.shop.clock
        for name in dated if clock.origin else ():
            # A start on the time grid must survive a round trip.
            exact = name == "start" and (self.policy is Policy.ABORT or not self.shop.features)
            columns[f"{name}_time"] = [
                None if each is None else clock.text(each, exact=exact) for each in columns[name]
            ]
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def settings(self) -> dict[str, Any]:
        """Return the options that the user stated, with which the run can be repeated."""
        shown = self.shop.labels.asked
        return self._options | ({} if shown is None else {"show": shown})


def _units_by_name(crews: Crews, decision: Decision, setup: np.ndarray | None) -> dict[str, Any]:
    """Return the columns of a plan that say who does each operation, and where it stands in the list."""
    rows = np.asarray(decision["units"]).tolist()
    needs_a_setter = [False] * len(rows) if setup is None else (setup > 0).tolist()
    return {
        "holds": [[crews.units[unit] for unit in sorted(row[1:]) if unit >= 0] for row in rows],
        "setter": [
            crews.units[row[0]] if needed and row[0] >= 0 else None
            for row, needed in zip(rows, needs_a_setter, strict=True)
        ],
        "sequence": (np.asarray(decision["sequence"]) + 1).tolist(),
    }


def sampled_figures(on_time: np.ndarray, complete: np.ndarray) -> dict[str, np.ndarray]:
    """Return `Figures.jobs` from a sample: whether each job is on time, and when it is complete (jobs × worlds)."""
    low, high = np.array([rate_interval(hits, on_time.shape[1]) for hits in on_time.sum(axis=1).tolist()]).T
    promises = np.quantile(complete, list(PROMISES.values()), axis=1, method="inverted_cdf")
    return {
        "on_time": on_time.mean(axis=1),
        "on_time_low": low,
        "on_time_high": high,
        **dict(zip(PROMISES, promises, strict=True)),
    }
