"""The two searches under dispatch: for the few factors of a rule, and then for each operation's own priority.

The first is the cross-entropy method (Rubinstein, 1999). The second is an evolution strategy with antithetic pairs
(Salimans et al., 2017): each perturbation of the priorities is run against its opposite in one world, and the
priorities take a small step toward those that did better. A good plan must do well in all worlds and under small
changes, so this finds better ones than a descent on a fixed sample does.

Work is counted in runs of the simulator, so that a seed repeats. It is stated in the seconds that they usually take.
"""

from __future__ import annotations

import math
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
            rules = Priorities.stacked([rule(RuleFactors(*each)) for each in np.exp(candidates)])
            picks = np.tile(rng.choice(self._block_size, worlds, replace=False), (len(candidates), 1))
            losses = self._losses(self._simulator.completions(rules, draws, picks), draws, picks)
            ranked = np.argsort(losses.sum(axis=0).reshape(picks.shape).mean(axis=1), kind="stable")
            centre, spreads = candidates[ranked[: tuning.elite]].mean(axis=0), tuning.narrowing * spreads
        return rule(RuleFactors(*np.exp(centre)))

    def learnt(
        self, start: Priorities, schedule: SearchSchedule, rng: np.random.Generator, sample: Worlds | None = None
    ) -> Priorities:
        """Return the priorities at the end of a search, which runs in the `sample` if one is given."""
        tuning, simulator, current = self._tuning, self._simulator, start
        pairs = int(np.clip(_VALUES_IN_A_GENERATION // len(start.points), *tuning.pairs))
        affordable = int(min(tuning.drawing * schedule.work / self._block_work, _MOST_BLOCKS))
        blocks, fixed = 1 if self._shop.certain else max(1, affordable), sample and simulator.draws(sample)
        for progress in schedule:
            draws = fixed or self._block(int(rng.integers(blocks)))
            changes = self._perturbations(current, pairs, between(*tuning.noise, progress), rng)
            both = (np.concatenate([own + each, own - each]) for own, each in zip(current, changes, strict=True))
            picks = np.tile(rng.choice(len(draws.work), (pairs, 1), p=draws.worlds.weights), (2, 1))
            complete = simulator.completions(Priorities(*both), draws, picks)
            plus, minus = np.hsplit(self._losses(complete, draws, picks), 2)
            votes = between(*tuning.rate, progress) * self._votes(minus - plus, complete.mean(axis=1))
            current = self._stepped(current, changes, votes)
            schedule.done += _GENERATION + 2 * pairs * self._run_work
        return current

    def _votes(self, gains: np.ndarray, complete: np.ndarray) -> np.ndarray:
        """Return how far each job's priorities should follow each perturbation, given the gains (jobs × pairs).

        In a long plan most gains are only noise for any one job. So it heeds just the jobs that are complete between
        its own release and some time after its own completion, unless links or the objective tie all jobs together.
        """
        shop, tuning, heeded = self._shop, self._tuning, 1.0
        if len(gains) == 1 or any(shop.operations.after):
            gains = np.broadcast_to(gains.sum(axis=0), (len(shop.jobs), gains.shape[1]))
        else:
            complete = complete if self._objective.is_a_time else np.minimum(complete, shop.due).clip(shop.release)
            ranked, reach = np.argsort(complete), tuning.reach * np.median(complete - shop.release)
            first = np.searchsorted(complete[ranked], shop.release)
            stop = np.searchsorted(complete[ranked], complete + reach, "right")
            totals = np.vstack([np.zeros(gains.shape[1]), np.cumsum(gains[ranked], axis=0)])
            gains, heeded = totals[stop] - totals[first], max(1.0, float(np.mean(stop - first))) / len(shop.jobs)
        votes = np.sign(gains) * np.sqrt(np.abs(gains))  # The root keeps one wild world from deciding the step.
        lengths = np.linalg.norm(votes, axis=1, keepdims=True)
        damping = min(1.0, math.sqrt(tuning.rate_falls_above / (heeded * len(self._simulator.padded_modes))))
        return np.array(damping * votes / np.where(lengths > 0, lengths, 1.0))

    def _stepped(self, current: Priorities, changes: Priorities, votes: np.ndarray) -> Priorities:
        by_operation = votes[self._shop.operations.job]
        by_mode = by_operation[self._simulator.operation]
        return current._replace(
            points=current.points + np.einsum("mp,pm->m", by_mode, changes.points),
            urgent=current.urgent + np.einsum("op,po->o", by_operation, changes.urgent),
            last=current.last + np.einsum("op,po->o", by_operation, changes.last),
            per_setup=current.per_setup + np.einsum("mp,pm->m", by_mode, changes.per_setup),
        )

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
        if tuning.own_urgent:
            urgent = urgent + drawn(size * tuning.own_urgent, len(job))
        if not self._objective.is_a_time:
            last = drawn(size * tuning.last, len(shop.jobs))[:, job]
        if around.per_setup.any():
            shares = drawn(tuning.machine_setup, len(shop.machines))[:, simulator.machine]
            per_setup = around.per_setup * (shares + drawn(tuning.mode_setup, len(operation)))
        return Priorities(points, urgent, last, per_setup, np.zeros(count))

    def _losses(self, complete: np.ndarray, draws: Draws, picks: np.ndarray) -> np.ndarray:
        """Return the loss in each run (columns): for each job if the objective is a sum, and otherwise in one row.

        For a count, a ramp stands for being late, and a little tardiness breaks the ties.
        """
        shop, tuning = self._shop, self._tuning
        if self._objective is Objective.MAKESPAN:
            return np.array(complete.max(axis=0, keepdims=True))
        due = np.broadcast_to(shop.dates(draws.worlds)[1], (len(shop.jobs), len(draws.work)))[:, picks.ravel()]
        lateness, weight = (complete - due) / shop.typical_duration, self._weight[:, None]
        if self._objective is Objective.TARDINESS:
            return np.array(weight * lateness.clip(0))
        # Where work can end exactly on its due date, the ramp lies behind that date.
        late = (lateness / (2 * tuning.width) + (0 if shop.certain or shop.durations.rounded else 0.5)).clip(0, 1)
        losses = weight * (late + tuning.tie * lateness.clip(0))
        if self._objective is Objective.ALL_ON_TIME:
            return np.array(late.max(axis=0) + tuning.all_late * losses.sum(axis=0, keepdims=True))
        return np.array(losses)

    def _block(self, number: int) -> Draws:
        if number not in self._blocks:
            worlds = self._shop.sample_scores(self._block_size, stream(0, "learning", number), "lhs")
            self._blocks[number] = self._simulator.draws(worlds)
        return self._blocks[number]
