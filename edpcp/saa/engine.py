"""The engine, which samples, solves and estimates on behalf of a stopping rule.

This is the loop of sample average approximation (Kleywegt, Shapiro and Homem-de-Mello, 2002). A replication solves one
sample of worlds, a level is a series of replications of one sample size, and a candidate is a decision that some
replication found. The engine names every random stream and keeps the trace. Rules always maximise, so it changes the
sign of a minimising problem's values on their way to the rule.
"""

from __future__ import annotations

import bisect
import contextlib
import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from edpcp.saa import tasks
from edpcp.saa.capabilities import Searchable, has_scores, scenarios_of, score_limits
from edpcp.saa.estimation.estimator import Estimator, WorstLosses
from edpcp.saa.estimation.tail_probes import AT_THE_EXTREMES
from edpcp.saa.estimation.tails import tail_analysis_of
from edpcp.saa.options import Options
from edpcp.saa.parallel.workers import Workers
from edpcp.saa.problem import Decision, Problem, Solution, fits, key_of
from edpcp.saa.trace import Kind, Trace, of_kind
from edpcp.sampling import stream
from edpcp.sampling.extremes import PROBE_SHARES
from edpcp.solvers.incumbents import announce
from edpcp.solvers.limits import Limits, TimeUp
from edpcp.support.errors import InfeasibleError
from stopping import Assessment, Estimate, Facts, Replication, RuleError
from stopping.bounds import Limit, optimum_bound
from stopping.closing import WORK_OF_A_WORLD
from stopping.intervals import exactly
from stopping.tails import Tail

_SOLVING_SHARE = 0.9  # of the time limit; the rest is for the final estimate
_WAITING_SHARE = 0.95  # of the time limit, until which a solve that was cut short may hand in its decision
TASKS_AT_ONCE = 1024
TRUSTED_REPLICATIONS = 10  # a level cut short before this gives no statistical bound


class WorldsSpent(TimeUp):
    """The next sample would take the run past `Options.max_worlds`. The search then ends as it would by the clock."""


def facts_of(problem: Problem, sampler: str) -> Facts:
    """Return what a rule may know of a problem before any sampling, for maximising."""
    no_bound = problem.no_bound
    if problem.correlated and sampler == "lhs" and not no_bound:
        no_bound = "a small Latin hypercube distorts correlations, so its optima are no bound; use --sampler mc"
    floor, ceiling = score_limits(problem)
    scenarios = scenarios_of(problem)
    return Facts(
        floor=floor,
        ceiling=ceiling,
        tau=problem.tau,
        start_worlds=problem.start_worlds,
        max_worlds=_largest_sample(problem),
        max_estimate_worlds=problem.max_estimate_worlds,
        closed_form=problem.closed_form,
        no_bound=no_bound,
        rarest=0.0 if scenarios is None else float(scenarios.weights.min()),
        tied_worlds=2 if sampler == "antithetic" else 1,
    )


def _largest_sample(problem: Problem) -> int:
    """Return the most worlds that the problem accepts in one sample, by bisection."""
    refused = bisect.bisect(range(problem.max_worlds + 1), False, lo=1, key=lambda worlds: not fits(problem, worlds))
    return max(1, refused - 1)


