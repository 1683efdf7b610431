"""Independent searches as the rule's replications, for a problem that is `Searchable`.

A search's effort is in proportion to the worlds that the rule asks for. After each level, the decisions so far are
recombined. All work is done in short stages, so that Ctrl-C loses little.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from edpcp.saa.capabilities import MOST_EFFORT, Searchable, Searched, SearchStage
from edpcp.saa.engine import Engine, WorldsSpent
from edpcp.saa.problem import Decision, Solution
from edpcp.saa.progress import Update
from edpcp.sampling import stream
from edpcp.solvers.incumbents import announce
from edpcp.solvers.limits import Limits, TimeUp
from stopping import Estimate, Facts, Replication
from stopping.headroom import headroom

CHAINS = 2  # recombinations side by side, whatever the number of workers, so that a seed repeats
_WORK_IN_A_STAGE = 1.5  # of one search or chain
_FEWEST_ROUNDS, _MOST_STAGES = 2, 40
_LARGEST_LEVEL = 16  # times the first one's effort
_TWO_LEVELS = 3  # times the first one's effort
_MOST_FOR_SEARCHES = 0.8  # of the time, where that is short
_WORLDS_TO_VALUE = 4000

Step = Callable[[Any, int, Limits], Searched]  # takes the problem, the number of a search or chain, and its limits


class Searches:
    """What a rule needs of `stopping.Search` to govern heuristic searches.

    `best` is the best candidate so far. `cut_by` is the clock or the budget of worlds, if one has cut a level short.
    """

    def __init__(self, engine: Engine, problem: Searchable, confidence: float, start: int | None) -> None:
        self._engine, self._problem, self._confidence = engine, problem, confidence
        self.best = start
        self.cut_by: TimeUp | None = None
        self._found: list[Decision] = []  # by the searches and the recombinations that have ended
        self._under_way: dict[int, Decision] = {}  # by the number of the search or chain
        self._values: list[list[float]] = []  # of each level's searches
        self._work, self._rounds = 0.0, 0
        self._attained = -math.inf  # the value of `best`

    @property
    def facts(self) -> Facts:
        """The problem's facts, with the value that recombination has attained."""
        facts = self._engine.facts
        return replace(facts, heuristic=True, attained=self._attained, max_worlds=_LARGEST_LEVEL * facts.start_worlds)

    def estimate(self, candidate: Any, worlds: int, confidence: float, *, fresh: bool = False) -> Estimate:
        """See `Engine.estimate`."""
        return self._engine.estimate(candidate, worlds, confidence, fresh=fresh)

    def true_value(self, candidate: Any) -> float:
        """See `Engine.true_value`."""
        return self._engine.true_value(candidate)

    def replicate(self, worlds: int, count: int) -> Iterator[Replication]:
        """Run a level's searches side by side, and then yield each.

        The rule needs two levels to stop. If the time is too short for that, the first level takes all of it. So does
        a later level that does not fit.
        """
        engine, problem = self._engine, self._problem
        if not engine.worlds_solved:
            worlds = int(min(worlds, engine.worlds_left))
        if not (affordable := int(min(count, engine.worlds_left / worlds))):
            raise WorldsSpent
        if affordable < count:
            count, self.cut_by = affordable, self.cut_by or WorldsSpent()
        effort = min(engine.limits.work / engine.problem.work, MOST_EFFORT) * worlds / engine.facts.start_worlds
        if math.isinf(self._work) or not (remaining := engine.limits.remaining()):
            raise TimeUp
        self._work = effort * problem.search_work
        seconds = self._work * (self._turns(count) + self._recombining)
        is_the_last = seconds * (1 if self._found else _TWO_LEVELS) > remaining
        if seconds > remaining and not self._found:
            count = min(count, engine.workers.count)
        share = self._turns(count) / (self._turns(count) + self._recombining)
        if not self._found:  # The first searches get their usual work if they can.
            share = max(share, min(self._turns(count) * self._work / remaining, _MOST_FOR_SEARCHES))
        if is_the_last:
            self._work = math.inf  # The clock sets the pace.
        engine.open_level(worlds)
        with engine.within(share if is_the_last else 1.0):
            self._search(count)
        self._found += self._under_way.values()
        unbounded = engine.problem.sign * math.inf
        for decision in self._under_way.values():
            engine.spend(worlds)
            yield Replication(engine.record(Solution(decision, math.nan, unbounded, "limit")), math.inf, math.inf)

    def end_level(self, ended_by: str, upper: float | None = None) -> None:
        """Record the rule's upper limit, and then recombine."""
        engine = self._engine
        engine.end_level(ended_by, upper)
        self._values.append([engine.latest_value(engine.label(each)) for each in self._under_way.values()])
        self._recombine(self._problem.recombining * self._work)

    def settle(self) -> None:
        """Make the best decision the incumbent, among all that have been found or are under way."""
        engine = self._engine
        held = engine.problem.fallback() if self.best is None else engine.decisions[self.best]
        if self._under_way:  # Ctrl-C may have come while the searches were still worse than their start.
            decisions = [*filter(None, [held]), *self._under_way.values()]
            self.best = engine.label(decisions[self._problem.best_of(decisions, stream(engine.seed, "choose"))])
            engine.declare(self.best)
        self._under_way = {}

    def headroom(self) -> float | None:
        """Return how much better than the incumbent another run might do."""
        value = self._attained
        found = headroom(self._values, value, self._confidence) if math.isfinite(value) else None
        return None if found is None else max(found, self._problem.grain)

    def _search(self, count: int) -> None:
        engine, work = self._engine, self._work
        stages, level = self._stage_count(work, count), len(engine.levels)
        for number in range(stages):
            engine.progress(Update(f"level {level}, {count} searches", done=number / stages))
            stage = SearchStage(number / stages, (number + 1) / stages, work)
            step = partial(_search_step, dict(self._under_way), stage, (engine.seed, "search", level, number))
            self._side_by_side(step, count, 1 / (stages - number))

    def _recombine(self, work: float) -> None:
        engine = self._engine
        self._value_the_best()
        rounds = max(_FEWEST_ROUNDS, self._stage_count(work, CHAINS))
        for number in range(rounds):
            engine.progress(Update(f"level {len(engine.levels)}, recombining", done=number / rounds))
            self._rounds += 1
            step = partial(_recombining_step, self._found, work / rounds, (engine.seed, "recombine", self._rounds))
            self._side_by_side(step, CHAINS, 1 / (rounds - number))
            self._found = [*self._found, *self._under_way.values()]
            self._value_the_best()

    def _value_the_best(self) -> None:
        self.settle()
        engine = self._engine
        worlds = min(_WORLDS_TO_VALUE, engine.facts.max_estimate_worlds)
        self._attained = engine.estimate(self.best, worlds, self._confidence).estimate
        announce(engine.problem.sign * self._attained)

    def _stage_count(self, work: float, count: int) -> int:
        affordable = self._engine.limits.remaining() / self._turns(count)
        return max(1, math.ceil(min(min(work, affordable) / _WORK_IN_A_STAGE, _MOST_STAGES)))

    def _turns(self, count: int) -> int:
        """Return how many of these tasks a worker must take in turn."""
        return math.ceil(count / self._engine.workers.count)

    @property
    def _recombining(self) -> float:
        """The time that a level's recombining takes, over that of one search."""
        return self._turns(CHAINS) * self._problem.recombining

    def _side_by_side(self, step: Step, count: int, share: float) -> None:
        """Take each search or chain one step further, within a share of the time that is left."""
        engine, at_once = self._engine, self._engine.workers.ready
        engine.limits.check()
        each_turn, began = share * engine.limits.remaining() / math.ceil(count / at_once), time.time()
        tasks = [(k, Limits(deadline=began + each_turn * (1 + k // at_once))) for k in range(count)]
        for number, found in enumerate(engine.workers.in_order(partial(_run_step, step=step), tasks, engine.cutoff)):
            self._under_way[number] = found.decision
            self.cut_by = TimeUp() if found.hurried else self.cut_by


def _run_step(problem: Searchable, task: tuple[int, Limits], step: Step) -> Searched:
    return step(problem, *task)


def _search_step(
    starts: Mapping[int, Decision], stage: SearchStage, name: Any, problem: Searchable, number: int, limits: Limits
) -> Searched:
    return problem.search(starts.get(number), stage, limits, stream(*name, number))


def _recombining_step(
    found: Sequence[Decision], work: float, name: Any, problem: Searchable, number: int, limits: Limits
) -> Searched:
    return problem.recombined(found, work, limits, stream(*name, number))
