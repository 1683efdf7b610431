"""Estimates of decisions, built from batches of worlds that took no part in solving."""

from __future__ import annotations

import itertools
import math
import time
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

import numpy as np

from edpcp.saa import tasks
from edpcp.saa.clock import Stop, in_time
from edpcp.saa.estimation.common_worlds import CommonWorlds
from edpcp.saa.estimation.tails import AnalysesTails
from edpcp.saa.parallel.workers import Workers
from edpcp.saa.problem import Decision, Problem, key_of
from edpcp.solvers.limits import Limits, TimeUp
from stopping import Estimate, tolerance
from stopping.closing import FINAL_WORLDS

MIN_DESIGNS = 20  # independent designs behind one interval
KEPT_OUTCOMES = 20_000_000
_FEWEST_WORLDS = 30  # in a final estimate that has no time
_WORST_KEPT = 64  # outcomes of each decision
_TIMED_BATCHES = 3
_SLOW_BATCH = 0.02  # seconds
_LARGEST_GROUP = 8  # batches in one task; another decision may be slower than the one that was timed
_WORTH_SHARING = 0.2  # seconds, for all the batches of one estimate
_SELECTION_BATCH = 200  # worlds at most, in one observation of a selection
_PILOT_SHARE = 0.3  # of the final estimate's time
_PARTS_OF_TAU = 10  # The final interval aims at a half-width of τ over this.
_STUDENT = 2.1  # just above Student's 95% quantile. The rest of a half-width is the allowance for unseen worlds.
_ALLOWANCE_SLACK = 5  # The allowance may be this many times the half-width that is aimed at.
_LEAST_PART = 20  # The final estimate uses at least the most worlds allowed, divided by this.
_BatchFunction = Callable[[Problem, tasks.Draw, Decision], np.ndarray]


class WorstLosses(NamedTuple):
    """The greatest losses of a decision, in falling order, among the `worlds` worlds that it was evaluated in."""

    losses: np.ndarray = np.empty(0)
    worlds: int = 0

    def updated(self, losses: np.ndarray) -> WorstLosses:
        """Return the record after these further losses."""
        known = losses[losses > (self.losses[-1] if len(self.losses) == _WORST_KEPT else -math.inf)]
        return WorstLosses(-np.sort(-np.append(self.losses, known))[:_WORST_KEPT], self.worlds + len(losses))


