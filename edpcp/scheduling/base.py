"""What the scheduling problems share: their worlds, their objectives and the description of a plan."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from edpcp.errors import InfeasibleError
from edpcp.saa.problem import Decision, Problem
from edpcp.sampling import Worlds, stream
from edpcp.sampling.designs import check_size
from edpcp.scheduling.shop.shop import Shop
from stopping.intervals import rate_interval

_VALUES_IN_A_BATCH = 200_000
_RISK_WORLDS = 100_000


class Scheduling(Problem):
    """A shop under a policy. `goal` is the objective's name."""

    policy: str
    imports = ("ortools.sat.python.cp_model",)

    def __init__(self, shop: Shop, goal: str, options: dict[str, Any]) -> None:
        if shop.budget is not None and shop.room < 0:
            raise InfeasibleError(
                f"the budget of {shop.budget:,.10g} is below the cheapest assignment, which costs {shop.cheapest:,.10g}"
            )
        self.shop, self.goal, self.name, self._options = shop, goal, shop.name, options
        self.floor, self.start_worlds, self.work = 0.0, 2, 1.0
        self.batch = max(100, min(2000, _VALUES_IN_A_BATCH // len(shop.jobs)))
        self.max_estimate_worlds = max(2000, min(200_000, 10_000_000 // len(shop.jobs)))
        self.max_worlds = max(4, min(self.max_worlds, 20_000_000 // shop.cost.size))
        weighted, weight = "weighted " * bool((shop.weight != 1).any()), float(shop.weight.mean()) or 1.0
        if goal == "on-time":
            self.objective, self.ceiling = (f"expected {weighted}number of jobs on time", float(shop.weight.sum()))
            self.tau = 0.1 * weight
        elif goal == "all-on-time":
            self.objective, self.ceiling, self.tau, self.start_worlds = (
                "chance that all jobs are on time",
                1.0,
                0.01,
                8,
            )
        elif goal == "tardiness":
            unit = f" in {shop.clock.unit}" if shop.clock.unit else ""
            self.objective, self.sense = f"expected total {weighted}tardiness{unit}", "min"
            self.tau = float(f"{0.02 * shop.typical_duration * weight * max(1, len(shop.jobs) / 10):.2g}")

    def sample(self, count: int, rng: np.random.Generator, sampler: str) -> Worlds:
        return self.shop.sample(count, rng, sampler)

    def sample_to_evaluate(self, count: int, rng: np.random.Generator, sampler: str) -> Worlds:
        return self.shop.sample_scores(count, rng)

    def check_sample(self, count: int) -> None:
        check_size(count, self.shop.cost.size)

    def mean_world(self) -> Worlds:
        shop = self.shop
        dates = {"release": [shop.release], "due": [shop.due]} if shop.uncertain_dates else {}
        return Worlds({"duration": shop.durations.mean[None], **dates})

    def score(self, on_time: np.ndarray) -> np.ndarray:
        """Return each world's outcome from whether each job (rows) is on time in it."""
        return (
            np.asarray(on_time.all(axis=0), dtype=float)
            if self.goal == "all-on-time"
            else np.einsum("j,jw->w", self.shop.weight, on_time)
        )

    @abstractmethod
    def job_figures(self, plan: Decision) -> dict[str, np.ndarray]:
        """Return each job's `start`, `end` and chance `on_time`; and limits for that if it is estimated."""

    @staticmethod
    def sampled_chances(on_time: np.ndarray) -> dict[str, np.ndarray]:
        low, high = np.array([rate_interval(hits, on_time.shape[1]) for hits in on_time.sum(axis=1).tolist()]).T
        return {"on_time": on_time.mean(axis=1), "on_time_low": low, "on_time_high": high}

    def risk_worlds(self) -> Worlds:
        return self.shop.sample_scores(min(_RISK_WORLDS, 5_000_000 // len(self.shop.jobs)), stream(0, "job risk"))

    def describe(self, decision: Decision) -> dict[str, Any]:
        shop, figures, machine = self.shop, self.job_figures(decision), decision["machine"]
        jobs = np.arange(len(shop.jobs))
        given = {"release": shop.release, "due": shop.due, "duration": shop.durations.mean[jobs, machine]}
        columns = {**figures, **given, "cost": shop.cost[jobs, machine], "weight": shop.weight}
        rows = []
        for job in np.lexsort((decision.get("position", figures["start"]), machine)).tolist():
            row = {name: None if math.isnan(values[job]) else float(values[job]) for name, values in columns.items()}
            rows.append({"job": shop.jobs[job], "machine": shop.machines[machine[job]], **row})
            if shop.clock.origin:
                rows[-1]["start_time"] = None if row["start"] is None else shop.clock.text(row["start"])
        details = {"plan": rows, "cost": math.fsum(columns["cost"]), "budget": shop.budget, "step": None}
        if shop.cost_sd.any():
            details["cost_sd"] = float(np.linalg.norm(shop.cost_sd[jobs, machine]))
        clock = {"origin": shop.clock.origin and shop.clock.origin.isoformat(), "unit": shop.clock.unit}
        return details | {
            "policy": self.policy,
            "machines": list(shop.machines),
            "clock": clock,
            "notes": list(shop.notes),
        }

    def settings(self) -> dict[str, Any]:
        return dict(self._options)
