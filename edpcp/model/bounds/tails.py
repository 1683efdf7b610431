"""How far a model's outcomes go in worlds that are too rare to be drawn. Confidence limits allow for those.

Interval arithmetic (`tail_intervals`) gives limits that hold wherever they are finite; where they are not, a large
sample stands in. If those limits are loose, or a second stage hides the outcome, a few extreme worlds, called probes,
are solved one by one instead.
"""

from __future__ import annotations

import functools
import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from edpcp.model.backends.enumeration.branch_and_bound import solve_few
from edpcp.model.backends.solving import solve_goal
from edpcp.model.bounds import measures, structure
from edpcp.model.bounds.tail_intervals import IntervalTails
from edpcp.model.bounds.values import ValuedModel
from edpcp.model.ir.evaluator import evaluate
from edpcp.model.ir.goal import Goal
from edpcp.model.ir.nodes import MEASURE, RECOURSE
from edpcp.saa.estimation.tail_probes import ProbedTails, solved_alone
from edpcp.saa.estimation.tails import TailAnalysis
from edpcp.saa.problem import Decision, Solution, key_of
from edpcp.sampling import Worlds
from edpcp.sampling.directions import DirectionSearch
from edpcp.sampling.extremes import PROBE_SHARES, Probes, probes_of
from edpcp.sampling.scores import ScoreSpace
from edpcp.sampling.worlds import joined, picked
from edpcp.solvers.limits import Limits, TimeUp
from edpcp.support.errors import EdpcpError
from stopping import Estimate
from stopping.intervals import OutcomeTails
from stopping.tails import BEYOND_THE_SAMPLE, TAIL_SAMPLE_WORLDS, Tail

_SCANNED_VALUES = 4_000_000
_FEWEST_SCANNED = 1000
_SCANNING_SHARE = 0.1  # of the time, at most
_LOOSE = 2.0  # Intervals are loose if they exceed a solved world's optimum by this many times that optimum's size.
_ROUNDING = 1e-9  # besides, for an optimum of zero


