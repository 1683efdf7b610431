"""What the searches by simulation share: their loop, their budget, and the selection among a few decisions."""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import ClassVar

import numpy as np

from edpcp.saa.engine import Engine, WorldsSpent
from edpcp.saa.options import Options
from edpcp.saa.outcome import Outcome, cut_short
from edpcp.saa.problem import Decision, Problem
from edpcp.saa.progress import Update
from edpcp.sampling import Worlds, stream
from edpcp.search.partitioned import Partitioned
from edpcp.search.simulation import Simulation
from edpcp.solvers.limits import Limits, TimeUp
from edpcp.support.errors import InputError, RefusalError, check_whole
from edpcp.support.wording import counted
from stopping.intervals import student
from stopping.names import parameters_of

_MOST_ITERATIONS, _MOST_OF_A_COUNT = 1_000_000, 10_000
_BASE_BUDGET, _BUDGET_OF_A_VARIABLE, _LARGEST_USUAL_BUDGET = 10_000, 5000, 200_000  # simulations
_WORLDS_IN_A_TASK = 100


@dataclasses.dataclass(frozen=True, kw_only=True)
class SearchMethod(ABC):
    """The settings of a search by simulation. Pass one as `method` to `solve`, or among the `rules` of `compare`."""

    _name: ClassVar[str]
    iterations: int | None = None

    def _check_counts(self, *names: str) -> None:
        """Check parameters that count something. None leaves the choice to the search, where that is the default."""
        for name in names:
            if getattr(self, name) is not None or getattr(type(self), name) is not None:
                most = _MOST_ITERATIONS if name == "iterations" else _MOST_OF_A_COUNT
                check_whole(name, getattr(self, name), 1, most)

    def _refusal(self, problem: Problem) -> str | None:
        """Say why the method does not apply to a problem, or return None if it does."""
        if isinstance(problem, Simulation | Partitioned):
            return None
        return f"{problem.name} is no Simulation and cannot be split into regions; use --method saa"

    @abstractmethod
    def _start(self, engine: Engine, options: Options) -> Search:
        """Return a search that has made no iteration."""

    def _search(self, engine: Engine, options: Options) -> Outcome:
        if refusal := self._refusal(engine.problem):
            raise RefusalError(refusal)
        search = self._start(engine, options)
        try:
            outcome = search.run()
        except (TimeUp, KeyboardInterrupt) as stop:
            outcome = cut_short(engine, stop)
        details = {"search": parameters_of(self) | search.settings(), **search.details()}
        no_bound = f"{self._name} only simulates, which gives no bound on the optimum"
        return dataclasses.replace(outcome, no_bound=no_bound, details=details)