class Engine:
    """The `stopping.Search` that a rule drives. It is also `KnowsTails` and `KeepsSamples`.

    A candidate is an index into `decisions`. `limits` ends the solves. Waiting for them ends a little later, at
    `cutoff`, so that a solve which was cut short can still hand in its best decision.
    """

    def __init__(self, problem: Problem, workers: Workers, options: Options, seed: int, overall: Limits) -> None:
        self.problem, self.workers, self.seed = problem, workers, seed
        self._sampler, self._polish, self.progress = options.sampler, options.polish, options.progress
        self.limits = Limits(options.work_limit or problem.work, overall.share(_SOLVING_SHARE).deadline)
        self.cutoff = overall.share(_WAITING_SHARE).deadline
        self.estimator = Estimator(problem, workers, seed, options.sampler)
        self.facts, self.tails = facts_of(problem, options.sampler), tail_analysis_of(problem, stream(seed, "survey"))
        self.decisions: list[Decision] = []
        self.levels: list[dict[str, Any]] = []
        self.trace = Trace()
        self.worlds_solved, self._most_worlds = 0, options.max_worlds or math.inf
        self._known: dict[bytes, int] = {}
        self._exact: dict[int, tuple[Estimate, list[dict[str, Any]]] | None] = {}
        self._estimates: dict[Any, Estimate] = {}
        self._visits: Counter[tuple[str, int]] = Counter()
        self._solved: list[tasks.Draw] = []  # in the latest level

    @property
    def worlds_left(self) -> float:
        """The worlds that the run may still solve. It is infinite if there is no budget."""
        return self._most_worlds - self.worlds_solved

    def spend(self, worlds: int) -> None:
        """Count worlds that are about to be solved, or raise `WorldsSpent` if the budget does not cover them."""
        if worlds > self.worlds_left:
            raise WorldsSpent
        self.worlds_solved += worlds

    def declare(self, candidate: Any) -> None:
        """Name the incumbent, with which the run answers if it is cut short."""
        if candidate is not None and candidate not in range(len(self.decisions)):
            raise RuleError(f"declare takes a candidate that a replication gave; got {candidate!r:.60}")
        self.trace.declared = candidate

    def record_step(self, candidate: int, worlds: int, value: float) -> None:
        """Add an iteration of a search by simulation to the trace: its best point, and that point's mean in it.

        Call it after `spend` and `declare`. The `value` is in the problem's own sense.
        """
        step = {"candidate": candidate, "worlds": worlds, "replication": len(self.trace.rows) + 1}
        self.trace.add(Kind.ITERATION, **step, sample_value=value, worlds_solved=self.worlds_solved)
        self.trace.complete(self.estimator.evaluated)

    def learn_bound(self, bound: float, attained: float = -math.inf) -> None:
        """Tell the rule a certain bound on the optimum, and the best exact value `attained`, both for maximising."""
        self.facts = replace(self.facts, bound=bound, attained=attained)

    @contextlib.contextmanager
    def within(self, share: float) -> Iterator[None]:
        """Let what is done inside take at most this share of the time that is left."""
        limits, cutoff = self.limits, self.cutoff
        self.limits, self.cutoff = limits.share(share), Limits(deadline=cutoff).share(share).deadline
        try:
            yield
        finally:
            self.limits, self.cutoff = limits, cutoff

    def replicate(self, worlds: int, count: int) -> Iterator[Replication]:
        """Open a level, and yield up to `count` solves of independent samples of `worlds` worlds each.

        It raises `WorldsSpent` in place of a solve that the budget does not cover. So that every run has an answer,
        a first sample that is larger than the whole budget is cut to it.
        """
        if not self.worlds_solved and worlds > self.worlds_left:
            for _ in self.replicate(int(self.worlds_left), 1):
                raise WorldsSpent
        self.problem.check_sample(worlds)
        self.end_level("count")
        affordable = int(min(count, self.worlds_left / worlds))
        if count and not affordable:
            raise WorldsSpent
        level = self.open_level(worlds)
        solve = partial(tasks.replicate, limits=self.limits, polish=self._polish)
        self._report()
        for draw, solved in self._run(solve, self._draws("solve", worlds, affordable)):
            solution = solved.solution
            self.spend(worlds)
            self._solved.append(draw)
            candidate = self.record(solution)
            if solution.status == "interrupt":
                raise KeyboardInterrupt
            if solution.status == "infeasible" and self.problem.no_bound is None:
                # Here every sample relaxes the true constraints, so one infeasible sample settles it.
                raise InfeasibleError(self.problem.infeasibility(draw.sample(self.problem), self.limits))
            yield self._replication(candidate, solved, worlds)
            self._report()
            if level["replications"] < count and worlds > self.worlds_left:
                raise WorldsSpent

    def open_level(self, worlds: int) -> dict[str, Any]:
        """Begin a level, and return its row of `levels`."""
        self.levels.append({"worlds": worlds, "replications": 0, "upper": None, "ended_by": None})
        self._solved = []
        return self.levels[-1]

    def _replication(self, candidate: int | None, solved: tasks.Solved, worlds: int) -> Replication:
        problem = self.problem
        bound = min(problem.sign * solved.solution.bound, self.facts.ceiling)
        slack = math.inf if candidate is None else bound - problem.sign * solved.solution.value
        if solved.solution.status == "optimal":
            slack = 0.0
        uncounted = self.limits.work if problem.slow else WORK_OF_A_WORLD * worlds
        return Replication(candidate, bound, slack, solved.work or uncounted)

    def sample_means(self, candidate: Any) -> list[float] | None:
        """Return the candidate's mean on each sample of the latest level, or None if a paired gap would not hold."""
        # The searches of a `Searchable` problem may replace the candidate, to which alone a paired gap applies.
        if isinstance(self.problem, Searchable) or not has_scores(self.problem):
            return None
        mean_on = partial(tasks.sample_mean, decision=self.decisions[candidate])
        self.estimator.evaluated += sum(draw.worlds for draw in self._solved)
        return [mean for _, mean in self._run(mean_on, iter(self._solved))]

    def ceilings(self) -> Tail | None:
        """Return the upper tail of the best outcome that any decision has in a world."""
        return self.tails.ceilings()

    def regrets(self, candidate: Any) -> Tail | None:
        """Return the upper tail of the candidate's regret, raised by any losses that its probes did not foresee."""
        regrets = self.tails.regrets(self.decisions[candidate])
        return self.unforeseen(candidate) if regrets is None else regrets.plus(self.unforeseen(candidate))

    def unforeseen(self, candidate: int, worst: WorstLosses | None = None) -> Tail | None:
        """Return the tail of the amounts by which a candidate's worst sampled losses exceed those in its probes."""
        worst = worst or self.estimator.worst[key_of(self.decisions[candidate])]
        if not worst.worlds or (probed := self.losses(candidate)) is None or probed.assumes != AT_THE_EXTREMES:
            return None
        return probed.overshoot(worst.losses[: 1 + int(PROBE_SHARES[-1] * worst.worlds)], worst.worlds)

    def losses(self, candidate: Any) -> Tail | None:
        """Return the upper tail of the negative of the candidate's outcome."""
        return self.tails.reach(self.decisions[candidate]).losses

    def end_level(self, ended_by: str, upper: float | None = None) -> None:
        """Record why the open level ended, and the rule's upper limit. A level that has ended is left as it is."""
        if self.levels and self.levels[-1]["ended_by"] is None:
            self.levels[-1].update(ended_by=ended_by, upper=None if upper is None else self.problem.sign * upper)

    def estimate(self, candidate: Any, worlds: int, confidence: float, *, fresh: bool = False) -> Estimate:
        """Estimate a candidate's value, for maximising, on the worlds common to all candidates or on `fresh` ones."""
        decision = self.decisions[candidate]
        if known := self.known(candidate):
            return self._remember(candidate, known[0])
        if fresh:
            outcomes = self.estimator.fresh(decision, worlds, self.cutoff)
        else:
            outcomes = self.estimator.common(candidate, decision, worlds, self.cutoff)
        return self._remember(candidate, self.problem.estimate(outcomes, confidence))

    def assess(self, candidate: Any, worlds: int, count: int, *, plain: bool = True) -> list[Assessment]:
        """Solve `count` fresh samples, and compare the candidate with the optimum of each."""
        if worlds * count > self.worlds_left:
            raise WorldsSpent
        draws = self._draws("assess", worlds, count, "mc" if plain else None)
        assess = partial(tasks.assess, decision=self.decisions[candidate], limits=self.limits)
        found = []
        for _, assessment in self._run(assess, draws):
            self.spend(worlds)
            self._add_row(Kind.ASSESSMENT, candidate, worlds=worlds, gap=assessment.gap)
            self.estimator.evaluated += 2 * worlds
            found.append(assessment)
        return found

    def batch_means(self, candidates: Sequence[Any], batches: int) -> np.ndarray:
        """Return each candidate's mean (rows) on fresh batches of worlds (columns), for maximising."""
        decisions = [self.decisions[candidate] for candidate in candidates]
        return self.estimator.batch_means(decisions, batches, self.cutoff)

    def true_value(self, candidate: Any) -> float:
        """Return a candidate's exact value, for maximising. The problem must have a closed form."""
        known = self.known(candidate)
        value = known[0].estimate if known else self.problem.true_value(self.decisions[candidate])
        return self._remember(candidate, exactly(value)).estimate

    def known(self, candidate: int) -> tuple[Estimate, list[dict[str, Any]]] | None:
        """Return what `Problem.known` says of a candidate. It is asked only once."""
        if candidate not in self._exact:
            self._exact[candidate] = self.problem.known(self.decisions[candidate])
        return self._exact[candidate]

    def infeasibility(self) -> str | None:
        """Say why no decision exists, if every sample so far has been infeasible. Otherwise return None."""
        rows = of_kind(self.trace.rows, Kind.REPLICATION)
        if not rows or any(row["status"] != "infeasible" for row in rows):
            return None
        worlds = rows[0]["worlds"]
        draw = tasks.Draw(self.seed, "solve", (worlds, 0, 0), worlds, self._sampler)
        return self.problem.infeasibility(draw.sample(self.problem), self.limits)

    def label(self, decision: Decision) -> int:
        """Return the candidate for a decision. Equal decisions are one candidate."""
        if (key := key_of(decision)) not in self._known:
            self._known[key] = len(self.decisions)
            self.decisions.append(decision)
        return self._known[key]

    def latest_value(self, candidate: int, otherwise: float = 0.0) -> float:
        """Return a candidate's latest estimate, for maximising, if it has one."""
        return self._estimates[candidate].estimate if candidate in self._estimates else otherwise

    def ranking(self) -> list[int]:
        """Return the candidates not known to fail: those with an estimate, best first, then the rest, newest first."""
        passed = [candidate for candidate, found in self._estimates.items() if found.feasible]
        passed.sort(key=lambda candidate: -self._estimates[candidate].estimate)
        return [*passed, *(each for each in reversed(range(len(self.decisions))) if each not in self._estimates)]

    def bound_so_far(self, confidence: float) -> Limit | None:
        """Return a statistical bound on the optimum, for maximising, from the last level with enough replications."""
        sign, ceiling = self.problem.sign, self.facts.ceiling
        for number, level in reversed(list(enumerate(self.levels, 1))):
            bounds = [min(sign * row["sample_bound"], ceiling) for row in self.trace.rows if row["level"] == number]
            while bounds and math.isinf(bounds[-1]):  # The solves that were cut short may have found none.
                bounds.pop()
            if len(bounds) >= TRUSTED_REPLICATIONS and np.isfinite(bounds).all():
                return optimum_bound(self, bounds, level["worlds"], confidence)
        return optimum_bound(self, [], 1, confidence)

    def _run(self, task: Callable[..., Any], draws: Iterator[tasks.Draw]) -> Iterator[tuple[tasks.Draw, Any]]:
        """Yield each draw with the task's result. They are queued in batches, since a rule may end a level early."""
        self.limits.check()
        while batch := list(itertools.islice(draws, TASKS_AT_ONCE)):
            for pair in zip(batch, self.workers.in_order(task, batch, self.cutoff), strict=True):
                yield pair
                self.limits.check()

    def _draws(self, purpose: str, worlds: int, count: int, sampler: str | None = None) -> Iterator[tasks.Draw]:
        # Streams are named by sample size, not by level number, so different rules meet the same worlds.
        visit = self._visits[purpose, worlds]
        self._visits[purpose, worlds] += 1
        design = sampler or self._sampler
        return (tasks.Draw(self.seed, purpose, (worlds, visit, i), worlds, design) for i in range(count))

    def record(self, solution: Solution) -> int | None:
        """Enter a replication of the open level in the trace, and return its candidate."""
        level = self.levels[-1]
        level["replications"] += 1
        candidate = None if solution.decision is None else self.label(solution.decision)
        where = {"level": len(self.levels), "worlds": level["worlds"], "replication": level["replications"]}
        found = {"sample_value": solution.value, "sample_bound": solution.bound, "status": solution.status}
        self._add_row(Kind.REPLICATION, candidate, **where, **found)
        return candidate

    def _add_row(self, kind: Kind, candidate: int | None, **columns: Any) -> None:
        self.trace.complete(self.estimator.evaluated)
        known = self._estimates.get(candidate)  # A rule does not ask again for the value of a candidate that recurs.
        estimate = self.problem.sign * known.estimate if known and known.feasible else math.nan
        self.trace.add(kind, candidate=candidate, estimate=estimate, worlds_solved=self.worlds_solved, **columns)

    def _remember(self, candidate: int, found: Estimate) -> Estimate:
        """Keep the latest estimate for the trace and the ranking, and return it for maximising."""
        for row in self.trace.rows:
            if row["candidate"] == candidate:
                row["estimate"] = found.estimate if found.feasible else math.nan
        self._estimates[candidate] = found.scaled(self.problem.sign)
        return self._estimates[candidate]

    def _report(self) -> None:
        level = self.levels[-1]
        self.progress(f"{level['worlds']} worlds, replication {level['replications'] + 1}")
        best = max([self.facts.attained, *(found.estimate for found in self._estimates.values() if found.feasible)])
        if math.isfinite(best):
            announce(self.problem.sign * best)
