"""The search for a plan: simulated annealing in short epochs, each at one temperature and on one set of worlds.

Work is counted in steps of the kernel, so that a seed repeats, and stated in the seconds that they usually take.
"""

from __future__ import annotations

import itertools
import math
import time
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edpcp.sampling import Worlds
from edpcp.scheduling.right_shift import tuning
from edpcp.scheduling.right_shift.encoding import Encoder, WorldBatch
from edpcp.scheduling.right_shift.kernels import annealing, moves, scoring
from edpcp.scheduling.right_shift.kernels.records import ALWAYS_OPEN, records
from edpcp.scheduling.right_shift.kernels.simulation import SPARE_ROWS
from edpcp.scheduling.right_shift.kernels.state import SearchState
from edpcp.scheduling.right_shift.objectives import rank_of
from edpcp.scheduling.right_shift.simulator import ActivityList, Simulator
from edpcp.scheduling.shop.objectives import Objective
from edpcp.solvers.limits import Limits

# The usual seconds:
_STEP = 25e-9
_STEP_IN_A_WORLD = 1e-9
_DRAW = 40e-9  # of one operation's luck in one world
_QUICK_DRAW = _DRAW / 4  # of one duration whose quantile has a formula
_SLOW_DRAW = 1500e-9  # of one duration whose quantile has no formula
_DRAW_BY_FAMILY = {"gamma": _SLOW_DRAW, "pert": 50e-9}
_CALENDAR_FACTOR = 4  # by which a step is slower where each operation goes through its calendar
_EPOCH = 0.01  # seconds, so that Ctrl-C and the clock are heeded
_EPOCH_AN_OPERATION = 5e-6  # at least, since a epoch begins by timing them all
_FEWEST_EPOCHS = 24
_LEAST_WORK = 1e-9  # keeps a division by the work finite
_WORK_FOR_A_DRAW = 8  # times what it took to draw the worlds, before they are drawn again
_FEWEST_DRAWS = 4  # of the most worlds, that the whole search must be able to afford
_LANES = 16  # Worlds come in multiples of this, which the processor takes together.
_FIRST_WORLDS, _MOST_WORLDS = 32, 512
_VALUES_AT_LAST = 30_000  # worlds times operations, at the end of a search
_SHARE_TIMED = 1 / 8  # of the operations, that a move usually changes
_PEAKS = {Objective.MAKESPAN: scoring.LAST_COMPLETION, Objective.ALL_ON_TIME: scoring.WORST_LATENESS}
_GRACE = 0.1  # the share of the time by which the work may lag before the clock sets the pace
_FURTHER, _REACH = 0.4, 2.0  # see `moves.SAMPLER`
_LATE_JOB = 0.05  # for all-on-time, the loss from each late job, beside that from the chance itself
_UNDATED = 0.1  # of the rate for tardiness, for the completion of a job with no due date
_SHARPENING = 4  # A step that lies behind the due date is this many times narrower.
_FIRST_PRICE, _PRICE_STEP, _SLACK = 0.03, 1.15, 2.0  # see `_Price`


class AnnealingSchedule(NamedTuple):
    """The part from `begins` to `ends` of a search that takes `work` in all."""

    work: float
    begins: float = 0.0
    ends: float = 1.0


class Annealed(NamedTuple):
    activities: ActivityList
    hurried: bool


class _Pace:
    """The progress of a search: by its work, or by the clock where that would otherwise cut it short."""

    def __init__(self, schedule: AnnealingSchedule, limits: Limits) -> None:
        self._schedule, self._span = schedule, schedule.ends - schedule.begins
        self._began, self._allowed, self.done = time.time(), limits.remaining(), 0.0
        self.work = max(min(schedule.work, self._allowed / self._span), _LEAST_WORK)
        self.hurried = self.work < schedule.work

    def __iter__(self) -> Iterator[float]:
        while True:
            by_work = self.done / (max(self._schedule.work, _LEAST_WORK) * self._span)
            by_clock = (time.time() - self._began) / self._allowed if self._allowed else 1.0
            self.hurried |= (by_clock - _GRACE) / (1 - _GRACE) > by_work
            share = max(by_work, by_clock) if self.hurried else by_work
            if share >= 1:
                return
            yield self._schedule.begins + share * self._span