class Search(ABC):
    """The state of one search. Its values are for maximising.

    `budget` is the simulations that it plans for: `max_worlds`, or else a number that grows with the variables. Without
    `max_worlds`, a search whose `iterations` are fixed makes them all, whatever they cost.
    """

    selection_share = 0.1  # of the budget, which is kept for the final selection
    selection_level = 0.5  # the confidence with which a finalist must beat the incumbent

    def __init__(self, engine: Engine, options: Options, iterations: int | None) -> None:
        self.engine, self.problem, self.options = engine, engine.problem, options
        self.rng = stream(options.seed, "regions")
        self.iterations, self.iteration = iterations, 0
        self.budget = options.max_worlds or _usual_budget(self.problem)
        self._has_a_limit = options.max_worlds is not None or iterations is None
        self._samples = 0

    @abstractmethod
    def step(self) -> bool:
        """Make an iteration and `record` it. Return False in its place if what is `left` does not cover one."""

    @abstractmethod
    def finalists(self) -> list[Decision]:
        """Return the decisions for the final selection, with the incumbent first."""

    def settings(self) -> dict[str, int | None]:
        """Return the values that the search took for parameters that were left to it."""
        return {"iterations": self.iterations or self.iteration}

    def details(self) -> dict[str, int]:
        """Return what the result says about the search, besides its settings."""
        return {}

    @property
    def planned(self) -> int:
        """The simulations that the plan has for all iterations together."""
        return self.budget - int(self.selection_share * self.budget)

    @property
    def left(self) -> float:
        """The simulations that further iterations may take."""
        return self.planned - self.engine.worlds_solved if self._has_a_limit else math.inf

    def run(self) -> Outcome:
        """Iterate for as long as the settings and the budget allow, and then select."""
        while self.iteration != self.iterations:
            done = self.iteration / self.iterations if self.iterations else self.engine.worlds_solved / self.budget
            of_all = f" of {self.iterations}" if self.iterations else ""
            self.options.progress(Update(f"iteration {self.iteration + 1}{of_all}", done=done))
            if not self.step():
                break
            self.iteration += 1
            self.engine.limits.check()
        self.options.progress("selecting among the best points")
        return self.select()

    def select(self) -> Outcome:
        """Give the rest of the budget to a race among the finalists."""
        engine, finalists = self.engine, self.finalists()
        if self.options.max_worlds is None:
            simulations = int(engine.worlds_solved * self.selection_share / (1 - self.selection_share))
        else:
            simulations = int(engine.worlds_left)
        finalists = [engine.decisions[each] for each in dict.fromkeys(map(engine.label, finalists))]
        chosen = engine.label(finalists[self.race(finalists, simulations, self.selection_level)])
        self.count_the_selection()
        if self.iteration == self.iterations:
            return Outcome(chosen, "limit", f"it made the {self.iterations:,} iterations that were asked for")
        if self.options.max_worlds is None:
            return Outcome(
                chosen, "limit", f"it had its usual {self.budget:,} simulations; --max-worlds sets another number"
            )
        return Outcome(
            chosen, "max-worlds", f"it had the {counted(self.budget, 'simulation')} that --max-worlds allows"
        )

    def count_the_selection(self) -> None:
        """Count the selection in the trace's last row, which will name its winner as the incumbent."""
        if self.engine.trace.rows:
            self.engine.trace.rows[-1]["worlds_solved"] = self.engine.worlds_solved

    def record(self, best: Decision, value: float, worlds: int, incumbent: Decision) -> None:
        """Declare the incumbent, and trace an iteration's best point with its mean on that many worlds."""
        self.engine.declare(self.engine.label(incumbent))
        self.engine.record_step(self.engine.label(best), worlds, self.problem.sign * value)

    def fresh_worlds(self, count: int) -> Worlds:
        """Draw worlds that the search has not met."""
        self._samples += 1
        return self.problem.sample(count, stream(self.options.seed, "search", self._samples), "mc")

    def simulate(self, decisions: Sequence[Decision], worlds: Worlds) -> np.ndarray:
        """Return each decision's outcomes (rows) in common worlds (columns), and count them against the budget."""
        engine, problem = self.engine, self.problem
        if len(decisions) * len(worlds) > engine.worlds_left:
            raise WorldsSpent
        if isinstance(problem, Partitioned):
            engine.spend(len(decisions) * len(worlds))
            outcomes = problem.evaluate_many(decisions, worlds)
            if not np.isfinite(outcomes).all():
                raise InputError(f"the simulation of {problem.name} gave NaN or infinity")
            return problem.sign * outcomes
        seeds = np.array_split(worlds["seed"], math.ceil(len(worlds) / _WORLDS_IN_A_TASK))
        tasks = [(decision, part) for decision in decisions for part in seeds]
        parts = []
        for part in engine.workers.in_order(partial(_simulated, limits=engine.limits), tasks, engine.limits.deadline):
            engine.spend(len(part))
            parts.append(part)
        return problem.sign * np.concatenate(parts).reshape(len(decisions), len(worlds))

    def race(self, decisions: Sequence[Decision], simulations: int, level: float) -> int:
        """Return the position of the best decision, as far as this many simulations can tell.

        The first is the favourite. Its rivals are halved round by round (Karnin, Koren and Somekh, 2013), and the last
        one must beat it in a paired t-test of this one-sided level.
        """
        rivals = len(decisions) - 1
        while rivals and (rivals + 1) * rivals.bit_length() > simulations:
            rivals -= 1
        if not rivals:
            return 0
        alive, outcomes = np.arange(rivals + 1), np.empty((rivals + 1, 0))
        for rounds_left in range(rivals.bit_length(), 0, -1):
            count = simulations // (rounds_left * len(alive))
            outcomes = np.hstack([outcomes, self._on_fresh_worlds([decisions[k] for k in alive.tolist()], count)])
            simulations -= count * len(alive)
            ranked = 1 + np.argsort(-outcomes[1:].mean(axis=1), kind="stable")
            kept = [0, *ranked[: max(1, len(ranked) // 2)]]
            alive, outcomes = alive[kept], outcomes[kept]
        lead = outcomes[1] - outcomes[0]
        margin = student(len(lead), level) * lead.std(ddof=1) / math.sqrt(len(lead)) if len(lead) > 1 else 0.0
        return int(alive[1]) if lead.mean() > margin else 0

    def _on_fresh_worlds(self, decisions: Sequence[Decision], count: int) -> np.ndarray:
        """Simulate in samples that are no larger than the problem allows."""
        parts = []
        for start in range(0, count, self.problem.max_worlds):
            self.engine.limits.check()
            parts.append(self.simulate(decisions, self.fresh_worlds(min(self.problem.max_worlds, count - start))))
        return np.hstack(parts)


def _usual_budget(problem: Problem) -> int:
    variables = len(problem._box.low) if isinstance(problem, Simulation) else getattr(problem, "dimensions", 1)
    return min(_BASE_BUDGET + _BUDGET_OF_A_VARIABLE * variables, _LARGEST_USUAL_BUDGET)


def _simulated(problem: Simulation, task: tuple[Decision, np.ndarray], limits: Limits) -> np.ndarray:
    """Simulate a decision with each seed. One call may be slow, so the clock is read before each."""
    decision, seeds = task
    outcomes = []
    for seed in seeds:
        limits.check()
        outcomes.append(problem._outcome(decision["x"], int(seed)))
    return np.array(outcomes)