class ModelTails(TailAnalysis):
    """The tail analysis of a model. It computes each part when first asked, and all its tails are for maximising."""

    problem: ValuedModel

    def __init__(self, problem: ValuedModel, rng: np.random.Generator) -> None:
        super().__init__(problem)
        self._goal, self._rng = problem.goal, rng
        self._reaches: dict[tuple[bytes, int], OutcomeTails] = {}

    def ceilings(self) -> Tail | None:
        """Return the tail of the best outcome that any decision could have in a world."""
        return self._ceilings

    @cached_property
    def _ceilings(self) -> Tail | None:
        return self._probed.ceilings() if not self.hurried and self._loose else self._intervals.ceilings()

    def regrets(self, decision: Decision) -> Tail | None:
        """Return the tail of a world's best possible outcome less this decision's."""
        if not (self._loose or self.problem.two_stage):
            return self._intervals.regrets(decision)
        known = super().regrets(decision)
        probed = self._probed.regrets(decision) if self._is_worth_probing(known) else None
        if probed is None or self.problem.two_stage:
            return probed or known
        # The intervals are loose only about other decisions. They still find this one's losses, wherever those lie.
        losses = self.reach(decision).losses
        if losses is not None:  # A world's regret is about the typical optimum plus this decision's loss there.
            losses = replace(losses, limits=losses.limits + self._typical_optimum)
        return probed.maximum(losses)

    def reach(self, decision: Decision) -> OutcomeTails:
        """Return the tails of the decision's own losses and gains."""
        reach = self._reach_of(decision, self.problem.root)
        return reach if self.problem.sign > 0 else OutcomeTails(reach.gains, reach.losses)

    def estimate(self, decision: Decision, outcomes: np.ndarray, confidence: float) -> Estimate:
        """Return the decision's confidence interval, with the allowance for rare worlds that its own tails give."""

        def reach_of(step: int) -> OutcomeTails:
            # A tail that rests only on drawn worlds adds nothing to the outcomes themselves.
            tails = self._reach_of(decision, step)
            return OutcomeTails(*(None if each and each.assumes == BEYOND_THE_SAMPLE else each for each in tails))

        found = self.problem.estimate_within(outcomes, confidence, reach_of)
        if found.low == found.high and not self.is_certain(decision):
            return super().estimate(decision, outcomes, confidence)
        return found

    def tilted(self, count: int, least_stake: float, rng: np.random.Generator) -> Worlds | None:
        """Draw weighted worlds in the directions that probing found to matter, or None if nothing is probed."""
        return self._probed.tilted(count, least_stake, rng) if self.problem.two_stage or self._loose else None

    def is_certain(self, decision: Decision) -> bool:
        """Say whether the decision's objective is proven to be the same in every world."""
        program, root = self._goal.program, self.problem.root
        if not program.steps[root].flags & MEASURE:
            return True
        losses, gains = reach = self.reach(decision)
        if losses is None or gains is None or any(reach.assumptions()):
            return False
        return structure.is_best_of_means(program, root, self._goal.sign) and gains.limits[0] == -losses.limits[0]

    def _reach_of(self, decision: Decision, step: int) -> OutcomeTails:
        """Return the tails of one step of the program under a decision. Its gains are the step's high values."""
        key = key_of(decision), step
        if key not in self._reaches:
            find = self._probed_reach if self.problem.two_stage else self._intervals.reach
            self._reaches[key] = find(decision, step)
        return self._reaches[key]

    def _probed_reach(self, decision: Decision, step: int) -> OutcomeTails:
        known = measures.limits_of(self._goal.program)(step)
        if not self._is_worth_probing(*known):
            return known
        if step == self.problem.root:  # Its outcomes in the probes also serve the regrets.
            reach = self._probed.reach(decision)  # For a minimum, this has the step's low values as its gains.
            return reach if self.problem.sign > 0 else OutcomeTails(reach.gains, reach.losses)
        try:
            return self._probed.reach_of(decision, lambda worlds: self.problem.pointwise(decision, worlds, step), known)
        except (EdpcpError, TimeUp):
            return known

    def _is_worth_probing(self, *known: Tail | None) -> bool:
        """Say whether probes could add to the known tails.

        A user's sampling function has no known extremes, so its probes say less than finite limits on the outcome do.
        """
        return not self.hurried and (self._extreme_probes is not None or None in known)

    @cached_property
    def _intervals(self) -> IntervalTails:
        problem = self.problem
        count = max(_FEWEST_SCANNED, min(TAIL_SAMPLE_WORLDS, _SCANNED_VALUES // problem.width))
        limits = Limits(deadline=problem.deadline).share(_SCANNING_SHARE)
        return IntervalTails(
            problem, problem.sample_in_time(_FEWEST_SCANNED if self.hurried else count, self._rng, limits)
        )

    @cached_property
    def _typical_world(self) -> int:
        return int(np.argsort(self._intervals.most)[len(self._intervals.worlds) // 2])

    @cached_property
    def _typical_optimum(self) -> float:
        world = self._intervals.worlds.part(self._typical_world, self._typical_world + 1)
        return solved_alone(world, self._solve_one, self.problem).ceiling

    @property
    def _loose(self) -> bool:
        """Whether interval arithmetic far exceeds the optimum of a typical world.

        It can, since it ignores constraints and lets a variable take another value in each place where it occurs.
        """
        excess = self._intervals.most[self._typical_world] - self._typical_optimum
        return bool(excess > _LOOSE * abs(self._typical_optimum) + _ROUNDING)

    def _solve_one(self, world: Worlds, limits: Limits) -> Solution:
        """Solve one world alone, without the constraints on measures, which say nothing of one world."""
        steps = self._goal.program.steps
        goal = replace(self._goal, constraints=[k for k in self._goal.constraints if not steps[k].flags & MEASURE])
        found = solve_few(goal, world, limits, any_sample=True) or solve_goal(goal, world, limits)
        return self.problem.in_own_terms(found)

    @cached_property
    def _extreme_probes(self) -> Probes | None:
        return probes_of(self.problem.sources)

    @cached_property
    def _probed(self) -> ProbedTails:
        """The analysis by probes: the parameters' extremes, the drawn worlds with the highest limits, and a search."""
        sources, shares, scanned = self.problem.sources, np.array(PROBE_SHARES), self._intervals.worlds
        probes = Probes(shares, picked(scanned, np.argsort(-self._intervals.most)[(shares * len(scanned)).astype(int)]))
        if (extremes := self._extreme_probes) is not None:
            probes = Probes(np.append(shares, extremes.shares), joined([probes.worlds, extremes.worlds]))
        one_uniform_per_value = all(source.width == math.prod(source.shape) for source in sources.values())
        search = DirectionSearch(ScoreSpace(sources), self._rng.spawn(1)[0], None if one_uniform_per_value else scanned)
        rows = functools.partial(_quantities_to_push, self._goal)
        return ProbedTails(self.problem, probes, self._solve_one, search, rows, own_paths=self.problem.two_stage)


def _quantities_to_push(goal: Goal, decision: Decision | None, worlds: Worlds) -> np.ndarray:
    """Return a table with a row for each world, of quantities whose extremes could matter to the decision.

    There is a column for the uncertain part of each sum, without its second stage. Each "and", "or" and maximum gets a
    column too, which rises where all its arguments rise together. With no decision, each variable is taken as near 1 as
    its limits allow, so that the parameters that it multiplies count.
    """
    steps, needed = goal.program.steps, goal.steps()
    decision = decision or {name: np.clip(1, each.low, each.high) for name, each in goal.first_stage.items()}
    try:
        known = [index for index in needed if not steps[index].flags & (RECOURSE | MEASURE)]
        values = evaluate(goal.program, decision, worlds, only=known)
    except EdpcpError:  # An extreme world may lie where the model is not defined.
        return np.empty((len(worlds), 0))
    proxies: dict[int, np.ndarray] = {}  # for each step, something one_uniform_per_value that rises with it
    columns = []
    for index in needed:
        step = steps[index]
        parts = [proxies[arg] for arg in step.args if arg in proxies]
        if step.op == "linear":
            pairs = zip(step.data[0], step.args, strict=True)
            if terms := [weight * values[arg] for weight, arg in pairs if np.ndim(values[arg])]:
                proxies[index] = np.sum(terms, axis=0)
                columns.append(proxies[index])
        elif step.op in ("le", "lt", "not") and parts:
            proxies[index] = -parts[0]
        elif step.op in ("and", "or", "max") and parts:
            proxies[index] = np.sum([part / (part.std() or 1.0) for part in parts], axis=0)
            columns.append(proxies[index])
        elif np.ndim(values[index]):
            proxies[index] = values[index]
    return np.array(columns).reshape(len(columns), len(worlds)).T
