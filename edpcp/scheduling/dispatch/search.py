"""The two searches under dispatch: for the few factors of a rule, and then for each operation's own priority.

The first is the cross-entropy method (Rubinstein, 1999). The second is an evolution strategy with antithetic pairs
(Salimans et al., 2017): each perturbation of the priorities is run against its opposite in one world, and the
priorities take a small step toward those that did better. A good plan must do well in all worlds and under small
changes, so this finds better ones than a descent on a fixed sample does.

Work is counted in runs of the simulator, so that a seed repeats. It is stated in the seconds that they usually take.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from edpcp.sampling import Worlds, stream
from edpcp.scheduling.dispatch.rules import RuleFactors
from edpcp.scheduling.dispatch.simulator import DispatchSimulator, Draws
from edpcp.scheduling.dispatch.tuning import DispatchTuning
from edpcp.scheduling.shop.objectives import Objective
from edpcp.scheduling.simulation.priorities import Priorities
from edpcp.scheduling.timing.pacing import SearchSchedule, between

# The work, in the seconds that it usually takes:
_OPERATION, _MODE = 180e-9, 90e-9  # in one run
_GENERATION = 250e-6
_DRAW, _DRAW_WITH_BREAKDOWNS = 60e-9, 550e-9  # of one mode's duration

_VALUES_IN_A_BLOCK, _WORLDS_IN_A_BLOCK, _MOST_BLOCKS = 100_000, (16, 256), 20
_VALUES_IN_A_GENERATION = 100_000
_UNDATED = 0.1  # the weight of the completion time of a job with no due date, where ties are broken


class Learner:
    """Improves priorities for one shop and objective.

    Drawing a world can take longer than running it. So the worlds come in blocks, which are drawn once and used often.
    """

    def __init__(self, simulator: DispatchSimulator, objective: Objective, tuning: DispatchTuning) -> None:
        self._simulator, self._shop, self._objective, self._tuning = simulator, simulator.shop, objective, tuning
        shop, modes = simulator.shop, len(simulator.padded_modes)
        self._run_work = _OPERATION * len(shop.operations) + _MODE * modes
        self._block_size = 1 if shop.certain else int(np.clip(_VALUES_IN_A_BLOCK // modes, *_WORLDS_IN_A_BLOCK))
        self._block_work = self._block_size * modes * (_DRAW_WITH_BREAKDOWNS if shop.resources.break_down else _DRAW)
        self._blocks: dict[int, Draws] = {}
        weight = shop.has_due_date * (shop.weight if objective.uses_weights else 1.0)
        self._weight = weight / (weight[shop.has_due_date].mean() if weight.any() else 1.0)

    def tuned(self, rule: Callable[[RuleFactors], Priorities]) -> Priorities:
        """Return a rule with the factors that suit this shop. No seed changes them."""
        tuning, rng, draws = self._tuning, stream(0, "tuning a rule"), self._block(0)
        affordable = tuning.tuning_work / (tuning.rounds * tuning.candidates * self._run_work)
        worlds = min(int(np.clip(affordable, *tuning.tuning_worlds)), self._block_size)
        centre, spreads = np.log(tuning.factors), np.array(tuning.factor_spreads)
        for _ in range(tuning.rounds):
            candidates = centre + spreads * rng.standard_normal((tuning.candidates, len(centre)))
            rules = Priorities(
                *map(np.stack, zip(*(rule(RuleFactors(*each)) for each in np.exp(candidates)), strict=True))
            )
            picks = np.tile(rng.choice(self._block_size, worlds, replace=False), (len(candidates), 1))
            ranked = np.argsort(self._losses(rules, draws, picks).mean(axis=1), kind="stable")
            centre, spreads = candidates[ranked[: tuning.elite]].mean(axis=0), tuning.narrowing * spreads
        return rule(RuleFactors(*np.exp(centre)))

    def learnt(
        self, start: Priorities, schedule: SearchSchedule, rng: np.random.Generator, sample: Worlds | None = None
    ) -> Priorities:
        """Return the priorities at the end of a search, which runs in the `sample` if one is given."""
        tuning, modes, current = self._tuning, len(start.points), start
        pairs = int(np.clip(_VALUES_IN_A_GENERATION // modes, *tuning.pairs))
        blocks = (
            1 if self._shop.certain else np.clip(tuning.drawing * schedule.work // self._block_work, 1, _MOST_BLOCKS)
        )
        fixed, damping = sample and self._simulator.draws(sample), min(1.0, (tuning.rate_falls_above / modes) ** 0.5)
        for progress in schedule:
            draws = fixed or self._block(int(rng.integers(blocks)))
            change = self._perturbations(current, pairs, between(*tuning.noise, progress), rng)
            both = Priorities(
                *(np.concatenate([own + each, own - each]) for own, each in zip(current, change, strict=True))
            )
            picks = np.tile(rng.choice(len(draws.work), (pairs, 1), p=draws.worlds.weights), (2, 1))
            plus, minus = self._losses(both, draws, picks).reshape(2, pairs)
            # The square root keeps one wild world from deciding the step.
            votes = np.sign(minus - plus) * np.sqrt(np.abs(minus - plus))
            votes *= damping * between(*tuning.rate, progress) / (np.linalg.norm(votes) or 1.0)
            current = Priorities(*(own + votes @ each for own, each in zip(current, change, strict=True)))
            schedule.done += _GENERATION + 2 * pairs * self._run_work
        return current

    def _perturbations(self, around: Priorities, count: int, noise: float, rng: np.random.Generator) -> Priorities:
        """Draw changes to the priorities. Parts of each are shared by a job's, an operation's or a machine's modes."""
        shop, tuning, simulator = self._shop, self._tuning, self._simulator
        job, operation, size = shop.operations.job, simulator.operation, noise * shop.typical_duration

        def drawn(deviation: float, groups: int) -> np.ndarray:
            return (rng.random((count, groups), np.float32) - 0.5) * np.float32(deviation * 12**0.5)

        points = drawn(size * tuning.operation, len(job))
        if len(shop.jobs) < len(job):
            points += drawn(size * tuning.job, len(shop.jobs))[:, job]
        if len(job) < len(operation):
            points = points[:, operation] + drawn(size * tuning.mode, len(operation))
        urgent = last = np.zeros((count, len(job)))
        per_setup = np.zeros(points.shape)
        if self._objective is not Objective.MAKESPAN:
            urgent = drawn(size * tuning.urgent, len(shop.jobs))[:, job]
        if not self._objective.is_a_time:
            last = drawn(size * tuning.last, len(shop.jobs))[:, job]
        if around.per_setup.any():
            shares = drawn(tuning.machine_setup, len(shop.machines))[:, simulator.machine]
            per_setup = around.per_setup * (shares + drawn(tuning.mode_setup, len(operation)))
        return Priorities(points, urgent, last, per_setup, np.zeros(count))

    def _losses(self, rules: Priorities, draws: Draws, picks: np.ndarray) -> np.ndarray:
        """Run each set of priorities in its row of picked worlds, and return a loss for each run.

        For a count, a ramp stands for being late, and a little tardiness breaks the ties.
        """
        shop, tuning = self._shop, self._tuning
        complete = self._simulator.completions(rules, draws, picks)
        if self._objective is Objective.MAKESPAN:
            return np.array(complete.max(axis=0)).reshape(picks.shape)
        due = np.broadcast_to(shop.dates(draws.worlds)[1], (len(shop.jobs), len(draws.work)))[:, picks.ravel()]
        lateness = np.where(shop.has_due_date[:, None], complete - due, 0.0) / shop.typical_duration
        losses = self._weight @ lateness.clip(0)
        if not self._objective.is_a_time:
            # Where work can end exactly on its due date, the ramp lies behind that date.
            ramp = lateness / (2 * tuning.width) + (0 if shop.certain or shop.durations.rounded else 0.5)
            late = np.where(shop.has_due_date[:, None], ramp.clip(0, 1), 0.0)
            counted = self._weight @ late
            if self._objective is Objective.ALL_ON_TIME:
                counted = late.max(axis=0) + tuning.all_late * counted
            losses = counted + tuning.tie * losses
        return np.array(losses).reshape(picks.shape)

    def _block(self, number: int) -> Draws:
        if number not in self._blocks:
            worlds = self._shop.sample_scores(self._block_size, stream(0, "learning", number), "lhs")
            self._blocks[number] = self._simulator.draws(worlds)
        return self._blocks[number]