class _Price:
    """A loss on extra cost, which keeps a little of the budget free so that moves are not all blocked by it."""

    def __init__(self, extra: np.ndarray, slack: float, scale: float) -> None:
        self._usual = float(extra[extra > 0].mean()) if extra.any() else 1.0
        self._price = _FIRST_PRICE * scale / self._usual if slack < math.inf else 0.0

    def at(self, progress: float, left: float) -> float:
        if progress > tuning.SETTLING:
            return 0.0
        self._price *= _PRICE_STEP if left < _SLACK * self._usual * (1 - progress) else 1 / _PRICE_STEP
        return self._price


class Annealer:
    def __init__(self, simulator: Simulator, objective: Objective) -> None:
        self._simulator, self._shop, self._objective = simulator, simulator.shop, objective
        self._tuning = tuning.tuning_for(objective, len(simulator.shop.operations))
        shop, self._timed = simulator.shop, objective.is_a_time
        self._encoder = Encoder(simulator, due_in_clock_time=self._timed)
        self._scale = shop.typical_duration if self._timed else 1.0
        weight = shop.has_due_date * (1.0 if objective is Objective.ALL_ON_TIME else shop.weight)
        self._weight = weight / (weight[shop.has_due_date].mean() if weight.any() else 1.0)
        self._work = shop.mean_work.flat[simulator.padded_modes] / shop.typical_duration
        each = _SLOW_DRAW if shop.resources.break_down else _DRAW_BY_FAMILY.get(shop.durations.family, _QUICK_DRAW)
        self._draw = _DRAW * len(shop.operations) + each * len(simulator.padded_modes)

    def run(
        self, activities: ActivityList, schedule: AnnealingSchedule, limits: Limits, rng: np.random.Generator
    ) -> Annealed:
        """Search on worlds that are drawn afresh at intervals, so that the plan cannot fit them."""
        pace = _Pace(schedule, limits)
        if self._shop.certain:
            plans = self._improvements(activities, self._shop.sample_scores(1, rng), pace, rng)
        else:
            plans = self._epochs(activities, None, pace, rng)
        last = deque(itertools.chain([activities], plans), maxlen=1)[0]
        return Annealed(last, pace.hurried)

    def improvements(
        self,
        activities: ActivityList,
        worlds: Worlds,
        schedule: AnnealingSchedule,
        limits: Limits,
        rng: np.random.Generator,
    ) -> Iterator[ActivityList]:
        """Search on these worlds, and yield each plan that is better in them than all before it."""
        return self._improvements(activities, worlds, _Pace(schedule, limits), rng)

    def _improvements(
        self, activities: ActivityList, worlds: Worlds, pace: _Pace, rng: np.random.Generator
    ) -> Iterator[ActivityList]:
        def worth(plan: ActivityList) -> tuple[float, ...]:
            return rank_of(self._shop, self._objective, self._simulator.completions(plan, worlds), worlds)

        best = worth(activities)
        for plan in self._epochs(activities, worlds, pace, rng):
            if (found := worth(plan)) > best:
                best = found
                yield plan

    def _epochs(
        self, activities: ActivityList, fixed: Worlds | None, pace: _Pace, rng: np.random.Generator
    ) -> Iterator[ActivityList]:
        """Yield a plan after each epoch: its best on `fixed` worlds, or else its last."""
        shop, net, count = self._shop, self._encoder.net, len(self._shop.operations)
        state, hours = self._encoder.state(activities)
        proposer = self._proposer(rng)
        extra = np.array(net.modes.extra)
        best = np.zeros(0 if fixed is None else count, dtype=np.int64)
        price = _Price(extra, shop.budget_slack, self._scale)
        batch, redraw = None, 0.0
        length = min(max(_EPOCH, _EPOCH_AN_OPERATION * count), pace.work / _FEWEST_EPOCHS)
        steps_in_a_move = annealing.STEPS_IN_A_MOVE + _SHARE_TIMED * count
        moves_each = pace.work / self._step(_FIRST_WORLDS) / steps_in_a_move / count
        for progress in pace:
            if batch is None or (fixed is None and pace.done >= redraw):
                worlds = fixed or shop.sample_scores(self._worlds(progress, pace.work), rng, "lhs")
                batch = self._encoder.batch(worlds)
                redraw = pace.done + _WORK_FOR_A_DRAW * self._draw * len(worlds)
                state = state._replace(end=batch.end)
                spare = np.zeros((SPARE_ROWS, len(worlds)), np.float32)
            step, left = self._step(len(batch.share)), shop.budget_slack - self._spent(state, extra)
            load = self._scale * self._tuning.load * max(0, 1 - progress / tuning.GROWING)
            epoch = annealing.Epoch(
                steps=int(length / step) + 2 * count,
                temperature=self._scale * tuning.temperature(self._tuning, progress, moves_each),
                margin=self._scale * self._tuning.margin,
                slack=max(left, 0.0),
                toll=price.at(progress, left) * extra + load * self._work,
                best=best,
            )
            surrogate = self._surrogate(batch, progress, sharp=fixed is not None)
            annealing.anneal(net, hours, state, surrogate, proposer, epoch, spare)
            pace.done += length
            yield self._simulator.activities_of(state.nodes.mode[state.order] if fixed is None else best)

    def _spent(self, state: SearchState, extra: np.ndarray) -> float:
        return math.fsum(extra[state.nodes.mode[: len(state.order)]]) if self._shop.budget_slack < math.inf else 0.0

    def _step(self, worlds: int) -> float:
        return (_STEP + _STEP_IN_A_WORLD * worlds) * (_CALENDAR_FACTOR if self._encoder.converts_times else 1)

    def _worlds(self, progress: float, work: float) -> int:
        affordable = work / (_WORK_FOR_A_DRAW * _FEWEST_DRAWS * self._draw)
        most = min(max(_VALUES_AT_LAST / len(self._shop.operations), 2 * _FIRST_WORLDS), _MOST_WORLDS)
        wanted = tuning.between(_FIRST_WORLDS, most, (progress - tuning.GROWING) / (tuning.SETTLING - tuning.GROWING))
        return _LANES * max(1, round(min(wanted, affordable) / _LANES))

    def _proposer(self, rng: np.random.Generator) -> moves.Proposer:
        shop, own = self._shop, self._tuning
        insert, reassign, swap, shift_job = np.cumsum([own.insert, own.reassign, own.swap, own.shift_job])
        sampler = records(
            moves.SAMPLER, 1, insert=insert, reassign=reassign, swap=swap, shift_job=shift_job, critical=own.critical
        )
        sampler.state = rng.integers(1, 2**63)  # A xorshift generator never leaves 0.
        sampler.further, sampler.reach = _FURTHER, _REACH * shop.typical_duration
        longest = 2 * int(np.diff(shop.operations.first).max())
        count = len(shop.operations)
        return moves.Proposer(
            sampler, np.zeros(count, dtype=np.int64), np.zeros(count), records(moves.RELOCATION, longest)
        )

    def _surrogate(self, batch: WorldBatch, progress: float, *, sharp: bool) -> scoring.Surrogate:
        """Where times can meet a due date exactly, the step is `sharp`: it lies just behind the date."""
        shop, objective = self._shop, self._objective
        width = tuning.width(progress) * shop.typical_duration
        tie = tuning.tie_rate(progress) * self._scale / shop.typical_duration
        if objective is Objective.MAKESPAN:  # Ties can wait until the end, and the search is quicker without them.
            tie *= 1 / len(shop.jobs) if progress > tuning.SETTLING else 0.0
        penalties = records(
            scoring.PENALTY,
            len(shop.jobs),
            fine=self._weight * {Objective.ON_TIME: 1.0, Objective.ALL_ON_TIME: _LATE_JOB}.get(objective, 0.0),
            rate=np.where(
                shop.has_due_date, self._weight * (1.0 if objective is Objective.TARDINESS else tie), _UNDATED * tie
            ),
            deadline=np.inf if objective is Objective.MAKESPAN else self._encoder.own_time(shop.due - shop.start),
        )
        lenient = (sharp or shop.durations.rounded) and not self._timed
        return scoring.Surrogate(
            work=batch.work,
            due=batch.due + np.float32(width) if lenient else batch.due,
            share=batch.share,
            penalties=penalties,
            width=width / _SHARPENING if lenient else width,
            peak=_PEAKS.get(objective, scoring.NO_PEAK),
            calendar=self._encoder.calendar if self._timed else ALWAYS_OPEN,
        )