class Estimator:
    """Evaluates decisions on batches of worlds, in workers where that pays.

    It keeps the outcomes on the common worlds, which are the same for all candidates (common random numbers).
    """

    def __init__(self, problem: Problem, workers: Workers, seed: int, sampler: str) -> None:
        self.problem, self._workers, self._seed = problem, workers, seed
        self._sampler = sampler if problem.stratified else "mc"
        self._common: dict[Hashable, list[np.ndarray]] = {}
        self._common_worlds = CommonWorlds(problem)
        self._seconds: defaultdict[str, deque[float]] = defaultdict(lambda: deque(maxlen=_TIMED_BATCHES))
        self._fresh_calls = 0
        self.evaluated = 0
        self.cut_short = False  # whether the clock left a final estimate fewer worlds than it wanted
        self.worst: defaultdict[bytes, WorstLosses] = defaultdict(WorstLosses)  # by decision
        self._keeps_worst = isinstance(problem, AnalysesTails)

    def common(self, key: Hashable, decision: Decision, worlds: int, deadline: float) -> np.ndarray:
        """Return the outcomes on the first `worlds` common worlds, rounded up to whole batches."""
        if sum(len(known) for known in self._common.values()) * self.problem.batch > KEPT_OUTCOMES:
            self._common.clear()
        known, count = self._common.setdefault(key, []), self._batch_count(worlds)
        draws = [self._draw("common", (index,), self.problem.batch) for index in range(len(known), count)]
        known.extend(self._run(decision, draws, deadline))
        return np.concatenate(known[:count])

    def fresh(self, decision: Decision, worlds: int, deadline: float) -> np.ndarray:
        """Return the outcomes on worlds that no other call has seen."""
        self._fresh_calls += 1
        size = self.problem.batch if self.problem.stratified else min(worlds, self.problem.batch)
        draws = [self._draw("fresh", (self._fresh_calls, i), size) for i in range(self._batch_count(worlds))]
        return np.concatenate(list(self._run(decision, draws, deadline)))

    def batch_means(self, decisions: list[Decision], batches: int, deadline: float) -> np.ndarray:
        """Return each decision's means, for maximising, on fresh batches that they share."""
        self._fresh_calls += 1
        size = min(self.problem.batch, _SELECTION_BATCH)
        draws = [self._draw("fresh", (self._fresh_calls, index), size) for index in range(batches)]
        scored = (self._run(each, draws, deadline, tasks.batch_scores) for each in decisions)
        return np.array([[batch.mean() for batch in batches] for batches in scored])

    def final(
        self, decision: Decision, tau: float | str | None, estimate: Callable[[np.ndarray], Estimate], limits: Limits
    ) -> np.ndarray:
        """Return fresh outcomes for a half-width of about τ/10, or as many as there is time for.

        A pilot fixes the count and is then thrown away, so the interval is that of a fixed-size sample.
        With no τ, the count is the most that the problem allows.
        """
        most = self.problem.max_final_worlds or FINAL_WORLDS * self.problem.max_estimate_worlds
        pilot = self._until("pilot", decision, 1, limits.share(_PILOT_SHARE))
        found = estimate(pilot)
        if np.isnan(pilot).any():
            return pilot
        if limits.expired():
            self.cut_short = True
            return pilot
        seen = len(pilot) * (self.problem.batch if self.problem.stratified else 1)
        wanted = 0.0 if tau is None else tolerance(tau, found.estimate) / _PARTS_OF_TAU
        needed: float = most
        if wanted > 0 and found.feasible:
            # Student's part of the interval shrinks as 1/√n, and the allowance for unseen outcomes as 1/n.
            allowance = np.nan_to_num((found.high - found.low) / 2 - _STUDENT * found.error, posinf=0)
            needed = seen * max((2 * found.error / wanted) ** 2, allowance / wanted / _ALLOWANCE_SLACK)
        return self._until("final", decision, int(min(most, max(needed, most / _LEAST_PART))), limits)

    def _until(self, purpose: str, decision: Decision, worlds: int, limits: Limits) -> np.ndarray:
        """Evaluate batches until the deadline. If there is no time for one, evaluate a few worlds."""
        self._fresh_calls += 1
        count = self._batch_count(worlds)
        draws = [self._draw(purpose, (self._fresh_calls, i), self.problem.batch) for i in range(count)]
        batches: list[np.ndarray] = []

        def evaluate_here(draw: tasks.Draw) -> None:
            batches.append(self._counted(decision, draw, tasks.evaluate(self.problem, draw, decision)))

        def evaluate_all() -> None:
            evaluate_here(draws[0])
            for batch in self._run(decision, draws[1:], limits.deadline):
                batches.append(batch)

        def on_stop(stop: Stop) -> None:
            if isinstance(stop, KeyboardInterrupt) or (self.problem.stratified and not batches):
                raise stop
            self.cut_short = True
            if not batches:
                evaluate_here(draws[0]._replace(worlds=min(_FEWEST_WORLDS, self.problem.batch)))

        # A stratified batch counts as one observation, so a few worlds cannot stand in for it.
        in_time(evaluate_all, limits, on_stop, may_end=lambda: bool(batches) or not self.problem.stratified)
        return np.concatenate(batches)

    def _batch_count(self, worlds: int) -> int:
        return max(math.ceil(worlds / self.problem.batch), MIN_DESIGNS if self.problem.stratified else 1)

    def _draw(self, purpose: str, position: tuple[int, ...], worlds: int) -> tasks.Draw:
        return tasks.Draw(self._seed, purpose, position, worlds, self._sampler)

    def _run(
        self, decision: Decision, draws: list[tasks.Draw], deadline: float, task: _BatchFunction = tasks.evaluate
    ) -> Iterator[np.ndarray]:
        """Evaluate here, until the batches that are left are worth handing out."""
        for index, draw in enumerate(draws):
            if time.time() >= deadline:
                raise TimeUp
            slow = self._pace(draw) > _SLOW_BATCH
            kept = draw.purpose == "common" and not slow and self._common_worlds.keeps(draw)
            if slow or (not kept and self._pace(draw) * (len(draws) - index) > _WORTH_SHARING):
                yield from self._shared(decision, draws[index:], deadline, task)
                return
            began = time.time()
            if kept:
                outcomes = self.problem.evaluate(decision, self._common_worlds[draw])
            else:
                outcomes = task(self.problem, draw, decision)
            self._seconds[draw.purpose].append(time.time() - began)
            yield self._counted(decision, draw, outcomes, task)

    def _pace(self, draw: tasks.Draw) -> float:
        """Return the seconds that such a batch takes here at least, or 0 until enough have been timed."""
        seconds = self._seconds[draw.purpose]
        return min(seconds) if len(seconds) == _TIMED_BATCHES else 0.0

    def _shared(
        self, decision: Decision, draws: list[tasks.Draw], deadline: float, task: _BatchFunction
    ) -> Iterator[np.ndarray]:
        """Hand out quick batches several at a time, since sending a task to a worker costs about a millisecond."""
        size = min(math.ceil(_SLOW_BATCH / self._pace(draws[0])), _LARGEST_GROUP)
        groups = [(task, decision, draws[start : start + size]) for start in range(0, len(draws), size)]
        results = self._workers.in_order(_each, groups, deadline)
        for draw, outcomes in zip(draws, itertools.chain.from_iterable(results), strict=True):
            yield self._counted(decision, draw, outcomes, task)

    def _counted(
        self, decision: Decision, draw: tasks.Draw, outcomes: np.ndarray, task: _BatchFunction = tasks.evaluate
    ) -> np.ndarray:
        self.evaluated += draw.worlds
        if self._keeps_worst and outcomes.ndim == 1 and task is tasks.evaluate:
            self.worst[key_of(decision)] = self.worst[key_of(decision)].updated(-self.problem.sign * outcomes)
        return outcomes.mean(axis=0, keepdims=True) if self.problem.stratified else outcomes


def _each(problem: Problem, group: tuple[_BatchFunction, Decision, list[tasks.Draw]]) -> list[np.ndarray]:
    task, decision, draws = group
    return [task(problem, draw, decision) for draw in draws]
